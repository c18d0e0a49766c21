"""Every measure's Monte Carlo SE against the spread of repeated runs, and values against their definitions."""

import numpy as np
import pytest
from helpers import batch_of, evaluate, number, outcomes, run
from scipy import stats

from bootstudy.methods.measure import Measure, OfWholeRun, Successes
from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.results.loading import load
from bootstudy.results.measures import measures_of

RUNS, EACH = 200, 400
GAMMA, RARE = {"name": "gamma", "shape": 6}, {"name": "bernoulli", "p": 0.15}
CASES = [
    (GAMMA, {"interval": "percentile", "m": "bgvz", "level": 0.8}),
    (GAMMA, {"interval": "t", "side": "upper", "level": 0.8}),
    (RARE, {"interval": "studentized", "level": 0.8}),
    (RARE, {"interval": "basic", "level": 0.8}, "skewness"),
    (GAMMA, {"interval": "basic", "m": 5, "tau": "estimate", "level": 0.8}),
    (GAMMA, {"interval": "bc", "level": 0.8}),
    (GAMMA, {"estimator": "brag1", "m": 3}),
    (GAMMA, {"standard_error": "double", "inner": 4, "resamples": 8}),
    (GAMMA, {"test": "bootstrap", "m": 5, "level": 0.8}),
    (GAMMA, {"selection": "aic"}),
    (GAMMA, {"sampling_distribution": "root", "scheme": "circular_block"}),
]
# On data with ten values the median length sits on an atom, where no standard error means anything.
SKIPPED = {("bernoulli", "median_length"), ("bernoulli", "bias_eliminated_coverage")}


def ratios(distribution, entry, statistic="mean"):
    """Per measure: the standard deviation over runs, over the root mean square of the runs' own SEs.

    Replications are independent, so the consecutive parts of one long run are repeated runs.
    """
    each = EACH // 4 if entry.keys() & {"inner", "scheme"} else EACH  # these are slow
    results = run(
        n=20 if "scheme" in entry else 12,
        seed=1,
        replications=RUNS * each,
        resamples=30,
        statistic=statistic,
        distributions=distribution,
        methods=entry,
    )
    (series,) = results._stored.manifest.series()
    whole, found = load(results._stored.store, series, 0, RUNS * each).successes, {}
    part_of = whole["replication"] // each
    parts = [
        Successes({name: values[part_of == i] for name, values in whole.columns.items()}, whole.truth)
        for i in range(RUNS)
    ]
    measures = measures_of(series.method)
    for row in results.summary.query("mcse > 0").itertuples():
        estimates = [evaluate(measures[row.measure], part) for part in parts]
        found[row.measure] = np.std([e.value for e in estimates], ddof=1) / np.sqrt(
            np.mean([e.mcse**2 for e in estimates])
        )
    return {name: ratio for name, ratio in found.items() if (distribution["name"], name) not in SKIPPED}


@pytest.mark.slow
def test_each_standard_error_matches_the_spread_of_repeated_runs():
    checked = set()
    for case in CASES:
        for measure, ratio in ratios(*case).items():
            assert abs(ratio - 1) < 4 / np.sqrt(2 * RUNS), (case, measure, ratio)
            checked.add("selected_<model>" if measure.startswith("selected_") else measure)
    plain_means = {"mean_<k>", "mean_ar_order", "mean_df"}  # computed as mean_m is
    missing = sorted(set(Measure.registry) - plain_means - checked)
    assert not missing, (
        f"No case gives {missing} with a Monte Carlo SE above 0. "
        f"Add a (distribution, method) that does to CASES in {__file__}."
    )
    assert checked <= set(Measure.registry)


@pytest.mark.slow
def test_the_paired_standard_error_matches_the_spread_over_seeds():
    spec = {"n": 10, "replications": 300, "distributions": "exponential", "methods": {"interval": ["t", "z"]}}
    rows = [run(seed=seed, **spec).difference("t", "z").iloc[0] for seed in range(100)]
    assert np.std([row.difference for row in rows], ddof=1) == pytest.approx(
        np.mean([row.mcse for row in rows]), rel=4 / 200**0.5
    )
    assert all(row.mcse < row.unpaired_mcse for row in rows)


