"""The shorth, whose rate of convergence is the cube root of n."""

import math
from functools import partial

import numpy as np

from bootstudy.errors import NotKnown
from bootstudy.expressions.formula import Formula
from bootstudy.numerics.arrays import Array
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.one_sample.order import mean_between
from bootstudy.statistics.rates import ROOT_N, Rate, growth_exponent
from bootstudy.statistics.traits import Traits


class Shorth(Statistic, names=("shorth",)):
    """The mean of the shortest run of floor(n/2) + 1 sorted values; the first such run if several tie."""

    @property
    def traits(self) -> Traits:
        return super().traits._replace(irregular=True)

    def compute(self, x: Array) -> Array:
        ordered = np.sort(x, axis=-1)
        span = x.shape[-1] // 2
        start = np.argmin(ordered[:, span:] - ordered[:, : x.shape[-1] - span], axis=-1)
        return np.asarray(np.take_along_axis(ordered, start[:, None] + np.arange(span + 1), axis=-1).mean(-1))

    def truth(self, population: Population) -> float:
        start = _shortest_half(population)
        if math.isnan(start):
            return math.nan
        return mean_between(population, start, start + 0.5)

    def rate(self, population: Population) -> Rate:
        """The rate follows from how fast the half grows longer as it moves away from the shortest."""
        start = _shortest_half(population)
        if math.isnan(start):
            raise NotKnown

        def extra_length(sign: int, step: float) -> float:
            return _length_of_half(population, start + sign * step) - _length_of_half(population, start)

        room = min(start, 0.5 - start) or 0.05  # at an end of the support, it moves one way only
        steps = room / 2.0 ** np.arange(3, 11)
        signs = [sign for sign in (-1, 1) if 0 <= start + sign * steps[0] <= 0.5]
        exponents = {growth_exponent(partial(extra_length, sign), steps) for sign in signs}
        if start in (0, 0.5) and exponents == {1}:
            return Rate(ROOT_N, "the shortest half rests on an end of the support")  # in effect a trimmed mean
        if exponents == {2}:
            return self.usual_rate()
        raise NotKnown

    def usual_rate(self) -> Rate:
        return Rate(Formula.parse("n^(1/3)"), "the density is smooth, and falls at both ends of a single shortest half")


def _length_of_half(population: Population, start: float) -> float:
    """The length of the interval that holds half the population, and has the probability `start` below it."""
    return population.quantile(start + 0.5) - population.quantile(start)


def _shortest_half(population: Population) -> float:
    """The probability below the shortest interval that holds half the population; NaN if not unique."""
    from scipy.optimize import minimize_scalar

    length = partial(_length_of_half, population)
    if population.discrete:
        raise NotKnown
    starts = np.linspace(0, 0.5, 21)
    lengths = np.array([length(start) for start in starts])
    best = np.flatnonzero(lengths <= lengths.min() * (1 + 1e-9))
    if best[-1] - best[0] > 1:
        return math.nan
    bounds = starts[max(best[0] - 1, 0)], starts[min(best[0] + 1, 20)]
    refined = minimize_scalar(length, bounds=bounds, options={"xatol": 1e-10})
    return float(refined.x if refined.fun < lengths.min() else starts[best[0]])
