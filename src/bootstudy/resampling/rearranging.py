"""The arrangements of a permutation test: all of them if they are few, and otherwise random ones."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array, Chunk, pieces
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.base import ResampleScheme
from bootstudy.resampling.schemes.errors import Wild
from bootstudy.statistics.base import Statistic


class Dealing(ResampleScheme):
    """Deals the rows out anew to parts of given sizes."""

    every: bool = False

    @abstractmethod
    def sizes(self, batch: Batch) -> list[int]: ...

    @abstractmethod
    def arranged(self, sample: Array, orders: Array) -> Array:
        """One sample with its rows dealt in each of the (arrangements, rows) orders."""

    def indices(self, batch: Batch, draw: Draw) -> Indices:
        """The last part gets the rows that are left."""
        drawn = batch.each(batch.rows - self.sizes(batch)[-1])
        return Indices(batch.rows, batch.streams.derive("arrangements").keys, drawn, drawn, draw.count, copies=1)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        indices, deals = self.indices(batch, draw), _deals(tuple(range(batch.rows)), self.sizes(batch))
        for part in pieces(draw.count, batch.sample[0].size, multiple=4):
            shared = np.array([*itertools.islice(deals, part.stop - part.start)]) if self.every else None
            for row, sample in enumerate(batch.sample):
                orders = _completed(indices.drawn(row, part), batch.rows) if shared is None else shared
                yield row, part, self.arranged(sample, orders)


class Relabelling(Dealing):
    def sizes(self, batch: Batch) -> list[int]:
        return batch.units.strata

    def arranged(self, sample: Array, orders: Array) -> Array:
        dealt = np.ascontiguousarray(sample[:, orders].swapaxes(0, 1))
        dealt[:, -1] = sample[-1]
        return dealt

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        shortcut = statistic.shortcuts.relabelled
        if not self.every and len(self.sizes(batch)) == 2 and shortcut is not None:
            return shortcut(batch.sample, self.indices(batch, draw))
        return super().replicates(batch, draw, statistic)


class Shuffling(Dealing):
    """Of the second of two columns."""

    def sizes(self, batch: Batch) -> list[int]:
        return [1] * batch.rows

    def arranged(self, sample: Array, orders: Array) -> Array:
        return np.stack(np.broadcast_arrays(sample[0], sample[1][orders]), axis=1)


class Swapping(Wild):
    """Swaps the two values of a pair where its sign is negative."""

    def accept(self, batch: Batch) -> None:
        pass

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        return ResampleScheme.replicates(self, batch, draw, statistic)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        for row, sample in enumerate(batch.sample):
            for part, signs in self.factors(batch, draw, row, sample):
                yield row, part, np.ascontiguousarray(np.where(signs.T[:, None] > 0, sample, sample[::-1]))


def number_of_deals(sizes: Sequence[int], most: int) -> int | None:
    """None if there are more than `most`."""
    count, rows = 1, 0
    for size in sizes:
        rows += size
        if min(size, rows - size) > most.bit_length() or (count := count * math.comb(rows, size)) > most:
            return None
    return count


def _deals(rows: tuple[int, ...], sizes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    if len(sizes) == 1:
        yield rows
        return
    for first in itertools.combinations(rows, sizes[0]):
        yield from (first + rest for rest in _deals(tuple(sorted({*rows} - {*first})), sizes[1:]))


def _completed(drawn: Array, rows: int) -> Array:
    left = np.ones((len(drawn), rows), bool)
    np.put_along_axis(left, drawn, False, axis=-1)
    return np.concatenate([drawn, np.nonzero(left)[1].reshape(len(drawn), -1)], axis=-1)
