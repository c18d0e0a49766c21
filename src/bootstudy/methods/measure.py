"""Measures, which summarise the outcomes of a series, each with its Monte Carlo standard error.

Most are smooth functions of averages. `Estimate` carries each replication's influence through the
arithmetic, so that a measure is written as its formula and its standard error follows by the delta method.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bootstudy.engine.arrays import EPSILON, Array
from bootstudy.results.manifest import MethodRecord


@dataclass(frozen=True)
class Estimate:
    """A number, and each replication's influence on it: to first order its error is their average."""

    value: float
    influence: Array

    @property
    def mcse(self) -> float:
        count = len(self.influence)
        return math.sqrt(float(np.mean(self.influence**2)) / (count - 1)) if count > 1 else math.nan

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.influence - other.influence)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        value = np.float64(self.value) / other.value
        return Estimate(float(value), (self.influence - value * other.influence) / other.value)

    def affine(self, factor: float, shift: float = 0.0) -> "Estimate":
        return Estimate(factor * self.value + shift, factor * self.influence)

    def root(self) -> "Estimate":
        value = math.sqrt(self.value)
        return Estimate(value, self.influence / (2 * value) if value else self.influence)


class Proportion(Estimate):
    @property
    def mcse(self) -> float:
        return math.sqrt(self.value * (1 - self.value) / len(self.influence))


@dataclass(frozen=True)
class Successes:
    """The columns of the replications in which a method did not fail."""

    columns: dict[str, Array]
    truth: float

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]


Measure = Callable[[Successes], Estimate]


def mean(values: Array) -> Estimate:
    if np.isinf(values).any():
        return Estimate(float(values.mean()), np.full(len(values), np.nan))
    shifted = values - values[0]  # a constant then has its own value, and an error of exactly 0
    offset = float(shifted.mean())
    return Estimate(float(values[0]) + offset, shifted - offset)


def proportion(events: Array) -> Estimate:
    share = float(np.mean(events))
    return Proportion(share, events - share)


def variance(values: Array) -> Estimate:
    count = len(values)
    return mean(mean(values).influence ** 2).affine(count / (count - 1) if count > 1 else math.nan)


def median(values: Array) -> Estimate:
    """The density at the median is read from the order statistics two standard errors to each side."""
    reach = min(0.5, 1 / math.sqrt(len(values)))
    low, high = np.quantile(values, [0.5 - reach, 0.5 + reach], method="closest_observation")
    middle = np.median(values)
    return Estimate(float(middle), np.where(values > middle, 0.5, -0.5) * (high - low) / (2 * reach))


def _misses(s: Successes, target: float) -> tuple[Array, Array]:
    """Which intervals lie wholly below the target, and which above. A limit on it but for rounding covers."""
    slack = 8 * EPSILON * np.maximum(abs(target), np.abs(s["estimate"]))
    return s["upper"] < target - slack, s["lower"] > target + slack


def covers(s: Successes, target: float) -> Array:
    return np.asarray(~np.logical_or(*_misses(s, target)))


def _bias_eliminated_coverage(s: Successes) -> Estimate:
    """Coverage of the mean estimate. That target is itself simulated, which the influence allows for."""
    target = mean(s["estimate"])
    covered, step = proportion(covers(s, target.value)), target.influence.std() * len(target.influence) ** -0.2
    rise = covers(s, target.value + step).mean() - covers(s, target.value - step).mean()
    return Estimate(covered.value, covered.influence + (rise / (2 * step) if step else 0) * target.influence)


def _mse(s: Successes, column: str = "estimate") -> Estimate:
    return mean((s[column] - s.truth) ** 2)


def _p_error(s: Successes, column: str) -> Estimate:
    return mean(np.abs(s[column] - s["p_value_true"]))


def _mean_of(column: str) -> Measure:
    return lambda s: mean(s[column])


def _selected(s: Successes, index: int) -> Estimate:
    return proportion(s["selected"] == index)


