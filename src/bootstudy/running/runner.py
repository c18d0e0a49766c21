"""Run a design: prepare its folder, compute what the store lacks, then summarise."""

import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path

from bootstudy.errors import InputError, RunError, StudyWarning
from bootstudy.results import folder
from bootstudy.results.stopping import Counts
from bootstudy.results.storage.files import remove
from bootstudy.results.storage.manifest import Manifest, MethodInCell
from bootstudy.results.storage.store import Labels, Store, stored_files
from bootstudy.results.stored import SavedResults, dominated_by_truth
from bootstudy.results.summary import summarise
from bootstudy.results.views import needed_for, refuse_unknown_ids, table_ids
from bootstudy.running.lock import locked
from bootstudy.running.progress import Progress
from bootstudy.running.resuming.changes import describe_changes
from bootstudy.running.resuming.review import drop_changed_functions, drop_stopped_calls
from bootstudy.running.resuming.same_samples import SampleOrigins
from bootstudy.running.work import Work
from bootstudy.running.workers.backends import ThisProcess, Workers, local_workers
from bootstudy.running.workers.cluster import Cluster
from bootstudy.running.workers.sendable import reasons_to_keep_here
from bootstudy.spec.design import Design


@dataclass(frozen=True)
class RunOptions:
    """Where a run computes, and which part of the study. None of this changes a number."""

    jobs: int | None = None
    tables: tuple[str, ...] = ()
    fresh: bool = False
    shard: tuple[int, int] | None = None  # this one, counted from 1, and how many there are
    scheduler: str | None = None
    figures: tuple[str, ...] = ()

    @property
    def owner(self) -> str:
        """The name of the run's lock and scratch files. Runs with different names may share a folder."""
        return "shard-{}-of-{}".format(*self.shard) if self.shard else "run"

    def check(self, manifest: Manifest) -> None:
        """Refuse options that do not suit each other or the study."""
        if self.shard and any(method.stopping for method in manifest.methods):
            raise InputError(
                "--shard cannot be used with `target_mcse`, since no shard sees all the replications; give a count"
            )
        if self.shard and self.fresh:
            raise InputError("--fresh with --shard would remove the other shards' work; empty the folder beforehand")
        if self.jobs is not None and not (isinstance(self.jobs, Integral) and self.jobs >= 1):
            raise InputError(f"the number of jobs must be a whole number of at least 1, not {self.jobs!r}")
        refuse_unknown_ids(self.tables, table_ids(manifest))


def run(
    design: Design, out: Path, options: RunOptions, render: Callable[[SavedResults], str], *, quiet: bool = False
) -> SavedResults | None:
    """Run or resume. `render` makes the text of tables.md. A shard has no results of its own to return."""
    options.check(design.manifest)
    manifest = design.manifest_for(out)
    if options.tables or options.figures:
        series = needed_for(manifest, options.tables, options.figures)
    else:
        series = list(manifest.series())
    try:
        if out.is_dir():
            folder.previous_manifest(out)  # refuse before leaving even a lock file behind
        if design.runs_user_code and not design.kept_here:
            has_one_job = options.jobs == 1 and not options.scheduler
            design = replace(design, kept_here=reasons_to_keep_here(design, has_one_job=has_one_job))
        with (
            closing(Progress(manifest.name, quiet)) as progress,
            closing(_workers(design, options, progress)) as workers,
            locked(out, options.owner, progress.note),
        ):
            steps = _LockedRun(design, manifest, series, out, options, workers, progress)
            counts = Counts(steps.resume())
            computed = steps.compute(counts)
            stored = None if options.shard else steps.finish(counts, render)
    except OSError as error:
        raise RunError(f"writing to {out} failed: {error.strerror or error}") from error
    except MemoryError as error:
        raise RunError("the machine ran out of memory; use fewer jobs") from error
    if stored is None:
        progress.conclude(computed, "when all shards are done, run once without --shard")
        return None
    progress.conclude(computed, f"results are in {out}")
    dominated = dominated_by_truth(stored, series)
    if dominated:
        warnings.warn(
            f"the error of the simulated true value exceeds that of the replications for {dominated}; more "
            "replications will not help, so give the statistic its `truth` if you know it",
            StudyWarning,
            stacklevel=2,
        )
    return stored


