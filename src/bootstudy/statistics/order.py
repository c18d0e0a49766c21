"""Statistics of the sorted sample: quantiles, extremes, trimmed means and the shorth."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from bootstudy.components.formula import Formula
from bootstudy.components.options import Real, Share
from bootstudy.engine.arrays import Array, total
from bootstudy.engine.indices import Indices
from bootstudy.engine.population import Population
from bootstudy.engine.quantiles import rank
from bootstudy.statistics.base import ROOT_N, Statistic, power_of_n
from bootstudy.statistics.moments import sum_of_others


class OrderStatistic(Statistic):
    """A weighted sum of the sorted values. The weights alone give the compiled path and the jackknife."""

    cost = 3

    def weights(self, size: int) -> Array:
        raise NotImplementedError

    def compute(self, x: Array) -> Array:
        weights = self.weights(x.shape[-1])
        used = np.flatnonzero(weights)
        values = np.sort(x, axis=-1).take(used, axis=-1)
        lowest = values[:, :1]  # summing about it gives tied values back exactly
        return np.asarray(total((values - lowest) * weights[used]) + lowest[:, 0] * round(weights.sum()))

    def jackknife(self, x: Array) -> Array:
        weights, ordered = self.weights(x.shape[-1] - 1), np.sort(x, axis=-1)
        lowest = ordered[:, np.flatnonzero(weights)[:1]]
        ordered -= lowest
        # Values below the one left out keep their rank, and those above it move down one.
        sums = sum_of_others(ordered * np.append(weights, 0), ordered * np.append(0, weights))
        return np.asarray(sums + lowest * round(weights.sum()))

    def resampled(self, x: Array, indices: Indices) -> Array:
        out = np.empty((len(x), indices.count))
        for size in np.unique(indices.sizes):
            rows = indices.sizes == size
            if size * 16 < indices.n:  # sorting a few values beats counting through all n
                out[rows] = super().resampled(x[rows], indices[rows])
            else:
                out[rows] = indices[rows].weighted_order(x[rows], self.weights(size))
        return out

    def rate(self, population: Population | None) -> Formula:
        if population is not None and population.discrete:
            raise NotImplementedError
        return ROOT_N


def _quantile_weights(p: float, size: int) -> Array:
    position = float(rank("linear", p, size)) - 1
    weights = np.zeros(size)
    weights[math.ceil(position)] = position % 1
    weights[math.floor(position)] = 1 - position % 1
    return weights


class Quantile(OrderStatistic, names=("quantile",)):
    """The p-quantile, interpolated as NumPy and R do by default (type 7)."""

    p: Share = Field(description="The probability below the quantile.")

    def weights(self, size: int) -> Array:
        return _quantile_weights(self.p, size)

    def truth(self, population: Population) -> float:
        return population.quantile(self.p)


class Median(OrderStatistic, names=("median",)):
    """The middle value, or the average of the two middle values."""

    p: ClassVar[float] = 0.5

    def weights(self, size: int) -> Array:
        return _quantile_weights(self.p, size)

    def truth(self, population: Population) -> float:
        return population.quantile(self.p)


class InterquartileRange(OrderStatistic, names=("iqr",)):
    """The upper quartile minus the lower."""

    @property
    def smallest(self) -> int:
        return 2

    def weights(self, size: int) -> Array:
        return np.asarray(_quantile_weights(0.75, size) - _quantile_weights(0.25, size))

    def truth(self, population: Population) -> float:
        return population.quantile(0.75) - population.quantile(0.25)


class TrimmedMean(OrderStatistic, names=("trimmed_mean",)):
    """The mean without the floor(trim n) smallest and the floor(trim n) largest values."""

    smooth = True
    trim: Real = Field(default=0.1, gt=0, lt=0.5, description="The share cut from each end.")

    def weights(self, size: int) -> Array:
        cut = int(rank("floor_b", self.trim, size))
        return np.pad(np.full(size - 2 * cut, 1 / (size - 2 * cut)), cut)

    def truth(self, population: Population) -> float:
        return _mean_between(population, self.trim, 1 - self.trim)


class Extreme(OrderStatistic):
    """An end of the sample. Its rate depends on how the density behaves at that end of the population."""

    upper: ClassVar[bool]

    def weights(self, size: int) -> Array:
        return _quantile_weights(self.upper, size)

    def truth(self, population: Population) -> float:
        return population.quantile(float(self.upper))

    def rate(self, population: Population | None) -> Formula:
        if population is None:
            raise NotImplementedError
        return power_of_n(1 / population.end_index(self.upper))


class Minimum(Extreme, names=("min", "minimum")):
    """The smallest value, as an estimate of the lower end of the population."""

    upper = False


class Maximum(Extreme, names=("max", "maximum")):
    """The largest value, as an estimate of the upper end of the population."""

    upper = True


class Shorth(Statistic, names=("shorth",)):
    """The mean of the shortest run of floor(n/2) + 1 sorted values; the first such run if several tie."""

    def compute(self, x: Array) -> Array:
        ordered, span = np.sort(x, axis=-1), x.shape[-1] // 2
        start = np.argmin(ordered[:, span:] - ordered[:, : x.shape[-1] - span], axis=-1)
        return np.asarray(np.take_along_axis(ordered, start[:, None] + np.arange(span + 1), axis=-1).mean(-1))

    def truth(self, population: Population) -> float:
        start = _shortest_half(population)
        return _mean_between(population, start, start + 0.5) if start >= 0 else math.nan

    def rate(self, population: Population | None) -> Formula:
        # A shortest half that rests on an end of the support is in effect a trimmed mean.
        at_end = population is not None and _shortest_half(population) in (0, 0.5)
        return ROOT_N if at_end else Formula.parse("n^(1/3)")


def _mean_between(population: Population, low: float, high: float) -> float:
    """The mean of the population between two of its quantiles, by parts from the distribution function."""
    from scipy.integrate import quad

    if population.discrete:
        raise NotImplementedError
    start, stop = population.quantile(low), population.quantile(high)
    area = quad(lambda x: high - population.cdf(x), start, stop, limit=200)[0]
    mean = float(start + area / (high - low))
    return mean if abs(mean) > 1e-7 * (stop - start) else 0.0  # so that no relative bias divides by rounding error


def _shortest_half(population: Population) -> float:
    """The probability below the shortest interval that holds half the population; NaN if not unique."""
    from scipy.optimize import minimize_scalar

    def length(start: float) -> float:
        return population.quantile(start + 0.5) - population.quantile(start)

    if population.discrete:
        raise NotImplementedError
    starts = np.linspace(0, 0.5, 21)
    lengths = np.array([length(start) for start in starts])
    best = np.flatnonzero(lengths <= lengths.min() * (1 + 1e-9))
    if best[-1] - best[0] > 1:
        return math.nan
    bounds = starts[max(best[0] - 1, 0)], starts[min(best[0] + 1, 20)]
    inside = minimize_scalar(length, bounds=bounds, options={"xatol": 1e-10})
    return float(inside.x if inside.fun < lengths.min() else starts[best[0]])
