"""The indices of a batch's resamples. They are never stored: each reduction draws them anew from the keys."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from bootstudy.numerics.arrays import TILE, Array, Chunk, aligned, pieces

# Up to here one random word yields four indices. Above, too many words would be rejected for that to pay.
NARROW = 512


def index_buffer(n: int, width: int) -> Array:
    """Room for a tile of indices below n, and for at least eight resamples of `width` draws."""
    return np.zeros(max(TILE, 8 * width), np.uint16 if n <= NARROW else np.uint32)


def rows_alike(*columns: Array) -> list[Array]:
    """The row numbers, in sets that agree in all these columns."""
    order = np.lexsort(columns)
    differs_from_previous = np.any([column[order[1:]] != column[order[:-1]] for column in columns], axis=0)
    boundaries = np.flatnonzero(differs_from_previous) + 1
    return [order[start:stop] for start, stop in pairwise([0, *boundaries.tolist(), len(order)])]


def _kernels() -> Any:
    """The module of the kernels. Numba takes a second to load, so that waits until a kernel is needed."""
    from bootstudy.engine.kernels import rows

    return rows


@dataclass(frozen=True)
class Indices:
    """`count` resamples per replication, each the first `sizes[r]` of a row of `widths[r]` draws.

    Draws are with replacement if `copies` is 0, and otherwise without, from that many copies of the sample.
    """

    n: int
    keys: Array
    sizes: Array
    widths: Array
    count: int
    copies: int = 0

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(self, keys=self.keys[rows], sizes=self.sizes[rows], widths=self.widths[rows])

    def gather(self, sample: Array) -> Iterator[Chunk]:
        """The resamples of the (R, [c,] n) samples, a working set at a time."""
        buffers = self._buffers()
        for row, values in enumerate(sample):
            columns = np.array(values, dtype=float, ndmin=2, order="C")
            size = int(self.sizes[row])
            width = int(self.widths[row])
            for part in pieces(self.count, size * len(columns), multiple=4):
                out = np.empty((part.stop - part.start, len(columns), size))
                _kernels().gather(columns, self.keys[row], part.start, width, *buffers, out)
                yield row, part, out if values.ndim > 1 else out[:, 0]

    def drawn(self, row: int, part: slice) -> Array:
        """The (resamples, m) indices of one row of the batch. `part` starts at a multiple of four."""
        out = np.empty((part.stop - part.start, int(self.sizes[row])), np.uint32)
        _kernels().list_indices(self.keys[row], part.start, int(self.widths[row]), self.n, *self._buffers(), out)
        return out

    def listed(self, values_each: int = 1) -> Iterator[tuple[Array, slice, Array]]:
        """The indices, a working set at a time, each with all the rows of the batch that have them."""
        for rows in self.alike():
            for part in pieces(self.count, int(self.sizes[rows[0]]) * values_each, multiple=4):
                yield rows, part, self.drawn(rows[0], part)

    def alike(self) -> list[Array]:
        """The rows of the batch, in sets that have the same indices."""
        return rows_alike(self.keys, self.sizes)

    def means(self, terms: Sequence[Array]) -> Array:
        """The resample means of (R, n) terms, as (terms, R, B). Each eight of them draw the indices anew."""
        out = np.empty((len(terms), len(self.keys), self.count))
        for start in range(0, len(terms), 8):
            self._write_means(terms[start : start + 8], out[start : start + 8], in_pairs=True)
        return out

    def _write_means(self, terms: Sequence[Array], out: Array, *, in_pairs: bool) -> None:
        """Write the resample means of at most eight (R, n) terms to `out`, which is (terms, R, B)."""
        tables, lanes = _interleave(terms)
        _kernels().term_means(tables, self.keys, self.sizes, self.widths, *self._buffers(), lanes, in_pairs, out)

    def prefix_means(self, terms: Sequence[Array], sizes: Array) -> Iterator[Array]:
        """For each sample in turn, the means over the first `sizes` of n draws, as (terms, sizes, B)."""
        padded_count = self.count + -self.count % 4  # the kernel sums four resamples abreast
        out = np.empty((len(terms), len(sizes), padded_count))
        buffers = self._buffers()
        for table, key in zip(np.stack(terms, axis=1), self.keys, strict=True):
            _kernels().prefix_means(table, key, sizes, *buffers, out)
            yield out[..., : self.count]

    def weighted_order(self, sample: Array, weights: Array) -> Array:
        """`sort(resample) @ weights` for every resample, as (R, B). All rows must have the same size."""
        orders = np.argsort(sample, axis=-1, kind="stable").astype(np.uint32)
        cumulative = np.concatenate([[0.0], np.cumsum(weights)])
        out = np.empty((len(sample), self.count))
        width = int(self.widths[0])
        _kernels().weighted_order(sample, orders, self.keys, width, cumulative, *self._buffers(), out)
        return out

    @property
    def counts_order(self) -> bool:
        """Whether `weighted_order` beats sorting the resamples. With a few values it does not."""
        return bool(self.sizes[0] * 16 >= self.n)

    def _buffers(self) -> tuple[Array, Array]:
        """A kernel's working memory: a tile of indices, and the pool to draw from, which is empty with replacement."""
        pool = np.tile(np.arange(self.n, dtype=np.uint32), (3, self.copies))
        return index_buffer(self.n, int(self.widths.max())), pool


def _interleave(terms: Sequence[Array]) -> tuple[Array, tuple[int, ...]]:
    """The terms side by side as (R, n, lanes), and a tuple whose length tells the compiler how many lanes."""
    lanes = next(count for count in (1, 2, 4, 8) if count >= len(terms))
    tables = aligned(*terms[0].shape, lanes)
    for lane, term in enumerate(terms):
        tables[..., lane] = term
    return tables, (0,) * lanes
