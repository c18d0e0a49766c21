"""How users' methods and rules are handed their samples."""

from collections.abc import Iterator

from numpy.random import Generator

from bootstudy.engine.arrays import Array
from bootstudy.resampling.batch import Batch
from bootstudy.user_code.calling import global_generators


def each_sample(batch: Batch, purpose: str) -> Iterator[tuple[int, Array, Generator]]:
    """Each row, with a copy of its sample and a generator that no other method draws from."""
    streams = batch.streams.derive(purpose)
    with global_generators() as seed:
        for row, sample in enumerate(batch.sample):
            seed(rng := streams.generator(row))
            yield row, sample.T.copy(), rng
