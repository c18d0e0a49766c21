"""Seeding `np.random` and `random` for a call, and making its generator, all from one key."""

import random
from typing import Any

import numpy as np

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
