"""The generator behind every resample. It runs in NumPy as it stands, and kernels compile it in."""

from typing import Any

import numpy as np

Word = Any  # an unsigned 64-bit integer, or an array of them

u64 = np.uint64
GOLDEN = u64(0x9E3779B97F4A7C15)


def mix(z: Word) -> Word:
    """Word i of the SplitMix64 stream `key` is `mix(key + (i + 1) GOLDEN)` (Steele, Lea and Flood 2014)."""
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))
