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
        ordered, n = np.sort(x, axis=-1), x.shape[-1]
        return ratio(total((ordered - ordered[:, :1]) * _signs(n)), n * np.maximum(total(x), 0))

    def jackknife(self, x: Array) -> Array:
        ordered, signs = np.sort(x, axis=-1), _signs(x.shape[-1] - 1)
        above = ordered - ordered[:, :1]
        distances = sum_of_others(above * np.append(signs, 0), above * np.append(0, signs))
        return ratio(distances, len(signs) * np.maximum(sum_of_others(ordered, ordered), 0))

    def truth(self, population: Population) -> float:
        """One minus the mean of the smaller of two values over the mean: an integral that heavy tails do not harm."""
        from scipy.integrate import quad

        if not 0 < (mean := population.expectation()) < math.inf:
            return math.nan
        if population.discrete:
            raise NotKnown
        return float(1 - quad(lambda p: 2 * (1 - p) * population.quantile(p), 0, 1, limit=200, full_output=1)[0] / mean)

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
        middle, far = population.quantile(0.5), population.quantile(0.8) - population.quantile(0.2)

        def excess(reach: float) -> float:
            return population.cdf(middle + reach) - population.cdf(middle - reach) - 0.5

        # If that is 0 over a range, the midpoint is taken, as for a quantile.
        ends = (brentq(lambda r, s=s: excess(r) + s, 0, far, xtol=1e-14 * far) for s in (-1e-12, 1e-12))
        return float(self.constant * sum(ends) / 2)

    def rate(self, population: Population) -> Rate:
        middle, reach = population.quantile(0.5), self.truth(population) / self.constant
        ends = [p for sign in (-1, 1) if 0 < (p := population.cdf(middle + sign * reach)) < 1]
        if not all(map(population.is_regular_at, [0.5, *ends])):
            raise NotKnown
        return self.usual_rate()

    def usual_rate(self) -> Rate:
        return Rate(ROOT_N, "the density is positive and finite at the median, and one MAD from it")

    def rate_warning(self, sample: Array) -> RateWarning | None:
        return irregular_quantile(sample, 0.5)


def _median(x: Array) -> Array:
    """Sorting short rows is several times quicker than `np.median`."""
    ordered, n = np.sort(x, axis=-1), x.shape[-1]
    return np.where(np.isnan(ordered[:, -1]), np.nan, (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2)
