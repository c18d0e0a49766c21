"""Ways to draw resamples from the data."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component
from bootstudy.components.options import Flag, Whole
from bootstudy.engine.indices import Indices
from bootstudy.engine.shared_indices import Counted, Ranks, Shared
from bootstudy.engine.streams import SHARED_BY, Streams
from bootstudy.engine.unit_indices import UnitIndices
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, Chunk, Number
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.samples.layout import Layout, Positions
from bootstudy.samples.units import Units, within
from bootstudy.statistics.base import Statistic

MAX_POOL = 20_000_000


class Hypothesis(NamedTuple):
    """The null value of the method that is being bound, which a scheme may impose."""

    value: float | None = None
    is_tested: bool = False


@dataclass(frozen=True)
class SchemeContext:
    """Where a scheme is to be used."""

    statistic: Statistic
    layout: Layout
    reads: Layout  # of the statistic's columns
    units: Units
    m: int | None  # None where a rule chooses it
    resamples: int
    hypothesis: Hypothesis
    assume: Callable[[str], None]
    warn: Callable[[str], None]
    trial: Array | None  # one sample of the statistic's columns
    fixed_columns: Positions  # those of them that are known to be the same in every sample

    def need_full_size(self, scheme: "Scheme", because: str) -> None:
        if self.m != self.units.n:
            raise ValueError(f"the scheme {scheme.name} {because}, so it needs m = n")


class Scheme(Component, family="scheme"):
    """A way to resample. A subclass needs `resamples`."""

    # The cost of drawing one value, where an index with replacement costs 1.
    cost: ClassVar[float] = 20
    # Whether its replicates spread less than the estimate does, even after rescaling by tau.
    too_narrow: ClassVar[bool] = False
    # Whether every resampled value is one of the sample's own.
    reuses_observations: ClassVar[bool] = True
    # Whether it decides how many resamples there are.
    sets_count: ClassVar[bool] = False
    # Its options that act through tau alone.
    rate_options: ClassVar[tuple[str, ...]] = ()
    # Whether it resamples groups and clusters too.
    takes_units: ClassVar[bool] = False
    # Whether it is for a series.
    keeps_dependence: ClassVar[bool] = False
    # Whether its resamples have neighbours that the sample has not, where two blocks meet.
    joins_blocks: ClassVar[bool] = False
    # False if it only weights the rows, and whether replicate b of every statistic comes from one resample.
    gives_resamples: ClassVar[bool] = True
    pairs_replicates: ClassVar[bool] = True
    # Its m where none is given, if that is not n, and whether its replicates at m < n must be rescaled.
    usual_size: ClassVar[str | None] = None
    needs_rate: ClassVar[bool] = True
    # The names of its `choices`.
    chooses: ClassVar[tuple[str, ...]] = ()

    def bind(self, context: SchemeContext) -> "Scheme":
        """With its defaults settled. `ValueError` if the design is impossible."""
        if context.layout.numbering and not self.takes_units:
            what = "one series" if self.keeps_dependence else "independent rows"
            raise ValueError(f"the scheme {self.name} is for {what}, and this has {context.layout.describe()}")
        self.check(context.statistic, context.units.n, context.m)
        return self

    @property
    def imposed(self) -> float | None:
        """The null value that holds in its resamples."""
        return None

    @property
    def is_exhaustive(self) -> bool:
        """Whether it gives every possible resample once."""
        return False

    def sharing(self, statistic: Statistic) -> "Scheme":
        """As it is under `fast`."""
        return self

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        raise NotImplementedError

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        return statistic.on_chunks(self.resamples(batch, draw), (len(batch), draw.count))

    def check(self, statistic: Statistic, n: int, m: int | None) -> None:
        """Raise `ValueError` if the design is impossible. `m` is None where a rule chooses it."""

    def accept(self, batch: Batch) -> None:
        """Fail the samples that cannot be resampled this way."""

    def parameter(self, batch: Batch) -> Array | None:
        """The true value in the population that resamples are drawn from, where that is not the sample."""
        if self.shuffles(batch.statistic):
            return np.full(len(batch), batch.statistic.neutral)
        return None

    def shuffles(self, statistic: Statistic) -> bool:
        """Whether the statistic reads the order of the rows, and the resamples lose it."""
        return statistic.reads_order and not self.keeps_dependence

    @property
    def ignores_clusters(self) -> bool:
        return False

    def offset(self, batch: Batch, size: Array | int) -> Number:
        """How far the statistic of the population that resamples are drawn from lies above that of the sample."""
        return 0.0

    def choices(self, batch: Batch) -> dict[str, Array]:
        """What it settled for each sample, such as a block length."""
        return {}

    def max_size(self, n: int) -> int:
        return n

    def max_default_size(self, n: int) -> int:
        """By a rule, unless it is given a grid."""
        return self.max_size(n)

    def count(self, resamples: int, m: Any, n: int) -> int:
        return resamples

    def counts(self, batch: Batch, draw: Draw) -> Array | int:
        """How many resamples each sample has. Its further replicates are NaN."""
        return draw.count

    def shares(self, units: Units, m: Array) -> list[Array]:
        return units.shares(m)

    def keeps_proportion(self, units: Units, m: Array) -> Array:
        """For which sizes the whole rows of each group give the variance that m stands for, within a fifth."""
        if units.structure != "groups":
            return np.ones(m.shape, bool)
        with np.errstate(all="ignore"):
            pairs = zip(self.shares(units, m), units.strata, strict=True)
            own = np.array([self.effective_size(share, size) / size for share, size in pairs])
            return np.asarray(
                (np.abs(np.log(own * units.n / self.effective_size(m, units.n))) < np.log(1.2)).all(axis=0)
            )

    def effective_size(self, m: Number, n: int) -> Number:
        """The size to put into the rate of convergence."""
        return m

    def shrinkage(self, m: Number, n: int) -> Number:
        """The standard deviation of a resample's mean, relative to drawing with replacement."""
        return 1.0


