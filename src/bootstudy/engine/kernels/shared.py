"""The compiled loops in which one set of indices serves many samples."""

import numpy as np

from bootstudy.engine.kernels.rows import draw, in_fours
from bootstudy.engine.kernels.simd import counted_sums
from bootstudy.engine.splitmix import Word, u64
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import inline, kernel


@inline
def count_eight(indices: Array, size: int, width: int, counts: Array) -> None:
    """Write to the (n, 8) `counts` how often each of eight resamples has each row."""
    flat = counts.reshape(-1)
    for i in range(len(flat)):
        flat[i] = 0
    for b in range(8):
        drawn, column = indices[b * width :], flat[b:]
        for j in range(size):
            column[u64(drawn[j]) * u64(8)] += np.int32(1)


@inline
def padded(rows: Array) -> Array:
    """The row numbers, with the last repeated to make up a multiple of four."""
    out = np.empty(in_fours(len(rows)), np.uint64)
    for k in range(len(out)):
        out[k] = rows[min(k, len(rows) - 1)]
    return out


@kernel
def counted_means(terms: Array, rows: Array, key: Word, size: int, indices: Array, pool: Array, out: Array) -> None:
    """Write the resample means of these `rows` of (k, n) terms to the same rows of `out`, which is (k, B)."""
    n, count, rows = terms.shape[1], out.shape[1], padded(rows)
    counts, sums = np.empty((n, 8), np.int32), np.empty((len(rows), 8))
    for first in range(0, count, 8):
        draw(indices, key, first, 8, size, n, pool)
        count_eight(indices, size, size, counts)
        counted_sums(counts, terms, rows, sums)
        flat = sums.reshape(-1)
        for i in range(len(flat)):
            flat[i] /= size
        for k in range(len(rows)):
            if first + 8 <= count:  # a fixed length is copied in one step
                for b in range(8):
                    out[rows[k], u64(first + b)] = sums[k, b]
            else:
                for b in range(count - first):
                    out[rows[k], u64(first + b)] = sums[k, b]


@kernel
def values_at_ranks(ordered: Array, rows: Array, ranks: Array, weights: Array, total_weight: float, out: Array) -> None:
    """Write the weighted sums of the values at (k, B) ranks to `out`, which is (R, B).

    Only these `rows` of the sorted samples are computed.
    """
    for r in rows:
        values, sums, lowest, highest, last_weight = ordered[r], out[r], ranks[0], ranks[-1], weights[-1]
        for b in range(len(sums)):  # summing about the lowest gives tied values back exactly
            sums[b] = values[lowest[b]] * total_weight + (values[highest[b]] - values[lowest[b]]) * last_weight
        for k in range(1, len(ranks) - 1):
            kth_ranks, weight = ranks[k], weights[k]
            for b in range(len(sums)):
                sums[b] += (values[kth_ranks[b]] - values[lowest[b]]) * weight
