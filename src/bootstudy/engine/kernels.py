"""The compiled loops that draw resamples and reduce them.

Every kernel works a tile at a time: one loop fills a small buffer with indices, a second consumes them.
The first has no dependence between steps, so LLVM vectorises it.

This file is long for a reason. Numba's disk cache notices edits to a kernel's own file only, so a kernel
must stay beside everything it calls. None takes a function as an argument, which would defeat the cache.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending

from bootstudy.engine.arrays import Array
from bootstudy.engine.jit import inline, intrinsic, kernel

Word = Any  # an unsigned 64-bit integer, or an array of them

u64 = np.uint64
GOLDEN = u64(0x9E3779B97F4A7C15)
HALF = u64(32)
LOW = u64(0xFFFFFFFF)
ONE = u64(1)
TILE = 4096
# The most values in a table of pairs. Beyond this it falls too far out of the cache to help.
PAIR_TABLE = 22_000
# A squared denominator below this, on standardized data, is zero (Santana 2009, chapter 6).
ZERO_VARIANCE = 1e-14
# Stands for the infinite pivot of such a resample, which is kept rather than dropped as undefined.
HUGE = 1e100


# Drawing indices


@inline
def mix(z: Word) -> Word:
    """Word i of the SplitMix64 stream `key` is `mix(key + (i + 1) GOLDEN)` (Steele, Lea and Flood 2014)."""
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@inline
def _to_indices(word: Word, n: Word, narrow: bool) -> tuple[Word, Word]:
    """Two 32-bit indices below n packed in a word, or four 16-bit ones, and the smaller remainder.

    Multiplying a 32-bit fraction by n gives an index above the point and a new fraction below it. The
    indices are exactly uniform if the last remainder is at least 2^32 mod n, or mod n^2 when each half
    is used twice (Lemire 2019).
    """
    a, b = (word & LOW) * n, (word >> HALF) * n
    packed = (a >> HALF) | (b & ~LOW)
    if narrow:
        a, b = (a & LOW) * n, (b & LOW) * n
        packed |= ((a >> HALF) | (b & ~LOW)) << u64(16)
    return packed, min(a & LOW, b & LOW)


@inline
def _with_replacement(indices: Array, key: Word, start: int, count: int, size: int) -> None:
    narrow = indices.itemsize == 2
    per_word, n = 8 // indices.itemsize, u64(size) & LOW
    words = indices.view(np.uint64)[: (count + per_word - 1) // per_word]
    threshold = (ONE << HALF) % (n * n if narrow else n)
    origin = key + u64(start // per_word) * GOLDEN
    state, least = origin, LOW
    for i in range(len(words)):
        state += GOLDEN
        words[i], remainder = _to_indices(mix(state), n, narrow)
        least = min(least, remainder)
    if least >= threshold:
        return
    for i in range(len(words)):  # rare: replace the rejected words, and leave the others where they are
        word = mix(origin + u64(i + 1) * GOLDEN)
        while _to_indices(word, n, narrow)[1] < threshold:
            word = mix(word + GOLDEN)
            words[i] = _to_indices(word, n, narrow)[0]


@inline
def _without_replacement(indices: Array, key: Word, start: int, rows: int, width: int, pool: Array) -> None:
    """A partial Fisher-Yates shuffle per resample. `pool` is three rows: work, original and scratch."""
    work, original, picks = pool[0], pool[1], pool[2]
    for row in range(rows):
        origin = key + u64(start + row * width) * GOLDEN
        state, least = origin, LOW
        for j in range(width):
            state += GOLDEN
            product = (mix(state) >> HALF) * (u64(len(work) - j) & LOW)
            picks[j] = u64(j) + (product >> HALF)
            least = min(least, product & LOW)
        for j in range(width if least < u64(len(work)) else 0):  # rare: some word may need rejecting
            word, left = mix(origin + u64(j + 1) * GOLDEN), u64(len(work) - j)
            while ((word >> HALF) * left) & LOW < (ONE << HALF) % left:
                word = mix(word + GOLDEN)
            picks[j] = u64(j) + (((word >> HALF) * left) >> HALF)
        drawn = indices[row * width :]
        for j in range(width):
            drawn[j] = work[picks[j]]
            work[picks[j]] = work[j]
        for j in range(width):
            work[picks[j]] = original[picks[j]]


@inline
def _draw(indices: Array, key: Word, first: int, rows: int, width: int, n: int, pool: Array) -> None:
    """Put resamples `first` to `first + rows` of a stream in `indices`. `first` is a multiple of four."""
    if pool.size:
        _without_replacement(indices, key, first * width, rows, width, pool)
    else:
        _with_replacement(indices, key, first * width, rows * width, n)


@inline
def _in_fours(rows: int) -> int:
    """Resamples are summed four abreast, so that many must be drawn: a stale index could lie outside the table."""
    return (rows + 3) // 4 * 4


@inline
def _tile_rows(width: int) -> int:
    return max(1, TILE // (4 * width)) * 4


# Adding up to eight sums in one instruction. Numba has no vector type of its own, so this is one.


class _Lanes(numba.types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes{count}")


@extending.register_model(_Lanes)
class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.DoubleType(), lanes.count))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    sums, table, row = arguments
    data = context.make_array(signature.args[1])(context, builder, table).data
    offset = builder.mul(row, row.type(signature.args[0].count))
    return builder.bitcast(builder.gep(data, [offset]), sums.type.as_pointer())


@intrinsic
def _zeros(_: Any, template: Any) -> Any:
    """As many zeros as the tuple `template` has entries."""
    lanes = _Lanes(len(template))
    return lanes(template), lambda context, *_: ir.Constant(context.get_value_type(lanes), None)


@intrinsic
def _plus_row(_: Any, sums: Any, table: Any, row: Any) -> Any:
    """`sums + table[row]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _row_pointer(context, builder, signature, arguments)
        return builder.fadd(arguments[0], builder.load(pointer, align=8))

    return sums(sums, table, numba.uint64), emit


@intrinsic
def _set_row(_: Any, sums: Any, table: Any, row: Any) -> Any:
    """`table[row] = sums`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[0], _row_pointer(context, builder, signature, arguments), align=8)

    return numba.void(sums, table, numba.uint64), emit


@inline
def _sum_rows(table: Array, indices: Array, rows: int, size: int, width: int, lanes: Any, sums: Array) -> None:
    """`sums[b] = table[indices of resample b].sum(axis=0)`, four resamples abreast to keep the adders busy."""
    for b in range(0, rows, 4):
        i0, i1 = indices[b * width :], indices[(b + 1) * width :]
        i2, i3 = indices[(b + 2) * width :], indices[(b + 3) * width :]
        s0 = s1 = s2 = s3 = _zeros(lanes)
        for j in range(size):
            s0, s1 = _plus_row(s0, table, i0[j]), _plus_row(s1, table, i1[j])
            s2, s3 = _plus_row(s2, table, i2[j]), _plus_row(s3, table, i3[j])
        _set_row(s0, sums, b)
        _set_row(s1, sums, b + 1)
        _set_row(s2, sums, b + 2)
        _set_row(s3, sums, b + 3)


@inline
def _add_pairs(table: Array, lanes: Any, pairs: Array) -> None:
    """Row i n + j of `pairs` becomes the sum of rows i and j of `table`. Both are flat."""
    k = len(lanes)
    for i in range(len(table) // k):
        own, sums = table[i * k :], pairs[i * len(table) :]
        for j in range(len(table) // k):
            for lane in range(k):
                sums[u64(j * k + lane)] = table[u64(j * k + lane)] + own[lane]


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
    out: Array,
) -> None:
    """Resample means of k terms: `tables` is (R, n, lanes) and `out` is (k, R, B)."""
    (terms, _, count), n = out.shape, tables.shape[1]
    sums = np.empty(TILE * len(lanes))
    may_pair = indices.itemsize == 2 and not pool.size and n * n * len(lanes) <= PAIR_TABLE
    pairs, pair_indices = np.empty((n * n if may_pair else 0, len(lanes))), indices.view(np.uint32)
    for r in range(len(tables)):
        table, size, width, step = tables[r], sizes[r], widths[r], _tile_rows(widths[r])
        # Half a random word, read as one index below n^2, is the same two draws. A table of all sums of
        # two then halves the loads, if there are enough draws to pay for it.
        paired = may_pair and size % 2 == width % 2 == 0 and count * size >= 6 * n * n
        if paired:
            _add_pairs(table.reshape(-1), lanes, pairs.reshape(-1))
        for first in range(0, count, step):
            rows = min(step, count - first)
            drawn = _in_fours(rows)
            if paired:
                _with_replacement(pair_indices, keys[r], first * width // 2, drawn * width // 2, n * n)
                _sum_rows(pairs, pair_indices, drawn, size // 2, width // 2, lanes, sums)
            else:
                _draw(indices, keys[r], first, drawn, width, n, pool)
                _sum_rows(table, indices, drawn, size, width, lanes, sums)
            for k in range(terms):
                for b in range(rows):
                    out[k, r, u64(first + b)] = sums[u64(b * len(lanes) + k)] / size


@kernel
def prefix_means(terms: Array, key: Word, sizes: Array, indices: Array, pool: Array, out: Array) -> None:
    """Means of (k, n) terms over the first `sizes` of n draws, by running sums.

    `out` is (k, sizes, B), with B rounded up to a multiple of four.
    """
    n, count, step = terms.shape[1], out.shape[2], _tile_rows(terms.shape[1])
    shares = 1.0 / sizes
    for first in range(0, count, step):
        rows = min(step, count - first)
        _draw(indices, key, first, rows, n, n, pool)
        for k in range(len(terms)):
            term, means = terms[k], out[k].reshape(-1)
            for b in range(0, rows, 4):
                i0, i1 = indices[b * n :], indices[(b + 1) * n :]
                i2, i3 = indices[(b + 2) * n :], indices[(b + 3) * n :]
                s0 = s1 = s2 = s3 = 0.0
                slot, at = u64(0), u64(first + b)
                for j in range(sizes[-1]):
                    s0, s1, s2, s3 = s0 + term[i0[j]], s1 + term[i1[j]], s2 + term[i2[j]], s3 + term[i3[j]]
                    if j + 1 == sizes[slot]:
                        share = shares[slot]
                        means[at], means[at + u64(1)] = s0 * share, s1 * share
                        means[at + u64(2)], means[at + u64(3)] = s2 * share, s3 * share
                        slot, at = slot + ONE, at + u64(count)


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
    skip, stop, whole = u64(weighted[0]), u64(weighted[-1]), np.rint(cumulative[-1])
    step = _tile_rows(width)
    times = np.empty(n, np.uint32)
    for r in range(len(sample)):
        values, order = sample[r], orders[r]
        for first in range(0, count, step):
            rows = min(step, count - first)
            _draw(indices, keys[r], first, rows, width, n, pool)
            for b in range(rows):
                drawn, times[:] = indices[b * width :], 0
                for j in range(size):
                    times[drawn[j]] += 1
                i = seen = u64(0)
                while seen + times[order[i]] <= skip:
                    seen, i = seen + times[order[i]], i + ONE
                lowest, result = values[order[i]], 0.0  # summing about it gives tied values back exactly
                while seen <= stop:
                    result += (values[order[i]] - lowest) * (cumulative[seen + times[order[i]]] - cumulative[seen])
                    seen, i = seen + times[order[i]], i + ONE
                out[r, first + b] = result + lowest * whole


@kernel
def gather(sample: Array, key: Word, start: int, width: int, indices: Array, pool: Array, out: Array) -> None:
    """Resamples `start`, `start + 1`, ... of one (c, n) sample, to `out`, which is (resamples, c, m)."""
    count, columns, size = out.shape
    step = _tile_rows(width)
    for first in range(0, count, step):
        rows = min(step, count - first)
        _draw(indices, key, start + first, rows, width, sample.shape[1], pool)
        for b in range(rows):
            drawn = indices[b * width :]
            for c in range(columns):
                column, resample = sample[c], out[first + b, c]
                for j in range(size):
                    resample[j] = column[drawn[j]]


@inline
def _pivot(excess: float, variance: float, size: int) -> float:
    limit = 0.0 if excess * excess < ZERO_VARIANCE else math.copysign(HUGE, excess)
    return excess * math.sqrt(size / variance) if variance >= ZERO_VARIANCE else limit


@kernel
def inner_exceedances(
    standardized: Array,
    observed: Array,
    keys: Array,
    count: int,
    power: int,
    sign: float,
    indices: Array,
    out: Array,
) -> None:
    """The inner level of a double-bootstrap test, reduced to power sums and never stored.

    Each row of `standardized` (B, m) is resampled `count` times, and the pivot for a mean of 0 (`power`
    1) or a variance of 1 (`power` 2) is computed. It is multiplied by `sign`, or made absolute if `sign`
    is 0. `out` (B) receives how many pivots are at least `observed`.
    """
    m = standardized.shape[1]
    step, share = _tile_rows(m), 1.0 / m
    table, sums, pivots = np.empty((m, 4)), np.empty((step, 4)), np.empty(step)
    for b in range(len(standardized)):
        for j in range(m):
            x = standardized[b, j]
            table[j, 0], table[j, 1], table[j, 2], table[j, 3] = x, x * x, x * x * x, x * x * x * x
        at_least = 0
        for first in range(0, count, step):
            rows = min(step, count - first)
            _with_replacement(indices, keys[b], first * m, _in_fours(rows) * m, m)
            _sum_rows(table, indices, _in_fours(rows), m, m, (0, 0, 0, 0), sums)
            flat = sums.reshape(-1)
            for i in range(rows):
                a1, a2 = flat[4 * i] * share, flat[4 * i + 1] * share
                a3, a4 = flat[4 * i + 2] * share, flat[4 * i + 3] * share
                m2 = a2 - a1 * a1
                m4 = a4 - a1 * (4 * a3 - a1 * (6 * a2 - 3 * a1 * a1))
                pivots[i] = _pivot(a1 if power == 1 else m2 - 1, m2 if power == 1 else m4 - m2 * m2, m)
            for i in range(rows):
                pivot = pivots[i] * sign if sign else abs(pivots[i])
                at_least += pivot >= observed[b]
        out[b] = at_least
