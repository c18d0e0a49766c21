"""Indices that the replications of a group have in common, under `fast`.

Each sample is still resampled by exactly the scheme's distribution, and no number depends on which others are in the
batch.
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
# Up to so many order statistics are drawn from their distribution. For more it is quicker to sort the indices.
FEW_RANKS = 8
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the golden share of PCG64's period, by which NumPy jumps too


def _kernels() -> Any:
    from bootstudy.engine.kernels import shared  # not at the top, since it loads Numba

    return shared


@dataclass(frozen=True)
class Shared(Indices):
    """Indices that are drawn once for all the samples with the same key and size."""

    def gather(self, sample: Array) -> Iterator[Chunk]:
        from bootstudy.engine.kernels.rows import take

        columns = np.ascontiguousarray(sample, dtype=float).reshape(len(sample), -1, self.n)
        for rows, part, drawn in self.listed(columns.shape[1]):
            for row in rows:
                out = np.empty((len(drawn), columns.shape[1], drawn.shape[1]))
                take(columns[row], drawn, out)
                yield row, part, out if sample.ndim > 2 else out[:, 0]

    def means(self, terms: Sequence[Array]) -> Array:
        """The terms of several samples stand side by side, as those of one sample otherwise do."""
        lines, sets = self._as_lines(terms)
        out = np.empty((len(lines), self.count))
        for row, line_numbers in sets:
            for start in range(0, len(line_numbers), 8):
                abreast = line_numbers[start : start + 8]
                means = np.empty((len(abreast), 1, self.count))
                self[row : row + 1]._write_means(list(lines[abreast, None]), means, in_pairs=False)
                out[abreast] = means[:, 0]
        return out.reshape(len(terms), -1, self.count)

    def _as_lines(self, terms: Sequence[Array]) -> tuple[Array, list[tuple[int, Array]]]:
        """The terms as one (terms * R, n) array, with a line for each term of each sample, and the sets of lines.

        A set is a row of the batch, and the numbers of all the lines that have that row's indices.
        """
        lines = np.ascontiguousarray(np.concatenate(terms) if len(terms) > 1 else terms[0], dtype=float)
        term_starts = np.arange(0, len(lines), len(self.keys))[:, None]
        return lines, [(rows[0], (term_starts + rows).ravel()) for rows in self.alike()]


@dataclass(frozen=True)
class Counted(Shared):
    """Shared indices of a size that all samples have.

    If that size is not far below n, a resample's sum is computed as its counts times the terms.
    """

    def means(self, terms: Sequence[Array]) -> Array:
        size = int(self.sizes[0])
        if 4 * size < self.n:
            return super().means(terms)
        lines, sets = self._as_lines(terms)
        out = np.empty((len(lines), self.count))
        buffers = self._buffers()
        for row, line_numbers in sets:
            _kernels().counted_means(lines, line_numbers, self.keys[row], size, *buffers, out)
        return out.reshape(len(terms), -1, self.count)


@dataclass(frozen=True)
class Ranks(Indices):
    """Shared indices that are ranks in each sorted sample, so that an order statistic is one look-up.

    With replacement, the few ranks that have weight are drawn from their exact distribution, at a cost that is free of
    m. The rest of a resample is drawn given those, and only if something asks for it.
    """

    sample: Array = field(kw_only=True)
    weights: Callable[[int], Array] = field(kw_only=True)

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(super().__getitem__(rows), sample=self.sample[rows])

    @property
    def counts_order(self) -> bool:
        return True

    def _draws_directly(self, places: Array) -> bool:
        """Whether the order statistics at these places of a sorted resample are drawn from their distribution."""
        return not self.copies and len(places) <= FEW_RANKS

    def _uniforms(self, row: int, places: Array) -> Array:
        """(places, B) order statistics of m uniform numbers, whose gaps are gamma variables over their sum."""
        rng = Streams(self.keys).generator(row)
        gaps = pairwise([-1, *places.tolist(), int(self.sizes[row])])
        start = rng.bit_generator.state

        def gammas(low: int, high: int) -> Array:
            """Each gap has a stretch of the stream to itself, so that a smaller B is the start of a larger one."""
            rng.bit_generator.state = start
            rng.bit_generator.advance((low + 1) * _JUMP % 2**128)  # type: ignore[attr-defined]
            return rng.standard_gamma(high - low, self.count)

        *partial_sums, grand_total = accumulate(starmap(gammas, gaps))
        return np.asarray(np.array(partial_sums) / grand_total)

    def _to_ranks(self, uniforms: Array) -> Array:
        return np.asarray(np.minimum(uniforms * self.n, self.n - 1).astype(np.uint32))

    def _all_ranks(self, row: int, part: slice) -> Array:
        """The (resamples, m) ranks of whole resamples.

        Between the order statistics that were drawn, the other values are uniform. Then all are shuffled.
        """
        size = int(self.sizes[row])
        places = np.flatnonzero(self.weights(size))
        if not self._draws_directly(places):
            return super().drawn(row, part)
        edges = np.pad(self._uniforms(row, places)[:, part].T, [(0, 0), (1, 1)], constant_values=(0, 1))
        gap = np.searchsorted(places, np.arange(size))
        draws = Streams(self.keys[row : row + 1]).derive("between").children(0, part).uniform(2 * size)
        fractions, shuffle_keys = draws[:, :size], draws[:, size:]
        uniforms = edges[:, gap] + fractions * (edges[:, gap + 1] - edges[:, gap])
        uniforms[:, places] = edges[:, 1:-1]
        return np.take_along_axis(self._to_ranks(uniforms), np.argsort(shuffle_keys), axis=-1)

    def drawn(self, row: int, part: slice) -> Array:
        order = np.argsort(self.sample[row], kind="stable")
        return np.asarray(order[self._all_ranks(row, part)].astype(np.uint32))

    def gather(self, sample: Array) -> Iterator[Chunk]:
        orders = np.argsort(self.sample, axis=-1, kind="stable")
        for rows in self.alike():
            for part in pieces(self.count, int(self.sizes[rows[0]]), multiple=4):
                ranks = self._all_ranks(rows[0], part)
                for row in rows:
                    yield row, part, sample[row, orders[row]][ranks]

    def means(self, terms: Sequence[Array]) -> Array:
        out = np.empty((len(terms), len(self.keys), self.count))
        for term, means in zip(terms, out, strict=True):
            for row, part, values in self.gather(term):
                means[row, part] = values.mean(axis=-1)
        return out

    def weighted_order(self, sample: Array, weights: Array) -> Array:
        ordered = np.sort(sample)
        places = np.flatnonzero(weights)
        nonzero_weights = weights[places]
        total_weight = float(round(weights.sum()))
        is_direct = self._draws_directly(places) and np.array_equal(weights, self.weights(len(weights)))
        out = np.empty((len(sample), self.count))
        for rows in self.alike():
            if is_direct:
                ranks = self._to_ranks(self._uniforms(rows[0], places))
                _kernels().values_at_ranks(ordered, rows, ranks, nonzero_weights, total_weight, out)
                continue
            for part in pieces(self.count, len(weights), multiple=4):
                ranks = np.ascontiguousarray(np.sort(self._all_ranks(rows[0], part))[:, places].T)
                sums = np.empty(out[:, part].shape)
                _kernels().values_at_ranks(ordered, rows, ranks, nonzero_weights, total_weight, sums)
                out[rows, part] = sums[rows]
        return out
