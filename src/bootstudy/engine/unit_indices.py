"""The indices of resamples of groups or clusters."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from bootstudy.engine.indices import Indices
from bootstudy.engine.streams import Streams
from bootstudy.numerics.arrays import Array, Chunk, pieces
from bootstudy.samples.units import Units, as_chunks


@dataclass(frozen=True)
class UnitIndices(Indices):
    """Resamples of size m of units. A statistic that knows them reduces each of the `strata` in compiled code."""

    units: Units | None = None
    # Makes the indices of a stratum, and is given its (R, rows) values too if there are `values`.
    kind: Callable[..., Indices] = Indices
    values: Array | None = None

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(super().__getitem__(rows), values=None if self.values is None else self.values[rows])

    @cached_property
    def strata(self) -> list[Indices]:
        """The indices within each stratum, which are independent of one another."""
        assert self.units is not None
        sizes = self.units.shares(self.sizes)
        widths = self.units.shares(self.widths)
        groups = None if self.values is None else self.units.split(self.values)
        strata = []
        for place, n in enumerate(self.units.strata):
            keys = Streams(self.keys).derive("stratum", place).keys
            options = {} if groups is None else {"sample": groups[place]}
            strata.append(self.kind(n, keys, sizes[place], widths[place], self.count, self.copies, **options))
        return strata

    def gather(self, sample: Array) -> Iterator[Chunk]:
        assert self.units is not None
        strata = self.strata
        for row, values in enumerate(sample):
            for part in pieces(self.count, values.size, multiple=4):
                picks = [stratum.drawn(row, part) for stratum in strata]
                yield from as_chunks(row, part.start, self.units.take(values, picks))