def _workers(design: Design, options: RunOptions, progress: Progress) -> Workers:
    if design.kept_here:
        for reason in design.kept_here:
            progress.note(reason)
        progress.note("without workers, `timeout` does not hold, a stuck call is not named, and a crash ends the run")
        return ThisProcess()
    if options.scheduler:
        return Cluster(options.scheduler, progress.note, runs_user_code=design.runs_user_code)
    return local_workers(options.jobs, runs_user_code=design.runs_user_code)


@dataclass
class _LockedRun:
    """The steps of a run that holds the lock of its folder: `resume`, `compute` and `finish`."""

    design: Design
    manifest: Manifest  # as it is written to the folder
    series: list[MethodInCell]  # those that are to be computed
    out: Path
    options: RunOptions
    workers: Workers
    progress: Progress

    @cached_property
    def labels(self) -> dict[str, dict[str, Labels]]:
        return self.manifest.labels_by_cell()

    def resume(self) -> Store:
        """Open the saved results, and drop those that this run would not give again."""
        store, previous = self._open_store()
        drop_changed_functions(self.design, store, self.progress.note, is_shard=bool(self.options.shard))
        origins = SampleOrigins(self.design, self.labels, store, previous)
        if self.options.shard:
            origins.refuse_others()
            return store
        drop_stopped_calls(self.design, store, self.progress.note)
        if previous and origins.are_all_earlier() and self._is_done(store):
            self.progress.note(f"the saved samples were drawn by {origins.before}, and this is {origins.now}")
            self.manifest = self.manifest.with_sampling_libraries_of(previous)
        else:
            origins.unify(self.workers, self.progress.note)
        if store.has_forgotten:
            self._remove_report()
        store.tidy_all(self.labels, merge=False)
        if origins.before != origins.now:  # the folder's manifest has named the earlier ones until now
            folder.record(self.out, self.manifest, self.options.owner)
        return store

    def compute(self, counts: Counts) -> int:
        """Compute what the store lacks, and return the number of new outcomes."""
        work = Work(self.design, self.series, self.labels, counts, self.options.shard, self.workers, self.progress)
        return work.complete()

    def finish(self, counts: Counts, render: Callable[[SavedResults], str]) -> SavedResults:
        """Write the summary and the tables."""
        stored = SavedResults.of(self.out, self.manifest, summarise(self.manifest, counts, self.workers.threads))
        folder.finish(self.out, self.manifest, stored.table, render(stored))
        return stored

    def _open_store(self) -> tuple[Store, Manifest | None]:
        """Record the design in the folder. Returns the saved results, and the manifest of the run that saved them."""
        previous = None if self.options.fresh else folder.previous_manifest(self.out)
        if self.options.fresh:
            self._remove_report()
            for path in stored_files(self.out):
                remove(path)
        elif previous and previous.contents() != self.manifest.contents():
            self._remove_report()
        store = Store(self.out, self.manifest, self.options.owner)
        saved_by = previous if store.cells else None
        interim_manifest = self.manifest.with_sampling_libraries_of(saved_by) if saved_by else self.manifest
        folder.begin(self.out, interim_manifest, self.options.owner)
        if previous:
            for change in describe_changes(previous, self.manifest):
                self.progress.note(change)
        for path in store.damaged:
            self.progress.note(f"{path} is truncated or corrupt; recomputing what it held")
        store.clean()
        return store, saved_by

    def _remove_report(self) -> None:
        for path in folder.remove_report(self.out):
            self.progress.note(
                f"warning: {path} is out of date, but cannot be removed while another program has it open"
            )

    def _is_done(self, store: Store) -> bool:
        counts = Counts(store)
        return not any(store.missing(series.cell.key, series.key, counts.wanted(series)) for series in self.series)
