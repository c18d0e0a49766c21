"""The compiled inner level of a double-bootstrap test."""

import math

import numpy as np

from bootstudy.engine.arrays import Array
from bootstudy.engine.jit import inline, kernel
from bootstudy.engine.kernels import in_fours, tile_rows, with_replacement
from bootstudy.engine.lanes import sum_rows
from bootstudy.methods.tests.pivot import HUGE, ZERO_VARIANCE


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
                a3, a4 = flat[4 * i + 2] * share, flat[4 * i + 3] * share
                m2 = a2 - a1 * a1
                m4 = a4 - a1 * (4 * a3 - a1 * (6 * a2 - 3 * a1 * a1))
                pivots[i] = _pivot(a1 if power == 1 else m2 - 1, m2 if power == 1 else m4 - m2 * m2, m)
            for i in range(rows):
                pivot = pivots[i] * sign if sign else abs(pivots[i])
                at_least += pivot >= observed[b]
        out[b] = at_least
