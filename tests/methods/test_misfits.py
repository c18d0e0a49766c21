"""Combinations that could mean nothing: each is right, refused by name, or warned of."""

import numpy as np
import pandas as pd
import pytest
from helpers import CLUSTERS, GROUPS, applied, assert_near, make, number, run
from scipy import stats

import bootstudy
from bootstudy import InputError, StudyWarning


def study(**spec):
    return bootstudy.Study(**{"n": 40, "distributions": "normal"} | spec)


@pytest.fixture
def trial(rng):
    dose = rng.uniform(1, 5, 12)
    return pd.DataFrame({"dose": dose, "y": 2 * dose + rng.normal(size=12), "ward": ["east", "west"] * 6})


@pytest.mark.parametrize(
    "options",
    [
        {"model": "y ~ dose", "group": "ward"},
        {"model": "y ~ 1", "group": "ward"},
        {"statistic": lambda a, b: max(*a, *b), "group": "ward", "column": "y"},
        {"statistic": "ratio"},
        {"statistic": lambda dose, y: y.mean() - dose.mean(), "permute": "column"},
        {"statistic": lambda dose, y: dose @ y, "permute": "signs"},
    ],
)
def test_a_permutation_that_cannot_move_the_statistic_is_refused(trial, options):
    with pytest.raises(InputError, match="permutation .* leaves this .* as it is"):
        applied(trial, test="permutation", **options)


def test_ties_alone_do_not_make_a_permutation_refused():
    assert (
        applied(([1, 1, 1, 1, 2], [1, 1, 1, 1]), {"name": "difference", "of": "median"}, test="permutation").p_value
        == 1
    )


def test_a_permutation_of_a_statistic_that_is_not_centred_at_0_draws_a_warning():
    low, high = [2.0, 3, 5, 4], [9.0, 14, 11, 12, 20]

    def fold_change(a, b):
        return np.median(a) / np.median(b)

    for groups in ((low, high), (high, low)):
        with pytest.warns(StudyWarning, match="not centred at 0; set `two_sided: equal_tail`"):
            applied(groups, fold_change, test="permutation")
        exact = stats.permutation_test(groups, fold_change, n_resamples=np.inf).pvalue
        assert applied(groups, fold_change, test="permutation", two_sided="equal_tail").p_value == pytest.approx(exact)
    for centred in (lambda a, b: a.mean() - b.mean(), lambda a, b: abs(a.mean() - b.mean())):
        assert applied((low, high), centred, test="permutation").p_value <= 2 / 126


def test_resamples_of_single_rows_have_the_autocorrelation_0():
    results = run(
        n=300,
        replications=600,
        resamples=199,
        factors={"phi": [0, 0.4]},
        distributions={"name": "arma", "ar": "phi"},
        statistic="autocorrelation",
        methods={"interval": "basic", "null_value": 0, "scheme": ["iid", "smoothed", "parametric"]},
    )
    for scheme in ("iid", "smoothed", "parametric"):
        assert_near(number(results, "coverage", phi=0, scheme=scheme), 0.95)
        assert number(results, "rejection_rate", phi=0.4, scheme=scheme).value > 0.99
    assert all("interval basic" in method.revisions for method in results._stored.manifest.methods)


PAIRS = {"name": "bivariate_normal", "rho": 0.8}
SLOPE = {"distributions": CLUSTERS, "statistic": {"name": "slope", "x": "x", "y": "y"}}


