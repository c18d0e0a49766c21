"""The units of a sample in groups or clusters, and resamples of them.

Units are what is independent: the rows within each group, or whole clusters. A stratum is a set of units that is
resampled by itself, so each group is one, and all the clusters together are one. Independent rows are one group.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bootstudy.errors import some_of
from bootstudy.numerics.arrays import Array, Chunk, pieces
from bootstudy.samples.layout import Structure


@dataclass(frozen=True, eq=False)
class Units:
    structure: Structure
    sizes: Array  # the rows of each group or cluster
    n: int  # the number of clusters, or the n in proportion to which m shrinks the groups

    @classmethod
    def of(cls, samples: Array, structure: Structure, n: int | None = None) -> "Units":
        """All the (samples, c, rows) have the same. By default n is the size of the first group."""
        if structure == "rows":
            return cls.of_rows(samples.shape[-1])
        sizes = np.bincount(samples[0, -1].astype(np.int64))
        return cls(structure, sizes, len(sizes) if structure == "clusters" else n or int(sizes[0]))

    @classmethod
    def of_rows(cls, n: int) -> "Units":
        return cls("rows", np.array([n]), n)

    def describe(self) -> str:
        low, high = int(self.sizes.min()), int(self.sizes.max())
        if self.structure == "clusters":
            return f"{self.n:,} cluster{'s' * (self.n > 1)} of {low:,}{f' to {high:,}' * (high > low)} rows"
        return f"n = {self.n}" if self.structure == "rows" else f"groups of {some_of([*map(str, self.sizes)], 20)} rows"

    @cached_property
    def starts(self) -> Array:
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    @property
    def rows(self) -> int:
        return int(self.sizes.sum())

    @property
    def clusters(self) -> "Units | None":
        return self if self.structure == "clusters" else None

    @property
    def strata(self) -> list[int]:
        """The units in each."""
        return [self.n] if self.structure == "clusters" else self.sizes.tolist()

    def split(self, values: Array) -> list[Array]:
        """The last axis, cut into the groups or clusters."""
        return np.split(values, self.starts[1:], axis=-1)

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, axis=-1)

    def shares(self, m: Array | int) -> list[Array]:
        """How many units of each stratum a resample of size m has: the nearest number, but below n never all."""
        nearest = (
            np.minimum((2 * size * m + self.n) // (2 * self.n), size - np.less(m, self.n)) for size in self.strata
        )
        return [np.maximum(count, 1) for count in nearest]

    def least(self, rows: int) -> int:
        """The least m at which every group, or the clusters together, have so many rows."""
        fewest = int(self.sizes.min())
        if self.structure != "groups":
            return rows if self.structure == "rows" else min(self.n, -(-rows // fewest))
        return self.n if rows >= fewest else max(1, -(-(2 * rows - 1) * self.n // (2 * fewest)))

    def hold(self, rows: int, without: int = 0) -> bool:
        """Whether every stratum has so many rows, even without some of its units."""
        if self.structure == "clusters":
            return self.n > without and self.rows - without * int(self.sizes.max()) >= rows
        return int(self.sizes.min()) - without >= rows

    def take(self, sample: Array, picks: Sequence[Array]) -> Iterator[tuple[slice, Array]]:
        """From one sample, the resamples that have these (resamples, m) units of each stratum."""
        if self.structure != "clusters":
            rows, *later = picks
            if later:
                rows = np.concatenate([start + own for start, own in zip(self.starts, picks, strict=True)], axis=-1)
            yield slice(0, len(rows)), np.ascontiguousarray(np.moveaxis(sample[..., rows], -2, 0))
            return
        (clusters,) = picks
        step = len(clusters) if np.ptp(self.sizes) == 0 else 1  # resamples of unequal clusters cannot be stacked
        for first in range(0, len(clusters), step):
            some = clusters[first : first + step]
            numbers = np.repeat(np.arange(some.shape[1]), sizes := self.sizes[some[0]])
            within = np.arange(len(numbers)) - (np.cumsum(sizes) - sizes)[numbers]
            resamples = np.ascontiguousarray(sample[:, self.starts[some][:, numbers] + within].swapaxes(0, 1))
            resamples[:, -1] = numbers  # a cluster that is drawn twice counts as two
            yield slice(first, first + step), resamples

    def leave_one_out(self, samples: Array) -> Iterator[Chunk]:
        """Each sample without each of its units, stratum by stratum."""
        strata = self.strata
        for row, sample in enumerate(samples):
            done = 0
            for place, size in enumerate(strata):
                for part in pieces(size, sample.size):
                    less = (kept := np.arange(size - 1)) + (kept >= np.arange(size)[part, None])
                    picks = [
                        less if j == place else np.tile(np.arange(other), (len(less), 1))
                        for j, other in enumerate(strata)
                    ]
                    yield from within(row, done + part.start, self.take(sample, picks))
                done += size


def within(row: int, first: int, taken: Iterator[tuple[slice, Array]]) -> Iterator[Chunk]:
    return ((row, slice(first + part.start, first + part.stop), values) for part, values in taken)
