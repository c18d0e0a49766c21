"""What every statistic can do, with slow but general defaults."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component
from bootstudy.components.options import Name
from bootstudy.components.text import counted
from bootstudy.engine.indices import Indices
from bootstudy.engine.shared_indices import Sharing
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, Chunk, Number, pieces, spread
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.layout import Layout, Positions, Structure
from bootstudy.samples.population import Population
from bootstudy.samples.units import Units
from bootstudy.statistics.rates import Rate, RateWarning


class Expansion(NamedTuple):
    means: Array  # (terms, R, 1)
    towards: Array  # (terms, R, units): how the means move with the weight of each unit
    value: Callable[[Array], Array]  # the plug-in value at any (terms, R, points) means


class Statistic(Component, family="statistic"):
    """A function of a sample. A subclass needs `compute`; the rest make it faster or better informed."""

    # How many columns a sample must have; None for any number.
    columns: ClassVar[int | None] = 1
    # Whether it is differentiable in the weights of the observations, so that the jackknife is consistent.
    smooth: ClassVar[bool] = False
    # Whether the bootstrap at m = n is inconsistent for it in every continuous population.
    is_irregular: ClassVar[bool] = False
    # The cost of one resampled value, where adding it to a sum costs 1.
    cost: ClassVar[float] = 15
    # Parameters fitted before its standard error, for the degrees of freedom of a t interval.
    fitted: ClassVar[int] = 1
    # The options that name its columns, in the order in which `compute` takes them.
    roles: ClassVar[tuple[str, ...]] = ("column",)
    # The structures that `bind` takes. Any statistic of rows can also be taken of the pooled rows of clusters.
    takes: ClassVar[tuple[Structure, ...]] = ("rows",)
    # Its value where groups are alike or columns unrelated, if it compares any.
    neutral: ClassVar[float | None] = None
    # Whether it depends on the order of the rows. Of independent rows it then has its neutral value.
    reads_order: ClassVar[bool] = False
    # Whether columns of text are of use to it, as categories.
    takes_text: ClassVar[bool] = False
    # Ends the reason for a failure, if the statistic can say when it has no value.
    undefined_if: ClassVar[str] = ""
    # False for an estimand that only has a name and a true value.
    computable: ClassVar[bool] = True
    # Whether the first release had it, and so gave it the columns of a file by position, whatever their names.
    is_released: ClassVar[bool] = True

    column: Name | None = Field(default=None, description="Which column, if the sample has several.")

    def bind(self, layout: Layout, trial: Array) -> tuple["Statistic", Positions]:
        """The statistic as it is used on such samples, and which of their columns it reads."""
        given = {role: layout.position(name) for role in self.roles if (name := getattr(self, role)) is not None}
        if given or not (layout.by_position and self.is_released) or layout.width != self.columns:
            named = {role: layout.find(role) for role in self.roles if role not in given and role != "column"}
            given |= {role: j for role, j in named.items() if j is not None and j not in given.values()}
        roles = [role for role in self.roles if role not in given]
        left = [j for j in layout.everything if j not in given.values()]
        left = [j for j in left if not layout.levels_of(j)] if len(left) > len(roles) else left
        if roles and len(roles) != len(left):
            mend = f"; say which with {' and '.join(f'`{role}`' for role in roles)}" * (len(left) > len(roles))
            raise ValueError(
                f"{self.name} takes {counted(len(self.roles), 'column')}, and this has {layout.describe()}{mend}"
            )
        if len(set(given.values())) < len(given):
            raise ValueError(f"{self.name} is given the same column twice")
        given |= dict(zip(roles, left, strict=False))
        for j in (j for j in given.values() if layout.levels_of(j)):
            raise ValueError(f"{self.name} needs numbers, and the column {layout.names[j]} holds text")
        return self, tuple(given[role] for role in self.roles)

    def warning(self, layout: Layout, reads: Positions) -> str | None:
        """Why those may not be the columns that were meant."""
        for role, j in zip(self.roles, reads, strict=False):
            if len(self.roles) > 1 and not getattr(self, role) and layout.find(role) in set(reads) - {j}:
                return (
                    f"{self.name} takes the columns by position, and so {layout.names[j]} as {role}; to go by name, "
                    f"write {{name: {self.name}, {role}: {role}}}"
                )
        return None

    def cautions(self, layout: Layout, reads: Positions) -> list[str]:
        """With the remarks that trials left on it or its parts."""
        return [*filter(None, (self.warning(layout, reads), *(getattr(part, "remark", None) for part in self.parts())))]

    def describe_columns(self, layout: Layout, reads: Positions) -> str | None:
        """Which column plays which part, if that was settled for the user."""
        if not layout.names or all(getattr(self, role) for role in self.roles):
            return None
        parts = {role: layout.names[j] for role, j in zip(self.roles, reads, strict=True)}
        words = ", ".join(f"the column {name} as {role}" for role, name in parts.items())
        return f"{self.name} takes {words}." if len(parts) > 1 and tuple(parts.values()) != self.roles else None

    def compute(self, x: Array) -> Array:
        """The statistic of each sample in `x`, which is (samples, n) or (samples, c, n). NaN if undefined."""
        raise NotImplementedError

    @property
    def min_size(self) -> int:
        """The smallest sample on which it is defined."""
        return 1

    @property
    def expected_columns(self) -> int | None:
        """How many columns to look for in a user's data."""
        return self.columns

    def wanted(self, names: list[str]) -> list[str]:
        """Which of a file's columns it reads, if it can tell by itself."""
        return []

    def categories(self, names: list[str]) -> list[str]:
        """Which of these columns it takes as categories, whatever they hold."""
        return []

    def truth(self, population: Population) -> float:
        """The exact population value. `NotKnown` leaves it to a large sample."""
        raise NotKnown

    def rate(self, population: Population) -> Rate:
        """The rate of convergence. `NotKnown` unless its conditions hold in this population."""
        raise NotKnown

    def usual_rate(self) -> Rate:
        """The rate in regular cases, for data of which nothing is known. `NotKnown` if there is none."""
        raise NotKnown

    def rate_warning(self, sample: Array) -> RateWarning | None:
        """What in one large sample speaks against the usual rate."""
        return None

    def tail_index(self, population: Population, n: int) -> float:
        """The order from which the statistic of n values has no moments. Infinite if that is not known."""
        return math.inf

    def standard_error(self) -> "Statistic | None":
        """The statistic that estimates this one's standard error by a formula, if there is one."""
        return None

    @property
    def default_se(self) -> str | None:
        """The name of the standard error that methods use by default, if that is not its formula or the jackknife."""
        return None

    def degrees_of_freedom(self, n: int, rows: int) -> tuple[float, str]:
        """The degrees of freedom of a standard error that has none of its own, and those in words."""
        return n - self.fitted, f"n - {self.fitted}"

    def df_of_samples(self, x: Array, n: int) -> Number:
        """The degrees of freedom in each sample of n units, where they depend on what it holds."""
        return self.degrees_of_freedom(n, x.shape[-1])[0]

    @property
    def pivot_warning(self) -> str | None:
        """Why it should not be divided by its standard error."""
        return None

    @property
    def is_permutable(self) -> bool:
        """Whether it has its neutral value wherever the rows are exchangeable, and is away from it otherwise."""
        return True

    def from_neutral(self, values: Array) -> Array:
        """On a scale where values of either sign are alike, and the neutral one is 0."""
        return values - (self.neutral or 0.0)

    @property
    def is_linear(self) -> bool:
        """Whether it is a least-squares coefficient."""
        return False

    @property
    def coefficients(self) -> int:
        """If it is a coefficient: how many its model has."""
        return self.fitted

    @property
    def describe_coefficients(self) -> str:
        return str(self.coefficients)

    def regression(self, x: Array) -> Regression:
        """If it is a coefficient: the fit of each sample."""
        raise NotImplementedError

    def with_response(self, x: Array, y: Array) -> Array:
        """If it is linear: the one sample `x`, with each of these (resamples, rows) responses."""
        raise NotImplementedError

    @property
    def is_regression(self) -> bool:
        return self.is_linear

    def expansion(self, x: Array) -> Expansion:
        """If it is a smooth function of means: how it follows the weights of the units."""
        raise NotImplementedError

    @property
    def is_of_means(self) -> bool:
        return False

    def units(self, x: Array) -> Units:
        return Units.of_rows(x.shape[-1])

    def plug_in(self, x: Array) -> Array:
        """The parameter of the empirical distribution, against which the bootstrap measures bias."""
        return self.compute(x)

    def root_centre(self, x: Array, estimate: Array) -> Array:
        """What a bootstrap root is measured from."""
        return estimate

    def check(self, sample: Array) -> None:
        """Raise `ValueError` if a trial sample shows the statistic to be unusable."""

    def jackknife(self, x: Array) -> Array:
        """(R, units) values, each leaving one unit out, in no particular order within a stratum."""
        units = self.units(x)
        return self.on_chunks(units.leave_one_out(x), (len(x), sum(units.strata)))

    def block_jackknife(self, x: Array, length: int) -> Array:
        """(R, blocks) values, each without one of the disjoint blocks. The gap is closed, and rows left over stay."""
        n = x.shape[-1]
        out, kept = np.empty((len(x), n // length)), np.arange(n - length)
        for part in pieces(n // length, x.size):
            rows = kept + length * (kept >= length * np.arange(part.start, part.stop)[:, None])
            less = np.ascontiguousarray(np.moveaxis(x[..., rows], -2, 1))
            out[:, part] = self.compute(less.reshape(-1, *less.shape[2:])).reshape(len(x), -1)
        return out

    @property
    def takes_weights(self) -> bool:
        return False

    @property
    def to_take_weights(self) -> str:
        """What would make it take them, if anything would."""
        return ""

    def for_weights(self) -> "Statistic":
        """As it is understood where it is known to be weighted before its columns are chosen."""
        return self

    def weighted(self, x: Array, weights: Array) -> Array:
        """The (R, k) values under (R, k, rows) weights, which count how often each row occurs and need not be whole."""
        raise NotImplementedError

    def on_chunks(self, chunks: Iterable[Chunk], shape: tuple[int, int]) -> Array:
        out = np.empty(shape)
        for row, part, values in chunks:
            out[row, part] = self.compute(values)
        return out

    def resampled(self, x: Array, indices: Indices) -> Array:
        """The (R, B) replicates."""
        return self.on_chunks(indices.gather(x), (len(x), indices.count))

    @property
    def sharing(self) -> Sharing:
        """How it gains where replications share their resamples."""
        return None

    def on_rows(self, x: Array, indices: Indices) -> Array:
        """The replicates where the `indices` draw rows of clusters. `NotKnown` if it needs the clusters."""
        raise NotKnown

    def relabelled(self, x: Array, indices: Indices) -> Array:
        """Its values where the `indices` choose the first of two groups, if they follow from sums."""
        raise NotKnown

    def on_prefixes(self, x: Array, indices: Indices, sizes: Array) -> Iterator[Chunk]:
        """The (sizes, B) replicates on the first `sizes` draws of each full-size resample, in chunks."""
        for row in range(len(x)):
            one = indices[row : row + 1]
            for slot in range(len(sizes)):
                part = slice(slot, slot + 1)
                yield row, part, self.resampled(x[row : row + 1], replace(one, sizes=sizes[part]))


class OfColumns(Statistic):
    """A statistic whose columns each have an option of their own."""

    column: None = Field(default=None, exclude=True)


class Estimand(OfColumns):
    """What analyses estimate, where the spec gives just a label and a true value."""

    columns = None
    roles = ()
    computable = False
    takes = ("rows", "groups", "clusters")

    @property
    def name(self) -> str:
        return "estimand"

    def bind(self, layout: Layout, trial: Array) -> tuple[Statistic, Positions]:
        return self, layout.everything


class JackknifeError(Statistic):
    """The jackknife standard error of another statistic."""

    of: Statistic

    def compute(self, x: Array) -> Array:
        return jackknife_error(by_stratum(self.of.jackknife(x), self.of.units(x).strata))


def by_stratum(values: Array, strata: list[int]) -> list[Array]:
    return np.split(values, np.cumsum(strata)[:-1], axis=-1)


def jackknife_error(strata: list[Array]) -> Array:
    """The variances of the strata add up."""
    errors = [spread(values) * (values.shape[-1] - 1) / np.sqrt(values.shape[-1]) for values in strata]
    return np.asarray(np.hypot.reduce(errors, axis=0))
