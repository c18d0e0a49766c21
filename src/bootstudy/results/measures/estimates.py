"""Measures of point estimates, and of estimated sampling distributions."""

import math
from typing import Any, ClassVar, Self

import numpy as np

from bootstudy.methods.influence import Estimate, function_of, mean, variance
from bootstudy.methods.measure import (
    EachPart,
    Formula,
    MeanOfColumn,
    Measure,
    MethodFacts,
    NormalMove,
    OfWholeRun,
    Successes,
)
from bootstudy.numerics.arrays import Array
from bootstudy.results.measures.medians import median_formula


class OfEstimates(Measure):
    gauges: ClassVar[tuple[str, ...]] = ("empirical_se",)

    needs: ClassVar[tuple[str, ...]] = ("estimate",)
    kinds = ("estimator", "standard_error", "analysis")
    place = 1
    power = 1


class MeanEstimate(OfEstimates, MeanOfColumn, names=("mean_estimate",)):
    """The mean of the estimates."""


class Bias(OfEstimates, names=("bias",)):
    """The mean of the estimates minus the true value."""

    needs_truth = True

    def estimate(self, s: Successes) -> Estimate:
        return mean(s["estimate"] - s.truth)

    def nominal(self, method: MethodFacts, truth: float | None) -> float:
        return 0.0


class RelativeBias(Bias, names=("relative_bias",)):
    """The bias divided by the true value. It is undefined if the true value cannot be told from 0."""

    def estimate(self, s: Successes) -> Estimate:
        if isinstance(s.truth, np.ndarray):
            return _over_mean_truth(super().estimate(s), s.truth)
        simulation_error = 4 * s.truth_error
        rounding_error = 1e-8 * float(np.abs(s["estimate"]).mean())
        differs_from_zero = abs(s.truth) > max(simulation_error, rounding_error)
        return super().estimate(s).affine(1 / s.truth if differs_from_zero else math.nan)


def _over_mean_truth(bias: Estimate, truths: Array) -> Estimate:
    """The bias over the mean true value. It is NaN if that mean is within four standard errors of 0."""

    def ratio(bias: Any, mean_truth: Any, variance_of_mean: Any) -> Any:
        differs_from_zero = np.real(mean_truth) ** 2 > 16 * np.real(variance_of_mean)
        return bias / np.where(differs_from_zero, mean_truth, np.nan)

    spread = variance(truths)
    of_spread = spread.formula
    variance_of_mean = Estimate(spread.terms, lambda averages, count: of_spread(averages, count) / count)
    return function_of(ratio, [bias, mean(truths), variance_of_mean])


class EmpiricalSe(OfEstimates, names=("empirical_se",)):
    """The standard deviation of the estimates."""

    power = 2
    words = "empirical SE"
    is_root = True

    def estimate(self, s: Successes) -> Estimate:
        return variance(s.about_truth("estimate")).root()


class Mse(OfEstimates, names=("mse",)):
    """The mean squared error of the estimates."""

    needs_truth = True
    words = "MSE"
    power = 2
    gauges = ("mse",)

    def estimate(self, s: Successes) -> Estimate:
        return mean((s["estimate"] - s.truth) ** 2)


class Rmse(Mse, names=("rmse",)):
    """The root of the mean squared error of the estimates."""

    words = "RMSE"
    is_root = True

    def estimate(self, s: Successes) -> Estimate:
        return super().estimate(s).root()


class MedianBias(OfWholeRun, Bias, names=("median_bias",)):
    """The median of the estimates minus the true value."""

    power = 0
    gauges = ()

    def over(self, each_part: EachPart) -> Formula:
        return median_formula(each_part, lambda s: s["estimate"] - s.truth)


class MedianAbsoluteError(OfWholeRun, OfEstimates, names=("median_absolute_error",)):
    """The median distance of the estimates from the true value."""

    needs_truth = True
    power = 0
    gauges = ()

    def over(self, each_part: EachPart) -> Formula:
        return median_formula(each_part, lambda s: np.abs(s["estimate"] - s.truth))


class AgainstPlain(OfEstimates):
    """A measure that compares an estimator with the study's plain statistic."""

    needs = ("estimate", "plain")
    explained = True
    power = 2

    @classmethod
    def for_method(cls, method: MethodFacts) -> list[Self]:
        # Beside a method with a statistic of its own, `plain` is that one, and so no yardstick for the others.
        return [] if method.has_own_statistic else super().for_method(method)


class MseRatio(AgainstPlain, names=("mse_ratio",)):
    """The plain statistic's mean squared error divided by the estimator's, on the same samples."""

    needs_truth = True
    words = "MSE ratio"

    def estimate(self, s: Successes) -> Estimate:
        return mean((s["plain"] - s.truth) ** 2) / mean((s["estimate"] - s.truth) ** 2)

    def nominal(self, method: MethodFacts, truth: float | None) -> float:
        return 1.0


class RelativePrecision(AgainstPlain, names=("relative_precision",)):
    """The percentage by which the plain statistic's variance exceeds the estimator's."""

    words = "gain in precision (%)"

    def estimate(self, s: Successes) -> Estimate:
        return (variance(s.about_truth("plain")) / variance(s.about_truth("estimate"))).affine(100, -100)

    def nominal(self, method: MethodFacts, truth: float | None) -> float:
        return 0.0


class KolmogorovDistance(MeanOfColumn, names=("kolmogorov_distance",)):
    """The mean of the largest gap between the estimated sampling distribution and the true one."""

    needs = ("kolmogorov",)
    explained = True
    words = "Kolmogorov distance"
    place = 3

    def normal_move(self, method: MethodFacts) -> NormalMove:
        """The move is at most the distance between two normal distributions that are `step` apart."""
        return lambda bias, step: math.erf(step / math.sqrt(8))