@pytest.mark.parametrize(
    ("spec", "warning"),
    [
        *(
            ({"statistic": "autocorrelation", "methods": method | {"scheme": "iid"}}, "stays near 0 whatever the data")
            for method in ({"interval": "percentile"}, {"interval": "bca"}, {"estimator": "bagging"})
        ),
        *(
            ({"statistic": "autocorrelation", "methods": method}, "give the jackknife a `block`")
            for method in ({"standard_error": "jackknife"}, {"interval": "z", "se": {"name": "jackknife", "block": 1}})
        ),
        *(
            (
                {
                    "distributions": PAIRS,
                    "statistic": statistic,
                    "methods": {"interval": "basic", "scheme": "residual"},
                },
                "residual keeps x as it is",
            )
            for statistic in (
                "correlation",
                "kendall",
                {"name": "ratio", "truth": 1},
                {"name": lambda x, y: np.mean(x * y), "truth": 0.8},
                {"name": lambda x, y: np.std(x), "truth": 1},
            )
        ),
        *(
            (SLOPE | {"methods": method}, "classical standard error, which ignores the clusters")
            for method in (
                {"standard_error": "formula"},
                {"interval": "z", "se": "formula"},
                {"interval": "studentized", "se": "formula"},
            )
        ),
        ({"methods": {"estimator": "brag3", "scheme": "rms2"}}, "those of the scheme rms2 are a model's"),
        ({"statistic": "shorth", "methods": {"standard_error": "jackknife"}}, "of shorth is inconsistent"),
        ({"statistic": "kurtosis", "methods": {"interval": "chung_lee"}}, "kurtosis is far from its expansion"),
    ],
)
def test_a_combination_with_usable_numbers_draws_a_warning(spec, warning):
    with pytest.warns(StudyWarning, match=warning):
        study(**spec)


def test_residual_suits_a_correlation_in_a_fixed_design_and_any_slope():
    columns = {"x": {"name": "normal", "per": "study"}, "y": {"name": "normal", "mean": "x"}}
    method = {"interval": "basic", "scheme": "residual"}
    for distribution, statistic in [
        ({"name": "table", "columns": columns}, {"name": "correlation", "truth": 0.7}),
        (PAIRS, {"name": lambda x, y: stats.theilslopes(y, x)[0], "truth": 0.8}),
    ]:
        assert study(distributions=distribution, statistic=statistic, methods=method)._design.cells  # and no warning


def test_the_tables_say_which_methods_ignore_the_clusters():
    methods = [{"interval": "t", "se": ["hc2", "cr2"]}, {"interval": "basic", "scheme": ["rows", "iid"]}]
    tables = " ".join(run(n=10, replications=2, methods=methods, **SLOPE).tables().split())
    assert "t with hc2 treats the rows of clusters as independent" in tables
    assert "basic with rows treats the rows of clusters as independent" in tables
    assert tables.count("as independent") == 2


@pytest.mark.parametrize(
    ("spec", "refusal"),
    [
        (
            {
                "distributions": GROUPS,
                "statistic": "cohens_d",
                "methods": {"interval": "basic", "scheme": "little_bags"},
            },
            "the scheme little_bags is for independent rows",
        ),
        (
            {
                "distributions": {"name": "table", "columns": {"x": "normal", "y": "normal"}},
                "statistic": {"name": "coefficient", "model": "y ~ x"},
                "methods": {"interval": "normal", "scheme": "parametric"},
            },
            "the scheme parametric fits one column, and coefficient reads 2",
        ),
        (
            {"distributions": "uniform", "statistic": "max", "methods": {"interval": "basic", "scheme": "parametric"}},
            "fits normal, which has no max",
        ),
        ({"distributions": PAIRS, "statistic": "slope", "methods": {"selection": "aic"}}, "aic fits one column"),
    ],
)
def test_a_combination_without_numbers_is_refused(spec, refusal):
    with pytest.raises(InputError, match=refusal):
        study(**spec)


@pytest.mark.parametrize("options", [{}, {"m": "n/2"}, {"interval": "t"}, {"interval": "bca"}, {"cluster": "id"}])
def test_heavy_tails_draw_a_warning_that_names_the_remedy(options):
    losses = pd.DataFrame({"loss": stats.pareto(1.2).ppf((np.arange(400) + 0.5) / 400), "id": np.arange(400)})
    with pytest.warns(StudyWarning, match="too heavy.*--interval studentized --m"):
        applied(losses, column="loss", **options)
    assert applied(losses, column="loss", interval="studentized", m="n^0.5").m == 20
    applied(losses.assign(loss=np.log(losses["loss"])), column="loss", **options)  # exponential tails draw none


