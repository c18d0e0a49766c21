"""Named figures, the nested loop plot, and the figure that a report opens with."""

import shutil
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, STUDIES, cli, computed, number, run, write
from scipy import special, stats

import bootstudy
from bootstudy import InputError, plots
from bootstudy.report.figures import canvas
from bootstudy.report.figures.lead import lead_plate
from bootstudy.report.figures.named import DRAWERS
from bootstudy.report.findings.gathering import findings
from bootstudy.report.text.formulas import as_text
from bootstudy.spec.outputs.figures import PLOTS
from bootstudy.spec.reading.yaml_file import read_yaml

SPEC = """
    n: [10, 20]
    replications: 30
    distributions: [normal, laplace]
    methods: {interval: [t, z]}
    figures:
      A.1: {plot: histogram, filter: {distribution: laplace, n: 20, method: t}}
      a-1: populations
"""


def recorded(name):
    return bootstudy.read_results(ROOT / "results/record" / name)


def test_every_kind_of_figure_can_be_drawn_and_is_public():
    assert set(PLOTS) - {"populations"} == set(DRAWERS) <= set(plots.__all__)


def test_a_named_figure_computes_what_it_needs_and_leaves_other_files_alone():
    def drawn():
        return sorted(path.name for path in Path("results/s/figures").glob("*.pdf"))

    write(Path("s.yaml"), SPEC)
    done = cli("run", "s.yaml", "--figure", "A.1", "--jobs", 1)
    assert (computed(done), done.stdout, drawn()) == (30, "", ["figure-a-1.pdf"])
    write(Path("results/s/figures/mine.pdf"), "mine")
    cli("run", "s.yaml", "--figure", "a-1", "--jobs", 1)
    assert drawn() == ["figure-a-1-2.pdf", "figure-a-1.pdf", "mine.pdf"]
    results = bootstudy.read_results("results/s")
    estimates = results.replicates(distribution="laplace", n=20, method="t")["estimate"]
    bars = plots.named(results, "A.1").axes[0].patches
    assert [bar.get_height() for bar in bars] == list(np.histogram(estimates, 30)[0])
    cli("run", "s.yaml", "--seed", 5, "--figure", "A.1", "--jobs", 1)
    assert drawn() == ["figure-a-1.pdf", "mine.pdf"]
    assert "did you mean 'A.1'" in cli("run", "s.yaml", "--figure", "A.11", code=2).stderr


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ("zipplot", "did you mean 'zip_plot'"),
        ({"plot": "against", "factor": "delta"}, "unknown column 'delta'"),
        ({"plot": "against", "measure": "bias"}, "unknown measure 'bias'"),
        ({"plot": "zip_plot", "measure": "coverage"}, "takes no `measure`"),
        ("fit_densities", "needs a method that gives `selected`"),
        ({"plot": "lollipop", "filter": {"n": 11}}, "unknown n '11'"),
        ({"plot": "against", "measure": ["coverage", "mean_length"]}, "a figure has one measure"),
        ({"title": "x"}, "`plot` is missing"),
    ],
)
def test_a_faulty_figure_is_refused_before_any_work(figure, message):
    with pytest.raises(InputError, match=message):
        bootstudy.Study(n=10, distributions="normal", methods={"interval": "t"}, figures={"1": figure})


def test_no_figure_is_lost_and_no_users_file_is_overwritten(monkeypatch):
    monkeypatch.setattr("bootstudy.report.page.html.MAX_FIGURES", 0)
    write(Path("s.yaml"), SPEC)
    mine = write(Path("out/figures/figure-a-1-2.pdf"), "mine")
    assert "is not bootstudy's" in cli("run", "s.yaml", "--out", "out", "--jobs", 1, code=1).stderr
    shutil.rmtree("out/replicates")
    cli("report", "out")
    assert Path("out/figures/figure-a-1.pdf").is_file()
    cli("run", "s.yaml", "--out", "out", "--fresh", "--figure", "A.1", "--jobs", 1)
    assert mine.read_text() == "mine"


def test_a_figure_that_cannot_be_drawn_loses_no_result():
    methods = "methods: {selection: aic}\nfigures: {1: {plot: fit_densities, p_values: true}}"
    write(Path("s.yaml"), f"n: 10\nreplications: 5\ndistributions: exponential\n{methods}")
    done = cli("run", "s.yaml", "--jobs", 1, code=1)
    assert "figure 1 cannot be drawn: aic has no p-values" in done.stderr
    assert "Gamma selected" in done.stdout


