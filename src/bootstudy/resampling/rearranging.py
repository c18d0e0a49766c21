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
    """A scheme that deals the rows out anew to parts of given sizes."""

    every: bool = False  # whether it gives every deal once, and not random ones

    @abstractmethod
    def sizes(self, batch: Batch) -> list[int]:
        """The number of rows in each part."""

    @abstractmethod
    def arranged(self, sample: Array, orders: Array) -> Array:
        """The (arrangements, c, rows) copies of one sample, dealt in each of the (arrangements, rows) orders."""

    def indices(self, batch: Batch, draw: Draw) -> Indices:
        """The random rows of all parts but the last, which gets the rows that are left."""
        drawn = batch.per_sample(batch.rows - self.sizes(batch)[-1])
        return Indices(batch.rows, batch.streams.derive("arrangements").keys, drawn, drawn, draw.count, copies=1)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        indices = self.indices(batch, draw)
        deals = _deals(tuple(range(batch.rows)), self.sizes(batch))
        for part in pieces(draw.count, batch.sample[0].size, multiple=4):
            if self.every:
                orders = np.array(list(itertools.islice(deals, part.stop - part.start)))  # the same for all samples
            for row, sample in enumerate(batch.sample):
                if not self.every:
                    orders = _completed(indices.drawn(row, part), batch.rows)
                yield row, part, self.arranged(sample, orders)


class Relabelling(Dealing):
    """Deals the rows to the groups, whose sizes stay as they are."""

    def sizes(self, batch: Batch) -> list[int]:
        return batch.units.strata

    def arranged(self, sample: Array, orders: Array) -> Array:
        dealt = np.ascontiguousarray(sample[:, orders].swapaxes(0, 1))
        dealt[:, -1] = sample[-1]  # the numbers of the groups stay in place
        return dealt

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        shortcut = statistic.shortcuts.relabelled
        if not self.every and len(self.sizes(batch)) == 2 and shortcut is not None:
            return shortcut(batch.sample, self.indices(batch, draw))
        return super().replicates(batch, draw, statistic)


class Shuffling(Dealing):
    """Shuffles the second of two columns against the first."""

    def sizes(self, batch: Batch) -> list[int]:
        return [1] * batch.rows

    def arranged(self, sample: Array, orders: Array) -> Array:
        return np.stack(np.broadcast_arrays(sample[0], sample[1][orders]), axis=1)


class Swapping(Wild):
    """Swaps the two values of each pair whose sign, drawn as in the wild bootstrap, is negative."""

    def accept(self, batch: Batch) -> None:
        """Every sample is accepted, since no model is fitted."""

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        """The statistic of each resample. Wild's shortcut is for regressions, and does not apply."""
        return ResampleScheme.replicates(self, batch, draw, statistic)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        for row, sample in enumerate(batch.sample):
            for part, signs in self.factors(batch, draw, row, sample):
                is_kept = signs.T[:, None] > 0
                yield row, part, np.ascontiguousarray(np.where(is_kept, sample, sample[::-1]))


def number_of_deals(sizes: Sequence[int], most: int) -> int | None:
    """The number of ways to deal rows to parts of these sizes, or None if there are more than `most`."""
    count = 1
    rows = 0
    for size in sizes:
        rows += size
        if min(size, rows - size) > most.bit_length():  # comb(rows, size) is at least 2^min, so spare computing it
            return None
        count *= math.comb(rows, size)
        if count > most:
            return None
    return count


def _deals(rows: tuple[int, ...], sizes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Every way to deal the rows to parts of these sizes, each as the rows of one part after another."""
    if len(sizes) == 1:
        yield rows
        return
    for first_part in itertools.combinations(rows, sizes[0]):
        remaining = tuple(sorted(set(rows) - set(first_part)))
        for other_parts in _deals(remaining, sizes[1:]):
            yield first_part + other_parts


def _completed(drawn: Array, rows: int) -> Array:
    """The (arrangements, rows) orders that start with the rows drawn, and end with the others in ascending order."""
    is_left = np.ones((len(drawn), rows), bool)
    np.put_along_axis(is_left, drawn, False, axis=-1)
    left = np.nonzero(is_left)[1].reshape(len(drawn), -1)
    return np.concatenate([drawn, left], axis=-1)