def test_in_a_regression_only_heavy_errors_draw_that_warning(rng):
    heavy, light = rng.permutation(stats.pareto(1.2).ppf((np.arange(400) + 0.5) / 400)), rng.normal(size=400)
    assert applied({"x": heavy, "y": heavy + light}, model="y ~ x", se="hc3").estimate == pytest.approx(1, abs=0.01)
    with pytest.warns(StudyWarning, match="too heavy"):
        applied({"x": light, "y": heavy + light}, model="y ~ x", se="hc3")


@pytest.mark.parametrize(
    ("method", "problem"),
    [
        ({"sampling_distribution": "root", "scheme": "split", "m": 5}, "8 resamples are too few"),
        ({"interval": "percentile", "scheme": {"name": "dependent", "k": 2}}, "percentile is too short"),
    ],
)
def test_a_weakness_is_a_note_in_a_study_and_a_warning_on_own_data(method, problem, rng):
    (cell,) = study(methods=method)._design.manifest.cells
    assert any(problem in note for note, is_prominent in cell.assumed.items() if is_prominent)
    with pytest.warns(StudyWarning, match=problem):
        applied(rng.normal(size=40), **method)


def test_the_full_bootstrap_of_an_extreme_draws_a_warning(rng):
    x = rng.random(50)
    with pytest.warns(StudyWarning, match="the bootstrap of max is inconsistent at m = n"):
        applied(x, "max", standard_error="traditional")
    assert applied(x, "max", standard_error="corrected", m="n^0.5", tau="n").m == 7


def test_several_terms_with_one_true_value_draw_a_warning():
    table = {"name": "table", "columns": {"a": "normal", "b": "normal", "y": {"name": "normal", "mean": "a + 2b"}}}
    fit = {"analysis": lambda data: None, "term": ["a", "b"]}
    with pytest.warns(StudyWarning, match="the terms a and b are all compared with one true value"):
        study(distributions=table, statistic={"label": "beta", "truth": 1}, methods=fit)
    study(distributions=table, methods=fit)  # without a true value nothing is compared
    both = {"name": "coefficient", "model": "y ~ a + b", "term": ["a", "b"]}
    with pytest.warns(StudyWarning, match="the terms a and b are all compared with one true value"):
        study(distributions=table, statistic=both | {"term": "a"}, methods=fit | {"term": "b"})
    with pytest.warns(StudyWarning, match="the terms a and b are all compared with one `truth`"):
        study(distributions=table, statistic=both | {"truth": 1}, methods={"interval": "t"})
    cells = study(distributions=table, statistic=both, methods={"interval": "t"})._design.manifest.cells
    assert [cell.truth for cell in cells] == [1, 2]


def test_smoothing_and_the_start_of_a_series_do_not_follow_the_signs_of_eigenvectors(rng, monkeypatch):
    data, series = rng.normal(size=(30, 2)), make("distribution", {"name": "arma", "ar": [0.5, 0.2], "ma": [0.3, 0.1]})

    def numbers(scale=1.0):
        row = applied(data * [scale, 1], "correlation", interval="basic", scheme="smoothed", resamples=99)
        return [row.lower, row.upper, *series.draw(np.random.default_rng(1), 1, 3)[0]]

    expected, eigh = numbers(), np.linalg.eigh
    for scale in (1 + 2.0**-52, 3.0, 1000.0):
        assert numbers(scale) == pytest.approx(expected, rel=1e-9)
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: (eigh(matrix)[0], eigh(matrix)[1] * [-1, 1]))
    assert numbers() == pytest.approx(expected, rel=1e-9)
    assert series.revisions()
    assert not make("distribution", {"name": "arma", "ar": 0.5, "ma": 0.3}).revisions()


@pytest.mark.parametrize(("groups", "categories"), [(3, [0.5, 0.5]), (2, [0.3, 0.3, 0.4])])
def test_fishers_test_of_a_larger_table_follows_the_seed(groups, categories):
    spec = {"name": "groups", "of": [{"name": "categorical", "p": categories}] * groups}
    first, again = (
        run(n=8, replications=4, distributions=spec, methods={"test": "scipy.fisher_exact"}).replicates()["p_value"]
        for _ in range(2)
    )
    assert first.tolist() == again.tolist()
    assert first.nunique() > 1
