"""The formulas of docs/measures.md, written out in NumPy, give the values and standard errors of the summary."""

import re

import numpy as np
import pytest
from helpers import ROOT, run

from bootstudy.results.measures import all_measures

TRUTH = 3.0


def e(y):
    return np.std(y, ddof=1) / np.sqrt(len(y))


def d(y):
    return (y - y.mean()) ** 2 * len(y) / (len(y) - 1)


def mean(y):
    return y.mean(), e(y)


def proportion(events):
    p = events.mean()
    return p, np.sqrt(p * (1 - p) / len(events))


def root_of_mean(y):
    root = np.sqrt(y.mean())
    return root, e(y) / (2 * root)


def ratio(a, b, times=1, plus=0):
    value = a.mean() / b.mean()
    return times * value + plus, times * value * e(a / a.mean() - b / b.mean())


def median(y):
    count = len(y)
    low, high = (np.sort(y)[round(count / 2 + sign * np.sqrt(count)) - 1] for sign in (-1, 1))
    return np.median(y), (high - low) / 4


def bias_eliminated_coverage(x):
    def covers(target):
        return (x.lower <= target) & (target <= x.upper)

    target = x.estimate.mean()
    step = len(x) ** -0.2 * x.estimate.std(ddof=0)
    slope = (covers(target + step).mean() - covers(target - step).mean()) / (2 * step)
    return covers(target).mean(), e(covers(target) + slope * x.estimate)


def relative_error(x):
    model, empirical = np.sqrt((x.standard_error**2).mean()), x.estimate.std()
    influence = x.standard_error**2 / model**2 - d(x.estimate) / empirical**2
    return 100 * (model / empirical - 1), 50 * model / empirical * e(influence)


FORMULAS = {
    "coverage": lambda x: proportion((x.lower <= TRUTH) & (x.upper >= TRUTH)),
    "miss_left": lambda x: proportion(x.upper < TRUTH),
    "miss_right": lambda x: proportion(x.lower > TRUTH),
    "rejection_rate": lambda x: proportion(x.rejected == 1),
    "selected_<model>": lambda x: proportion(x.selected == "weibull"),
    "mean_lower": lambda x: mean(x.lower),
    "mean_upper": lambda x: mean(x.upper),
    "mean_length": lambda x: mean(x.upper - x.lower),
    "median_length": lambda x: median(x.upper - x.lower),
    "bias_eliminated_coverage": bias_eliminated_coverage,
    "mean_estimate": lambda x: mean(x.estimate),
    "bias": lambda x: (x.estimate.mean() - TRUTH, e(x.estimate)),
    "relative_bias": lambda x: ((x.estimate.mean() - TRUTH) / TRUTH, e(x.estimate) / TRUTH),
    "empirical_se": lambda x: root_of_mean(d(x.estimate)),
    "mse": lambda x: mean((x.estimate - TRUTH) ** 2),
    "rmse": lambda x: root_of_mean((x.estimate - TRUTH) ** 2),
    "median_bias": lambda x: median(x.estimate - TRUTH),
    "median_absolute_error": lambda x: median(np.abs(x.estimate - TRUTH)),
    "mse_ratio": lambda x: ratio((x.plain - TRUTH) ** 2, (x.estimate - TRUTH) ** 2),
    "relative_precision": lambda x: ratio(d(x.plain), d(x.estimate), times=100, plus=-100),
    "mean_se": lambda x: mean(x.standard_error),
    "model_se": lambda x: root_of_mean(x.standard_error**2),
    "sd_se": lambda x: root_of_mean(d(x.standard_error)),
    "relative_error": relative_error,
    "mean_m": lambda x: mean(x.m),
    "mean_df": lambda x: mean(x.df),
    "mean_block": lambda x: mean(x.block),
    "sd_block": lambda x: root_of_mean(d(x.block)),
    "mean_ar_order": lambda x: mean(x.ar_order),
    "mean_rate_exponent": lambda x: mean(x.rate_exponent),
    "mean_bias_estimate": lambda x: mean(x.bias),
    "mean_mse_estimate": lambda x: mean(x.mse),
    "mean_se_of_se": lambda x: mean(x.se_of_se),
    "kolmogorov_distance": lambda x: mean(x.kolmogorov),
    "mean_<k>": lambda x: mean(x.largest),
    "dropped_resamples": lambda x: mean(x.dropped.fillna(0)),
    "zero_se_resamples": lambda x: mean(x.zero_se.fillna(0)),
    "extreme_limits": lambda x: mean(x.extreme.astype(float)),
    "constant_samples": lambda x: proportion(x.constant == 1),
    "p_error_ratio": lambda x: ratio(
        np.abs(x.p_value - x.p_value_true), np.abs(x.p_value_full - x.p_value_true), times=100
    ),
}
# One measure of each family whose name varies.
FAMILIES = {"selected_weibull": "selected_<model>", "mean_largest": "mean_<k>"}
GAMMA = {"name": "gamma", "shape": 3}
RARE = {"name": "categorical", "values": [0, 30], "p": [0.9, 0.1]}
STUDIES = [
    {
        "distributions": GAMMA,
        "methods": [
            {"interval": "bc"},
            {"interval": "basic", "m": 5, "tau": "estimate"},
            {"estimator": "brag1", "m": "bs1"},
            {"standard_error": "double", "inner": 4},
            {"test": "bootstrap", "m": 5},
            {"selection": "aic"},
            {"sampling_distribution": "root", "scheme": ["circular_block", "sieve"]},
            {"analysis": lambda x: {"estimate": x.mean(), "se": x.std(), "df": x.sum(), "largest": x.max()}},
        ],
    },
    {"distributions": RARE, "methods": {"interval": "studentized"}},
    {"distributions": RARE, "statistic": {"name": "skewness", "truth": TRUTH}, "methods": {"interval": "basic"}},
]


def test_the_page_and_this_test_have_every_measure():
    names = {measure.names[0] for measure in all_measures()}
    assert names == set(FORMULAS)
    assert names <= set(re.findall("`(.+?)`", (ROOT / "docs/measures.md").read_text(encoding="utf-8")))


@pytest.mark.slow
def test_the_formulas_give_the_summary(in_process):
    checked = set()
    for study in STUDIES:
        results = run(n=16, replications=400, resamples=99, seed=1, **study)
        for row in results.summary.query("mcse > 0").itertuples():
            name = FAMILIES.get(row.measure, row.measure)
            if name.startswith("selected_") and name not in FORMULAS:
                continue
            outcomes = results.replicates(method=row.method)
            value, mcse = FORMULAS[name](outcomes[outcomes["failure"].isna()])
            assert row.value == pytest.approx(value, rel=1e-9), name
            # The page leaves out the median's factor sqrt(R/(R - 1)).
            assert row.mcse == pytest.approx(mcse, rel=2e-3 if name.startswith("median_") else 1e-9), name
            checked.add(name)
    assert checked == set(FORMULAS)


def test_the_formula_under_fast_gives_the_summary():
    results = run(n=16, replications=700, resamples=99, fast=True, distributions=GAMMA, methods={"interval": "basic"})
    outcomes = results.replicates()
    length = outcomes.upper - outcomes.lower
    sums = (length - length.mean()).groupby(outcomes.replication // 32).sum()
    variance = len(sums) / (len(sums) - 1) * (sums**2).sum() / len(length) ** 2
    assert results.summary.query("measure == 'mean_length'").mcse.item() == pytest.approx(np.sqrt(variance))
