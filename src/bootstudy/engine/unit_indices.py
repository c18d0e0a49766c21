"""The indices of resamples of groups or clusters."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from bootstudy.engine.indices import Indices
from bootstudy.engine.streams import Streams
from bootstudy.numerics.arrays import Array, Chunk, pieces
from bootstudy.samples.units import Units, within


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
        assert self.units is not None
        shares = zip(self.units.strata, self.units.shares(self.sizes), self.units.shares(self.widths), strict=True)
        groups = [] if self.values is None else self.units.split(self.values)
        return [
            self.kind(
                *(size, Streams(self.keys).derive("stratum", place).keys, sizes, widths, self.count, self.copies),
                **{"sample": groups[place]} if groups else {},
            )
            for place, (size, sizes, widths) in enumerate(shares)
        ]

    def gather(self, sample: Array) -> Iterator[Chunk]:
        assert self.units is not None
        strata = self.strata
        for row, values in enumerate(sample):
            for part in pieces(self.count, values.size, multiple=4):
                yield from within(row, part.start, self.units.take(values, [one.drawn(row, part) for one in strata]))
