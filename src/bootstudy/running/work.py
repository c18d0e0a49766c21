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
from bootstudy.results.storage.store import Labels, Range
from bootstudy.running.blocks import Block
from bootstudy.running.interrupts import interrupts_remembered
from bootstudy.running.pacing import BlockPaces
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

# A block's tag: the index of its cell, its first replication, and the cost of a replication. It travels to the workers,
# and is a plain tuple so that they need not import this module.
_Tag = tuple[int, int, float]


@dataclass(frozen=True)
class Stretch:
    """Consecutive replications of one cell that the same series lack."""

    cell_index: int  # of the first record that has the cell's key
    cell: Cell  # with just those series
    start: int
    stop: int


class Work:
    """The computing of one run: whatever the store lacks of some series, or a shard's share of that."""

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
        self.design = design
        self.series = series
        self.labels = labels
        self.counts = counts
        self.store = counts.store
        self.shard = shard
        self.workers = workers
        self.progress = progress
        # Under a stopping rule a cell grows at every checkpoint, so its files are merged at the very end only.
        self.merges_early = not shard and not any(member.method.stopping for member in series)
        self._columns_by_series: dict[str, set[str]] = {}  # of the series that give other numbers
        self._paces = BlockPaces()
        self.computed = 0  # outcomes, one per replication and series

    def complete(self) -> int:
        """Do the work, and return the number of outcomes that were computed."""
        self._compute_until_done()
        if not self.shard:
            self.store.tidy_all(self.labels, merge=True)
        if self.computed and self.design.runs_user_code and not self.design.kept_here:
            for name in not_reproducible(self.design, self.store, in_two_workers=self.workers.count > 1):
                self.progress.note(
                    f"warning: {name} gives other numbers here than on the workers, so these results cannot be "
                    "reproduced, and workers may have repeated its random numbers. Let it keep nothing between "
                    "calls, and in Python draw from `rng` only"
                )
        return self.computed

    def _compute_until_done(self) -> None:
        """Compute in rounds: a stopping rule may ask for more, and a worker may die."""
        deaths_without_progress = 0
        while stretches := self._lacking():
            computed_before = self.computed
            try:
                self._compute(stretches)
            except WorkerLost as error:
                deaths_without_progress = 0 if self.computed > computed_before else deaths_without_progress + 1
                if deaths_without_progress >= ATTEMPTS:
                    record = self.design.manifest.cells[stretches[0].cell_index]
                    where = describe_cell(record.statistic, record.distribution, record.n)
                    raise RunError(
                        f"workers died {ATTEMPTS} times in a row, on the cell ({where}) or one soon after it. They may "
                        "lack memory"
                    ) from error
                self.progress.note("a worker died; its replications will be computed again")
            else:
                if self.shard:  # what is still lacking is the other shards'
                    return

    def _lacking(self) -> list[Stretch]:
        """What is left to do, as far as the outcomes so far can tell."""
        stretches = []
        for cell_index, gaps_by_series in self._gaps().items():
            edges = {edge for gaps in gaps_by_series.values() for gap in gaps for edge in gap}
            for start, stop in pairwise(sorted(edges)):
                keys = {key for key, gaps in gaps_by_series.items() if any(low <= start < high for low, high in gaps)}
                if keys:
                    cell = self._cell_at(cell_index)
                    stretches.append(
                        Stretch(cell_index, cell.only(key for key in cell.methods if key in keys), start, stop)
                    )
        return stretches

    def _cell_at(self, cell_index: int) -> Cell:
        """The cell of a record, with the series of all the records that have its key."""
        return self.design.joined_cells[self.design.manifest.cells[cell_index].key]

    def _gaps(self) -> dict[int, dict[str, list[Range]]]:
        """The replications that are wanted and not saved, by the index of the cell and the key of the series."""
        # Two labels may name one series, and want different counts of it.
        longest: dict[str, MethodInCell] = {}
        wanted: dict[str, int] = {}
        for series in self.series:
            count = self.counts.wanted(series)
            if count > wanted.get(series.key, 0):
                longest[series.key] = series
                wanted[series.key] = count
        index_of: dict[str, int] = {}
        for index, record in enumerate(self.design.manifest.cells):
            index_of.setdefault(record.key, index)
        gaps: dict[int, dict[str, list[Range]]] = defaultdict(dict)
        for key, series in longest.items():
            gaps[index_of[series.cell.key]][key] = self.store.missing(series.cell.key, key, wanted[key])
        return gaps

    def _compute(self, stretches: list[Stretch]) -> None:
        """Compute this run's blocks of the stretches, and save each as it finishes."""
        records = self.design.manifest.cells
        costs = [stretch.cell.cost() for stretch in stretches]
        total_cost = sum(cost * (stretch.stop - stretch.start) for cost, stretch in zip(costs, stretches, strict=True))
        shard_count = self.shard[1] if self.shard else 1
        self.progress.expect(total_cost / shard_count)
        left_by_cell: Counter[str] = Counter()  # replications
        for stretch in stretches:
            left_by_cell[records[stretch.cell_index].key] += stretch.stop - stretch.start
        blocks = self._blocks(stretches, costs, total=left_by_cell.total())
        notes = CallNotes(self.progress.note)

        def listener(tag: _Tag, report: Report) -> None:
            cell_index, _, _ = tag
            notes.receive(partial(self._describe, cell_index), report)

        with interrupts_remembered() as raise_again, closing(self.workers.compute(blocks, listener)) as finished, notes:
            for (cell_index, start, cost), outcomes in finished:
                raise_again()
                cell_key = records[cell_index].key
                count = len(next(iter(outcomes.values())).failure)
                self._paces.finish(cell_index, start, count)
                self._refuse_many_others(cell_index, outcomes)
                self._save(cell_key, start, outcomes)
                self.computed += count * len(outcomes)
                self.progress.advance(count * cost)
                left_by_cell[cell_key] -= count
                if not left_by_cell[cell_key] and self.merges_early:
                    self.store.tidy(cell_key, self.labels[cell_key])

    def _blocks(self, stretches: list[Stretch], costs: list[float], total: int) -> Iterator[tuple[_Tag, Block]]:
        for stretch, cost in zip(stretches, costs, strict=True):
            for start, stop in self._cut(stretch, total):
                self._paces.begin(stretch.cell_index, start)
                yield (stretch.cell_index, start, cost), Block(stretch.cell, start, stop)

    def _save(self, cell_key: str, start: int, outcomes: dict[str, Outcomes]) -> None:
        tables = {}
        for key, of_series in outcomes.items():
            table = to_table(self.store.schema, start, of_series.columns, of_series.failure, of_series.warnings)
            tables[key] = self.labels[cell_key][key], table
        self.store.add_block(cell_key, start, tables)

    def _refuse_many_others(self, cell_index: int, outcomes: dict[str, Outcomes]) -> None:
        """The limit on an analysis's other numbers holds for all its replications in a cell, saved ones too."""
        cell_key = self.design.manifest.cells[cell_index].key
        for key, of_series in outcomes.items():
            if any(name.startswith(f"{OTHERS}.") for name in of_series.columns):
                if key not in self._columns_by_series:
                    self._columns_by_series[key] = self.store.others(cell_key, key)
                self._columns_by_series[key].update(of_series.columns)
                refuse_many_others(self._describe(cell_index, key), self._columns_by_series[key])

    def _describe(self, cell_index: int, key: str | None) -> str:
        """In words, the series with this key in a cell, or with None the cell's sampler."""
        record = self.design.manifest.cells[cell_index]
        if key is None:
            return f"the distribution {describe_cell('', record.distribution, record.n)}"
        return next(str(series) for series in self.design.manifest.series() if series.key == key)

    def _cut(self, stretch: Stretch, total: int) -> Iterator[Range]:
        """The blocks of a stretch that are this run's to compute. All stretches together have `total` replications."""
        start = stretch.start
        smallest, largest = self._block_sizes(stretch, total)
        while start < stretch.stop:
            size = smallest
            if not self.shard:
                size *= max(1, min(largest, self._paces.replications_in_time(stretch.cell_index)) // smallest)
            number = start // smallest
            stop = min(stretch.stop, number * smallest + size)
            if self._is_ours(stretch.cell_index, number):
                yield start, stop
            start = stop

    def _is_ours(self, cell_index: int, block_number: int) -> bool:
        """Whether this run computes a block. Shards take the blocks of a cell in turn."""
        if not self.shard:
            return True
        shard_number, shard_count = self.shard
        return (cell_index + block_number) % shard_count == shard_number - 1

    def _block_sizes(self, stretch: Stretch, total: int) -> tuple[int, int]:
        """The replications in the first blocks of the stretch, and the most if those prove quick, in whole groups."""
        manifest = self.design.manifest
        per_cell = max(method.replications for method in manifest.methods)
        in_study = per_cell * len(self.design.joined_cells)
        # Shards must agree on the blocks, so for them nothing stored or local may have a say.
        cell = self._cell_at(stretch.cell_index) if self.shard else stretch.cell
        limits = [BLOCK_COST / cell.cost(), BLOCK_REPLICATIONS, BLOCK_OUTCOMES / len(cell.methods)]
        if self.shard:
            _, shard_count = self.shard
            limits.append(in_study / (16 * shard_count))
        elif self.workers.count > 1:
            limits.append(total / (4 * self.workers.count))
        largest = min(limits)
        if cell.runs_user_code:  # whose cost nobody knows
            limit = max(per_cell / 40, min(in_study / 200, 25))
            if cell.has_compiled_statistic and len(cell.user_functions()) == 1:
                limit = max(limit, 500)  # a file costs more than a few compiled replications
            limits.append(limit)
        return _in_whole_groups(min(limits), cell.shared_by), _in_whole_groups(largest, cell.shared_by)


def _in_whole_groups(replications: float, shared_by: int) -> int:
    return math.ceil(max(1, math.floor(replications)) / shared_by) * shared_by
