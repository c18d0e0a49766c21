"""A block is a run of replications of one cell: the unit that a worker computes and the store keeps."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.engine.arrays import WORKING_SET, Array, keep_freed_memory
from bootstudy.engine.streams import Streams, key_of, sample_chunk
from bootstudy.methods.base import Method, Outcomes, Setting, reason
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.base import Statistic


@dataclass(frozen=True)
class Cell:
    """A statistic, a distribution and n, with the methods to apply, by the key of their series."""

    seed: int
    statistic: Statistic
    distribution: Distribution
    n: int
    methods: dict[str, Method]

    def only(self, keys: list[str]) -> "Cell":
        return replace(self, methods={key: self.methods[key] for key in keys})

    def cost(self) -> float:
        """The rough work per replication, as if no method shared its resamples."""
        setting = Setting(self.statistic, self.n, self.distribution)
        return 30 * self.n + sum(method.cost(setting) for method in self.methods.values())

    @property
    def runs_user_code(self) -> bool:
        parts = self.statistic, self.distribution, *self.methods.values()
        return '"code"' in json.dumps([part.definition() for part in parts])

    def batch(self, sample: Array, replications: Array) -> Batch:
        key = key_of("resamples", self.seed, self.distribution.stream_identity(), self.n)
        return Batch(sample, self.statistic, Streams.of(key, replications), self.distribution)

    @property
    def chunk_size(self) -> int:
        return 1 if self.distribution.one_at_a_time else sample_chunk(self.n)

    def chunk(self, index: int) -> Array:
        """The samples of replications `index * chunk_size` onwards. The statistic has no say in them."""
        rng = np.random.default_rng(key_of("samples", self.seed, self.distribution.stream_identity(), self.n, index))
        with np.errstate(all="ignore"):
            return self.distribution.draw(rng, self.chunk_size, self.n)


@dataclass(frozen=True)
class Block:
    cell: Cell
    start: int
    stop: int

    def compute(self) -> dict[str, Outcomes]:
        keep_freed_memory()
        outcomes = {key: Outcomes(self.stop - self.start) for key in self.cell.methods}
        for sample, replications in self._batches(list(outcomes.values())):
            batch = self.cell.batch(sample, replications)
            for key, method in self.cell.methods.items():
                outcomes[key].evaluate(method, batch, replications - self.start)
        return outcomes

    def _batches(self, outcomes: list[Outcomes]) -> Iterator[tuple[Array, Array]]:
        """Samples with their replication numbers, in batches whose replicates fill about two working sets."""
        widest = max(self.cell.n, *(getattr(method, "resamples", 1) for method in self.cell.methods.values()))
        size = max(1, 2 * WORKING_SET // widest)
        samples, numbers, count = [], [], 0
        for sample, replications in self._samples(outcomes):
            samples.append(sample)
            numbers.append(replications)
            if (count := count + len(sample)) >= size:
                yield from _cut(np.concatenate(samples), np.concatenate(numbers), size)
                samples, numbers, count = [], [], 0
        if count:
            yield from _cut(np.concatenate(samples), np.concatenate(numbers), size)

    def _samples(self, outcomes: list[Outcomes]) -> Iterator[tuple[Array, Array]]:
        """The usable samples of each chunk. One that cannot be drawn fails every method."""
        size = self.cell.chunk_size
        for index in range(self.start // size, (self.stop - 1) // size + 1):
            numbers = np.arange(max(self.start, index * size), min(self.stop, (index + 1) * size))
            try:
                sample = self.cell.chunk(index)[numbers - index * size]
                usable = np.isfinite(sample).reshape(len(sample), -1).all(axis=1)
                problem = "the sample has a missing or infinite value"
            except MemoryError:
                raise
            except (Exception, SystemExit) as error:
                usable, problem = np.zeros(len(numbers), bool), f"sampling failed: {reason(error)}"
            if not usable.all():
                for each in outcomes:
                    each.failure[numbers[~usable] - self.start] = problem
            if usable.any():
                yield sample[usable], numbers[usable]


def _cut(samples: Array, numbers: Array, size: int) -> Iterator[tuple[Array, Array]]:
    parts = max(1, round(len(samples) / size))
    return zip(np.array_split(samples, parts), np.array_split(numbers, parts), strict=True)


def trial_sample(distribution: Distribution, n: int) -> Array:
    """A few samples on which to try a statistic before any work."""
    rng, drawn, problem = np.random.default_rng(0), [], ""
    for _ in range(20):
        try:
            with np.errstate(all="ignore"):
                drawn.append(distribution.draw(rng, 1, n))
        except (Exception, SystemExit) as error:
            problem = reason(error)
        if len(drawn) == 3:
            break
    if not drawn:
        raise ValueError(f"no sample could be drawn: {problem}")
    return np.concatenate(drawn).astype(float)
