"""The units of a sample in groups or clusters, and resamples of them.

Units are what is independent: the rows within each group, or whole clusters. A stratum is a set of units that is
resampled by itself, so each group is one, and all the clusters together are one. Independent rows are one group.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bootstudy.components.text import counted
from bootstudy.errors import comma_list
from bootstudy.numerics.arrays import Array, Chunk, pieces
from bootstudy.samples.layout import Structure


@dataclass(frozen=True, eq=False)
class Units:
    """How the rows of a sample fall into groups or clusters."""

    structure: Structure
    sizes: Array  # the rows of each group or cluster
    n: int  # the number of clusters, or the n in proportion to which m shrinks the groups

    @classmethod
    def of(cls, samples: Array, structure: Structure, n: int | None = None) -> "Units":
        """The units that all the (samples, c, rows) have. For groups, n is by default the size of the first."""
        if structure == "rows":
            return cls.of_rows(samples.shape[-1])
        sizes = np.bincount(samples[0, -1].astype(np.int64))
        if structure == "clusters":
            return cls(structure, sizes, len(sizes))
        return cls(structure, sizes, n or int(sizes[0]))

    @classmethod
    def of_rows(cls, n: int) -> "Units":
        return cls("rows", np.array([n]), n)

    def describe(self) -> str:
        """The size in words for a message, as in `12 clusters of 3 to 8 rows`."""
        if self.structure == "rows":
            return f"n = {self.n}"
        if self.structure == "groups":
            return f"groups of {comma_list([*map(str, self.sizes)], 20)} rows"
        smallest, largest = int(self.sizes.min()), int(self.sizes.max())
        sizes = f"{smallest:,} to {largest:,}" if largest > smallest else f"{smallest:,}"
        return f"{counted(self.n, 'cluster')} of {sizes} rows"

    @cached_property
    def starts(self) -> Array:
        """The first row of each group or cluster."""
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    @property
    def rows(self) -> int:
        return int(self.sizes.sum())

    @property
    def clusters(self) -> "Units | None":
        """These units if they are clusters, and otherwise None."""
        return self if self.structure == "clusters" else None

    @property
    def strata(self) -> list[int]:
        """The number of units in each stratum."""
        return [self.n] if self.structure == "clusters" else self.sizes.tolist()

    def split(self, values: Array) -> list[Array]:
        """The values of each group or cluster, cut from the last axis."""
        return np.split(values, self.starts[1:], axis=-1)

    def sums(self, values: Array) -> Array:
        """The sums within each group or cluster, along the last axis."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def shares(self, m: Array | int) -> list[Array]:
        """How many units of each stratum a resample of size m has: the nearest number, but below n never all."""
        counts = []
        for size in self.strata:
            nearest = (2 * size * m + self.n) // (2 * self.n)  # size * m / n, with a half rounded up
            most = size - np.less(m, self.n)
            counts.append(np.maximum(np.minimum(nearest, most), 1))
        return counts

    def least_size(self, rows: int) -> int:
        """The least m at which every group, or the clusters together, have so many rows."""
        if self.structure == "rows":
            return rows
        smallest = int(self.sizes.min())
        if self.structure == "clusters":
            return min(self.n, _divide_up(rows, smallest))
        if rows >= smallest:
            return self.n
        return max(1, _divide_up((2 * rows - 1) * self.n, 2 * smallest))  # the rounding of `shares`, inverted

    def has_rows(self, rows: int, without: int = 0) -> bool:
        """Whether every stratum has so many rows, even without some of its units."""
        if self.structure == "clusters":
            return self.n > without and self.rows - without * int(self.sizes.max()) >= rows
        return int(self.sizes.min()) - without >= rows

    def take(self, sample: Array, picks: Sequence[Array]) -> Iterator[tuple[slice, Array]]:
        """The resamples of one (c, rows) sample that have these (resamples, m) units of each stratum.

        They come in stacks of equal shape, each with the slice of the resamples that it holds.
        """
        if self.structure == "clusters":
            (clusters,) = picks
            yield from self._take_clusters(sample, clusters)
            return
        if len(picks) == 1:
            rows = picks[0]
        else:
            rows = np.concatenate([start + picked for start, picked in zip(self.starts, picks, strict=True)], axis=-1)
        yield slice(0, len(rows)), np.ascontiguousarray(np.moveaxis(sample[..., rows], -2, 0))

    def _take_clusters(self, sample: Array, clusters: Array) -> Iterator[tuple[slice, Array]]:
        step = len(clusters) if np.ptp(self.sizes) == 0 else 1  # resamples of unequal clusters cannot be stacked
        for first in range(0, len(clusters), step):
            picked = clusters[first : first + step]
            sizes = self.sizes[picked[0]]
            numbers = np.repeat(np.arange(picked.shape[1]), sizes)
            rows_in_cluster = np.arange(len(numbers)) - (np.cumsum(sizes) - sizes)[numbers]
            rows = self.starts[picked][:, numbers] + rows_in_cluster
            resamples = np.ascontiguousarray(sample[:, rows].swapaxes(0, 1))
            resamples[:, -1] = numbers  # a cluster that is drawn twice counts as two
            yield slice(first, first + step), resamples

    def leave_one_out(self, samples: Array) -> Iterator[Chunk]:
        """Each sample without each of its units, stratum by stratum."""
        strata = self.strata
        for row, sample in enumerate(samples):
            units_before = 0
            for place, size in enumerate(strata):
                for part in pieces(size, sample.size):
                    picks = _picks_without(strata, place, left_out=np.arange(size)[part])
                    yield from as_chunks(row, units_before + part.start, self.take(sample, picks))
                units_before += size


def _picks_without(strata: Sequence[int], place: int, left_out: Array) -> list[Array]:
    """The (resamples, units) picks of each stratum, where each resample lacks one unit of the stratum at `place`."""
    picks = []
    for j, size in enumerate(strata):
        if j == place:
            units = np.arange(size - 1)
            picks.append(units + (units >= left_out[:, None]))  # those from the one left out on move up by one
        else:
            picks.append(np.tile(np.arange(size), (len(left_out), 1)))
    return picks


def _divide_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def as_chunks(row: int, first: int, taken: Iterator[tuple[slice, Array]]) -> Iterator[Chunk]:
    """What `Units.take` gave, as chunks of one row of a batch whose resamples are counted from `first`."""
    for part, values in taken:
        yield row, slice(first + part.start, first + part.stop), values
