"""Measures of intervals."""

from typing import ClassVar

import numpy as np

from bootstudy.methods.columns import misses
from bootstudy.methods.influence import Estimate, known, mean, moments, pooled_moments, proportion
from bootstudy.methods.measure import EachPart, Formula, MeanOfColumn, Measure, MethodFacts, OfWholeRun, Successes
from bootstudy.numerics.arrays import Array, Number
from bootstudy.results.measures.medians import median_formula


def covers(s: Successes, target: Number) -> Array:
    """Whether each interval holds the target."""
    below, above = misses(s.columns, target)
    return np.asarray(~np.logical_or(below, above))


def lengths(s: Successes) -> Array:
    return np.asarray(s["upper"] - s["lower"])


class Coverage(Measure, names=("coverage",)):
    """The proportion of intervals that contain the true value, limits included."""

    needs: ClassVar[tuple[str, ...]] = ("lower", "upper")
    is_proportion = True
    needs_truth = True

    def estimate(self, s: Successes) -> Estimate:
        return proportion(covers(s, s.truth))

    def nominal(self, method: MethodFacts, truth: float | None) -> float:
        return method.level


class MissRate(Measure):
    needs: ClassVar[tuple[str, ...]] = ("lower", "upper")
    explained = True
    is_proportion = True
    needs_truth = True

    def nominal(self, method: MethodFacts, truth: float | None) -> float:
        tails = 2 if method.side == "both" else 1
        return round((1 - method.level) / tails, 12)


class MissLeft(MissRate, names=("miss_left",)):
    """The proportion of intervals wholly below the true value."""

    sides = ("both", "upper")
    words = "left miss rate"

    def estimate(self, s: Successes) -> Estimate:
        below, _ = misses(s.columns, s.truth)
        return proportion(below)


class MissRight(MissRate, names=("miss_right",)):
    """The proportion of intervals wholly above the true value."""

    sides = ("both", "lower")
    words = "right miss rate"

    def estimate(self, s: Successes) -> Estimate:
        _, above = misses(s.columns, s.truth)
        return proportion(above)


class MeanLower(MeanOfColumn, names=("mean_lower",)):
    """The mean lower limit."""

    needs = ("lower",)
    sides = ("both", "lower")
    words = "mean lower bound"
    power = 1
    gauges = ("mean_length",)


class MeanUpper(MeanOfColumn, names=("mean_upper",)):
    """The mean upper limit."""

    needs = ("upper",)
    sides = ("both", "upper")
    words = "mean upper bound"
    power = 1
    gauges = ("mean_length",)


class MeanLength(Measure, names=("mean_length",)):
    """The mean length of the intervals."""

    needs = ("lower", "upper")
    sides = ("both",)
    power = 1
    gauges = ("mean_length",)

    def estimate(self, s: Successes) -> Estimate:
        return mean(lengths(s))


class MedianLength(OfWholeRun, names=("median_length",)):
    """The median length of the intervals."""

    needs = ("lower", "upper")
    sides = ("both",)

    def over(self, each_part: EachPart) -> Formula:
        return median_formula(each_part, lengths)


class BiasEliminatedCoverage(OfWholeRun, Coverage, names=("bias_eliminated_coverage",)):
    """The proportion of intervals that contain the mean of the estimates."""

    needs = ("estimate", "lower", "upper")
    needs_truth = False
    words = "bias-eliminated coverage"

    def over(self, each_part: EachPart) -> Formula:
        """The target is itself simulated, and the influence allows for that.

        Where the true value differs by sample, the target of each interval is its true value plus the bias.
        """
        of_parts = list(each_part(lambda s: moments(s.about_truth("estimate"))))
        if not of_parts:
            return lambda s: known(np.nan, s["estimate"])
        count, centre, variance = pooled_moments(of_parts)

        def covers_at(s: Successes, shift: float) -> Array:
            return covers(s, centre + shift + (s.truth if s.truth_varies else 0))

        # The slope of the coverage in the target is a central difference, over a step like a kernel's bandwidth.
        step = variance**0.5 * count**-0.2
        covering = list(each_part(lambda s: [covers_at(s, k * step).sum() for k in (-1, 0, 1)]))
        step_below, coverage, step_above = np.sum(covering, axis=0) / count
        slope = (step_above - step_below) / (2 * step) if step else 0
        return lambda s: known(coverage, covers_at(s, 0) - coverage + slope * (s.about_truth("estimate") - centre))
