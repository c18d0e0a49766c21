"""Measures of spread that rest on the sorted sample."""

import math

import numpy as np
from pydantic import Field

from bootstudy.components.options import Positive
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, total
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.means import ratio, sum_of_others
from bootstudy.statistics.rates import ROOT_N, Rate, RateWarning, heavy_tails, irregular_quantile
from bootstudy.statistics.traits import Traits


class Gini(Statistic, names=("gini",)):
    """Gini's coefficient: the mean distance over all n^2 pairs, over twice the mean, which must be positive."""

    @property
    def traits(self) -> Traits:
        return super().traits._replace(smooth=True, min_size=2)

    def compute(self, x: Array) -> Array:
        n = x.shape[-1]
        ordered = np.sort(x, axis=-1)
        return ratio(total((ordered - ordered[:, :1]) * _signs(n)), n * np.maximum(total(x), 0))

    def jackknife(self, x: Array) -> Array:
        ordered = np.sort(x, axis=-1)
        signs = _signs(x.shape[-1] - 1)
        above = ordered - ordered[:, :1]
        distances = sum_of_others(above * np.append(signs, 0), above * np.append(0, signs))
        return ratio(distances, len(signs) * np.maximum(sum_of_others(ordered, ordered), 0))

    def truth(self, population: Population) -> float:
        """One minus the mean of the smaller of two values over the mean: an integral that heavy tails do not harm."""
        from scipy.integrate import quad

        mean = population.expectation()
        if not 0 < mean < math.inf:
            return math.nan
        if population.discrete:
            raise NotKnown
        mean_of_smaller = quad(lambda p: 2 * (1 - p) * population.quantile(p), 0, 1, limit=200, full_output=1)[0]
        return float(1 - mean_of_smaller / mean)

    def rate(self, population: Population) -> Rate:
        if population.tail_index() <= 2:
            raise NotKnown
        return self.usual_rate()

    def usual_rate(self) -> Rate:
        return Rate(ROOT_N, "the data have a finite variance")

    def rate_warning(self, sample: Array) -> RateWarning | None:
        return heavy_tails(sample, 2)


def _signs(n: int) -> Array:
    """For each rank, how many values lie below it less how many above."""
    return np.arange(1 - n, n, 2.0)


class MedianAbsoluteDeviation(Statistic, names=("mad",)):
    """The median distance from the median, unscaled as in SciPy."""

    constant: Positive = Field(default=1.0, description="A factor; R's is 1.4826.")

    @property
    def traits(self) -> Traits:
        return super().traits._replace(cost=30, min_size=2)

    def compute(self, x: Array) -> Array:
        return np.asarray(self.constant * _median(np.abs(x - _median(x)[:, None])))

    def truth(self, population: Population) -> float:
        from scipy.optimize import brentq

        if population.discrete:
            raise NotKnown
        median = population.quantile(0.5)
        upper_bound = population.quantile(0.8) - population.quantile(0.2)

        def excess(distance: float, nudge: float) -> float:
            """How much more than half the population lies within this distance of the median."""
            return population.cdf(median + distance) - population.cdf(median - distance) - 0.5 + nudge

        # If the excess is 0 over a range, the nudges find its ends. The midpoint is taken, as for a quantile.
        ends = [brentq(excess, 0, upper_bound, args=(nudge,), xtol=1e-14 * upper_bound) for nudge in (-1e-12, 1e-12)]
        return float(self.constant * sum(ends) / 2)

    def rate(self, population: Population) -> Rate:
        median = population.quantile(0.5)
        distance = self.truth(population) / self.constant
        ends = [population.cdf(median - distance), population.cdf(median + distance)]
        inner_ends = [p for p in ends if 0 < p < 1]
        if not all(population.is_regular_at(p) for p in [0.5, *inner_ends]):
            raise NotKnown
        return self.usual_rate()

    def usual_rate(self) -> Rate:
        return Rate(ROOT_N, "the density is positive and finite at the median, and one MAD from it")

    def rate_warning(self, sample: Array) -> RateWarning | None:
        return irregular_quantile(sample, 0.5)


def _median(x: Array) -> Array:
    """The median of each row. Sorting short rows is several times quicker than `np.median`."""
    n = x.shape[-1]
    ordered = np.sort(x, axis=-1)
    return np.where(np.isnan(ordered[:, -1]), np.nan, (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2)
