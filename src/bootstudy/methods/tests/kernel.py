"""The compiled inner level of a double-bootstrap test."""

import math

import numpy as np

from bootstudy.engine.kernels.rows import in_fours, tile_rows, with_replacement
from bootstudy.engine.kernels.shared import count_eight, padded
from bootstudy.engine.kernels.simd import counted_sums, sum_rows
from bootstudy.methods.tests.pivot import HUGE, ZERO_VARIANCE
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import inline, kernel


@inline
def _pivot(a1: float, a2: float, a3: float, a4: float, power: int, size: int) -> float:
    """The pivot of a resample of `size` values, from the means of their first four powers."""
    m2 = a2 - a1 * a1
    m4 = a4 - a1 * (4 * a3 - a1 * (6 * a2 - 3 * a1 * a1))
    excess, variance = a1 if power == 1 else m2 - 1, m2 if power == 1 else m4 - m2 * m2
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
    step, share = tile_rows(m), 1.0 / m
    table, sums, pivots = np.empty((m, 4)), np.empty((step, 4)), np.empty(step)
    for b in range(len(standardized)):
        for j in range(m):
            x = standardized[b, j]
            table[j, 0], table[j, 1], table[j, 2], table[j, 3] = x, x * x, x * x * x, x * x * x * x
        at_least = 0
        for first in range(0, count, step):
            rows = min(step, count - first)
            with_replacement(indices, keys[b], first * m, in_fours(rows) * m, m)
            sum_rows(table, indices, in_fours(rows), m, m, (0, 0, 0, 0), sums)
            flat = sums.reshape(-1)
            for i in range(rows):
                a1, a2 = flat[4 * i] * share, flat[4 * i + 1] * share
                pivots[i] = _pivot(a1, a2, flat[4 * i + 2] * share, flat[4 * i + 3] * share, power, m)
            for i in range(rows):
                pivot = pivots[i] * sign if sign else abs(pivots[i])
                at_least += pivot >= observed[b]
        out[b] = at_least


@kernel
def shared_exceedances(
    standardized: Array,
    observed: Array,
    keys: Array,
    count: int,
    power: int,
    sign: float,
    indices: Array,
    out: Array,
) -> None:
    """`inner_exceedances` for several samples, whose resamples b have the same inner indices.

    `standardized` is (samples, B, m), and `observed` and `out` are (samples, B). Eight inner resamples of every sample
    are summed at a time, each in a lane of its own.
    """
    (samples, _, m), powers = standardized.shape, 2 * power
    terms, rows, lanes = np.empty((powers * samples, m)), padded(np.arange(powers * samples)), 8 * samples
    counts, sums, at_least = np.empty((m, 8), np.int32), np.empty((len(rows), 8)), np.empty(lanes, np.int64)
    flat, share, targets = sums.reshape(-1), 1.0 / m, np.empty(lanes)
    first_powers, second, third, fourth = flat, flat[lanes:], flat[(powers - 2) * lanes :], flat[(powers - 1) * lanes :]
    for b in range(len(keys)):
        for k in range(len(terms)):
            x, term, lower = standardized[k % samples, b], terms[k], terms[max(k - samples, 0)]
            for j in range(m):
                term[j] = x[j] * lower[j] if k >= samples else x[j]
        for i in range(lanes):
            targets[i], at_least[i] = observed[i // 8, b], 0
        for first in range(0, count, 8):
            with_replacement(indices, keys[b], first * m, 8 * m, m)
            count_eight(indices, m, m, counts)
            counted_sums(counts, terms, rows, sums)
            for i in range(lanes):
                a1, a2 = first_powers[i] * share, second[i] * share
                pivot = _pivot(a1, a2, third[i] * share, fourth[i] * share, power, m)
                at_least[i] += ((pivot * sign if sign else abs(pivot)) >= targets[i]) & ((i & 7) < count - first)
        for s in range(samples):
            out[s, b] = at_least[8 * s : 8 * s + 8].sum()
