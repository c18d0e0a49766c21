"""A block is a run of replications of one cell: the unit that a worker computes and the store keeps."""

import sys
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from bootstudy.distributions.base import Stack
from bootstudy.distributions.sample_truth import SampleTruth
from bootstudy.methods.base import Method
from bootstudy.methods.columns import TRUTH
from bootstudy.methods.outcomes import Outcomes, reason, refuse_machine_fault
from bootstudy.numerics.arrays import WORKING_SET, Array, keep_freed_memory
from bootstudy.processes import board
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import alike
from bootstudy.spec.cell import Cell
from bootstudy.statistics.regression.remembering import forget_fits
from bootstudy.user_code.calling import captured_warnings, one_line, restoring_generators_once, user_code_scope

# Enough for Python's share of the time to be small, and few enough to stay in the last cache.
WORKING_SETS = 4

NOT_FINITE = "the sample has a missing or infinite value"
NO_TRUTH = "the true value of the sample is undefined or infinite"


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
        shared_calls = self.cell.shared_calls()
        other_keys = [key for key, method in self.cell.methods.items() if method.shared_call is None]
        runs_user_code = self.cell.runs_user_code
        with user_code_scope(runs_user_code), restoring_generators_once(runs_user_code):
            for samples, replications in self._batches(outcomes):
                for keys in shared_calls:
                    self._apply_together(keys, outcomes, samples, replications)
                self._apply(other_keys, outcomes, samples, replications)
        forget_fits()
        for key, of_method in outcomes.items():
            if self.cell.target(key).truth and TRUTH in of_method.columns:
                has_no_truth = ~np.isfinite(of_method.columns[TRUTH]) & ~of_method.failure.astype(bool)
                of_method.failure[has_no_truth] = NO_TRUTH
        return outcomes

    def compute_on_one_thread(self) -> dict[str, Outcomes]:
        with one_thread():
            return self.compute()

    def _turn_to(self, key: str, replications: Array) -> None:
        """Tell the worker's supervisor which method is at work."""
        board.current.turn_to(self._positions[key], replications[0], replications[-1])

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {key: position for position, key in enumerate(self.cell.methods)}

    def _apply_together(
        self, keys: list[str], outcomes: dict[str, Outcomes], samples: Array, replications: Array
    ) -> None:
        """Apply methods that share one call of a user's function."""
        methods = [self.cell.methods[key] for key in keys]
        self._turn_to(keys[0], replications)
        for places, batch in self.cell.batches(keys[0], samples, replications):
            rows = replications[places] - self.start
            if isinstance(batch, str):
                _fail_every_method({key: outcomes[key] for key in keys}, rows, batch, raised=False)
                continue
            for key, of_method in zip(keys, methods[0].apply_together(batch, methods), strict=True):
                outcomes[key].record(of_method, batch, rows)

    def _apply(self, keys: list[str], outcomes: dict[str, Outcomes], samples: Array, replications: Array) -> set[str]:
        """Apply the methods with these keys to some samples, and return the warnings that they gave.

        Samples that give any are done again one by one, to learn whose they are.
        """
        rows = replications - self.start
        all_warnings: set[str] = set()
        # Methods share their calls of users' code only if they give those the same time.
        shared_batches: dict[Hashable, list[tuple[Array, Batch | str]]] = {}
        last_use = {self._batch_keys[key]: key for key in keys}
        for key in keys:
            batch_key = self._batch_keys[key]
            if batch_key not in shared_batches:
                shared_batches[batch_key] = self.cell.batches(key, samples, replications)
            batches = shared_batches.pop(batch_key) if last_use[batch_key] == key else shared_batches[batch_key]
            self._turn_to(key, replications)
            with captured_warnings() as warnings:
                for places, batch in batches:
                    self._evaluate(key, outcomes[key], batch, rows[places])
            if not warnings:
                continue
            all_warnings.update(warnings)
            if len(rows) == 1:
                outcomes[key].warnings[rows[0]].update(warnings)
                continue
            repeated: set[str] = set()
            for i in range(len(rows)):
                repeated |= self._apply(keys, outcomes, samples[[i]], replications[[i]])
            not_repeated = all_warnings - repeated
            if not_repeated:
                outcomes[key].warnings[rows[0]].update(not_repeated)
            break  # the later methods were applied to the single samples too
        return all_warnings

    @cached_property
    def _batch_keys(self) -> dict[str, int]:
        """A number for each method's key. Methods with equal numbers get one and the same batch."""
        numbers: dict[Hashable, int] = {}
        return {
            key: numbers.setdefault((self.cell.timeouts.of(key), self.cell.target(key).batch_key), len(numbers))
            for key in self.cell.methods
        }

    def _evaluate(self, key: str, outcomes: Outcomes, batch: Batch | str, rows: Array) -> None:
        method = batch if isinstance(batch, str) else self.cell.method_for(key, batch)
        if isinstance(method, str) or isinstance(batch, str):
            outcomes.failure[rows] = one_line(str(method))
        else:
            outcomes.evaluate(method, batch, rows)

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
        indices = range(self.start // size, (self.stop - 1) // size + 1)
        for index, draw in zip(indices, self.cell.draws(indices), strict=True):
            first = index * size
            numbers = np.arange(max(self.start, first), min(self.stop, first + size))
            rows = numbers - self.start
            board.current.turn_to(board.SAMPLING, numbers[0], numbers[-1])
            with captured_warnings() as warnings, np.errstate(all="ignore"):
                try:
                    stacks = draw()
                except (Exception, SystemExit) as error:
                    refuse_machine_fault(error)
                    stacks = []
                    _fail_every_method(outcomes, rows, f"sampling failed: {reason(error)}", raised=True)
            if warnings and self.cell.distribution.runs_user_code:
                for of_method in outcomes.values():
                    for row in rows:
                        of_method.warnings[int(row)].update(warnings)
            for stack in stacks:
                yield from self._usable_in_stack(stack, first, outcomes)

    def _usable_in_stack(
        self, stack: Stack, first: int, outcomes: dict[str, Outcomes]
    ) -> Iterator[tuple[Array, Array]]:
        """The usable samples of a stack that belong to the block. Its chunk begins at replication `first`."""
        wanted = stack.positions_of(self.start - first, self.stop - first)
        numbers = first + stack.places[wanted]
        if not len(numbers):
            return
        for truth, keys in self._keys_by_truth.items():
            values = truth.of(stack)[wanted]
            for key in keys:
                outcomes[key].put(numbers - self.start, {TRUTH: values})
        usable = np.isfinite(stack.complete[wanted]).reshape(len(numbers), -1).all(axis=1)
        if usable.all():
            yield stack.observed[wanted], numbers
            return
        _fail_every_method(outcomes, numbers[~usable] - self.start, NOT_FINITE, raised=False)
        if usable.any():
            yield stack.observed[wanted][usable], numbers[usable]

    @cached_property
    def _keys_by_truth(self) -> dict[SampleTruth, list[str]]:
        """The keys of the methods that are compared with each true value that is a reduction of the sample."""
        keys: dict[SampleTruth, list[str]] = {}
        for key in self.cell.methods:
            if truth := self.cell.target(key).truth:
                keys.setdefault(truth, []).append(key)
        return keys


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