class Shareable(Scheme):
    """Under `fast`, the replications of a group may draw from one stream."""

    shared_by: int = Field(default=1, exclude=True)

    def sharing(self, statistic: Statistic) -> Scheme:
        return self.with_options(shared_by=SHARED_BY) if statistic.sharing else self

    def streams(self, batch: Batch) -> Streams:
        return (self.shared_by > 1 and batch.streams.of_groups) or batch.streams


class IndexScheme(Shareable):
    """Draws units of the sample, in compiled code."""

    cost = 4
    takes_units = True

    @property
    def copies(self) -> int:
        """How many copies of the sample are drawn from without replacement; 0 for with replacement."""
        return 0

    def indices(self, batch: Batch, draw: Draw) -> Indices:
        sizes = batch.each(draw.size)
        widths = batch.each(batch.n) if draw.prefix else sizes
        request = batch.n, self.streams(batch).derive(draw.purpose, widths).keys, sizes, widths, draw.count, self.copies
        sharing = None if self.streams(batch) is batch.streams else batch.statistic.sharing
        if callable(sharing):
            if batch.layout.numbering:
                return UnitIndices(*request, batch.units, partial(Ranks, weights=sharing), batch.sample[:, 0])
            return Ranks(*request, sample=batch.sample, weights=sharing)
        kind = Indices if sharing is None else Counted if isinstance(draw.size, int) else Shared
        return UnitIndices(*request, batch.units, kind) if batch.layout.numbering else kind(*request)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        return self.indices(batch, draw).gather(batch.sample)

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        return statistic.resampled(batch.sample, self.indices(batch, draw))

    def shrinkage(self, m: Number, n: int) -> Number:
        pool = self.copies * n
        return ((pool - m) / (pool - 1)) ** 0.5 if pool else 1.0


class Iid(IndexScheme, names=("iid", "pairs")):
    """Draw with replacement: whole rows (the pairs bootstrap), rows within each group, or whole clusters."""

    cost = 1


