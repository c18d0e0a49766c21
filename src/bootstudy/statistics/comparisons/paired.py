"""The difference between two columns whose rows are pairs."""

from collections.abc import Iterable

import numpy as np

from bootstudy.engine.indices import Indices
from bootstudy.engine.shared_indices import Sharing
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.layout import Layout, Positions, with_column
from bootstudy.samples.population import Population
from bootstudy.statistics.association.bivariate import OfPairs
from bootstudy.statistics.base import Expansion, Statistic
from bootstudy.statistics.one_sample.moments import Mean
from bootstudy.statistics.rates import Rate, RateWarning


def paired_difference(of: Statistic, x: str | None, y: str | None) -> Statistic:
    if of.columns not in (1, None) or "rows" not in of.takes:
        raise ValueError(f"the difference of two columns is of a statistic of one, which {of.name} is not")
    return (PairedMeans if type(of) is Mean else Paired)(of=of, x=x, y=y)


def has_an_indicator(columns: Array) -> bool:
    """Whether one column holds just 0 and 1, and another holds measurements."""
    return any(set(column.tolist()) == {0, 1} for column in columns) and bool((columns % 1).any())


def first_rate_warning(statistic: Statistic, samples: Iterable[Array]) -> RateWarning | None:
    """About the rate of a statistic that is taken of several columns or groups. A constant one adds no error."""
    doubts = (statistic.rate_warning(sample) for sample in samples if np.ptp(sample) > 0)
    return next(filter(None, doubts), None)


class Paired(OfPairs):
    """`of` the first column minus `of` the second."""

    is_released = False

    of: Statistic

    @property
    def name(self) -> str:
        return "difference"

    @property
    def smooth(self) -> bool:  # type: ignore[override]
        return self.of.smooth

    @property
    def reads_order(self) -> bool:  # type: ignore[override]
        return self.of.reads_order

    @property
    def min_size(self) -> int:
        return self.of.min_size

    def describe_columns(self, layout: Layout, reads: Positions) -> str | None:
        first, second = (layout.names[j] if layout.names else j + 1 for j in reads)
        return f"difference is of pairs: the column {first} against {second}."

    def check(self, sample: Array) -> None:
        if not (self.x or self.y) and has_an_indicator(sample[0]):
            raise ValueError(
                "difference would subtract one column from the other, but one is 0 or 1 as if it named groups; to "
                "compare those, use coefficient or real groups, and for pairs name the columns as `x` and `y`"
            )

    def compute(self, x: Array) -> Array:
        return np.asarray(self.of.compute(x[:, 0]) - self.of.compute(x[:, 1]))

    def plug_in(self, x: Array) -> Array:
        return np.asarray(self.of.plug_in(x[:, 0]) - self.of.plug_in(x[:, 1]))

    @property
    def _has_own_centre(self) -> bool:
        return type(self.of).root_centre is not Statistic.root_centre

    def corrected_here(self) -> str:
        return f"roots are now measured from the centre that {self.of.name} has alone" if self._has_own_centre else ""

    def root_centre(self, x: Array, estimate: Array) -> Array:
        if not self._has_own_centre:
            return estimate
        first, second = (self.of.root_centre(x[:, j], self.of.compute(x[:, j])) for j in (0, 1))
        return np.asarray(first - second)

    def resampled(self, x: Array, indices: Indices) -> Array:
        first, second = (self.of.resampled(np.ascontiguousarray(x[:, j]), indices) for j in (0, 1))
        return np.asarray(first - second)

    @property
    def takes_weights(self) -> bool:
        return self.of.takes_weights

    def weighted(self, x: Array, weights: Array) -> Array:
        return np.asarray(self.of.weighted(x[:, 0], weights) - self.of.weighted(x[:, 1], weights))

    @property
    def sharing(self) -> Sharing:
        """The two columns have other ranks."""
        return "rows" if self.of.sharing == "rows" else None

    def truth(self, population: Population) -> float:
        return self.of.truth(population.of_columns((0,))) - self.of.truth(population.of_columns((1,)))

    def rate(self, population: Population) -> Rate:
        first, second = (self.of.rate(population.of_columns((j,))) for j in (0, 1))
        if first.tau != second.tau:
            raise NotKnown
        return first

    def usual_rate(self) -> Rate:
        return self.of.usual_rate()

    def rate_warning(self, sample: Array) -> RateWarning | None:
        return first_rate_warning(self.of, sample)

    def tail_index(self, population: Population, n: int) -> float:
        return min(self.of.tail_index(population.of_columns((j,)), n) for j in (0, 1))

    @property
    def is_of_means(self) -> bool:
        return self.of.is_of_means

    def expansion(self, x: Array) -> Expansion:
        a, b = (self.of.expansion(x[:, j]) for j in (0, 1))
        means, towards = np.concatenate([a.means, b.means]), np.concatenate([a.towards, b.towards])
        return Expansion(means, towards, lambda moved: a.value(moved[: len(a.means)]) - b.value(moved[len(a.means) :]))


class _OfDifferences(Paired):
    """`of` the differences of the pairs."""

    cost = 1

    def compute(self, x: Array) -> Array:
        return self.of.compute(x[:, 0] - x[:, 1])

    def resampled(self, x: Array, indices: Indices) -> Array:
        return self.of.resampled(x[:, 0] - x[:, 1], indices)

    def weighted(self, x: Array, weights: Array) -> Array:
        return self.of.weighted(x[:, 0] - x[:, 1], weights)


class PairedMeans(_OfDifferences):
    def rate_warning(self, sample: Array) -> RateWarning | None:
        return self.of.rate_warning(sample[0] - sample[1])

    def jackknife(self, x: Array) -> Array:
        return self.of.jackknife(x[:, 0] - x[:, 1])

    def standard_error(self) -> Statistic:
        return _OfDifferences(of=Mean().standard_error())

    @property
    def is_linear(self) -> bool:
        return True

    def regression(self, x: Array) -> Regression:
        return self.of.regression(x[:, 0] - x[:, 1])

    def with_response(self, x: Array, y: Array) -> Array:
        return with_column(x, 0, x[1] + y)