def test_values_follow_their_definitions():
    methods = [
        {"interval": "t", "label": "i"},
        {"estimator": "brag1", "m": 3, "label": "e"},
        {"standard_error": "jackknife", "label": "s"},
    ]
    results = run(n=8, replications=500, distributions={"name": "exponential", "rate": 0.5}, methods=methods)
    i, e, s = (results.replicates(method=label) for label in "ies")
    centre = i.estimate.mean()
    expected = {
        ("i", "coverage"): ((i.lower <= 2) & (i.upper >= 2)).mean(),
        ("i", "miss_left"): (i.upper < 2).mean(),
        ("i", "miss_right"): (i.lower > 2).mean(),
        ("i", "median_length"): (i.upper - i.lower).median(),
        ("i", "bias_eliminated_coverage"): ((i.lower <= centre) & (i.upper >= centre)).mean(),
        ("e", "relative_bias"): e.estimate.mean() / 2 - 1,
        ("e", "empirical_se"): e.estimate.std(),
        ("e", "mse_ratio"): ((i.estimate - 2) ** 2).mean() / ((e.estimate - 2) ** 2).mean(),
        ("e", "relative_precision"): 100 * (i.estimate.var() / e.estimate.var() - 1),
        ("s", "sd_se"): s.standard_error.std(),
        ("s", "relative_error"): 100 * ((s.standard_error**2).mean() ** 0.5 / s.estimate.std() - 1),
    }
    for (method, measure), value in expected.items():
        assert number(results, measure, method=method).value == pytest.approx(value)
    assert number(results, "mean_upper").mcse == pytest.approx(stats.sem(i.upper))


def test_a_limit_that_equals_the_truth_but_for_rounding_covers():
    results = run(
        n=10,
        resamples=99,
        distributions={"name": "bernoulli", "p": 0.7},
        methods={"interval": "basic", "quantile_rule": "floor_b", "level": 0.5},
    )
    tenths = (10 * results.replicates()[["lower", "upper"]]).round()
    assert number(results, "coverage").value == ((tenths.lower <= 7) & (tenths.upper >= 7)).mean()


@pytest.mark.parametrize(
    ("statistic", "distribution", "marked"),
    [
        ("mean", "normal", set()),
        ("mean", {"name": "f", "df1": 8, "df2": 5}, {"mse", "empirical_se", "mse_ratio", "relative_precision"}),
        ("variance", {"name": "t", "df": 9}, set()),
        ("variance", {"name": "t", "df": 8}, {"mse", "empirical_se"}),
        ("mean", {"name": "pareto", "shape": 2}, {"mse", "empirical_se", "bias", "mean_length"}),
        ("median", "cauchy", {"mse", "empirical_se", "bias"}),  # of brag1; the sixth of eleven has five moments
        ({"name": "quantile", "p": 0.9}, "cauchy", {"mse", "empirical_se", "bias", "mean_length"}),
        ("min", {"name": "pareto", "shape": 1}, {"mse", "empirical_se", "bias"}),
    ],
)
def test_a_measure_with_an_infinite_variance_is_marked(statistic, distribution, marked):
    methods = [{"estimator": "brag1"}, {"interval": "basic"}]
    results = run(n=11, replications=20, resamples=99, statistic=statistic, distributions=distribution, methods=methods)
    found = set(results.summary.query("infinite_variance")["measure"])
    assert found & {"coverage", "median_length", "mse", "empirical_se", "bias", "mean_length", *marked} == marked
    assert (")~" in results.tables()) == ("infinite variance" in " ".join(results.tables().split())) == bool(marked)


@pytest.mark.parametrize(
    ("statistic", "distribution", "defined"),
    [
        ("mean", {"name": "data", "values": [0.1, 0.2, -0.3]}, False),
        (
            "mean",
            {"name": "mixture", "weights": [0.1, 0.9], "components": [{"name": "normal", "mean": [2.7, -0.3]}]},
            False,
        ),
        (lambda x, axis: x.mean(axis), "normal", False),  # simulated, and within its error of 0
        ("mean", {"name": "normal", "mean": 1e-20, "sd": 1e-20}, True),
    ],
)
def test_relative_bias_needs_a_truth_that_is_not_zero(statistic, distribution, defined):
    results = run(n=5, replications=20, statistic=statistic, distributions=distribution, methods={"estimator": "plain"})
    assert np.isfinite(number(results, "relative_bias").value) == defined


def test_limits_at_the_most_extreme_replicate_are_counted():
    results = run(
        n=10, replications=300, resamples=99, distributions="lognormal", methods={"interval": ["bca", "basic"]}
    )
    found = results.replicates(method="bca")
    assert 0 < number(results, "extreme_limits").value == found["extreme"].mean() < 1
    assert "More `resamples` would make that rarer" in " ".join(results.tables().split())
    batch = batch_of(np.random.default_rng(1).lognormal(size=(300, 10)))
    own, values = outcomes(batch, interval="bca", resamples=99), batch.replicates(Draw(Iid(), 10, 99))
    ordered = np.sort(values)
    untied = (ordered[:, 0] < ordered[:, 1]) & (ordered[:, -2] < ordered[:, -1])
    at_an_end = (own["lower"] == ordered[:, 0]) | (own["upper"] == ordered[:, -1])
    assert own["extreme"][untied].tolist() == at_an_end[untied].tolist()


@pytest.mark.parametrize(("base", "hook"), [(Measure, "estimate"), (OfWholeRun, "over")])
def test_a_measure_without_its_formula_cannot_be_made(base, hook):
    class Unfinished(base):
        needs = ("estimate",)

    with pytest.raises(TypeError, match=f"abstract method '?{hook}"):
        Unfinished()
