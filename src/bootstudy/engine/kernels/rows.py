"""The compiled loops that draw resamples and reduce them.

Every kernel works a tile at a time: one loop fills a small buffer with indices, a second consumes them.
The first has no dependence between steps, so LLVM vectorises it. None takes a function as an argument,
which would defeat Numba's cache.
"""

from typing import Any

import numpy as np

from bootstudy.engine import splitmix
from bootstudy.engine.kernels.simd import sum_rows
from bootstudy.engine.splitmix import GOLDEN, Word, u64
from bootstudy.numerics.arrays import TILE, Array
from bootstudy.numerics.jit import inline, kernel

mix = inline(splitmix.mix)

HALF = u64(32)  # the bits in half a word
LOW = u64(0xFFFFFFFF)  # the mask of its lower half
ONE = u64(1)
TOP = u64(2**63)  # its top bit
# The most values in a table of pairs. Beyond this it falls too far out of the cache to help.
PAIR_TABLE = 22_000


# Drawing indices


@inline
def _to_indices(word: Word, n: Word, threshold: Word, narrow: bool) -> tuple[Word, Word]:
    """Two 32-bit indices below n packed in a word, or four 16-bit ones, and a word whose top bit rejects them.

    Multiplying a 32-bit fraction by n gives an index above the point and a new fraction below it. The
    indices are exactly uniform if the last remainder is at least 2^32 mod n, or mod n^2 when each half
    is used twice (Lemire 2019). A subtraction tells that, since only AVX-512 compares such words in one step.
    """
    a, b = (word & LOW) * n, (word >> HALF) * n
    packed = (a >> HALF) | (b & ~LOW)
    if narrow:
        a, b = (a & LOW) * n, (b & LOW) * n
        packed |= ((a >> HALF) | (b & ~LOW)) << u64(16)
    return packed, ((a & LOW) - threshold) | ((b & LOW) - threshold)


