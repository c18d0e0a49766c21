"""A spec's own measures: values against NumPy, and Monte Carlo SEs against the spread of repeated runs."""

from pathlib import Path

import numpy as np
import pytest
from helpers import cli, computed, evaluate, number, run, summary, write

import bootstudy
from bootstudy.results.loading import load
from bootstudy.results.measures import measures_of
from bootstudy.results.measures.own.reading import own_measure

TRUTH = 2
GAMMA = {"name": "gamma", "shape": TRUTH}
# Each expression, and the same in NumPy.
MEASURES = {
    "q90": ("quantile(estimate - truth, 0.9)", lambda x: np.quantile(x.estimate - TRUTH, 0.9)),
    "middle": ("median(upper - lower)", lambda x: np.median(x.upper - x.lower)),
    "low": ("smallest(estimate, 60)", lambda x: np.sort(x.estimate)[59]),
    "percent": (
        "100*mean(estimate - truth + 0.3)/sd(estimate)",
        lambda x: 100 * (x.estimate.mean() - TRUTH + 0.3) / x.estimate.std(),
    ),
    "scaled": ("n*var(estimate)", lambda x: 12 * x.estimate.var()),
    "geometric": ("exp(mean(log(upper)))", lambda x: np.exp(np.log(x.upper).mean())),
    "deviation": ("mean(abs(estimate - mean(estimate)))", lambda x: (x.estimate - x.estimate.mean()).abs().mean()),
    "short": ("mean(upper < 1.1*truth)", lambda x: (x.upper < 1.1 * TRUTH).mean()),
    "given": (
        "mean((lower > 1.5)*estimate)/mean(lower > 1.5)",
        lambda x: x.estimate[x.lower > 1.5].mean(),
    ),
}
EXPRESSIONS = {name: text for name, (text, _) in MEASURES.items()}
SPEC = {"n": 12, "distributions": GAMMA, "methods": {"interval": "t"}}


def test_the_values_are_those_of_numpy():
    results = run(replications=300, measures=EXPRESSIONS, **SPEC)
    outcomes = results.replicates()
    for name, (_, formula) in MEASURES.items():
        assert number(results, name).value == pytest.approx(formula(outcomes), rel=1e-10), name


def test_a_built_in_measure_written_out_has_its_value_and_its_error():
    twins = {
        "bias": "mean(estimate - truth)",
        "rmse": "sqrt(mean((estimate - truth)^2))",
        "empirical_se": "sd(estimate)",
        "relative_error": "100*(sqrt(mean(se^2))/sd(estimate) - 1)",
    }
    measures = {f"own_{name}": text for name, text in twins.items()}
    results = run(**SPEC | {"methods": {"standard_error": "jackknife"}}, measures=measures)
    for name in twins:
        own, built_in = number(results, f"own_{name}"), number(results, name)
        assert (own.value, own.mcse) == pytest.approx((built_in.value, built_in.mcse), rel=1e-8)


RUNS, EACH = 200, 640
NEW_BUILT_IN = ["rmse", "median_bias", "median_absolute_error"]


def spread_over_error(results, names, shared_by):
    """For each measure, its SD over the consecutive parts of a run, over the root mean square of their own SEs."""
    (series,) = results._stored.manifest.series()
    whole = load(results._stored.store, series, 0, RUNS * EACH).successes
    part_of = whole["replication"] // EACH
    ratios = {}
    for name in names:
        measure = own_measure(name, series) if name in series.own_measures else measures_of(series.method)[name]
        parts = (whole.select(part_of == part) for part in range(RUNS))
        estimates = [evaluate(measure, part, shared_by) for part in parts]
        errors = np.array([estimate.mcse for estimate in estimates])
        ratios[name] = np.std([estimate.value for estimate in estimates], ddof=1) / np.sqrt(np.mean(errors**2))
    return ratios


@pytest.mark.slow
@pytest.mark.parametrize(("fast", "truth"), [(False, "median(x)"), (True, TRUTH)])
def test_each_standard_error_matches_the_spread_of_repeated_runs(fast, truth):
    # With so few resamples, the replications of a batch under `fast` are strongly dependent.
    results = run(
        n=12,
        seed=1,
        replications=RUNS * EACH,
        resamples=4,
        fast=fast,
        distributions=GAMMA,
        statistic={"name": "mean", "truth": truth},
        methods={"standard_error": "bootstrap"},
        measures={
            "q90": "quantile(se, 0.9)",
            "low": "smallest(se, 100)",
            "ratio": "mean(se)/sd(estimate - truth)",
            "geometric": "exp(mean(log(se + 0.1)))",
            "deviation": "mean(abs(se - mean(se)))",
            "covered": "mean(abs(estimate - truth) < 2se)",
        },
    )
    names = [*results._stored.manifest.measures, *NEW_BUILT_IN, "relative_bias", "relative_error"]
    for name, ratio in spread_over_error(results, names, 32 if fast else 1).items():
        assert abs(ratio - 1) < 4 / np.sqrt(2 * RUNS), (name, ratio)