class Subsample(IndexScheme, names=("subsample",)):
    """Draw m < n units without replacement (Politis and Romano 1994)."""

    rate_options = ("finite_correction",)
    finite_correction: Flag = Field(default=True, description="Put mn/(n - m) in place of m inside tau.")

    @property
    def copies(self) -> int:
        return 1

    def max_size(self, n: int) -> int:
        return n - 1

    def effective_size(self, m: Number, n: int) -> Number:
        return m * n / (n - m) if self.finite_correction else m


class Dependent(IndexScheme, names=("dependent",)):
    """Draw without replacement from k copies of the sample (Smith and Taylor 2001)."""

    too_narrow = True
    k: Whole = Field(ge=2, le=MAX_POOL, description="Copies of each observation.")

    @property
    def copies(self) -> int:
        return self.k

    def bind(self, context: SchemeContext) -> Scheme:
        if self.k * max(context.units.strata) > MAX_POOL:
            raise ValueError(f"k times n is limited to {MAX_POOL:,}; use the scheme iid, which is the limit")
        return self


class Split(Scheme, names=("split",)):
    """Cut the shuffled sample into floor(n/m) disjoint blocks, which are the only resamples."""

    sets_count = takes_units = True

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        size, streams = int(batch.each(draw.size)[0]), batch.streams.derive(draw.purpose, draw.size)
        shares = [*zip(batch.units.strata, map(int, self.shares(batch.units, np.array(size))), strict=True)]
        batch.require(all(share for _, share in shares), "a group is too small to be split")
        for row, values in enumerate(batch.sample):
            rng = streams.generator(row)
            blocks = [rng.permutation(units)[: draw.count * share].reshape(-1, share) for units, share in shares]
            yield from within(row, 0, batch.units.take(values, blocks))

    def check(self, statistic: Statistic, n: int, m: int | None) -> None:
        if m is None:
            raise ValueError("the scheme split needs a fixed m, not a rule")

    def max_size(self, n: int) -> int:
        return n // 2

    def shares(self, units: Units, m: Array) -> list[Array]:
        return [size * m // units.n for size in units.strata]

    def count(self, resamples: int, m: Any, n: int) -> int:
        return int(n // np.max(m))


class Rows(Scheme, names=("rows",)):
    """Draw rows with replacement, as if there were no groups or clusters. Each row keeps its own."""

    cost = 4

    def bind(self, context: SchemeContext) -> Scheme:
        if not context.layout.numbering:
            return Iid()
        context.need_full_size(self, "ignores the units that m counts")
        return self

    @property
    def ignores_clusters(self) -> bool:
        return True

    def _indices(self, batch: Batch, draw: Draw) -> Indices:
        sizes = batch.each(batch.rows)
        return Indices(batch.rows, batch.streams.derive(f"{draw.purpose} rows").keys, sizes, sizes, draw.count)

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        if batch.layout.structure == "clusters":
            with suppress(NotKnown):
                return statistic.on_rows(batch.sample, self._indices(batch, draw))
        return super().replicates(batch, draw, statistic)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        """Only resamples with groups of the same sizes can be stacked, so those are put side by side."""
        for row, part, values in self._indices(batch, draw).gather(batch.sample):
            values = np.take_along_axis(values, np.argsort(values[:, -1:], axis=-1, kind="stable"), axis=-1)
            if batch.layout.groups:
                values = values[np.lexsort(values[:, -1].T)]
            else:  # a cluster of which no row is drawn gets no number
                values[:, -1] = np.cumsum(np.diff(values[:, -1], prepend=values[:, -1, :1]) > 0, axis=-1)
            edges = [0, *np.flatnonzero(np.diff(values[:, -1], axis=0).any(axis=-1)) + 1, len(values)]
            yield from within(row, part.start, ((slice(*ends), values[slice(*ends)]) for ends in pairwise(edges)))
