"""The difference between two columns whose rows are pairs."""

from collections.abc import Sequence

import numpy as np

from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array, Number
from bootstudy.samples.layout import Layout, with_column
from bootstudy.samples.population import Population
from bootstudy.statistics.association.bivariate import OfPairs
from bootstudy.statistics.base import BoundStatistic, Statistic, fit_regression
from bootstudy.statistics.capabilities import Expand, Expansion, RegressionModel, Weighted
from bootstudy.statistics.composite import Composite, PieceValues
from bootstudy.statistics.rates import ROOT_N, Rate, RateWarning
from bootstudy.statistics.traits import Traits


def paired_difference(of: Statistic, x: str | None, y: str | None) -> Statistic:
    """The statistic `of` the column x, minus that of the column y."""
    if "column" not in of.inputs.roles:
        raise ValueError(f"the difference of two columns is of a statistic of one, which {of.name} is not")
    if of.traits.is_mean:
        return PairedMeans(of=of, x=x, y=y)
    return Paired(of=of, x=x, y=y)


def has_an_indicator(columns: Array) -> bool:
    """Whether one column holds just 0 and 1, and another holds measurements."""
    return any(set(column.tolist()) == {0, 1} for column in columns) and bool((columns % 1).any())


class Paired(OfPairs, Composite):
    """A statistic of the first column, minus the same statistic of the second."""

    of: Statistic

    @property
    def name(self) -> str:
        return "difference"

    @property
    def operands(self) -> Sequence[Statistic]:
        return [self.of]

    def split(self, x: Array) -> Sequence[Array]:
        return [x[:, 0], x[:, 1]]

    def split_weights(self, x: Array, weights: Array) -> Sequence[tuple[Array, Number]]:
        return [(weights, np.nan), (weights, np.nan)]

    def split_population(self, population: Population) -> Sequence[tuple[Population, float]]:
        return [(population.of_columns((0,)), 1.0), (population.of_columns((1,)), 1.0)]

    def combine(self, pieces: Sequence[PieceValues]) -> Array:
        first, second = pieces
        return np.asarray(first.values[0] - second.values[0])

    @property
    def traits(self) -> Traits:
        traits = super().traits
        # The two columns are ranked differently, so only sums gain from sharing.
        # The cost is fixed whatever `of` is, since it sets how many samples a true distribution is simulated from.
        sharing = traits.sharing if traits.sharing == "rows" else None
        return traits._replace(difference_of="pairs", sharing=sharing, cost=15)

    def bind(self, layout: Layout, trial: Array) -> BoundStatistic:
        bound = super().bind(layout, trial)
        first, second = (layout.names[j] if layout.names else j + 1 for j in bound.reads)
        return bound._replace(note=f"difference is of pairs: the column {first} against {second}.")

    def check(self, x: Array) -> None:
        if not (self.x or self.y) and has_an_indicator(x[0]):
            raise ValueError(
                "difference would subtract one column from the other, but one is 0 or 1 as if it named groups; to "
                "compare those, use coefficient or real groups, and for pairs name the columns as `x` and `y`"
            )
        super().check(x)

    def corrected_here(self) -> str:
        if self.traits.roots_from_plug_in:
            return f"roots are now measured from the centre that {self.of.name} has alone"
        return ""

    def rate(self, population: Population) -> Rate:
        """The rate of each column. The difference may converge faster, if the columns share what slows them down."""
        rate = super().rate(population)
        if rate.tau == ROOT_N:
            return rate
        condition = f"{rate.condition}, and the errors of the two columns do not cancel in their difference"
        return Rate(rate.tau, condition, verified=False)

    def resampled(self, x: Array, indices: Indices) -> Array:
        summaries = self.summarise(x, lambda operand, column: operand.resampled(np.ascontiguousarray(column), indices))
        return self.combine(summaries)

    @property
    def expansion(self) -> Expand | None:
        expand_column = self.of.expansion
        if expand_column is None:
            return None

        def expand(x: Array) -> Expansion:
            first, second = map(expand_column, self.split(x))
            cut = len(first.means)
            return Expansion(
                means=np.concatenate([first.means, second.means]),
                towards=np.concatenate([first.towards, second.towards]),
                value=lambda moved: first.value(moved[:cut]) - second.value(moved[cut:]),
            )

        return expand


class _OfDifferences(Paired):
    """A statistic of the differences within the pairs."""

    @property
    def traits(self) -> Traits:
        return super().traits._replace(cost=1)

    def compute(self, x: Array) -> Array:
        return self.of.compute(_differences(x))

    def resampled(self, x: Array, indices: Indices) -> Array:
        return self.of.resampled(_differences(x), indices)

    @property
    def weighted(self) -> Weighted | None:
        weighted = self.of.weighted
        if weighted is None:
            return None
        return lambda x, weights: weighted(_differences(x), weights)


class PairedMeans(_OfDifferences):
    """The difference of two columns' means, which is the mean of their differences."""

    def rate_warning(self, sample: Array) -> RateWarning | None:
        return self.of.rate_warning(sample[0] - sample[1])

    def jackknife(self, x: Array) -> Array:
        return self.of.jackknife(_differences(x))

    @property
    def standard_error(self) -> Statistic:
        return _OfDifferences(of=self.of.standard_error)

    @property
    def regression(self) -> RegressionModel:
        return RegressionModel(
            fit=lambda x: fit_regression(self.of, _differences(x)),
            coefficients=1,
            with_response=lambda sample, differences: with_column(sample, 0, sample[1] + differences),
        )


def _differences(x: Array) -> Array:
    return np.asarray(x[:, 0] - x[:, 1])
