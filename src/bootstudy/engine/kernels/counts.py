"""Compiled Poisson and multinomial counts, whose cost does not grow with their mean."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from bootstudy.engine.kernels.rows import HALF, LOW, ONE, mix
from bootstudy.engine.splitmix import GOLDEN, Word, u64
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import inline, kernel

_GUIDE_BITS = 12


@lru_cache
def _poisson_table(mean: float) -> tuple[int, Array, Array]:
    """The least count, the distribution function from there on, and where to start looking in it for a number."""
    reach = 10 * math.sqrt(mean) + 25
    counts = np.arange(max(0, int(mean - reach)), int(mean + reach))
    cdf = np.append(special.pdtr(counts, mean), 2)
    return int(counts[0]), cdf, np.searchsorted(cdf, np.arange(2**_GUIDE_BITS) / 2**_GUIDE_BITS, side="right")


def poisson(keys: Array, mean: float, cells: int) -> Array:
    """(keys, cells) independent Poisson counts with this mean."""
    out = np.empty((len(keys), cells))
    _fill_counts(keys, *_poisson_table(mean), 0, out)
    return out


def multinomial(keys: Array, size: int, cells: int) -> Array:
    """(keys, cells) counts of `size` draws among equally likely cells.

    Poisson counts with a given total are multinomial. Their mean is so low that the total is seldom too large, in
    which case they are drawn anew, and the few draws that it lacks are added one by one.
    """
    mean = max(0.0, size - 2 * math.sqrt(size)) / cells
    out = np.empty((len(keys), cells))
    _fill_counts(keys, *_poisson_table(mean), size, out)
    return out


@inline
def _fill_poisson(state: Word, least: int, cdf: Array, guide: Array, out: Array) -> int:
    """Fill `out` with Poisson counts, by inverting a `_poisson_table`, and return their total."""
    total = 0
    for j in range(len(out)):
        word = mix(state + u64(j + 1) * GOLDEN)
        uniform, entry = (word >> u64(11)) * 2.0**-53, u64(guide[word >> u64(64 - _GUIDE_BITS)])
        while cdf[entry] <= uniform:
            entry += ONE
        out[j], total = least + np.int64(entry), total + least + int(np.int64(entry))
    return total


@kernel
def _fill_counts(keys: Array, least: int, cdf: Array, guide: Array, size: int, out: Array) -> None:
    """Fill each row of `out` with counts that add up to `size`. A `size` of 0 leaves the total free."""
    cells = u64(out.shape[1])
    for b in range(len(keys)):
        state, drawn = keys[b], _fill_poisson(keys[b], least, cdf, guide, out[b])
        state += cells * GOLDEN
        while drawn > size > 0:
            drawn, state = _fill_poisson(state, least, cdf, guide, out[b]), state + cells * GOLDEN
        while drawn < size:
            state += GOLDEN
            product = (mix(state) >> HALF) * cells
            if product & LOW >= (ONE << HALF) % cells:
                out[b, product >> HALF] += 1
                drawn += 1
