"""Statistics that are functions of a few means, such as the mean and the variance."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from bootstudy.components.formula import Formula
from bootstudy.components.options import Real, Whole
from bootstudy.engine.arrays import WORKING_SET, Array, Number, pieces
from bootstudy.engine.indices import Chunk, Indices
from bootstudy.engine.population import Population
from bootstudy.statistics.base import ROOT_N, Statistic, power_of_n

Means = Sequence[Array] | Array


class MomentStatistic(Statistic):
    """A statistic given by `from_means`, from the means of the `terms` of each observation.

    That one definition yields the compiled resampling, a jackknife in O(n) and the weighted form for ABC.
    Terms are taken about the sample's median, so that neither a large offset nor an outlier costs digits.
    """

    smooth = True
    cost = 1
    # The default terms are the powers from 1 to this.
    powers: ClassVar[int] = 1

    def terms(self, deviations: Array) -> list[Array]:
        terms = [deviations]
        while len(terms) < self.powers:
            terms.append(terms[-1] * deviations)
        return terms

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        """The statistic of a sample of `size` values whose terms about `centre` have these means."""
        raise NotImplementedError

    @property
    def smallest(self) -> int:
        return self.powers

    def centred_terms(self, x: Array) -> tuple[list[Array], Array]:
        """The (R, n) terms, and their centre: (R, 1), or (R, c, 1)."""
        middle = x.shape[-1] // 2
        centre = np.partition(x, middle, axis=-1)[..., middle : middle + 1]
        return self.terms(x - centre), centre

    def compute(self, x: Array) -> Array:
        return self._at_size(x, x.shape[-1])

    def plug_in(self, x: Array) -> Array:
        return self._at_size(x, math.inf)

    def rate(self, population: Population | None) -> Formula:
        if population is None or population.tail_index() >= 2 * self.powers:
            return ROOT_N
        raise NotImplementedError

    def jackknife(self, x: Array) -> Array:
        terms, centre = self.centred_terms(x)
        size = x.shape[-1] - 1
        return self.from_means([sum_of_others(term, term) / size for term in terms], centre, size)

    def resampled(self, x: Array, indices: Indices) -> Array:
        terms, centre = self.centred_terms(x)
        return self.from_means(indices.means(terms), centre, indices.sizes[:, None])

    def on_prefixes(self, x: Array, indices: Indices, sizes: Array) -> Iterator[Chunk]:
        terms, centre = self.centred_terms(x)
        step = max(1, 32 * WORKING_SET // indices.count)  # every step draws all the indices again
        for start in range(0, len(sizes), step):
            for row, means in enumerate(indices.prefix_means(terms, sizes[start : start + step])):
                for some in pieces(means.shape[1], len(terms) * indices.count):
                    part = slice(start + some.start, start + some.stop)
                    yield row, part, self.from_means(means[:, some], centre[row : row + 1], sizes[part, None])

    def _at_size(self, x: Array, size: float) -> Array:
        terms, centre = self.centred_terms(x)
        return self.from_means([term.mean(axis=-1, keepdims=True) for term in terms], centre, size)[:, 0]


def sum_of_others(before: Array, after: Array) -> Array:
    """For each i, the sum of `before` below i and of `after` above i.

    Subtracting from the total would be shorter, but leaves only rounding error beside a huge value.
    """
    sums = np.zeros(before.shape)
    sums[..., 1:] = np.cumsum(before[..., :-1], axis=-1)
    sums[..., :-1] += np.cumsum(after[..., :0:-1], axis=-1)[..., ::-1]
    return sums


def difference(square: Array, subtracted: Array) -> Array:
    """`square - subtracted`, and exactly 0 where only rounding error is left, as on a constant resample."""
    result = square - subtracted
    np.copyto(result, 0.0, where=result < 1e-13 * square)
    return np.asarray(result)


def second(means: Means) -> Array:
    """The second central moment, from the means of the powers."""
    return difference(means[1], means[0] * means[0])


def third(means: Means) -> Array:
    return np.asarray(means[2] - means[0] * (3 * means[1] - 2 * means[0] ** 2))


def fourth(means: Means) -> Array:
    return np.asarray(means[3] - means[0] * (4 * means[2] - means[0] * (6 * means[1] - 3 * means[0] ** 2)))


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, undefined where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))


def _rate_of_mean_power(population: Population | None, power: int) -> Formula:
    """A mean of terms with tail index k < 2 converges at n^(1 - 1/k), to a stable law."""
    if population is None or (index := population.tail_index() / power) >= 2:
        return ROOT_N
    if index <= 1:
        raise NotImplementedError
    return power_of_n(1 - 1 / index)


class Mean(MomentStatistic, names=("mean",)):
    """The sample mean."""

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return np.asarray(centre + means[0])

    def truth(self, population: Population) -> float:
        return population.expectation()

    def rate(self, population: Population | None) -> Formula:
        return _rate_of_mean_power(population, 1)

    def standard_error(self) -> Statistic:
        return _ErrorOfMean()


class Variance(MomentStatistic, names=("variance", "var")):
    """The sample variance."""

    powers = 2
    ddof: Whole = Field(default=1, ge=0, le=1, description="The divisor is the size minus this.")

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return ratio(second(means), 1 - self.ddof / np.asarray(size))

    def truth(self, population: Population) -> float:
        return population.moment(2)

    def rate(self, population: Population | None) -> Formula:
        rate = _rate_of_mean_power(population, 2)
        if population and population.discrete and math.isclose(population.moment(4), population.moment(2) ** 2):
            return power_of_n(1)  # two equally likely values: the linear term vanishes
        return rate

    def standard_error(self) -> Statistic:
        return _ErrorOfVariance()


class StandardDeviation(Variance, names=("sd", "std")):
    """The sample standard deviation."""

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return np.asarray(np.sqrt(super().from_means(means, centre, size)))

    def truth(self, population: Population) -> float:
        return math.sqrt(population.moment(2))

    def standard_error(self) -> Statistic:
        return _ErrorOfSd()


class Skewness(MomentStatistic, names=("skewness", "skew")):
    """The third central moment over the second to the power 3/2, both with divisor n."""

    powers = 3

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return ratio(third(means), second(means) ** 1.5)

    def truth(self, population: Population) -> float:
        return float(population.moment(3) / population.moment(2) ** 1.5)


class Kurtosis(MomentStatistic, names=("kurtosis",)):
    """Excess kurtosis, 0 for a normal population, from central moments with divisor n."""

    powers = 4

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return ratio(fourth(means), second(means) ** 2) - 3

    def truth(self, population: Population) -> float:
        return population.moment(4) / population.moment(2) ** 2 - 3


class SquaredMean(MomentStatistic, names=("squared_mean",)):
    """The square of the mean. At a population mean of 0 its rate is n and the ordinary bootstrap fails."""

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return np.asarray((centre + means[0]) ** 2)

    def truth(self, population: Population) -> float:
        return population.expectation() ** 2

    def rate(self, population: Population | None) -> Formula:
        if population is None or population.tail_index() < 2:
            raise NotImplementedError
        at_zero = population.expectation() ** 2 <= 1e-24 * population.moment(2)
        return power_of_n(1) if at_zero else ROOT_N


class UStatistic(SquaredMean, names=("u_statistic", "degenerate_u")):
    """The U-statistic with kernel xy: unbiased for the squared mean, and degenerate where the mean is 0."""

    powers = 2

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return super().from_means(means, centre, size) - ratio(second(means), np.asarray(size) - 1)

    def root_centre(self, x: Array, estimate: Array) -> Array:
        return self.plug_in(x)


class Hodges(Mean, names=("hodges",)):
    """Hodges's estimator: the mean, shrunk where it is within size^(-1/4) of 0."""

    smooth = False
    shrink: Real = Field(default=0.5, ge=0, lt=1, description="The factor applied near 0.")

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        mean = centre + means[0]
        return np.where(np.abs(mean) > size**-0.25, mean, self.shrink * mean)

    def root_centre(self, x: Array, estimate: Array) -> Array:
        return self.plug_in(x)

    def standard_error(self) -> None:  # type: ignore[override]
        return None


class _ErrorOfMean(MomentStatistic):
    powers = 2

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return np.asarray(np.sqrt(ratio(second(means), np.asarray(size) - 1)))


class _ErrorOfVariance(MomentStatistic):
    powers = 4

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        variance = second(means)
        return np.asarray(np.sqrt(difference(fourth(means), variance**2) * (variance > 0) / size))


class _ErrorOfSd(_ErrorOfVariance):
    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        sd = np.sqrt(second(means))
        return np.asarray(super().from_means(means, centre, size) / np.where(sd > 0, 2 * sd, 1))
