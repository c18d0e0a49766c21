"""Keeping the samples of different versions of NumPy and SciPy out of one result.

A new version may draw other samples from a seed, and only some of them. So every saved sample is drawn again, and the
statistic of each is compared with the saved estimates. That costs little beside the resampling.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyarrow as pa

from bootstudy.components.text import counted
from bootstudy.errors import InputError, RunError
from bootstudy.methods.estimators.plain import Plain
from bootstudy.methods.outcomes import Outcomes
from bootstudy.numerics.arrays import Array
from bootstudy.results.storage.manifest import Manifest
from bootstudy.results.storage.store import Labels, Store
from bootstudy.running.blocks import Block
from bootstudy.running.workers.backends import WorkerLost, Workers
from bootstudy.running.workers.slow_calls import CallNotes, Report, Running
from bootstudy.spec.cell import Cell, Timeouts
from bootstudy.spec.design import Design

_BLOCK_VALUES = 2**24
_COLUMNS = pa.schema([("replication", pa.int64()), ("estimate", pa.float64()), ("failure", pa.string())])


class SampleOrigins:
    """Which libraries drew the saved samples. The folder's manifest must name the `previous` ones until `unify`."""

    def __init__(
        self, design: Design, labels: dict[str, dict[str, Labels]], store: Store, previous: Manifest | None
    ) -> None:
        self.design = design
        self.store = store
        self.now = design.manifest.sampling_libraries()
        self.before = previous.sampling_libraries() if previous else self.now
        self._wanted = labels

    def _of_series(self, cell: str, series: str) -> set[str]:
        """The origins of a series. Files of release 0.2 and earlier name none, so the previous manifest gives them."""
        return {piece.drawn_by or self.before for piece in self.store.pieces(cell, series)}

    def _of_cell(self, cell: str) -> set[str]:
        return {origin for series in self._wanted[cell] for origin in self._of_series(cell, series)}

    def in_use(self) -> set[str]:
        """The origins of all the saved results that the study uses."""
        return {origin for cell in self._wanted for origin in self._of_cell(cell)}

    def are_all_earlier(self) -> bool:
        """Whether the previous run's libraries, which are not today's, drew them all."""
        return self.before != self.now and self.in_use() == {self.before}

    def refuse_others(self) -> None:
        """Refuse samples of other libraries. A shard can neither check nor remove what others have saved."""
        others = self.in_use() - {self.now}
        if others:
            raise InputError(
                f"the saved samples were drawn by {min(others)}, and this is {self.now}, which may draw others. "
                "Install the same versions for every shard, or run once without --shard"
            )

    def unify(self, workers: Workers, note: Callable[[str], None]) -> None:
        """Keep the cells whose samples today's libraries are seen to draw too, and drop the others."""
        to_compare = [cell for cell in self._wanted if self._of_cell(cell) - {self.now}]
        if to_compare:
            others = ", or ".join(sorted(self.in_use() - {self.now}))
            note(f"the saved samples were drawn by {others}, and this is {self.now}; drawing them again to compare")
        elif self.before != self.now:
            note(f"the last run here had {self.before}, and this is {self.now}; none of its samples is used")
        dropped = self._not_confirmed(to_compare, workers, CallNotes(note))
        self._record_in_store(to_compare, dropped)
        if dropped:
            note(f"the samples of {counted(len(dropped), 'cell')} differ or cannot be compared; recomputing those")
        elif to_compare:
            note("the samples are the same, so the saved results stay")

    def _record_in_store(self, to_compare: list[str], dropped: set[str]) -> None:
        """Forget the dropped cells, and ascribe the other compared ones to today's libraries."""
        for cell, stored in list(self.store.cells.items()):
            for series in list(stored):
                if series not in self._wanted.get(cell, ()):
                    # It was not compared, and the manifest will no longer name its origins, so its files must.
                    origins = self._of_series(cell, series)
                    if origins != {self.now}:
                        self.store.attribute(cell, series, ", or ".join(sorted(origins)))
                elif cell in dropped:
                    self.store.forget(cell, series)
                elif cell in to_compare:
                    self.store.attribute(cell, series, self.now)

    def _not_confirmed(self, cells: list[str], workers: Workers, notes: CallNotes) -> set[str]:
        """Draw the samples of these cells again, and return the cells in which they differ or cannot be compared."""
        if not cells:
            return set()
        differing: set[str] = set()
        compared: set[str] = set()

        def name_slow_calls(_: object, report: Report) -> None:
            if isinstance(report, Running):
                notes.receive(lambda series: "the samples that are drawn again", report)

        try:
            with closing(workers.compute(self._blocks(set(cells), differing), name_slow_calls)) as finished, notes:
                for (cell, start), outcomes in finished:
                    agreeing = self._agreeing(cell, start, outcomes["plain"])
                    if agreeing.size:
                        compared.add(cell)
                    if not agreeing.all():
                        differing.add(cell)
        except WorkerLost as error:
            raise RunError("a worker died while the saved samples were drawn again") from error
        return differing | (set(cells) - compared)

    def _blocks(self, waiting: set[str], differing: set[str]) -> Iterator[tuple[tuple[str, int], Block]]:
        """Blocks that give the statistic of each saved sample. A cell's blocks end once it is among the `differing`."""
        for record, cell in zip(self.design.manifest.cells, self.design.cells, strict=True):
            can_be_computed = cell.statistic.traits.computable and not cell.layout.incomplete_among(cell.reads)
            if record.key not in waiting or not can_be_computed:
                continue
            waiting.remove(record.key)
            saved_ranges = [self.store.stored(record.key, series) for series in self._wanted[record.key]]
            count = max(stop for ranges in saved_ranges for _, stop in ranges)
            plain = _with_statistic_only(cell)
            size = max(1, min(2**16, _BLOCK_VALUES // cell.units.rows))
            for start in range(0, count, size):
                if record.key not in differing:
                    yield (record.key, start), Block(plain, start, min(start + size, count))

    def _agreeing(self, cell: str, start: int, plain: Outcomes) -> Array:
        """Whether some method's saved estimate is today's statistic, for each sample that a method succeeded on."""
        count = len(plain.failure)
        today = plain.columns.get("estimate", np.full(count, np.nan))
        verdicts = []
        for origin in self._of_cell(cell) - {self.now}:
            succeeded = np.zeros(count, bool)
            agrees = np.zeros(count, bool)
            for series in self._wanted[cell]:
                if origin in self._of_series(cell, series):
                    table = self.store.read(cell, series, start, start + count, _COLUMNS)
                    table = table.filter(table["failure"].is_null())
                    rows = table["replication"].to_numpy() - start
                    succeeded[rows] = True
                    agrees[rows] |= np.isclose(table["estimate"].to_numpy(), today[rows], rtol=1e-9, atol=0)
            verdicts.append(agrees[succeeded])
        return np.concatenate(verdicts)


def _with_statistic_only(cell: Cell) -> Cell:
    """The cell with the plain statistic as its one method, under the longest time limit that any of its own has."""
    limit = max(filter(math.isfinite, map(cell.timeouts.of, cell.methods)), default=math.inf)
    return replace(cell, methods={"plain": Plain()}, timeouts=Timeouts(cell.timeouts.study, {"plain": limit}))