@inline
def with_replacement(indices: Array, key: Word, start: int, count: int, size: int) -> None:
    """Fill `indices` with `count` uniform draws below `size`, from draw number `start` of the stream `key`."""
    narrow = indices.itemsize == 2
    per_word, n = 8 // indices.itemsize, u64(size) & LOW
    words = indices.view(np.uint64)[: (count + per_word - 1) // per_word]
    threshold = (ONE << HALF) % (n * n if narrow else n)
    origin = key + u64(start // per_word) * GOLDEN
    state, rejected = origin, u64(0)
    for i in range(len(words)):
        state += GOLDEN
        words[i], rejection = _to_indices(mix(state), n, threshold, narrow)
        rejected |= rejection
    if rejected < TOP:
        return
    for i in range(len(words)):  # rare: replace the rejected words, and leave the others where they are
        word = mix(origin + u64(i + 1) * GOLDEN)
        while _to_indices(word, n, threshold, narrow)[1] >= TOP:
            word = mix(word + GOLDEN)
            words[i] = _to_indices(word, n, threshold, narrow)[0]


@inline
def _without_replacement(indices: Array, key: Word, start: int, rows: int, width: int, pool: Array) -> None:
    """A partial Fisher-Yates shuffle per resample. `pool` is three rows: work, original and scratch."""
    work, original, picks = pool[0], pool[1], pool[2]
    for row in range(rows):
        origin = key + u64(start + row * width) * GOLDEN
        state, least_fraction = origin, LOW
        for j in range(width):
            state += GOLDEN
            product = (mix(state) >> HALF) * (u64(len(work) - j) & LOW)
            picks[j] = u64(j) + (product >> HALF)
            least_fraction = min(least_fraction, product & LOW)
        for j in range(width if least_fraction < u64(len(work)) else 0):  # rare: some word may need rejecting
            word, remaining = mix(origin + u64(j + 1) * GOLDEN), u64(len(work) - j)
            while ((word >> HALF) * remaining) & LOW < (ONE << HALF) % remaining:
                word = mix(word + GOLDEN)
            picks[j] = u64(j) + (((word >> HALF) * remaining) >> HALF)
        drawn = indices[row * width :]
        for j in range(width):
            drawn[j] = work[picks[j]]
            work[picks[j]] = work[j]
        for j in range(width):
            work[picks[j]] = original[picks[j]]


@inline
def draw(indices: Array, key: Word, first: int, rows: int, width: int, n: int, pool: Array) -> None:
    """Put resamples `first` to `first + rows` of a stream in `indices`. `first` is a multiple of four."""
    if pool.size:
        _without_replacement(indices, key, first * width, rows, width, pool)
    else:
        with_replacement(indices, key, first * width, rows * width, n)


@inline
def in_fours(rows: int) -> int:
    """The number of rows, rounded up to a multiple of four.

    Resamples are summed four abreast, so that many must be drawn: a stale index could lie outside the table.
    """
    return (rows + 3) // 4 * 4


@inline
def tile_rows(width: int) -> int:
    """How many resamples of `width` draws make a tile: a multiple of four, and at least four."""
    return max(1, TILE // (4 * width)) * 4


@inline
def _add_pairs(table: Array, lanes: Any, pairs: Array) -> None:
    """Row i n + j of `pairs` becomes the sum of rows i and j of `table`. Both are flat."""
    k = len(lanes)
    for i in range(len(table) // k):
        row_i, sums = table[i * k :], pairs[i * len(table) :]
        for j in range(len(table) // k):
            for lane in range(k):
                sums[u64(j * k + lane)] = table[u64(j * k + lane)] + row_i[lane]


# The kernels. `indices` is a buffer for one tile, and `pool` is empty when drawing with replacement.


@kernel
def term_means(
    tables: Array,
    keys: Array,
    sizes: Array,
    widths: Array,
    indices: Array,
    pool: Array,
    lanes: Any,
    in_pairs: bool,
    out: Array,
) -> None:
    """Resample means of k terms: `tables` is (R, n, lanes) and `out` is (k, R, B).

    `lanes` is a tuple whose length tells the compiler how many there are. `in_pairs` allows a table of pairs.
    """
    (terms, _, count), n = out.shape, tables.shape[1]
    sums = np.empty(TILE * len(lanes))
    may_pair = in_pairs and indices.itemsize == 2 and not pool.size and n * n * len(lanes) <= PAIR_TABLE
    pairs, pair_indices = np.empty((n * n if may_pair else 0, len(lanes))), indices.view(np.uint32)
    for r in range(len(tables)):
        table, size, width, step = tables[r], sizes[r], widths[r], tile_rows(widths[r])
        # Half a random word, read as one index below n^2, is the same two draws. A table of all sums of
        # two then halves the loads, if there are enough draws to pay for it.
        paired = may_pair and size % 2 == width % 2 == 0 and count * size >= 6 * n * n
        if paired:
            _add_pairs(table.reshape(-1), lanes, pairs.reshape(-1))
        for first in range(0, count, step):
            rows = min(step, count - first)
            drawn = in_fours(rows)
            if paired:
                with_replacement(pair_indices, keys[r], first * width // 2, drawn * width // 2, n * n)
                sum_rows(pairs, pair_indices, drawn, size // 2, width // 2, lanes, sums)
            else:
                draw(indices, keys[r], first, drawn, width, n, pool)
                sum_rows(table, indices, drawn, size, width, lanes, sums)
            for k in range(terms):
                for b in range(rows):
                    out[k, r, u64(first + b)] = sums[u64(b * len(lanes) + k)] / size


@kernel
def prefix_means(terms: Array, key: Word, sizes: Array, indices: Array, pool: Array, out: Array) -> None:
    """Means of (k, n) terms over the first `sizes` of n draws, by running sums.

    `out` is (k, sizes, B), with B rounded up to a multiple of four.
    """
    n, count, step = terms.shape[1], out.shape[2], tile_rows(terms.shape[1])
    shares = 1.0 / sizes
    for first in range(0, count, step):
        rows = min(step, count - first)
        draw(indices, key, first, rows, n, n, pool)
        for k in range(len(terms)):
            term, means = terms[k], out[k].reshape(-1)
            for b in range(0, rows, 4):
                i0, i1 = indices[b * n :], indices[(b + 1) * n :]
                i2, i3 = indices[(b + 2) * n :], indices[(b + 3) * n :]
                s0 = s1 = s2 = s3 = 0.0
                slot, cursor = u64(0), u64(first + b)
                for j in range(sizes[-1]):
                    s0, s1, s2, s3 = s0 + term[i0[j]], s1 + term[i1[j]], s2 + term[i2[j]], s3 + term[i3[j]]
                    if j + 1 == sizes[slot]:
                        share = shares[slot]
                        means[cursor], means[cursor + u64(1)] = s0 * share, s1 * share
                        means[cursor + u64(2)], means[cursor + u64(3)] = s2 * share, s3 * share
                        slot, cursor = slot + ONE, cursor + u64(count)


@kernel
def weighted_order(
    sample: Array, orders: Array, keys: Array, width: int, cumulative: Array, indices: Array, pool: Array, out: Array
) -> None:
    """A weighted sum of each resample's order statistics, found by counting instead of sorting.

    `orders` sorts each row of `sample`, and `cumulative[j]` is the weight of the j smallest values of a
    resample. `out` is (R, B).
    """
    n, size, count = sample.shape[1], len(cumulative) - 1, out.shape[1]
    weighted = np.flatnonzero(cumulative[1:] != cumulative[:-1])
    skip, stop, total_weight = u64(weighted[0]), u64(weighted[-1]), np.rint(cumulative[-1])
    step = tile_rows(width)
    counts = np.empty(n, np.uint32)
    for r in range(len(sample)):
        values, order = sample[r], orders[r]
        for first in range(0, count, step):
            rows = min(step, count - first)
            draw(indices, keys[r], first, rows, width, n, pool)
            for b in range(rows):
                drawn, counts[:] = indices[b * width :], 0
                for j in range(size):
                    counts[drawn[j]] += 1
                i = seen = u64(0)
                while seen + counts[order[i]] <= skip:
                    seen, i = seen + counts[order[i]], i + ONE
                lowest, result = values[order[i]], 0.0  # summing about it gives tied values back exactly
                while seen <= stop:
                    result += (values[order[i]] - lowest) * (cumulative[seen + counts[order[i]]] - cumulative[seen])
                    seen, i = seen + counts[order[i]], i + ONE
                out[r, first + b] = result + lowest * total_weight


@kernel
def gather(sample: Array, key: Word, start: int, width: int, indices: Array, pool: Array, out: Array) -> None:
    """Write resamples `start`, `start + 1`, ... of one (c, n) sample to `out`, which is (resamples, c, m)."""
    count, columns, size = out.shape
    step = tile_rows(width)
    for first in range(0, count, step):
        rows = min(step, count - first)
        draw(indices, key, start + first, rows, width, sample.shape[1], pool)
        for b in range(rows):
            drawn = indices[b * width :]
            for c in range(columns):
                column, resample = sample[c], out[first + b, c]
                for j in range(size):
                    resample[j] = column[drawn[j]]


@kernel
def list_indices(key: Word, start: int, width: int, n: int, indices: Array, pool: Array, out: Array) -> None:
    """Write the indices of resamples `start`, `start + 1`, ... to `out`, which is (resamples, m)."""
    step = tile_rows(width)
    for first in range(0, len(out), step):
        rows = min(step, len(out) - first)
        draw(indices, key, start + first, rows, width, n, pool)
        for b in range(rows):
            drawn, listed = indices[b * width :], out[first + b]
            for j in range(len(listed)):
                listed[j] = drawn[j]


@kernel
def take(sample: Array, listed: Array, out: Array) -> None:
    """Write the values of a (c, n) sample at the (resamples, m) listed indices to `out`, which is (resamples, c, m)."""
    for b in range(len(out)):
        for c in range(len(sample)):
            column, drawn, resample = sample[c], listed[b], out[b, c]
            for j in range(len(drawn)):
                resample[j] = column[drawn[j]]
