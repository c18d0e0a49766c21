"""Indices that the replications of a group have in common, under `fast`.

Each sample is still resampled by exactly the scheme's law, and no number depends on which others are in the batch.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise, starmap
from typing import Any, Literal, Self

import numpy as np

from bootstudy.engine.indices import Indices
from bootstudy.engine.streams import Streams
from bootstudy.numerics.arrays import Array, Chunk, pieces

# What a statistic gains from: nothing, common rows, or common ranks, given its weights of the sorted values by size.
Sharing = Literal["rows"] | Callable[[int], Array] | None
# Up to so many order statistics are drawn from their law. For more it is quicker to sort the indices.
FEW_RANKS = 8
_FAR = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the golden share of PCG64's period, by which NumPy jumps too


def _kernels() -> Any:
    from bootstudy.engine.kernels import shared as shared_kernels  # not at the top, since it loads Numba

    return shared_kernels


@dataclass(frozen=True)
class Shared(Indices):
    """Rows with the same key and size are served together."""

    def gather(self, sample: Array) -> Iterator[Chunk]:
        from bootstudy.engine.kernels.rows import take

        columns = np.ascontiguousarray(sample, dtype=float).reshape(len(sample), -1, self.n)
        for rows, part, drawn in self.listed(columns.shape[1]):
            for row in rows:
                take(columns[row], drawn, out := np.empty((len(drawn), columns.shape[1], drawn.shape[1])))
                yield row, part, out if sample.ndim > 2 else out[:, 0]

    def means(self, terms: Sequence[Array]) -> Array:
        """The terms of several samples stand side by side, as those of one sample otherwise do."""
        flat, out, sets = self._flattened(terms)
        for row, rows in sets:
            for some in np.split(rows, range(8, len(rows), 8)):
                self[row : row + 1]._sum(
                    [*flat[some, None]], found := np.empty((len(some), 1, self.count)), in_pairs=False
                )
                out[some] = found[:, 0]
        return out.reshape(len(terms), -1, self.count)

    def _flattened(self, terms: Sequence[Array]) -> tuple[Array, Array, list[tuple[int, Array]]]:
        """A line for each term of each sample, room for its means, and the lines that go with each set of indices."""
        flat = np.ascontiguousarray(np.concatenate(terms) if len(terms) > 1 else terms[0], dtype=float)
        firsts = np.arange(0, len(flat), len(self.keys))[:, None]
        return flat, np.empty((len(flat), self.count)), [(rows[0], (firsts + rows).ravel()) for rows in self.alike()]


@dataclass(frozen=True)
class Counted(Shared):
    """For a size that all samples have. If it is not far below n, a resample's sum is its counts times the terms."""

    def means(self, terms: Sequence[Array]) -> Array:
        if 4 * (size := int(self.sizes[0])) < self.n:
            return super().means(terms)
        (flat, out, sets), buffers = self._flattened(terms), self._buffers()
        for row, rows in sets:
            _kernels().counted_means(flat, rows, self.keys[row], size, *buffers, out)
        return out.reshape(len(terms), -1, self.count)


@dataclass(frozen=True)
class Ranks(Indices):
    """Here the indices in common are ranks in each sorted sample, so an order statistic is one look-up.

    With replacement, the few ranks that have weight are drawn from their exact law, at a cost that is free of m.
    The rest of a resample is drawn given those, and only if something asks for it.
    """

    sample: Array = field(kw_only=True)
    weights: Callable[[int], Array] = field(kw_only=True)

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(super().__getitem__(rows), sample=self.sample[rows])

    @property
    def counts_order(self) -> bool:
        return True

    def _is_by_law(self, places: Array) -> bool:
        return not self.copies and len(places) <= FEW_RANKS

    def _uniforms(self, row: int, places: Array) -> Array:
        """(places, B) order statistics of m uniform numbers, whose gaps are gamma variables over their sum."""
        rng, gaps = Streams(self.keys).generator(row), pairwise([-1, *places.tolist(), int(self.sizes[row])])
        start = rng.bit_generator.state

        def gammas(low: int, high: int) -> Array:
            """Each gap has a stretch of the stream to itself, so that a smaller B is the start of a larger one."""
            rng.bit_generator.state = start
            rng.bit_generator.advance((low + 1) * _FAR % 2**128)  # type: ignore[attr-defined]
            return rng.standard_gamma(high - low, self.count)

        *sums, whole = accumulate(starmap(gammas, gaps))
        return np.asarray(np.array(sums) / whole)

    def _to_ranks(self, uniforms: Array) -> Array:
        return np.asarray(np.minimum(uniforms * self.n, self.n - 1).astype(np.uint32))

    def _all_ranks(self, row: int, part: slice) -> Array:
        """Between the order statistics that were drawn, the other values are uniform. Then all are shuffled."""
        size = int(self.sizes[row])
        if not self._is_by_law(places := np.flatnonzero(self.weights(size))):
            return super().drawn(row, part)
        known = np.pad(self._uniforms(row, places)[:, part].T, [(0, 0), (1, 1)], constant_values=(0, 1))
        gap = np.searchsorted(places, np.arange(size))
        own = Streams(self.keys[row : row + 1]).derive("between").children(0, part).uniform(2 * size)
        uniforms = known[:, gap] + own[:, :size] * (known[:, gap + 1] - known[:, gap])
        uniforms[:, places] = known[:, 1:-1]
        return np.take_along_axis(self._to_ranks(uniforms), np.argsort(own[:, size:]), axis=-1)

    def drawn(self, row: int, part: slice) -> Array:
        return np.asarray(np.argsort(self.sample[row], kind="stable")[self._all_ranks(row, part)].astype(np.uint32))

    def gather(self, sample: Array) -> Iterator[Chunk]:
        orders = np.argsort(self.sample, axis=-1, kind="stable")
        for rows in self.alike():
            for part in pieces(self.count, int(self.sizes[rows[0]]), multiple=4):
                ranks = self._all_ranks(rows[0], part)
                yield from ((row, part, sample[row, orders[row]][ranks]) for row in rows)

    def means(self, terms: Sequence[Array]) -> Array:
        out = np.empty((len(terms), len(self.keys), self.count))
        for term, own in zip(terms, out, strict=True):
            for row, part, values in self.gather(term):
                own[row, part] = values.mean(axis=-1)
        return out

    def weighted_order(self, sample: Array, weights: Array) -> Array:
        ordered, places, out = np.sort(sample), np.flatnonzero(weights), np.empty((len(sample), self.count))
        own, whole = weights[places], float(round(weights.sum()))
        is_drawn = self._is_by_law(places) and np.array_equal(weights, self.weights(len(weights)))
        for rows in self.alike():
            if is_drawn:
                _kernels().values_at_ranks(
                    ordered, rows, self._to_ranks(self._uniforms(rows[0], places)), own, whole, out
                )
                continue
            for part in pieces(self.count, len(weights), multiple=4):
                ranks = np.ascontiguousarray(np.sort(self._all_ranks(rows[0], part))[:, places].T)
                _kernels().values_at_ranks(ordered, rows, ranks, own, whole, some := np.empty(out[:, part].shape))
                out[rows, part] = some[rows]
        return out
