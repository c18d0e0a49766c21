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
    from bootstudy.engine.kernels import blocks as run_kernels  # not at the top, since it loads Numba

    return run_kernels


@dataclass(frozen=True)
class Runs(Indices, ABC):
    """A subclass gives `runs`."""

    lengths: Array = field(kw_only=True)  # of the blocks of each sample

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(super().__getitem__(rows), lengths=self.lengths[rows])

    @abstractmethod
    def runs(self, row: int, part: slice) -> Array:
        """(2, runs): the starts and the lengths, for these resamples in turn."""

    @property
    def counts_order(self) -> bool:
        return False

    def alike(self) -> list[Array]:
        return rows_alike(self.keys, self.sizes, self.lengths)

    def _copied(self, columns: Array, row: int, part: slice) -> Array:
        out = np.empty((part.stop - part.start, len(columns), int(self.sizes[row])))
        _kernels().copy_runs(columns, self.runs(row, part), out)
        return out

    def gather(self, sample: Array) -> Iterator[Chunk]:
        for row, values in enumerate(sample):
            columns = np.array(values, dtype=float, ndmin=2, order="C")
            for part in pieces(self.count, int(self.sizes[row]) * len(columns), multiple=4):
                out = self._copied(columns, row, part)
                yield row, part, out if values.ndim > 1 else out[:, 0]

    def drawn(self, row: int, part: slice) -> Array:
        return self._copied(np.arange(self.n, dtype=float)[None], row, part)[:, 0].astype(np.uint32)

    def means(self, terms: Sequence[Array]) -> Array:
        out, tables = np.empty((len(terms), len(self.keys), self.count)), np.stack(terms, axis=1)
        for rows in self.alike():
            sums, size = [_kernels().running_sums(tables[row]) for row in rows], int(self.sizes[rows[0]])
            for part in pieces(self.count, size // 4 + 1, multiple=4):
                runs, some = self.runs(rows[0], part), np.empty(out[:, 0, part].shape)
                for row, own in zip(rows, sums, strict=True):
                    _kernels().run_means(own, runs, size, some)
                    out[:, row, part] = some
        return out


@dataclass(frozen=True)
class GeometricBlocks(Runs):
    """Each block starts anywhere, and has a geometric length with the mean in `lengths`."""

    def runs(self, row: int, part: slice) -> Array:
        arguments = part.start, part.stop - part.start, self.n, int(self.sizes[row]), float(self.lengths[row])
        return np.asarray(_kernels().geometric_runs(self.keys[row], *arguments))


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
        return np.arange(0, self.n if self.wraps else self.n - length + 1, 1 if self.overlaps else length)

    def _picks(self, length: int, size: int) -> Iterator[tuple[int, Indices]]:
        """For the whole blocks and for the short one: their length, and which of the `starts` they have."""
        for own, count in ((length, size // length), (size % length, 1)):
            if own and count:
                keys, sizes = Streams(self.keys).derive("blocks", own).keys, np.full(len(self.keys), count)
                yield own, self.picked_by(len(self.starts(length)), keys, sizes, sizes, self.count)

    def runs(self, row: int, part: slice) -> Array:
        length = int(self.lengths[row])
        picks = [(own, one.drawn(0, part)) for own, one in self[row : row + 1]._picks(length, int(self.sizes[row]))]
        runs = np.empty((2, part.stop - part.start, sum(drawn.shape[1] for _, drawn in picks)), np.int64)
        runs[0], runs[1] = np.concatenate([drawn for _, drawn in picks], axis=-1), picks[0][0]
        runs[0] *= 1 if self.overlaps else length
        runs[1, :, -1] = picks[-1][0]
        return runs.reshape(2, -1)

    def _by_shape(self) -> Iterator[tuple[Array, int, int]]:
        for rows in rows_alike(self.lengths, self.sizes):
            yield rows, int(self.lengths[rows[0]]), int(self.sizes[rows[0]])

    def means(self, terms: Sequence[Array]) -> Array:
        out = np.empty((len(terms), len(self.keys), self.count))
        for rows, length, size in self._by_shape():
            starts, found = self.starts(length), None
            for own, picks in self[rows]._picks(length, size):
                share = picks.sizes[0] / size
                part = picks.means([window_sums(term[rows], own)[:, starts] * share for term in terms])
                found = part if found is None else np.add(found, part, out=found)
            if len(rows) == len(self.keys):
                return np.asarray(found)
            out[:, rows] = found
        return out

    def expected_counts(self) -> Array:
        """(R, n): how often each row occurs in a resample, on average."""
        out = np.zeros((len(self.keys), self.n))
        for rows, length, size in self._by_shape():
            begins = np.bincount(self.starts(length), minlength=self.n)[None, ::-1] / len(self.starts(length))
            out[rows] = sum(one.sizes[0] * window_sums(begins, own)[0, ::-1] for own, one in self._picks(length, size))
        return out


def window_sums(values: Array, length: int) -> Array:
    """(R, n) sums of so many values from each on, going round after the last.

    Each is the end of one stretch of that length plus the start of the next, so no sum is subtracted from another.
    """
    n = values.shape[-1]
    stretches = values.take(np.arange((n // length + 2) * length) % n, axis=-1).reshape(len(values), -1, length)
    sums = np.cumsum(stretches[:, :-1, ::-1], axis=-1)[..., ::-1].copy()
    sums[..., 1:] += np.cumsum(stretches[:, 1:, :-1], axis=-1)
    return sums.reshape(len(values), -1)[:, :n]
