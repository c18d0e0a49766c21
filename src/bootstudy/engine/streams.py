"""Random streams keyed by content, so that no number depends on what else was computed."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from bootstudy.components.component import fingerprint
from bootstudy.engine.splitmix import GOLDEN, mix
from bootstudy.numerics.arrays import Array

# Raise this whenever a change gives other random numbers for the same seed: saved results are then redone.
STREAM_VERSION = 1
# Under `fast`, so many consecutive replications share their indices. It is in the fingerprint of all that do.
SHARED_BY = 32


def words(key: Any, positions: Array) -> Array:
    """The outputs of SplitMix64 seeded with `key` at these positions, counted from 0, along a new last axis."""
    steps = (positions + 1).astype(np.uint64) * GOLDEN
    return np.asarray(mix(np.asarray(key, np.uint64)[..., None] + steps))


def key_of(*content: Any) -> int:
    """A 64-bit key that depends on this content alone."""
    return int(fingerprint(*content), 16)


def sample_chunk(n: int) -> int:
    """How many samples of size n one generator draws. They are always drawn together."""
    return max(1, min(250, 2**16 // n))


@dataclass(frozen=True)
class Streams:
    """One 64-bit key per replication."""

    keys: Array
    # The streams of the replications' groups. Resamples that are taken as samples have none: they must stay
    # independent.
    of_groups: "Streams | None" = None

    @classmethod
    def of(cls, key: int, replications: Array) -> "Streams":
        """The streams of the replications with these numbers, under one key."""
        group_key = key ^ int(_purpose_key("groups"))
        return cls(words(key, replications), of_groups=cls(words(group_key, replications // SHARED_BY)))

    def __getitem__(self, rows: Any) -> "Streams":
        return Streams(self.keys[rows], None if self.of_groups is None else self.of_groups[rows])

    def derive(self, purpose: str, index: Array | int = 0) -> "Streams":
        """Streams independent of these, one set per purpose and index (a resample size, say)."""
        offset = np.asarray(index, np.uint64).reshape(-1) * GOLDEN
        return Streams(mix(mix(self.keys ^ _purpose_key(purpose)) + offset))

    def children(self, row: int, part: slice) -> "Streams":
        """A stream for each of the resamples `part` of one replication."""
        return Streams(words(self.keys[row], np.arange(part.start, part.stop)))

    def uniform(self, count: int) -> Array:
        """(R, count) numbers in [0, 1)."""
        return (words(self.keys, np.arange(count)) >> np.uint64(11)) * 2.0**-53

    def generator(self, row: int) -> np.random.Generator:
        """A new NumPy generator, seeded with the key of one replication."""
        return np.random.default_rng(int(self.keys[row]))


@lru_cache
def _purpose_key(purpose: str) -> np.uint64:
    return np.uint64(key_of(purpose))
