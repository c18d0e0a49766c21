"""Several estimands, a statistic for each method, and true values that differ by sample."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_near, cli, computed, number, run, summary, write
from scipy import stats

import bootstudy

pytestmark = pytest.mark.usefixtures("in_process")

LINEAR = {
    "name": "table",
    "columns": {"z": {"name": "normal", "count": 3}, "y": {"name": "normal", "mean": "dot(z, 2, -1, 0)"}},
}
SLOPES = {"z1": 2, "z2": -1, "z3": 0}
MODEL = {"name": "coefficient", "model": "y ~ z"}


def least_squares(z, y):
    design = np.column_stack([np.ones(len(y)), z])
    coefficients, squares = np.linalg.lstsq(design, y)[:2]
    variances = squares / (len(y) - 4) * np.diag(np.linalg.inv(design.T @ design))
    return {"term": list(SLOPES), "estimate": coefficients[1:], "se": np.sqrt(variances[1:]), "df": [len(y) - 4] * 3}


def of_slopes(methods, estimands=SLOPES, **spec):
    spec = {"n": 25, "replications": 20, "distributions": {"linear": LINEAR}} | spec
    return run(estimands=estimands, methods=methods, **spec)


def column(results, name, **labels):
    return results.replicates(**labels)[name].to_numpy()


def test_the_coefficients_of_one_fit_are_those_of_least_squares():
    built_in = {"interval": "t", "se": "classical", "statistic": MODEL, "label": "ours"}
    results = of_slopes([built_in, {"analysis": least_squares, "label": "numpy"}], replications=400)
    for name in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(column(results, name, method="ours"), column(results, name, method="numpy"))
    for estimand in SLOPES:
        assert_near(number(results, "coverage", statistic=estimand, method="ours"), 0.95)
        assert_near(number(results, "bias", statistic=estimand, method="numpy"), 0)
        assert_near(number(results, "rmse", statistic=estimand, method="numpy"), (25 - 5) ** -0.5)
        assert number(results, "mean_df", statistic=estimand, method="ours").value == 21


BINARY = {"name": "table", "columns": LINEAR["columns"] | {"y": {"name": "bernoulli", "p": "logistic(0.5z1)"}}}


@pytest.mark.slow
@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize(
    ("distribution", "model", "method"),
    [
        (LINEAR, MODEL, {"interval": ["bca", "studentized", "t"]}),
        (LINEAR, MODEL, {"interval": "basic", "scheme": ["wild", "residual", "bayesian"]}),
        (LINEAR, MODEL, {"interval": "basic", "m": "n/2"}),
        (LINEAR, MODEL, {"test": "bootstrap", "null_value": 0}),
        (LINEAR | {"clusters": [2, 3]}, MODEL, {"interval": ["percentile", "t"]}),
        (LINEAR | {"clusters": {"name": "poisson", "mean": 3}}, MODEL, {"interval": ["percentile", "t"]}),
        (BINARY, MODEL | {"family": "logistic"}, {"interval": ["bca", "z"]}),
    ],
)
def test_an_estimand_gets_the_numbers_of_its_term_alone(distribution, model, method, fast):
    spec = {"n": 40, "replications": 40, "resamples": 99, "fast": fast, "distributions": {"d": distribution}}
    together = of_slopes(method | {"statistic": model}, **spec)
    for term, truth in SLOPES.items():
        alone = run(statistic=model | {"term": term, "truth": truth}, methods=method, **spec).replicates()
        shared = together.replicates(statistic=term)
        for name in {"estimate", "lower", "upper", "p_value"} & set(alone):
            np.testing.assert_allclose(shared[name], alone[name], rtol=1e-7)


def test_an_analysis_is_called_once_for_all_estimands_and_sizes_of_test():
    seen = []

    def watched(z, y):
        seen.append(y[0])
        return least_squares(z, y)

    study = bootstudy.Study(
        n=25,
        replications=50,
        distributions=LINEAR,
        estimands=SLOPES,
        methods={"analysis": watched, "alpha": [0.05, 0.2]},
    )
    results = study.run(jobs=1, progress=False)
    assert len(results.replicates()) == 50 * 3 * 2
    # A few samples are seen again, in the trials before the run and the check after it.
    assert np.median(pd.Series(seen).value_counts()) == 1


def as_frame(z, y):
    return pd.DataFrame(least_squares(z, y))


def as_indexed_frame(z, y):
    return as_frame(z, y).set_index("term").rename_axis(None)[::-1]


def as_rows(z, y):
    return as_frame(z, y).to_dict("records")


def as_mappings(z, y):
    return as_indexed_frame(z, y).to_dict("index")


def as_series(z, y):
    return as_indexed_frame(z, y)["estimate"]


def as_fit(data):
    import statsmodels.formula.api as smf

    return smf.ols("y ~ z1 + z2 + z3", data).fit()


def term_by_term(z, y, term):
    return as_mappings(z, y)[term]


@pytest.mark.parametrize("form", [as_frame, as_indexed_frame, as_rows, as_mappings, as_series, as_fit, term_by_term])
def test_every_form_of_result_gives_the_same(form):
    methods = [{"analysis": least_squares, "label": "columns"}, {"analysis": form, "label": "other"}]
    results = of_slopes(methods, replications=4)
    for name in ["estimate"] if form is as_series else ["estimate", "lower", "p_value"]:
        np.testing.assert_allclose(column(results, name, method="other"), column(results, name, method="columns"))


def test_the_long_form_names_a_term_and_needs_no_true_value():
    results = of_slopes({"analysis": least_squares}, {"first": {"truth": 2, "term": "z1"}, "z2": None})
    plain = of_slopes({"analysis": least_squares})
    assert number(results, "bias", statistic="first").value == number(plain, "bias", statistic="z1").value
    measures = set(results.summary.query("statistic == 'z2'")["measure"])
    assert "mean_estimate" in measures
    assert not measures & {"bias", "coverage", "rmse"}


def test_a_term_that_never_comes_is_no_failure_and_one_that_sometimes_comes_is():
    def selective(z, y):
        return {"z1": {"estimate": 1.0}} | ({"z2": {"estimate": y[0]}} if y[0] > 0 else {})

    results = of_slopes([{"analysis": selective}, {"analysis": least_squares}], replications=40)
    rows = results.summary.query("method == 'selective' and measure == 'bias'").set_index("statistic")
    assert rows["failures"].to_dict().keys() == {"z1", "z2"}
    assert rows.failures["z1"] == 0 < rows.failures["z2"] < 40
    assert "selective does not give z3" in results.tables()


def test_a_method_is_judged_against_the_estimand_and_not_its_own_statistic():
    methods = {"estimator": "plain", "statistic": ["mean", "median"], "label": "{statistic}"}
    for target in ({"estimands": {"centre": 1}}, {"statistic": "mean"}):
        results = run(n=11, replications=2000, distributions="exponential", methods=methods, **target)
        assert_near(number(results, "bias", method="mean"), 0)
        expected_median = sum(1 / k for k in range(6, 12))
        assert_near(number(results, "bias", method="median"), expected_median - 1)


def test_a_method_can_be_kept_to_some_estimands():
    methods = [{"estimator": "plain", "statistic": name, "estimand": name, "label": name} for name in ("mean", "sd")]
    results = run(n=5, replications=5, distributions="normal", estimands={"mean": 0, "sd": 1}, methods=methods)
    assert set(zip(results.summary.statistic, results.summary.method, strict=True)) == {("mean", "mean"), ("sd", "sd")}


# True values that differ by sample.

HIDDEN = {
    "name": "table",
    "columns": {"signal": "normal", "y": {"name": "normal", "mean": "signal", "sd": 0.5}},
    "keep": ["y"],
}


def test_a_reduction_sees_the_hidden_columns():
    results = run(
        n=16,
        replications=4000,
        distributions={"d": HIDDEN},
        statistic={"name": "mean", "truth": "mean(signal)"},
        methods=[{"estimator": "plain"}, {"interval": "t"}],
    )
    assert_near(number(results, "rmse"), 0.5 / 4)
    assert_near(number(results, "empirical_se", method="plain"), 0.5 / 4)
    assert_near(number(results, "mean_truth", method="plain"), 0)
    # The t interval has the SD of y, sqrt(1.25), where the error has that of the noise, 0.5.
    assert number(results, "coverage").value > 0.99
    outcomes = results.replicates(method="plain")
    assert outcomes["truth"].std() == pytest.approx(1 / 4, rel=4 / np.sqrt(2 * 4000))


def test_a_reduction_sees_the_values_that_go_missing():
    results = run(
        n=16,
        replications=30,
        distributions={"d": {"name": "table", "columns": {"x": "normal", "y": "x"}, "missing": {"y": "x > 0"}}},
        estimands={"mean": "mean(y)"},
        methods={"analysis": lambda x, y: {"estimate": x.mean(), "gaps": np.isnan(y).sum()}},
    )
    outcomes = results.replicates()
    np.testing.assert_allclose(outcomes["truth"], outcomes["estimate"])
    assert outcomes["gaps"].min() > 0


def test_a_returned_true_value_is_compared_with_its_own_replication():
    def predict(x):
        return {"estimate": x[0] + x[1], "se": 1.0, "truth": x[0]}

    results = run(
        n=3, replications=2000, distributions="normal", estimands={"next": "returned"}, methods={"analysis": predict}
    )
    assert_near(number(results, "coverage"), 0.95)
    assert_near(number(results, "mse"), 1)
    assert_near(number(results, "median_absolute_error"), stats.norm.ppf(0.75))
    assert_near(number(results, "bias_eliminated_coverage"), 0.95)


# Refusals.


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimands": {"z1": 2, "age": 0}}, "no method gives the term age; the terms that were returned are z1, z2"),
        ({"estimands": {"z1": "z1 + y"}}, "one number"),
        ({"estimands": {"z1": "mean(w)"}}, r"\bw\b"),
        ({"estimands": {"z1": "returned"}}, "returned no `truth`"),
        ({"estimands": {f"b{j}": 0 for j in range(201)}}, "from 1 to 200 estimands"),
        ({"statistic": "mean"}, "estimands.*statistic|statistic.*estimands"),
        ({"methods": {"interval": "t"}}, "statistic"),
        ({"methods": {"analysis": lambda y: {"estimate": y.mean()}}}, "numbers without terms"),
        ({"methods": {"analysis": least_squares, "estimand": "z4"}}, "unknown estimand"),
        ({"methods": {"interval": "t", "statistic": MODEL | {"model": "y ~ z1 + z2"}}}, "no method gives the term z3"),
    ],
)
def test_what_cannot_work_is_refused_before_any_result_is_saved(change, message):
    spec = {"n": 25, "distributions": {"d": LINEAR}, "estimands": SLOPES, "methods": {"analysis": least_squares}}
    with pytest.raises(bootstudy.InputError, match=message):
        run("out", **spec | change)
    assert not list(Path().glob("out/replicates/*"))


# With the other features.

CODE = """
def means(data):
    return {name: {"estimate": data[name].mean(), "se": data[name].sem()} for name in data}

