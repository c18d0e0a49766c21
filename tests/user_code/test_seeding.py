"""The quick seeding of many calls gives the seeds of NumPy's own way."""

import random

import numpy as np

from bootstudy.user_code.seeding import seed_globals, seeds_of


def test_many_seeds_at_once_are_those_of_numpy(rng):
    keys = np.concatenate(
        [np.array([0, 1, 2**32 - 1, 2**32, 2**64 - 1], np.uint64), rng.integers(2**64, size=50, dtype=np.uint64)]
    )
    for key, seed in zip(keys.tolist(), seeds_of(keys), strict=True):
        assert np.random.PCG64(seed).state == np.random.PCG64(key).state


def test_the_global_generators_are_seeded_as_from_a_generator():
    seed_globals(np.random.PCG64(7))
    drawn = np.random.random(), random.random()

    generator = np.random.default_rng(7)
    np.random.seed(generator.integers(2**32, size=4))
    random.seed(int(generator.integers(2**63)))
    assert drawn == (np.random.random(), random.random())