_POINT: dict[str, Measure] = {
    "mean_estimate": _mean_of("estimate"),
    "bias": lambda s: mean(s["estimate"] - s.truth),
    "relative_bias": lambda s: mean(s["estimate"] - s.truth).affine(1 / s.truth if s.truth else math.nan),
    "empirical_se": lambda s: variance(s["estimate"]).root(),
    "mse": _mse,
}
_BY_KIND: dict[str, dict[str, Measure]] = {
    "interval": {
        "coverage": lambda s: proportion(covers(s, s.truth)),
        "miss_left": lambda s: proportion(_misses(s, s.truth)[0]),
        "miss_right": lambda s: proportion(_misses(s, s.truth)[1]),
        "mean_lower": _mean_of("lower"),
        "mean_upper": _mean_of("upper"),
        "mean_length": lambda s: mean(s["upper"] - s["lower"]),
        "median_length": lambda s: median(s["upper"] - s["lower"]),
        "bias_eliminated_coverage": _bias_eliminated_coverage,
    },
    "estimator": _POINT
    | {
        "mse_ratio": lambda s: _mse(s, "plain") / _mse(s),
        "relative_precision": lambda s: (variance(s["plain"]) / variance(s["estimate"])).affine(100, -100),
    },
    "standard_error": {
        "mean_se": _mean_of("standard_error"),
        "sd_se": lambda s: variance(s["standard_error"]).root(),
        "relative_error": lambda s: (mean(s["standard_error"] ** 2) / variance(s["estimate"])).root().affine(100, -100),
        "mean_bias_estimate": _mean_of("bias"),
        "mean_mse_estimate": _mean_of("mse"),
        "mean_se_of_se": _mean_of("se_of_se"),
    }
    | _POINT,
    "test": {
        "rejection_rate": lambda s: proportion(s["rejected"] == 1),
        "p_error_ratio": lambda s: (_p_error(s, "p_value") / _p_error(s, "p_value_full")).affine(100),
    },
    "selection": {},
}
# Reported only where they are not zero: they count what was degenerate.
COUNTS: dict[str, Measure] = {
    "constant_samples": lambda s: proportion(s["constant"] == 1),
    "dropped_resamples": lambda s: mean(np.nan_to_num(s["dropped"])),
    "zero_se_resamples": lambda s: mean(np.nan_to_num(s["zero_se"])),
}


MEANINGS = {
    "coverage": "The share of intervals that hold the true value, limits included.",
    "miss_left": "The share of intervals wholly below the true value.",
    "miss_right": "The share of intervals wholly above the true value.",
    "mean_lower": "The mean lower limit.",
    "mean_upper": "The mean upper limit.",
    "mean_length": "The mean length of the intervals.",
    "median_length": "The median length of the intervals.",
    "bias_eliminated_coverage": "The share of intervals that hold the mean of the estimates.",
    "mean_estimate": "The mean of the estimates.",
    "bias": "The mean of the estimates minus the true value.",
    "relative_bias": "The bias over the true value; undefined if that is 0.",
    "empirical_se": "The standard deviation of the estimates.",
    "mse": "The mean squared error of the estimates.",
    "mse_ratio": "The plain statistic's mean squared error over the estimator's, on the same samples.",
    "relative_precision": "The percentage by which the plain statistic's variance exceeds the estimator's.",
    "mean_se": "The mean of the estimated standard errors.",
    "sd_se": "The standard deviation of the estimated standard errors.",
    "relative_error": "The percentage by which the root mean square of the estimated SEs exceeds empirical_se.",
    "mean_bias_estimate": "The mean of the estimates of bias.",
    "mean_mse_estimate": "The mean of the estimates of mean squared error.",
    "mean_se_of_se": "The mean of the double bootstrap's estimates of sd_se.",
    "rejection_rate": "The share of tests that reject: the size if the null value is true, and otherwise the power.",
    "p_error_ratio": "The mean distance of the p-value from the true one, as a percentage of that at m = n.",
    "selected_<model>": "The share of samples in which the model is selected.",
    "mean_m": "The mean resample size.",
    "mean_rate_exponent": "The mean of the fitted a in tau = n^a.",
    "constant_samples": "The share of samples whose observations are all equal. Given only if not 0.",
    "dropped_resamples": "The mean number of resamples left out as undefined. Given only if not 0.",
    "zero_se_resamples": "The mean number of resamples with a standard error of 0. Given only if not 0.",
}


def meaning_of(measure: str) -> str:
    return MEANINGS["selected_<model>" if measure.startswith("selected_") else measure]


def measures_of(method: MethodRecord) -> dict[str, Measure]:
    """The measures of a method. One whose column the method does not give raises `KeyError`."""
    found = dict(_BY_KIND[method.kind])
    if method.kind == "selection":
        found = {f"selected_{name}": partial(_selected, index=index) for index, name in enumerate(method.models)}
    side = str(method.options.get("side", "both")).lower()
    if method.kind == "interval" and side != "both":
        open_end = ("mean_lower", "miss_right") if side == "upper" else ("mean_upper", "miss_left")
        found = {name: one for name, one in found.items() if name not in open_end and "length" not in name}
    if "m" in method.options:
        found["mean_m"] = _mean_of("m")
    if "tau" in method.options:
        found["mean_rate_exponent"] = lambda s: mean(s["rate_exponent"][~np.isnan(s["rate_exponent"])])
    return found | COUNTS


def is_proportion(measure: str) -> bool:
    return measure.startswith(("miss_", "selected_")) or measure.endswith(("coverage", "_rate", "constant_samples"))
