"""Seeding `np.random` and `random` for many calls, each from a NumPy generator that is made from one key.

Making a generator takes longer than a quick function does, and most of that goes to its `SeedSequence`. So for a
function that does not ask for the generator, that step is done for all keys at once. The seeds are the same.
"""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from bootstudy.numerics.arrays import Array

# With fewer keys than this, NumPy's own way is quicker.
_MANY = 16
_LOW_HALF = 2**32 - 1


def seed_globals(bits: Any) -> None:
    """Seed both from a new bit generator, as if its `Generator` drew four integers below 2^32 and one below 2^63."""
    first, second, third = bits.random_raw(3).tolist()
    np.random.seed(np.array([first & _LOW_HALF, first >> 32, second & _LOW_HALF, second >> 32]))
    random.seed(third >> 1)


def generator_after_globals(seed: Any) -> np.random.Generator:
    """The generator with this seed of PCG64, past the numbers that `seed_globals` takes."""
    bits = np.random.PCG64(seed)
    bits.random_raw(3)
    return np.random.Generator(bits)


class _Hashed(ISeedSequence):
    """The state that a `SeedSequence` would hand to PCG64."""

    def __init__(self, state: Array) -> None:
        self.state = state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        return self.state


def seeds_of(keys: Array) -> list[Any]:
    """For each 64-bit key, a seed with which PCG64 gives the same numbers as with the key itself."""
    if len(keys) < _MANY:
        return list(keys.tolist())
    zeros = np.zeros(len(keys), np.uint32)
    entropy = [keys.astype(np.uint32), (keys >> np.uint64(32)).astype(np.uint32), zeros, zeros]

    # O'Neill's (2015) seed sequence: hash the entropy into a pool, mix each word into the others, and hash them out.
    into_pool = _multipliers(0x43B0D7E5, 0x931E8875)
    pool = [_hashed(word, *next(into_pool)) for word in entropy]
    for source in range(4):
        for target in range(4):
            if source != target:
                hashed = _hashed(pool[source], *next(into_pool))
                pool[target] = _folded(np.uint32(0xCA01F9DD) * pool[target] - np.uint32(0x4973F715) * hashed)
    out_of_pool = _multipliers(0x8B51F9DD, 0x58F38DED)
    halves = np.array([_hashed(word, *next(out_of_pool)) for word in pool * 2], np.uint64)
    states = np.ascontiguousarray((halves[::2] | halves[1::2] << np.uint64(32)).T)
    return [_Hashed(state) for state in states]


def _multipliers(start: int, factor: int) -> Iterator[tuple[int, int]]:
    """Each term of a geometric sequence modulo 2^32, with the next."""
    while True:
        following = start * factor & _LOW_HALF
        yield start, following
        start = following


def _hashed(words: Array, mask: int, multiplier: int) -> Array:
    return _folded((words ^ np.uint32(mask)) * np.uint32(multiplier))


def _folded(words: Array) -> Array:
    return np.asarray(words ^ (words >> np.uint32(16)))
