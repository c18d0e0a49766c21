"""Statistics that are functions of a few means, which all share one compiled path."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from bootstudy.engine.indices import Indices
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, Number, pieces, total
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.capabilities import Expand, Expansion, Shortcuts, Weighted
from bootstudy.statistics.capabilities import Means as Means
from bootstudy.statistics.rates import Rate, RateWarning, heavy_tails, rate_of_mean
from bootstudy.statistics.traits import Traits


class MomentStatistic(Statistic):
    """A statistic given by `from_means`, from the means of the `terms` of each observation.

    That one definition yields the compiled resampling, a jackknife in O(n) and the weighted form for ABC.
    Terms are taken about the sample's median, so that neither a large offset nor an outlier costs digits.
    """

    # The default terms are the powers from 1 to this.
    powers: ClassVar[int] = 1
    # The power with which it grows in one huge observation; 0 if it stays bounded.
    degree: ClassVar[int] = 1

    def terms(self, deviations: Array) -> list[Array]:
        """The (R, n) terms whose means give the statistic, from the samples' deviations from their centre."""
        terms = [deviations]
        while len(terms) < self.powers:
            terms.append(terms[-1] * deviations)
        return terms

    @abstractmethod
    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        """The statistic of a sample of `size` values whose terms about `centre` have these means.

        The size is infinite for the plug-in value and for derivatives.
        """

    @property
    def traits(self) -> Traits:
        return super().traits._replace(smooth=True, cost=1, min_size=self.powers, sharing="rows")

    def centred_terms(self, x: Array) -> tuple[list[Array], Array]:
        """The (R, n) terms, and their centre: (R, 1), or (R, c, 1)."""
        middle = x.shape[-1] // 2
        centre = np.partition(x, middle, axis=-1)[..., middle : middle + 1].copy()
        return self.terms(x - centre), centre

    def compute(self, x: Array) -> Array:
        return self._at_size(x, x.shape[-1])

    def plug_in(self, x: Array) -> Array:
        return self._at_size(x, math.inf)

    def rate(self, population: Population) -> Rate:
        index_of_terms = population.tail_index() / self.powers
        if index_of_terms < 2:
            raise NotKnown
        return rate_of_mean(index_of_terms, self._terms_in_words)

    def usual_rate(self) -> Rate:
        return rate_of_mean(math.inf, self._terms_in_words)

    @property
    def _terms_in_words(self) -> str:
        names = {1: "the data", 2: "the squares of the data", 3: "the cubes of the data"}
        return names.get(self.powers, f"the data to the power {self.powers}")

    def rate_warning(self, sample: Array) -> RateWarning | None:
        return heavy_tails(sample, 2 * self.powers)

    def tail_index(self, population: Population, n: int) -> float:
        return population.tail_index() / self.degree if self.degree else math.inf

    @property
    def expansion(self) -> Expand | None:
        return self._expand if self.traits.smooth else None

    def _expand(self, x: Array) -> Expansion:
        terms, centre = self.centred_terms(x)
        means = np.mean(terms, axis=-1, keepdims=True)
        return Expansion(means, np.array(terms) - means, lambda moved: self.from_means(moved, centre, math.inf))

    def jackknife(self, x: Array) -> Array:
        terms, centre = self.centred_terms(x)
        size = x.shape[-1] - 1
        return self.from_means([sum_of_others(term, term) / size for term in terms], centre, size)

    @property
    def weighted(self) -> Weighted:
        return self._under_weights

    def _under_weights(self, x: Array, weights: Array) -> Array:
        terms, centre = self.centred_terms(x)
        size = total(weights)
        return self.from_means([total(weights * term[:, None]) / size for term in terms], centre, size)

    def resampled(self, x: Array, indices: Indices) -> Array:
        terms, centre = self.centred_terms(x)
        means = indices.means(terms)
        for part in pieces(len(x), 8 * indices.count):  # so that the steps of the formula stay in the cache
            means[0, part] = self.from_means(means[:, part], centre[part], indices.sizes[part, None])
        # The replicates have overwritten the first term. Beside many others they are copied, so that those are freed.
        return np.asarray(means[0] if len(means) < 3 else means[0].copy())

    @property
    def shortcuts(self) -> Shortcuts:
        return Shortcuts(of_means=self)

    def _at_size(self, x: Array, size: float) -> Array:
        """The (R,) values at the samples' means, as if the samples had this size."""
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


def second_moment(means: Means) -> Array:
    """The second central moment, from the means of the powers."""
    return difference(means[1], means[0] * means[0])


def third_moment(means: Means) -> Array:
    """The third central moment, from the means of the powers."""
    return np.asarray(means[2] - means[0] * (3 * means[1] - 2 * means[0] ** 2))


def fourth_moment(means: Means) -> Array:
    """The fourth central moment, from the means of the powers."""
    return np.asarray(means[3] - means[0] * (4 * means[2] - means[0] * (6 * means[1] - 3 * means[0] ** 2)))


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, undefined where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))
