"""A block is a run of replications of one cell: the unit that a worker computes and the store keeps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bootstudy.engine.arrays import WORKING_SET, Array, keep_freed_memory
from bootstudy.methods.outcomes import Outcomes, reason
from bootstudy.spec.cell import Cell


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
