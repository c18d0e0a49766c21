"""Every measure's Monte Carlo SE against the spread of repeated runs, and values against their definitions."""

import numpy as np
import pytest
from helpers import number, run
from scipy import stats

from bootstudy.methods.measure import Measure, Successes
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
    (GAMMA, {"estimator": "brag1", "m": 3}),
    (GAMMA, {"standard_error": "double", "inner": 4, "resamples": 8}),
    (GAMMA, {"test": "bootstrap", "m": 5, "level": 0.8}),
    (GAMMA, {"selection": "aic"}),
]
# On data with ten values the median length sits on an atom, where no standard error means anything.
SKIPPED = {("bernoulli", "median_length"), ("bernoulli", "bias_eliminated_coverage")}


def ratios(distribution, entry, statistic="mean"):
    """Per measure: the standard deviation over runs, over the root mean square of the runs' own SEs.

    Replications are independent, so the consecutive parts of one long run are repeated runs.
    """
    results = run(
        n=12,
        seed=1,
        replications=RUNS * EACH,
        resamples=30,
        statistic=statistic,
        distributions=distribution,
        methods=entry,
    )
    (series,) = results._stored.manifest.series()
    whole, found = load(results._stored.store, series, 0, RUNS * EACH).successes, {}
    part_of = whole["replication"] // EACH
    parts = [
        Successes({name: values[part_of == i] for name, values in whole.columns.items()}, whole.truth)
        for i in range(RUNS)
    ]
    for row in results.summary.query("mcse > 0").itertuples():
        estimates = [measures_of(series.method)[row.measure].estimate(part) for part in parts]
        found[row.measure] = np.std([e.value for e in estimates], ddof=1) / np.sqrt(
            np.mean([e.mcse**2 for e in estimates])
        )
    return {name: ratio for name, ratio in found.items() if (distribution["name"], name) not in SKIPPED}


def test_each_standard_error_matches_the_spread_of_repeated_runs():
    checked = set()
    for case in CASES:
        for measure, ratio in ratios(*case).items():
            assert abs(ratio - 1) < 4 / np.sqrt(2 * RUNS), (case, measure, ratio)
            checked.add("selected_<model>" if measure.startswith("selected_") else measure)
    assert checked == set(Measure.registry)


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
