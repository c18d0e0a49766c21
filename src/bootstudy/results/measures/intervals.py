"""Measures of intervals."""

from typing import ClassVar

import numpy as np

from bootstudy.methods.columns import misses
from bootstudy.methods.influence import Estimate, known, mean, proportion
from bootstudy.methods.measure import EachPart, Formula, Measure, Measured, OfWholeRun, Successes
from bootstudy.numerics.arrays import Array
from bootstudy.results.measures.medians import median_and_slope


def covers(s: Successes, target: float) -> Array:
    return np.asarray(~np.logical_or(*misses(s.columns, target)))


def lengths(s: Successes) -> Array:
    return np.asarray(s["upper"] - s["lower"])


class Coverage(Measure, names=("coverage",)):
    """The share of intervals that hold the true value, limits included."""

    needs: ClassVar[tuple[str, ...]] = ("lower", "upper")
    is_proportion = needs_truth = True

    def estimate(self, s: Successes) -> Estimate:
        return proportion(covers(s, s.truth))

    def nominal(self, method: Measured, truth: float | None) -> float:
        return method.level


class MissRate(Measure):
    needs: ClassVar[tuple[str, ...]] = ("lower", "upper")
    is_proportion = needs_truth = True

    def nominal(self, method: Measured, truth: float | None) -> float:
        return round((1 - method.level) / (2 if method.side == "both" else 1), 12)


class MissLeft(MissRate, names=("miss_left",)):
    """The share of intervals wholly below the true value."""

    sides = ("both", "upper")

    def estimate(self, s: Successes) -> Estimate:
        return proportion(misses(s.columns, s.truth)[0])


class MissRight(MissRate, names=("miss_right",)):
    """The share of intervals wholly above the true value."""

    sides = ("both", "lower")

    def estimate(self, s: Successes) -> Estimate:
        return proportion(misses(s.columns, s.truth)[1])


class MeanLower(Measure, names=("mean_lower",)):
    """The mean lower limit."""

    needs = ("lower",)
    sides = ("both", "lower")
    words = "mean lower bound"
    power = 1


class MeanUpper(Measure, names=("mean_upper",)):
    """The mean upper limit."""

    needs = ("upper",)
    sides = ("both", "upper")
    words = "mean upper bound"
    power = 1


class MeanLength(Measure, names=("mean_length",)):
    """The mean length of the intervals."""

    needs = ("lower", "upper")
    sides = ("both",)
    power = 1

    def estimate(self, s: Successes) -> Estimate:
        return mean(lengths(s))


class MedianLength(OfWholeRun, names=("median_length",)):
    """The median length of the intervals."""

    needs = ("lower", "upper")
    sides = ("both",)

    def over(self, each: EachPart) -> Formula:
        middle, slope = median_and_slope(each, lengths)
        return lambda s: known(middle, np.where(lengths(s) > middle, 0.5, -0.5) * slope)


class BiasEliminatedCoverage(OfWholeRun, Coverage, names=("bias_eliminated_coverage",)):
    """The share of intervals that hold the mean of the estimates."""

    needs = ("estimate", "lower", "upper")
    needs_truth = False

    def over(self, each: EachPart) -> Formula:
        """The target is itself simulated, and the influence allows for that."""
        if not (parts := [*each(lambda s: _moments(s["estimate"]))]):
            return lambda s: known(np.nan, s["estimate"])
        counts, means, variances = np.transpose(parts)
        target = means[0] + np.sum(counts / counts.sum() * (means - means[0]))
        step = np.average(variances + (means - target) ** 2, weights=counts) ** 0.5 * counts.sum() ** -0.2
        shares = np.sum([*each(lambda s: [covers(s, target + k * step).sum() for k in (-1, 0, 1)])], 0) / counts.sum()
        slope = (shares[2] - shares[0]) / (2 * step) if step else 0
        return lambda s: known(shares[1], covers(s, target) - shares[1] + slope * (s["estimate"] - target))


def _moments(values: Array) -> tuple[int, float, float]:
    shifted = values - values[0]
    return len(values), values[0] + shifted.mean(), shifted.var()
