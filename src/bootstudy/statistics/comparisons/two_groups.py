"""What comparisons of two groups share, and the difference with its standard errors."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from bootstudy.components.options import Name, to_list
from bootstudy.engine.indices import Indices
from bootstudy.engine.shared_indices import Sharing
from bootstudy.engine.unit_indices import UnitIndices
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, total
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.layout import Layout, Positions, Structure, values_of, with_column
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Expansion, Statistic
from bootstudy.statistics.comparisons.paired import first_rate_warning, paired_difference
from bootstudy.statistics.means import MomentStatistic
from bootstudy.statistics.one_sample.moments import Mean, Variance
from bootstudy.statistics.rates import ROOT_N, Rate, RateWarning
from bootstudy.statistics.structured import StructuredStatistic

# For each group, the values of the `parts`, and then its size.
Group = list[Any]


class TwoGroupStatistic(StructuredStatistic):
    takes: ClassVar[tuple[Structure, ...]] = ("groups",)
    smooth = True
    cost = 1
    neutral = 0.0

    column: Name | None = Field(default=None, description="Which column, if the groups have several.")  # type: ignore[assignment]

    def bind(self, layout: Layout, trial: Array) -> tuple[Statistic, Positions]:
        if len(layout.groups) != 2:
            raise ValueError(
                f"{self.name} compares two groups, and this has {layout.describe()}; choose two of a column's with "
                "`groups` (--groups), or test them all with anova"
            )
        bound, reads = self.within(layout.plain, values_of(trial))
        return bound.with_options(structure="groups"), reads + layout.numbering

    def within(self, layout: Layout, trial: Array) -> tuple[Statistic, Positions]:
        """Bound to the columns of one group."""
        return self, (layout.one_of_numbers(self.column, self.name),)

    def describe_columns(self, layout: Layout, reads: Positions) -> str | None:
        return "{} holds the group {} against {}.".format(self.name, *layout.groups) * (layout.groups != ("1", "2"))

    def wanted(self, names: list[str]) -> list[str]:
        return [self.column] if self.column else []

    def groups(self, x: Array) -> list[Array]:
        return self.units(x).split(values_of(x))

    def degrees_of_freedom(self, n: int, rows: int) -> tuple[float, str]:
        return rows - 2, "rows - 2"

    def rate(self, population: Population) -> Rate:
        return self.usual_rate()

    def usual_rate(self) -> Rate:
        return Rate(ROOT_N, "the groups overlap")


class TwoGroupComposite(TwoGroupStatistic):
    """A function of some statistics of each group, whose quick resampling and jackknife it so inherits."""

    @property
    @abstractmethod
    def parts_of_group(self) -> list[Statistic]: ...

    @abstractmethod
    def combined(self, first: Group, second: Group) -> Array: ...

    @property
    def min_size(self) -> int:
        return max(part.min_size for part in self.parts_of_group)

    def _summaries(self, x: Array, how: Callable[[Statistic, Array], Array]) -> list[Group]:
        return [[*(how(part, group) for part in self.parts_of_group), group.shape[-1]] for group in self.groups(x)]

    def compute(self, x: Array) -> Array:
        if len(sizes := self.units(x).sizes) < 2 or sizes.min() < self.min_size:
            return np.full(len(x), np.nan)
        return self.combined(*self._summaries(x, lambda part, group: part.compute(group)))

    def resampled(self, x: Array, indices: Indices) -> Array:
        assert isinstance(indices, UnitIndices)
        pairs = zip(self.groups(x), indices.strata, strict=True)
        return self.combined(
            *(
                [*(part.resampled(group, own) for part in self.parts_of_group), own.sizes[:, None]]
                for group, own in pairs
            )
        )

    @property
    def takes_weights(self) -> bool:
        return all(part.takes_weights for part in self.parts_of_group)

    def weighted(self, x: Array, weights: Array) -> Array:
        pairs = zip(self.groups(x), self.units(x).split(weights), strict=True)
        return self.combined(
            *([*(part.weighted(group, own) for part in self.parts_of_group), total(own)] for group, own in pairs)
        )

    @property
    def sharing(self) -> Sharing:
        first, *others = (part.sharing for part in self.parts_of_group)
        return first if all(other == first for other in others) else None

    def jackknife(self, x: Array) -> Array:
        if self.units(x).sizes.min() <= self.min_size:
            return np.full((len(x), x.shape[-1]), np.nan)
        whole = self._summaries(x, lambda part, group: part.compute(group)[:, None])
        less = [[*values, size - 1] for *values, size in self._summaries(x, lambda part, group: part.jackknife(group))]
        return np.concatenate([self.combined(less[0], whole[1]), self.combined(whole[0], less[1])], axis=-1)

    @property
    def is_of_means(self) -> bool:
        return all(part.is_of_means for part in self.parts_of_group)

    def at_limit(self, first: Group, second: Group) -> Array:
        """The parameter, from the parameters of the groups and their shares of the rows."""
        return self.combined(first, second)

    def plug_in(self, x: Array) -> Array:
        return self.at_limit(*self._summaries(x, lambda part, group: part.plug_in(group)))

    def truth(self, population: Population) -> float:
        groups = (
            [*(np.float64(part.truth(one)) for part in self.parts_of_group), share]
            for one, share in population.by_group()
        )
        return float(self.at_limit(*groups))

    def expansion(self, x: Array) -> Expansion:
        """A unit moves only the means of its own group, and those the more, the smaller the group."""
        groups, (first, second) = self.groups(x), self.units(x).sizes
        each = [[part.expansion(group) for part in self.parts_of_group] for group in groups]
        flat = [(one, pad) for own, pad in zip(each, [(0, second), (first, 0)], strict=True) for one in own]
        towards = [
            np.pad(one.towards * x.shape[-1] / one.towards.shape[-1], [(0, 0), (0, 0), pad]) for one, pad in flat
        ]
        cuts = np.cumsum([len(one.means) for one, _ in flat])[:-1]

        def value(moved: Array) -> Array:
            values = [one.value(own) for (one, _), own in zip(flat, np.split(moved, cuts), strict=True)]
            return self.at_limit([*values[: len(each[0])], first], [*values[len(each[0]) :], second])

        return Expansion(np.concatenate([one.means for one, _ in flat]), np.concatenate(towards), value)

    def relabelled(self, x: Array, indices: Indices) -> Array:
        groups: tuple[Group, Group] = [], []
        rows, chosen = x.shape[-1], int(indices.sizes[0])
        for part in self.parts_of_group:
            if not isinstance(part, MomentStatistic):
                raise NotKnown
            terms, centre = part.centred_terms(values_of(x))
            means = indices.means(terms)
            others = (np.sum(terms, axis=-1, keepdims=True) - chosen * means) / (rows - chosen)
            groups[0].append(part.from_means(means, centre, chosen))
            groups[1].append(part.from_means(others, centre, rows - chosen))
        return self.combined([*groups[0], chosen], [*groups[1], rows - chosen])

    def rate(self, population: Population) -> Rate:
        rates = [part.rate(group) for group, _ in population.by_group() for part in self.parts_of_group]
        if len({rate.tau for rate in rates}) > 1:
            raise NotKnown
        return min(reversed(rates), key=lambda rate: rate.verified)

    def usual_rate(self) -> Rate:
        return self.parts_of_group[-1].usual_rate()

    def rate_warning(self, sample: Array) -> RateWarning | None:
        return first_rate_warning(self.parts_of_group[-1], (group[0] for group in self.groups(sample[None])))


class Difference(TwoGroupComposite, names=("difference",)):
    """A statistic of the first group minus that of the second; without groups, of two paired columns."""

    takes = ("groups", "rows")

    of: Statistic = Field(default=Mean(), description="The statistic.")
    x: Name | None = Field(default=None, description="The first of two paired columns, if the sample has others too.")
    y: Name | None = Field(default=None, description="The second.")

    def bind(self, layout: Layout, trial: Array) -> tuple[Statistic, Positions]:
        if layout.structure == "rows":
            return paired_difference(self.of, self.x, self.y).bind(layout, trial)
        if self.x or self.y:
            raise ValueError("`x` and `y` are for paired columns, and this has groups")
        return super().bind(layout, trial)

    def within(self, layout: Layout, trial: Array) -> tuple[Statistic, Positions]:
        if "rows" not in self.of.takes:
            raise ValueError(f"`of` must be a statistic of one sample, which {self.of.name} is not")
        of, reads = (self.of.with_options(column=self.column) if self.column else self.of).bind(layout, trial)
        return self.with_options(of=of), reads

    def wanted(self, names: list[str]) -> list[str]:
        own = (self.x, self.y, self.column, *(getattr(self.of, role) for role in self.of.roles))
        return [name for one in own for name in to_list(one) if name]

    @property
    def expected_columns(self) -> int | None:
        return self.of.expected_columns

    @property
    def smooth(self) -> bool:  # type: ignore[override]
        return self.of.smooth

    @property
    def cost(self) -> float:  # type: ignore[override]
        return self.of.cost

    @property
    def reads_order(self) -> bool:  # type: ignore[override]
        return self.of.reads_order

    @property
    def parts_of_group(self) -> list[Statistic]:
        return [self.of]

    def combined(self, first: Group, second: Group) -> Array:
        return np.asarray(first[0] - second[0])

    def check(self, sample: Array) -> None:
        self.of.check(self.groups(sample)[0])

    def root_centre(self, x: Array, estimate: Array) -> Array:
        return self.combined(*self._summaries(x, lambda part, group: part.root_centre(group, part.compute(group))))

    def tail_index(self, population: Population, n: int) -> float:
        return min(self.of.tail_index(group, n) for group, _ in population.by_group())

    @property
    def default_se(self) -> str | None:
        return "welch" if self.of.standard_error() else None

    @property
    def is_linear(self) -> bool:
        return type(self.of) is Mean

    @property
    def coefficients(self) -> int:
        return 2

    def regression(self, x: Array) -> Regression:
        return Regression.least_squares([np.ones(x[:, 0].shape), 1 - x[:, 1]], x[:, 0])

    def with_response(self, x: Array, y: Array) -> Array:
        return with_column(x, 0, y)


class WelchError(TwoGroupComposite):
    """The standard error of a difference, from that of each group."""

    of: Statistic
    structure: Structure = "groups"

    @property
    def parts_of_group(self) -> list[Statistic]:
        return [self.of]

    def combined(self, first: Group, second: Group) -> Array:
        return np.asarray(np.hypot(first[0], second[0]))


def pooled_variance(first: Group, second: Group) -> Array:
    """Each ends with its variance and its size."""
    (*_, a, m), (*_, b, n) = first, second
    return np.asarray(((m - 1) * a + (n - 1) * b) / (m + n - 2))


class PooledError(TwoGroupComposite):
    structure: Structure = "groups"

    @property
    def parts_of_group(self) -> list[Statistic]:
        return [Variance()]

    def combined(self, first: Group, second: Group) -> Array:
        return np.asarray(np.sqrt(pooled_variance(first, second) * (1 / first[-1] + 1 / second[-1])))
