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

NOT_FINITE = "the sample has a missing or infinite value"


@dataclass(frozen=True)
class Block:
    """The replications of a cell from `start` up to `stop`."""

    cell: Cell
    start: int
    stop: int

    def compute(self) -> dict[str, Outcomes]:
        """The outcomes of each of the cell's methods, by the key of its series."""
        keep_freed_memory()
        outcomes = {key: Outcomes(self.stop - self.start) for key in self.cell.methods}
        with user_code_scope(self.cell.runs_user_code):
            for samples, replications in self._batches(outcomes):
                self._apply(outcomes, samples, replications)
        return outcomes

    def compute_on_one_thread(self) -> dict[str, Outcomes]:
        with one_thread():
            return self.compute()

    def _apply(self, outcomes: dict[str, Outcomes], samples: Array, replications: Array) -> set[str]:
        """Apply every method to a batch of samples, and return the warnings that they gave.

        A batch that gives any is done again sample by sample, to learn whose they are.
        """
        rows = replications - self.start
        all_warnings: set[str] = set()
        # Methods share their calls of users' code only if they give those the same time.
        batch_by_limit: dict[float, Batch] = {}
        for position, (key, method) in enumerate(self.cell.methods.items()):
            limit = self.cell.timeouts.of(key)
            if limit not in batch_by_limit:
                batch_by_limit[limit] = self.cell.batch(samples, replications)
            board.current.turn_to(position, replications[0], replications[-1])
            with captured_warnings() as warnings:
                outcomes[key].evaluate(method, batch_by_limit[limit], rows)
            if not warnings:
                continue
            all_warnings.update(warnings)
            if len(rows) == 1:
                outcomes[key].warnings[rows[0]].update(warnings)
                continue
            repeated: set[str] = set()
            for i in range(len(rows)):
                repeated |= self._apply(outcomes, samples[[i]], replications[[i]])
            not_repeated = all_warnings - repeated
            if not_repeated:
                outcomes[key].warnings[rows[0]].update(not_repeated)
            break  # the later methods were applied to the single samples too
        return all_warnings

    def _batches(self, outcomes: dict[str, Outcomes]) -> Iterator[tuple[Array, Array]]:
        """The usable samples with their replication numbers, in batches that end at the multiples of the batch size."""
        size = self._batch_size()
        held_samples: list[Array] = []
        held_numbers: list[Array] = []
        for samples, replications in self._usable_samples(outcomes):
            for rows in _cut(replications, size):
                if held_samples:
                    in_same_batch = held_numbers[0][0] // size == replications[rows.start] // size
                    if not (in_same_batch and alike(samples, held_samples[0], self.cell.layout.structure)):
                        yield np.concatenate(held_samples), np.concatenate(held_numbers)
                        held_samples, held_numbers = [], []
                held_samples.append(samples[rows])
                held_numbers.append(replications[rows])
        if held_samples:
            yield np.concatenate(held_samples), np.concatenate(held_numbers)

    def _batch_size(self) -> int:
        """The number of samples whose replicates fill a few working sets, in whole groups if they share resamples."""
        methods = [part for method in self.cell.methods.values() for part in method.parts_of_type(Method)]
        widest = max(self.cell.units.rows, *(method.resample_count for method in methods))
        size = max(1, WORKING_SETS * WORKING_SET // widest)
        group = self.cell.shared_by
        if size >= group:
            return size // group * group
        # Even one group is too large. Allow much more memory, and take the largest power of two that then fits.
        largest = max(1, min(group, 32 * WORKING_SET // widest))
        return 1 << (largest.bit_length() - 1)

    def _usable_samples(self, outcomes: dict[str, Outcomes]) -> Iterator[tuple[Array, Array]]:
        """The usable samples of each chunk, with their numbers. One that cannot be drawn fails every method."""
        size = self.cell.chunk_size
        for index in range(self.start // size, (self.stop - 1) // size + 1):
            numbers = np.arange(max(self.start, index * size), min(self.stop, (index + 1) * size))
            rows = numbers - self.start
            board.current.turn_to(board.SAMPLING, numbers[0], numbers[-1])
            with captured_warnings() as warnings:
                try:
                    samples = self.cell.chunk(index)[numbers[0] % size : numbers[-1] % size + 1]
                    usable = np.isfinite(samples).reshape(len(samples), -1).all(axis=1)
                except (Exception, SystemExit) as error:
                    refuse_machine_fault(error)
                    usable = np.zeros(len(numbers), bool)
                    _fail_every_method(outcomes, rows, f"sampling failed: {reason(error)}", raised=True)
                else:
                    if not usable.all():
                        _fail_every_method(outcomes, rows[~usable], NOT_FINITE, raised=False)
            if warnings and self.cell.distribution.runs_user_code:
                for of_method in outcomes.values():
                    for row in rows:
                        of_method.warnings[int(row)].update(warnings)
            if usable.all():
                yield samples, numbers
            elif usable.any():
                yield samples[usable], numbers[usable]


def _fail_every_method(outcomes: dict[str, Outcomes], rows: Array, failure: str, *, raised: bool) -> None:
    for of_method in outcomes.values():
        of_method.failure[rows] = failure
        of_method.raised[rows] = raised


def one_thread() -> Any:
    """A context in which the numerical libraries of this process use one thread, as those of a worker do."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> ThreadpoolController:
    """The libraries' thread pools. They are cached: a search takes milliseconds, and only an import brings one."""
    return ThreadpoolController()


def _cut(numbers: Array, size: int) -> list[slice]:
    """The slices that cut ascending numbers at the multiples of `size`."""
    cuts = np.flatnonzero(np.diff(numbers // size)) + 1
    return [slice(start, stop) for start, stop in pairwise([0, *cuts, len(numbers)])]
