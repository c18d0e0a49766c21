"""Find what the store lacks, cut it into blocks, and store them as the workers finish."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from bootstudy.errors import RunError
from bootstudy.methods.columns import OTHERS, refuse_many_others
from bootstudy.methods.outcomes import Outcomes
from bootstudy.results.stopping import Counts
from bootstudy.results.storage.manifest import MethodInCell, describe_cell
from bootstudy.results.storage.schema import to_table
from bootstudy.results.storage.store import Labels
from bootstudy.running.blocks import Block
from bootstudy.running.interrupts import interrupts_remembered
from bootstudy.running.progress import Progress
from bootstudy.running.resuming.recheck import not_reproducible
from bootstudy.running.workers.backends import WorkerLost, Workers
from bootstudy.running.workers.slow_calls import CallNotes, Report
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design

# A block is a second or two of work, so that little is lost to a kill and little is spent on files.
BLOCK_COST = 4e9
BLOCK_REPLICATIONS = 2**16
BLOCK_OUTCOMES = 200_000
ATTEMPTS = 3


@dataclass(frozen=True)
class Stretch:
    """Consecutive replications of one cell that the same series lack."""

    index: int
    cell: Cell
    start: int
    stop: int


class Work:
    def __init__(
        self,
        design: Design,
        series: list[MethodInCell],
        labels: dict[str, dict[str, Labels]],
        counts: Counts,
        shard: tuple[int, int] | None,
        workers: Workers,
        progress: Progress,
    ) -> None:
        self.design, self.series, self.counts, self.store = design, series, counts, counts.store
        self.shard, self.workers, self.progress = shard, workers, progress
        self.labels = labels
        # Under a stopping rule a cell grows at every checkpoint, so its files are merged at the very end only.
        self.merges_early = not shard and not any(one.method.stopping for one in series)
        self._columns: dict[str, set[str]] = {}  # of the series that give other numbers
        self.computed = 0  # outcomes, one per replication and series

    def complete(self) -> int:
        fruitless = 0
        while stretches := self._lacking():
            before = self.computed
            try:
                self._compute(stretches)
            except WorkerLost as error:
                fruitless = 0 if self.computed > before else fruitless + 1
                if fruitless >= ATTEMPTS:
                    record = self.design.manifest.cells[stretches[0].index]
                    where = describe_cell(record.statistic, record.distribution, record.n)
                    raise RunError(
                        f"workers died {ATTEMPTS} times in a row, on the cell ({where}) or one soon after it. They may "
                        "lack memory"
                    ) from error
                self.progress.note("a worker died; its block will be computed again")
            else:
                if self.shard:
                    break
        if not self.shard:
            self.store.tidy_all(self.labels, merge=True)
        if self.computed and self.design.runs_user_code and not self.design.kept_here:
            for name in not_reproducible(self.design, self.store, in_two_workers=self.workers.count > 1):
                self.progress.note(
                    f"warning: {name} gives other numbers here than on the workers, so these results cannot be "
                    "reproduced, and workers may have repeated its random numbers. Let it draw from `rng` only"
                )
        return self.computed

    def _lacking(self) -> list[Stretch]:
        """What is left to do, as far as the outcomes so far can tell."""
        positions = {id(cell): index for index, cell in enumerate(self.design.manifest.cells)}
        largest: dict[str, tuple[MethodInCell, int]] = {}
        for series in self.series:
            if (count := self.counts.wanted(series)) > largest.get(series.key, (series, 0))[1]:
                largest[series.key] = series, count
        gaps: dict[int, dict[str, list[tuple[int, int]]]] = defaultdict(dict)
        for key, (series, count) in largest.items():
            gaps[positions[id(series.cell)]][key] = self.store.missing(series.cell.key, key, count)
        stretches = []
        for index, by_series in gaps.items():
            for start, stop in pairwise(sorted({edge for own in by_series.values() for gap in own for edge in gap})):
                if keys := [key for key, own in by_series.items() if any(low <= start < high for low, high in own)]:
                    stretches.append(Stretch(index, self.design.cells[index].only(keys), start, stop))
        return stretches

    def _compute(self, stretches: list[Stretch]) -> None:
        cells, left = self.design.manifest.cells, Counter[str]()
        total = sum(stretch.stop - stretch.start for stretch in stretches)
        costs = [stretch.cell.cost() for stretch in stretches]
        work = sum(cost * (stretch.stop - stretch.start) for cost, stretch in zip(costs, stretches, strict=True))
        self.progress.expect(work / (self.shard[1] if self.shard else 1))
        for stretch in stretches:
            left[cells[stretch.index].key] += stretch.stop - stretch.start
        blocks = (
            ((stretch.index, start, cost), Block(stretch.cell, start, stop))
            for stretch, cost in zip(stretches, costs, strict=True)
            for start, stop in self._cut(stretch, total)
        )
        notes = CallNotes(self.progress.note)

        def listener(tag: tuple[int, int, float], report: Report) -> None:
            notes.receive(partial(self._describe, tag[0]), report)

        with interrupts_remembered() as raise_again, closing(self.workers.compute(blocks, listener)) as finished, notes:
            for (index, start, cost), outcomes in finished:
                raise_again()
                key = cells[index].key
                self._limit_keys(index, outcomes)
                tables = {
                    series: (
                        self.labels[key][series],
                        to_table(self.store.schema, start, own.columns, own.failure, own.warnings),
                    )
                    for series, own in outcomes.items()
                }
                self.store.add_block(key, start, tables)
                count = len(next(iter(outcomes.values())).failure)
                self.computed += count * len(outcomes)
                self.progress.advance(count * cost)
                left[key] -= count
                if not left[key] and self.merges_early:
                    self.store.tidy(key, self.labels[key])

    def _limit_keys(self, index: int, outcomes: dict[str, Outcomes]) -> None:
        """The limit on an analysis's other numbers holds for all its replications in a cell, saved ones too."""
        cell = self.design.manifest.cells[index].key
        for series, own in outcomes.items():
            if any(name.startswith(f"{OTHERS}.") for name in own.columns):
                if series not in self._columns:
                    self._columns[series] = self.store.others(cell, series)
                self._columns[series].update(own.columns)
                refuse_many_others(self._describe(index, series), self._columns[series])

    def _describe(self, index: int, key: str | None) -> str:
        """The series with this key in a cell, or with None the cell's sampler."""
        record = self.design.manifest.cells[index]
        if key is None:
            return f"the distribution {describe_cell('', record.distribution, record.n)}"
        return next(str(series) for series in self.design.manifest.series_of(record) if series.key == key)

    def _cut(self, stretch: Stretch, total: int) -> Iterator[tuple[int, int]]:
        """The blocks of a stretch that are this run's to compute."""
        whole, manifest = self.design.cells[stretch.index], self.design.manifest
        most = max(method.replications for method in manifest.methods)
        # Shards must agree on the blocks, so for them nothing stored or local may have a say.
        cell = whole if self.shard else stretch.cell
        limits = [BLOCK_COST / cell.cost(), BLOCK_REPLICATIONS, BLOCK_OUTCOMES / len(cell.methods)]
        if self.shard:
            limits.append(most * len(manifest.cells) / (16 * self.shard[1]))
        elif self.workers.count > 1:
            limits.append(total / (4 * self.workers.count))
        if cell.runs_user_code:  # whose cost nobody knows, but a file costs more than a few compiled replications
            is_quick = cell.has_compiled_statistic and len(cell.user_functions()) == 1
            limits.append(max(most / 40, min(most * len(manifest.cells) / 200, 25), 500 * is_quick))
        size = -(-max(1, math.floor(min(limits))) // cell.shared_by) * cell.shared_by  # whole groups
        for number in range(stretch.start // size, (stretch.stop - 1) // size + 1):
            if not self.shard or (stretch.index + number) % self.shard[1] == self.shard[0] - 1:
                yield max(stretch.start, number * size), min(stretch.stop, (number + 1) * size)
