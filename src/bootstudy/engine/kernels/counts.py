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
    below = np.append(special.pdtr(counts, mean), 2)
    return int(counts[0]), below, np.searchsorted(below, np.arange(2**_GUIDE_BITS) / 2**_GUIDE_BITS, side="right")


def poisson(keys: Array, mean: float, cells: int) -> Array:
    """(keys, cells) independent counts."""
    _counts(keys, *_poisson_table(mean), 0, out := np.empty((len(keys), cells)))
    return out


def multinomial(keys: Array, size: int, cells: int) -> Array:
    """(keys, cells) counts of `size` draws among equally likely cells.

    Poisson counts with a given total are multinomial. Their mean is so low that the total is seldom too large, in
    which case they are drawn anew, and the few draws that it lacks are added one by one.
    """
    mean = max(0.0, size - 2 * math.sqrt(size)) / cells
    _counts(keys, *_poisson_table(mean), size, out := np.empty((len(keys), cells)))
    return out


@inline
def _poisson(state: Word, least: int, below: Array, guide: Array, out: Array) -> int:
    size = 0
    for j in range(len(out)):
        word = mix(state + u64(j + 1) * GOLDEN)
        uniform, at = (word >> u64(11)) * 2.0**-53, u64(guide[word >> u64(64 - _GUIDE_BITS)])
        while below[at] <= uniform:
            at += ONE
        out[j], size = least + np.int64(at), size + least + int(np.int64(at))
    return size


@kernel
def _counts(keys: Array, least: int, below: Array, guide: Array, size: int, out: Array) -> None:
    """A `size` of 0 leaves the total free."""
    cells = u64(out.shape[1])
    for b in range(len(keys)):
        state, drawn = keys[b], _poisson(keys[b], least, below, guide, out[b])
        state += cells * GOLDEN
        while drawn > size > 0:
            drawn, state = _poisson(state, least, below, guide, out[b]), state + cells * GOLDEN
        while drawn < size:
            state += GOLDEN
            product = (mix(state) >> HALF) * cells
            if product & LOW >= (ONE << HALF) % cells:
                out[b, product >> HALF] += 1
                drawn += 1
