"""The compiled loops for resamples that are runs of consecutive rows, on a series bent into a circle.

The runs of several resamples stand end to end, and those of each have lengths that add up to its size.
"""

import math

import numpy as np

from bootstudy.engine.kernels.rows import HALF, LOW, ONE, mix
from bootstudy.engine.splitmix import GOLDEN, Word, u64
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import kernel


@kernel
def geometric_runs(key: Word, first: int, count: int, n: int, size: int, mean: float) -> Array:
    """The (2, runs) uniform starts and geometric lengths of the blocks of resamples `first` to `first + count`."""
    runs, used = np.empty((2, count * size), np.int64), 0
    scale, threshold = 1 / math.log1p(-1 / mean) if mean > 1 else 0.0, (ONE << HALF) % u64(n)
    for b in range(first, first + count):
        state, rows_left = mix(key + u64(b + 1) * GOLDEN), size
        while rows_left:
            state += GOLDEN
            word = mix(state)
            product = (word >> HALF) * u64(n)
            if product & LOW >= threshold:
                length = min(rows_left, 1 + int(scale * math.log(((word & LOW) + 0.5) * 2.0**-32)))
                runs[0, used], runs[1, used] = product >> HALF, length
                used, rows_left = used + 1, rows_left - length
    return runs[:, :used].copy()


@kernel
def copy_runs(sample: Array, runs: Array, out: Array) -> None:
    """Copy the (2, runs) runs of a (c, n) sample to `out`, which is (resamples, c, m)."""
    n, b, filled = sample.shape[1], 0, 0
    for i in range(runs.shape[1]):
        start, length = runs[0, i], runs[1, i]
        unbroken = min(length, n - start)
        for c in range(len(sample)):
            for j in range(unbroken):
                out[u64(b), u64(c), u64(filled + j)] = sample[u64(c), u64(start + j)]
            for j in range(unbroken, length):
                out[b, c, filled + j] = sample[c, j - unbroken]
        filled += length
        if filled == out.shape[2]:
            b, filled = b + 1, 0


@kernel
def running_sums(terms: Array) -> Array:
    """The (k, 2n + 1, 2) running sums of (k, n) terms, twice round the circle.

    Each sum has its rounding error beside it (Knuth's two-sum). The difference of two would otherwise lose the digits
    of all that follows an outlier.
    """
    n = terms.shape[1]
    sums = np.zeros((len(terms), 2 * n + 1, 2))
    for k in range(len(terms)):
        for i in range(2 * n):
            before, term = sums[k, i, 0], terms[k, i - n if i >= n else i]
            sums[k, i + 1, 0] = after = before + term
            taken = after - before
            sums[k, i + 1, 1] = sums[k, i, 1] + ((before - (after - taken)) + (term - taken))
    return sums


@kernel
def run_means(sums: Array, runs: Array, size: int, out: Array) -> None:
    """Write the (k, resamples) means of the terms to `out`, given their `running_sums`."""
    for k in range(len(sums)):
        running, i = sums[k], 0
        for b in range(out.shape[1]):
            total, rows_left = 0.0, size
            while rows_left:
                start, stop = u64(runs[0, i]), u64(runs[0, i] + runs[1, i])
                total += (running[stop, 0] - running[start, 0]) + (running[stop, 1] - running[start, 1])
                rows_left, i = rows_left - runs[1, i], i + 1
            out[k, b] = total / size