def test_the_populations_and_table_2_1_of_thunarf_follow_its_formulas():
    results = recorded("thunarf2009/populations")
    density, function = plots.named(results, "2.3").axes
    laws = [stats.weibull_min(3, scale=2), stats.gamma(4, scale=1 / 7), stats.lognorm(0.3, scale=np.exp(0.2))]
    for law, own, cumulative in zip(laws, density.lines, function.lines, strict=True):
        np.testing.assert_allclose(own.get_ydata(), law.pdf(own.get_xdata()), atol=2e-3)
        np.testing.assert_allclose(cumulative.get_ydata(), law.cdf(cumulative.get_xdata()), atol=1e-12)
    rows = [line.split(",") for line in results.tables("2.1", format="csv").splitlines()]
    found = {(row[2], row[3]): row[rows[0].index("truth")] for row in rows}
    first, second = special.gamma(1 + 1 / 3), special.gamma(1 + 2 / 3)
    for law, mean, variance in [
        ("weibull_3_2", 2 * first, 4 * (second - first**2)),
        ("gamma_4_7", 4 / 7, 4 / 49),
        ("lognormal_0.2_0.3", np.exp(0.2 + 0.045), np.exp(0.4 + 0.09) * np.expm1(0.09)),
    ]:
        assert [float(found[law, name]) for name in ("mean", "variance")] == pytest.approx([mean, variance])


def test_a_discrete_population_shows_its_probabilities():
    spec = {"distributions": {"name": "poisson", "mean": 2}, "figures": {"1": "populations"}}
    (points,) = plots.named(run(n=5, replications=2, methods={"interval": "t"}, **spec), "1").axes[0].lines
    np.testing.assert_allclose(points.get_ydata(), stats.poisson.pmf(points.get_xdata(), 2))


def test_the_slopes_of_cook_are_its_bootstrap_distribution():
    """Over all 3,120 resamples with a slope, the mean is 3.514671 and the SD 0.348362."""
    results = recorded("cook2001/slope")
    for measure, exact in (("mean_estimate", 3.514671), ("empirical_se", 0.348362)):
        assert abs((row := number(results, measure)).value - exact) <= 4 * row.mcse


def test_the_sources_name_every_figure_of_data():
    named = {
        (path.parent.name, name) for path in STUDIES.glob("*/*.yaml") for name in read_yaml(path).get("figures", ())
    }
    thunarf = ["2.1", "2.3", *(f"B.{k}" for k in range(1, 11)), *(f"D.{k}" for k in range(1, 8))]
    assert named >= {("cook2001", "4.1"), ("cook2001", "4.6"), *(("thunarf2009", name) for name in thunarf)}


@pytest.mark.parametrize("is_narrow", [False, True])
def test_a_nested_loop_has_each_cell_once_in_nested_order(is_narrow):
    results, where = recorded("papers/chandy2024/coverage"), {"method": "bca l=n^(1/3)"}
    with canvas.narrow() if is_narrow else nullcontext():
        figure = plots.nested_loop(results, **where)
    steps = [[patch for patch in ax.patches if hasattr(patch, "get_data")] for ax in figure.axes[::2]]
    drawn = [own[0].get_data().values for own in steps]
    rows = results.summary.query("measure == 'coverage' and method == @where['method']")
    rows = rows.assign(stem=rows["distribution"].str.split().str[0], order=rows["statistic"].factorize()[0])
    assert list(np.concatenate(drawn)) == list(rows.sort_values(["order", "stem", "phi", "n"])["value"])
    assert max(map(len, drawn)) == (24 if is_narrow else 72)
    assert figure.get_figwidth() == (canvas.NARROW if is_narrow else canvas.WIDTH)


@pytest.mark.parametrize(
    ("study", "title"),
    [
        ("examples/starter", "Coverage against n"),
        ("examples/power_curve", "Rejection rate against delta"),
        ("examples/own_estimator", "RMSE against df"),
        ("papers/chandy2024/coverage", "Coverage in nested loops"),
        ("santana2009/standard_errors", "SE by method"),  # its tables do not ask for the relative error
        ("thunarf2009/known_model", "Coverage by method"),
        ("thunarf2009/selection_n20", "The selected models"),
    ],
)
def test_a_report_opens_with_the_figure_for_its_question(study, title):
    stored = recorded(study)._stored
    assert as_text(lead_plate(stored, list(findings(stored))).title) == title