def medians(data):
    return {name: {"estimate": data[name].median(), "se": 1.25 * data[name].sem()} for name in data}
"""
PLOTS = ["zip_plot", "lollipop", "heat_map", "nested_loop", "histogram", "ecdf"]
PLOTS += ["coverage_against_length", "miss_rates", "mean_intervals"]
SPEC = """
n: 12
replications: 40
factors: {shift: [0, 1]}
distributions:
  d: {name: table, columns: {a: {name: normal, mean: shift}, b: normal, c: normal}}
methods:
  - {analysis: ["fits.py:means", "fits.py:medians"]}
"""


@pytest.mark.slow
def test_adding_an_estimand_computes_only_it_and_gives_the_numbers_of_a_fresh_run():
    write(Path("fits.py"), CODE)
    write(Path("s.yaml"), SPEC + "estimands: {a: shift, c: 0}")
    assert computed(cli("run", "s.yaml", "--out", "grown", "--jobs", 1)) == 320
    for truth in ("mean(c)", "mean(b)"):
        write(Path("s.yaml"), SPEC + f"estimands: {{b: {truth}, a: shift, c: 0}}")
        assert computed(cli("run", "s.yaml", "--out", "grown", "--jobs", 1)) == 160
    cli("run", "s.yaml", "--out", "fresh", "--jobs", 1)
    pd.testing.assert_frame_equal(summary("grown"), summary("fresh"))
    errors = summary("grown").query("statistic == 'b' and method == 'means' and measure == 'rmse'")
    assert errors.value.max() < 1e-12


@pytest.mark.slow
def test_stopping_replay_difference_figures_and_the_report_know_estimands():
    write(Path("fits.py"), CODE)
    figures = ", ".join(f"{plot}: {{plot: {plot}}}" for plot in PLOTS)
    spec = SPEC.replace("replications: 40", "replications: {target_mcse: 0.012, measure: q90, max: 20000}")
    spec += "estimands: {a: shift, b: mean(c)}\nmeasures:\n  q90: quantile(estimate - truth, 0.9)\n"
    write(Path("s.yaml"), spec + f"figures: {{{figures}, q90: {{plot: against, measure: q90, factor: shift}}}}")
    cli("run", "s.yaml", "--out", "out", "--jobs", 1)

    results = bootstudy.read_results("out")
    stopped = results.summary.query("measure == 'q90'")
    assert stopped.mcse.max() <= 0.012
    assert 1 < stopped.replications.nunique() <= stopped.replications.max() < 20000

    labels = {"statistic": "b", "distribution": "d shift=1", "method": "means"}
    third = results.replicates(**labels).iloc[3]
    flags = ["--estimand", "b", "--distribution", "d shift=1", "--method", "means", "--replication", 3]
    replayed = cli("replay", "out", *flags).stdout
    assert f"{third.estimate:.4f}"[:-1] in replayed
    assert f"{third.truth:.4f}"[:-1] in replayed

    difference = results.difference("means", "medians", "rmse").query("statistic == 'a'")
    assert len(difference) == 2
    assert (difference.difference < 0).all()
    assert (difference.mcse < difference.unpaired_mcse).all()

    assert len(list(Path("out/figures").glob("*.svg"))) >= len(PLOTS) + 1
    assert "could not be drawn" not in results.report().read_text(encoding="utf-8")


def test_estimands_with_one_verdict_share_a_finding():
    write(Path("s.yaml"), f"n: 25\ndistributions: {{d: {LINEAR}}}\nestimands: {SLOPES}\nreplications: 20\n")
    with Path("s.yaml").open("a") as file:
        file.write(f"methods: {{interval: t, statistic: {MODEL}}}")
    printed = cli("run", "s.yaml", "--jobs", 1).stdout
    assert "95% intervals for z1, z2 and z3. There are too few" in printed


def test_a_single_value_in_a_dictionary_of_columns_serves_every_term():
    results = of_slopes({"analysis": lambda z, y: least_squares(z, y) | {"df": 21}}, replications=3)
    assert results.replicates(estimand="z3")["df"].tolist() == [21] * 3


def test_methods_with_different_statistics_are_not_compared_by_ratios_to_themselves():
    methods = [
        {"estimator": "plain", "label": "mean"},
        {"estimator": "plain", "statistic": "median", "label": "median"},
    ]
    results = run(n=21, replications=400, distributions="normal", methods=methods)
    assert set(results.summary.query("measure in ['mse_ratio', 'relative_precision']").method) == {"mean"}
    for first, second, sign in (("median", "mean", 1), ("mean", "median", -1)):
        (row,) = results.difference(first, second).itertuples()
        assert row.measure == "mse"
        assert sign * row.difference > 4 * row.mcse


def test_a_returned_truth_that_nobody_asked_for_is_not_shown_as_the_true_value():
    def analysis(x):
        return {term: {"estimate": x.mean(), "truth": 7} for term in "ab"}

    spec = {"n": 5, "replications": 5, "distributions": "normal", "methods": {"analysis": analysis}}
    results = run(estimands={"a": 0, "b": "mean(x)"}, **spec)
    assert results.summary.query("measure == 'mean_truth'").statistic.tolist() == ["b"]
    assert number(results, "mean_own_truth", statistic="a").value == 7


@pytest.mark.parametrize("measure", ["coverage", "rmse", "error"])
def test_an_estimand_without_a_true_value_holds_up_neither_stopping_nor_difference(measure):
    results = of_slopes(
        [{"analysis": least_squares, "label": "a"}, {"analysis": least_squares, "level": 0.5, "label": "b"}],
        {"z2": None, "z1": 2},
        replications={"target_mcse": 0.5, "measure": measure, "min": 100, "max": 300},
        measures={"error": "mean(abs(estimate - truth))"},
    )
    assert set(results.summary.replications) == {100}
    assert results.difference("a", "b")[["statistic", "measure"]].to_numpy().tolist() == [["z1", "coverage"]]


def test_the_notes_say_which_tests_are_of_the_true_value():
    methods = [{"test": "t", "statistic": MODEL, "label": "ours"}, {"analysis": least_squares}]
    results = of_slopes(methods, tables={1: {"measures": "rejection_rate"}})
    notes = " ".join(results.tables().split())
    assert "For ours, the value tested is the true one, so the rate is a size. For the others it is 0." in notes
