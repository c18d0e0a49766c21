"""Resamples of a series that are made of blocks: runs of consecutive rows."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from bootstudy.engine.indices import Indices, rows_alike
from bootstudy.engine.streams import Streams
from bootstudy.numerics.arrays import Array, Chunk, pieces


def _kernels() -> Any:
    from bootstudy.engine.kernels import blocks  # not at the top, since it loads Numba

    return blocks


@dataclass(frozen=True)
class Runs(Indices, ABC):
    """Resamples that are made of runs of consecutive rows. A subclass says where the runs lie."""

    lengths: Array = field(kw_only=True)  # of the blocks of each sample

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(super().__getitem__(rows), lengths=self.lengths[rows])

    @abstractmethod
    def runs(self, row: int, part: slice) -> Array:
        """The (2, runs) starts and lengths of the runs, for the resamples `part` of one sample in turn."""

    @property
    def counts_order(self) -> bool:
        return False

    def alike(self) -> list[Array]:
        return rows_alike(self.keys, self.sizes, self.lengths)

    def _copy_runs(self, columns: Array, row: int, part: slice) -> Array:
        """The (resamples, c, m) values that the runs take from a (c, n) sample."""
        out = np.empty((part.stop - part.start, len(columns), int(self.sizes[row])))
        _kernels().copy_runs(columns, self.runs(row, part), out)
        return out

    def gather(self, sample: Array) -> Iterator[Chunk]:
        for row, values in enumerate(sample):
            columns = np.array(values, dtype=float, ndmin=2, order="C")
            for part in pieces(self.count, int(self.sizes[row]) * len(columns), multiple=4):
                out = self._copy_runs(columns, row, part)
                yield row, part, out if values.ndim > 1 else out[:, 0]

    def drawn(self, row: int, part: slice) -> Array:
        row_numbers = np.arange(self.n, dtype=float)[None]
        return self._copy_runs(row_numbers, row, part)[:, 0].astype(np.uint32)

    def means(self, terms: Sequence[Array]) -> Array:
        out = np.empty((len(terms), len(self.keys), self.count))
        tables = np.stack(terms, axis=1)
        for rows in self.alike():
            running_sums = [_kernels().running_sums(tables[row]) for row in rows]
            size = int(self.sizes[rows[0]])
            for part in pieces(self.count, size // 4 + 1, multiple=4):
                runs = self.runs(rows[0], part)
                means = np.empty(out[:, 0, part].shape)
                for row, sums in zip(rows, running_sums, strict=True):
                    _kernels().run_means(sums, runs, size, means)
                    out[:, row, part] = means
        return out


@dataclass(frozen=True)
class GeometricBlocks(Runs):
    """Each block starts anywhere, and has a geometric length with the mean in `lengths`."""

    def runs(self, row: int, part: slice) -> Array:
        count = part.stop - part.start
        size = int(self.sizes[row])
        mean_length = float(self.lengths[row])
        return np.asarray(_kernels().geometric_runs(self.keys[row], part.start, count, self.n, size, mean_length))


@dataclass(frozen=True)
class Windows(Runs):
    """Resample b is the one block that starts at row b. Beyond the last window, that one is repeated."""

    def runs(self, row: int, part: slice) -> Array:
        starts = np.minimum(np.arange(part.start, part.stop), self.n - self.sizes[row])
        return np.stack([starts, np.full(len(starts), self.sizes[row])])


@dataclass(frozen=True)
class EqualBlocks(Runs):
    """Whole blocks, and one that is cut short to make up the size. Which they are is an ordinary resample."""

    wraps: bool = False
    overlaps: bool = True
    picked_by: type[Indices] = Indices

    def starts(self, length: int) -> Array:
        """The rows at which a block may start."""
        stop = self.n if self.wraps else self.n - length + 1
        step = 1 if self.overlaps else length
        return np.arange(0, stop, step)

    def _picks(self, length: int, size: int) -> Iterator[tuple[int, Indices]]:
        """The length of the whole blocks with the indices that pick their `starts`, and then those of the short one."""
        for run_length, blocks in ((length, size // length), (size % length, 1)):
            if run_length and blocks:
                keys = Streams(self.keys).derive("blocks", run_length).keys
                sizes = np.full(len(self.keys), blocks)
                n_starts = len(self.starts(length))
                yield run_length, self.picked_by(n=n_starts, keys=keys, sizes=sizes, widths=sizes, count=self.count)

    def runs(self, row: int, part: slice) -> Array:
        length = int(self.lengths[row])
        run_lengths, drawn = [], []
        for run_length, picks in self[row : row + 1]._picks(length, int(self.sizes[row])):
            run_lengths.append(run_length)
            drawn.append(picks.drawn(0, part))
        picked = np.concatenate(drawn, axis=-1)
        runs = np.empty((2, *picked.shape), np.int64)
        starts, lengths = runs
        starts[:] = picked
        if not self.overlaps:
            starts *= length
        lengths[:] = run_lengths[0]
        lengths[:, -1] = run_lengths[-1]  # the short block, if there is one, is the last
        return runs.reshape(2, -1)

    def _by_shape(self) -> Iterator[tuple[Array, int, int]]:
        """The sets of the batch's rows that have the same block length and size, each with that length and size."""
        for rows in rows_alike(self.lengths, self.sizes):
            yield rows, int(self.lengths[rows[0]]), int(self.sizes[rows[0]])

    def means(self, terms: Sequence[Array]) -> Array:
        out = np.empty((len(terms), len(self.keys), self.count))
        for rows, length, size in self._by_shape():
            starts = self.starts(length)
            means = None
            for run_length, picks in self[rows]._picks(length, size):
                share = picks.sizes[0] / size
                contribution = picks.means([window_sums(term[rows], run_length)[:, starts] * share for term in terms])
                if means is None:
                    means = contribution
                else:
                    means += contribution
            if len(rows) == len(self.keys):
                return np.asarray(means)
            out[:, rows] = means
        return out

    def expected_counts(self) -> Array:
        """How often each row occurs in a resample on average, as (R, n)."""
        out = np.zeros((len(self.keys), self.n))
        for rows, length, size in self._by_shape():
            starts = self.starts(length)
            # A row lies in the blocks that start shortly before it, so the windows are summed backwards.
            reversed_chances = np.bincount(starts, minlength=self.n)[None, ::-1] / len(starts)
            for run_length, picks in self._picks(length, size):
                out[rows] += picks.sizes[0] * window_sums(reversed_chances, run_length)[0, ::-1]
        return out


def window_sums(values: Array, length: int) -> Array:
    """The (R, n) sums of `length` consecutive values from each position on, going round after the last.

    Each is the end of one stretch of that length plus the start of the next, so no sum is subtracted from another.
    """
    n = values.shape[-1]
    wrapped = np.arange((n // length + 2) * length) % n
    stretches = values.take(wrapped, axis=-1).reshape(len(values), -1, length)
    sums = np.cumsum(stretches[:, :-1, ::-1], axis=-1)[..., ::-1].copy()
    sums[..., 1:] += np.cumsum(stretches[:, 1:, :-1], axis=-1)
    return sums.reshape(len(values), -1)[:, :n]