@pytest.mark.slow
def test_the_new_built_in_measures_allow_for_the_batches_of_fast():
    spec = {"n": 12, "seed": 1, "replications": RUNS * EACH, "resamples": 2, "fast": True, "distributions": GAMMA}
    results = run(**spec, methods={"estimator": "brag1", "m": 2})
    for name, ratio in spread_over_error(results, NEW_BUILT_IN, 32).items():
        assert abs(ratio - 1) < 4 / np.sqrt(2 * RUNS), (name, ratio)


@pytest.mark.slow
def test_a_run_that_is_read_in_parts_has_the_exact_value_and_the_error_of_the_whole():
    count = 400_000
    results = run(
        n=2,
        replications=count,
        distributions={"name": "table", "columns": {"u": {"name": "uniform", "per": "sample"}}},
        statistic={"name": "mean", "truth": 0.5},
        methods={"estimator": "plain"},
        measures={"q90": "quantile(estimate, 0.9)", "deviation": "mean(abs(estimate - mean(estimate)))"},
    )
    estimates = results.replicates().estimate
    assert number(results, "q90").value == pytest.approx(np.quantile(estimates, 0.9), rel=1e-12)
    assert number(results, "q90").mcse == pytest.approx(np.sqrt(0.09 / count), rel=0.25)
    assert number(results, "deviation").value == pytest.approx((estimates - estimates.mean()).abs().mean())
    assert number(results, "deviation").mcse == pytest.approx(np.sqrt(1 / 48 / count), rel=4 / np.sqrt(800))


def test_a_measure_applies_to_the_methods_that_have_its_columns(in_process):
    def sometimes(x):
        return {"estimate": x.mean()} | ({"first": x[0]} if x[0] > 2 else {})

    results = run(
        n=12,
        replications=100,
        factors={"weight": [2, 3]},
        distributions=GAMMA,
        methods=[{"interval": "t"}, {"analysis": sometimes}],
        measures={"width": "weight*mean(upper - lower)", "least": "smallest(first, 1)"},
    )
    own = results.summary[results.summary.measure.isin(["width", "least"])]
    assert set(zip(own.method, own.measure, strict=True)) == {("t", "width"), ("sometimes", "least")}
    length = number(results, "mean_length", weight=3).value
    assert number(results, "width", weight=3).value == pytest.approx(3 * length)
    firsts = results.replicates(method="sometimes", weight=2)["first"].dropna()
    assert number(results, "least", weight=2)[["value", "replications"]].tolist() == [firsts.min(), len(firsts)]


def test_adding_or_changing_a_measure_recomputes_nothing():
    spec = "n: 12\nreplications: 100\ndistributions: normal\nmethods: {interval: t}\n"
    values = []
    for measure in ("", "measures: {mine: mean(lower)}", "measures: {mine: mean(upper)}"):
        done = cli("run", write(Path("s.yaml"), spec + measure), "--out", "out", "--jobs", 1)
        assert computed(done) == (0 if measure else 100)
        values.append(summary("out").set_index("measure").value)
    assert values[1]["mine"] == pytest.approx(values[0]["mean_lower"])
    assert values[2]["mine"] == pytest.approx(values[0]["mean_upper"])
    assert "Mine" in done.stdout


def test_the_difference_of_two_quantiles_is_paired():
    methods = {"interval": ["t", "z"]}
    results = run(**SPEC | {"methods": methods}, measures={"top": "quantile(upper, 0.9)"})
    (row,) = results.difference("t", "z", "top").itertuples()
    assert row.difference == pytest.approx(
        number(results, "top", method="t").value - number(results, "top", method="z").value
    )
    assert 0 < row.mcse < row.unpaired_mcse / 2


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ({"a": "estimate - truth"}, "one number"),
        ({"a": "mean(estimate) + lower"}, "one number"),
        ({"a": "2*truth"}, "uses no replication"),
        ({"a": "mean(estimat)"}, "did you mean 'estimate'"),
        ({"a": "mean(p_value)"}, "p_value"),
        ({"a": "rmse/empirical_se"}, "rmse is a measure"),
        ({"a": "sum(estimate)"}, "no function sum"),
        ({"a": "quantile(estimate, 90)"}, "quantile"),
        ({"a": "quantile(estimate, mean(lower))"}, "must be a number"),
        ({"a": "__import__('os')"}, "__import__"),
        ({"rmse": "mean(estimate)"}, "built-in measure"),
        ({"my measure": "mean(estimate)"}, "cannot name a measure"),
        (["bias"], "defines your own"),
        ({f"m{j}": "mean(estimate)" for j in range(51)}, "limited to 50"),
    ],
)
def test_a_bad_measure_is_refused_before_any_work(measures, message):
    with pytest.raises(bootstudy.InputError, match=message):
        run("out", measures=measures, **SPEC)
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["tau2", "n"])
def test_a_name_that_is_the_studys_and_an_analysiss_is_refused(name, in_process):
    spec = SPEC | {"methods": {"analysis": lambda x: {"estimate": x.mean(), name: x.var()}}}
    spec |= {"factors": {"tau2": [1]}, "distributions": {"name": "normal", "sd": "tau2"}}
    with pytest.raises(bootstudy.InputError, match="under another name"):
        bootstudy.Study(measures={"spread": f"sd({name})"}, **spec).run(progress=False)
