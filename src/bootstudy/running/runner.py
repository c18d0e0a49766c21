"""Run a design: compute the blocks that the store lacks, then summarise."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from pathlib import Path

import pandas as pd

from bootstudy.errors import InputError, RunError, unknown
from bootstudy.results import folder
from bootstudy.results.manifest import Manifest, Series, describe_cell
from bootstudy.results.store import Labels, Store, to_table
from bootstudy.results.summary import summarise, wanted_count
from bootstudy.running.blocks import Block, Cell
from bootstudy.running.changes import describe_changes
from bootstudy.running.cluster import Cluster
from bootstudy.running.workers import WorkerLost, Workers
from bootstudy.spec.design import Design
from bootstudy.spec.views import needed_for, table_ids

# A block is a second or two of work, so that little is lost to a kill and little is spent on files.
BLOCK_COST = 4e9
BLOCK_REPLICATIONS = 10_000
BLOCK_OUTCOMES = 200_000
ATTEMPTS = 3


class Observer:
    """Hears how a run is going. This one says nothing."""

    def note(self, text: str) -> None:
        """Something that the user should know."""

    def expect(self, work: float) -> None:
        """This much work remains, as far as is known."""

    def advance(self, work: float) -> None:
        """This much more is stored."""


@dataclass(frozen=True)
class RunOptions:
    jobs: int | None = None
    tables: tuple[str, ...] = ()
    fresh: bool = False
    shard: tuple[int, int] | None = None  # this one, counted from 1, and how many there are
    scheduler: str | None = None


@dataclass(frozen=True)
class Stretch:
    """Consecutive replications of one cell that the same series lack."""

    index: int
    cell: Cell
    start: int
    stop: int


@dataclass(frozen=True)
class Run:
    summary: pd.DataFrame | None  # a shard makes none
    computed: int  # outcomes, one per replication and series


def run(
    design: Design, out: Path, options: RunOptions, observer: Observer, render: Callable[[Manifest, pd.DataFrame], str]
) -> Run:
    """`render` makes the text of tables.md."""
    if options.shard and any(method.stopping for method in design.manifest.methods):
        raise InputError(
            "--shard cannot be used with `target_mcse`, since no shard sees all the outcomes; give a count"
        )
    if options.shard and options.fresh:
        raise InputError("--fresh with --shard would remove the other shards' work; empty the folder beforehand")
    if options.jobs is not None and not (isinstance(options.jobs, Integral) and options.jobs >= 1):
        raise InputError(f"the number of jobs must be a whole number of at least 1, not {options.jobs!r}")
    for name in options.tables:
        if name not in table_ids(design.manifest):
            raise InputError(unknown("table", name, table_ids(design.manifest)))
    owner = "shard-{}-of-{}".format(*options.shard) if options.shard else "run"
    manifest = design.manifest_for(out)
    try:
        if out.is_dir():
            folder.previous_manifest(out)  # refuse before leaving even a lock file behind
        workers = Cluster(options.scheduler, observer.note) if options.scheduler else Workers(options.jobs)
        with closing(workers), folder.locked(out, owner):
            store = _prepare(out, manifest, owner, options.fresh, observer)
            computed = _Runner(design, store, options, workers, observer).complete()
            if options.shard:
                return Run(None, computed)
            summary = summarise(manifest, store)
            folder.finish(out, manifest, summary, render(manifest, summary))
            return Run(summary, computed)
    except OSError as error:
        raise RunError(f"writing to {out} failed: {error.strerror or error}") from error
    except MemoryError as error:
        raise RunError("the machine ran out of memory; use fewer jobs") from error


def _prepare(out: Path, manifest: Manifest, owner: str, fresh: bool, observer: Observer) -> Store:
    previous, store = folder.previous_manifest(out), Store(out, owner)
    if fresh or (previous and previous.contents() != manifest.contents()):
        folder.remove_report(out)
    folder.begin(out, manifest, owner)
    if fresh:
        for path in store.files():
            path.unlink()
        previous, store = None, Store(out, owner)
    for change in describe_changes(previous, manifest) if previous else ():
        observer.note(change)
    for path in store.damaged:
        observer.note(f"{path} is truncated or corrupt; recomputing what it held")
    store.clean()
    return store


class _Runner:
    def __init__(self, design: Design, store: Store, options: RunOptions, workers: Workers, observer: Observer) -> None:
        self.design, self.store, self.shard, self.workers, self.observer = (
            design,
            store,
            options.shard,
            workers,
            observer,
        )
        manifest = design.manifest
        # Two labels may name one thing. It is computed and stored once, under the first.
        self.labels: dict[str, dict[str, Labels]] = defaultdict(dict)
        for series in manifest.series():
            self.labels[series.cell.key].setdefault(series.key, series.labels)
        self.series = needed_for(manifest, list(options.tables)) if options.tables else list(manifest.series())
        self.counts = [0] * len(self.series)
        self.computed = 0

    def complete(self) -> int:
        self._tidy_all(merge=False)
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
                        "lack memory, or a user's function may crash the interpreter"
                    ) from error
                self.observer.note("a worker died; its block will be computed again")
            else:
                if self.shard:
                    break
        self._tidy_all(merge=True)
        return self.computed

    def _lacking(self) -> list[Stretch]:
        """What is left to do, as far as the outcomes so far can tell."""
        self.counts = [wanted_count(self.store, *pair) for pair in zip(self.series, self.counts, strict=True)]
        positions = {id(cell): index for index, cell in enumerate(self.design.manifest.cells)}
        largest: dict[str, tuple[Series, int]] = {}
        for series, count in zip(self.series, self.counts, strict=True):
            if count > largest.get(series.key, (series, 0))[1]:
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
        self.observer.expect(work / (self.shard[1] if self.shard else 1))
        for stretch in stretches:
            left[cells[stretch.index].key] += stretch.stop - stretch.start
        blocks = (
            ((stretch.index, start, cost), Block(stretch.cell, start, stop))
            for stretch, cost in zip(stretches, costs, strict=True)
            for start, stop in self._cut(stretch, total)
        )
        with closing(self.workers.compute(blocks)) as finished:
            for (index, start, cost), outcomes in finished:
                key = cells[index].key
                tables = {
                    series: (self.labels[key][series], to_table(start, own.columns, own.failure))
                    for series, own in outcomes.items()
                }
                self.store.add_block(key, start, tables)
                count = len(next(iter(outcomes.values())).failure)
                self.computed += count * len(outcomes)
                self.observer.advance(count * cost)
                left[key] -= count
                if not left[key] and not self.shard:
                    self.store.tidy(key, self.labels[key])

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
        if cell.runs_user_code:  # whose cost nobody knows
            limits.append(most / 40)
        size = max(1, math.floor(min(limits)))
        for number in range(stretch.start // size, (stretch.stop - 1) // size + 1):
            if not self.shard or (stretch.index + number) % self.shard[1] == self.shard[0] - 1:
                yield max(stretch.start, number * size), min(stretch.stop, (number + 1) * size)

    def _tidy_all(self, *, merge: bool) -> None:
        """Shards only ever add files, which is what lets them share a folder."""
        for key in () if self.shard else list(self.store.cells):
            self.store.tidy(key, self.labels.get(key, {}), merge=merge)
