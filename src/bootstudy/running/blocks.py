"""A block is a run of replications of one cell: the unit that a worker computes and the store keeps."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from bootstudy.methods.base import Method
from bootstudy.methods.outcomes import Outcomes, reason, refuse_machine_fault
from bootstudy.numerics.arrays import WORKING_SET, Array, keep_freed_memory
from bootstudy.processes import board
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import alike
from bootstudy.spec.cell import Cell
from bootstudy.user_code.calling import captured_warnings, user_code_scope

# Enough for Python's share of the time to be small, and few enough to stay in the last cache.
WORKING_SETS = 4


@dataclass(frozen=True)
class Block:
    cell: Cell
    start: int
    stop: int

    def compute(self) -> dict[str, Outcomes]:
        keep_freed_memory()
        outcomes = {key: Outcomes(self.stop - self.start) for key in self.cell.methods}
        with user_code_scope(self.cell.runs_user_code):
            for sample, replications in self._batches(list(outcomes.values())):
                self._apply(outcomes, sample, replications)
        return outcomes

    def compute_on_one_thread(self) -> dict[str, Outcomes]:
        with one_thread():
            return self.compute()

    def _apply(self, outcomes: dict[str, Outcomes], sample: Array, replications: Array) -> set[str]:
        """Returns the warnings. A batch that gives any is done again sample by sample, to learn whose they are."""
        rows, all_heard = replications - self.start, set[str]()
        # Methods share their calls of users' code only if they give those the same time.
        batches: dict[float, Batch] = {}
        for position, (key, method) in enumerate(self.cell.methods.items()):
            if (limit := self.cell.timeouts.of(key)) not in batches:
                batches[limit] = self.cell.batch(sample, replications)
            board.current.turn_to(position, replications[0], replications[-1])
            with captured_warnings() as heard:
                outcomes[key].evaluate(method, batches[limit], rows)
            all_heard.update(heard)
            if heard and len(rows) > 1:
                singly = (self._apply(outcomes, sample[[i]], replications[[i]]) for i in range(len(rows)))
                if once_only := all_heard.difference(*singly):
                    outcomes[key].warnings[rows[0]].update(once_only)
                break
            if heard:
                outcomes[key].warnings[rows[0]].update(heard)
        return all_heard

    def _batches(self, outcomes: list[Outcomes]) -> Iterator[tuple[Array, Array]]:
        """Samples with their replication numbers, in batches whose replicates fill a few working sets."""
        parts = (part for method in self.cell.methods.values() for part in method.parts() if isinstance(part, Method))
        widest = max(self.cell.units.rows, *(getattr(part, "resamples", None) or 1 for part in parts))
        size, group = max(1, WORKING_SETS * WORKING_SET // widest), self.cell.shared_by
        if group > 1:  # whole groups, unless even one is too large
            size = size // group * group or 1 << (max(1, min(group, 32 * WORKING_SET // widest)).bit_length() - 1)
        samples, numbers = list[Array](), list[Array]()
        for sample, replications in self._samples(outcomes):
            for part in _cut(replications, size):
                is_next = numbers and numbers[0][0] // size != replications[part.start] // size
                if is_next or (samples and not alike(sample, samples[0], self.cell.layout.structure)):
                    yield np.concatenate(samples), np.concatenate(numbers)
                    samples, numbers = [], []
                samples.append(sample[part])
                numbers.append(replications[part])
        if samples:
            yield np.concatenate(samples), np.concatenate(numbers)

    def _samples(self, outcomes: list[Outcomes]) -> Iterator[tuple[Array, Array]]:
        """The usable samples of each chunk. One that cannot be drawn fails every method."""
        size = self.cell.chunk_size
        for index in range(self.start // size, (self.stop - 1) // size + 1):
            numbers = np.arange(max(self.start, index * size), min(self.stop, (index + 1) * size))
            board.current.turn_to(board.SAMPLING, numbers[0], numbers[-1])
            with captured_warnings() as heard:
                try:
                    sample, raised = self.cell.chunk(index)[numbers[0] % size : numbers[-1] % size + 1], False
                    usable = np.isfinite(sample).reshape(len(sample), -1).all(axis=1)
                    problem = "the sample has a missing or infinite value"
                except (Exception, SystemExit) as error:
                    refuse_machine_fault(error)
                    usable, problem, raised = np.zeros(len(numbers), bool), f"sampling failed: {reason(error)}", True
            for each in outcomes if heard or not usable.all() else ():
                failed = numbers[~usable] - self.start
                each.failure[failed], each.raised[failed] = problem, raised
                for row in numbers - self.start if heard and self.cell.distribution.runs_user_code else ():
                    each.warnings[int(row)].update(heard)
            if usable.any():
                yield (sample, numbers) if usable.all() else (sample[usable], numbers[usable])


def one_thread() -> Any:
    """A context in which the numerical libraries of this process use one thread, as those of a worker do."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding them takes milliseconds, and only an import brings a new one."""
    return ThreadpoolController()


def _cut(numbers: Array, size: int) -> list[slice]:
    """At the multiples of `size`."""
    return [slice(*ends) for ends in pairwise([0, *np.flatnonzero(np.diff(numbers // size)) + 1, len(numbers)])]
