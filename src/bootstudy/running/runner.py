"""Run a design: prepare its folder, compute what the store lacks, then summarise."""

import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path

from bootstudy.errors import InputError, RunError, StudyWarning
from bootstudy.results import folder
from bootstudy.results.stopping import Counts
from bootstudy.results.storage.files import remove
from bootstudy.results.storage.manifest import Manifest, MethodInCell
from bootstudy.results.storage.store import Store, stored_files
from bootstudy.results.stored import Stored, dominated_by_truth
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
    jobs: int | None = None
    tables: tuple[str, ...] = ()
    fresh: bool = False
    shard: tuple[int, int] | None = None  # this one, counted from 1, and how many there are
    scheduler: str | None = None
    figures: tuple[str, ...] = ()

    def check(self, manifest: Manifest) -> None:
        if self.shard and any(method.stopping for method in manifest.methods):
            raise InputError(
                "--shard cannot be used with `target_mcse`, since no shard sees all the outcomes; give a count"
            )
        if self.shard and self.fresh:
            raise InputError("--fresh with --shard would remove the other shards' work; empty the folder beforehand")
        if self.jobs is not None and not (isinstance(self.jobs, Integral) and self.jobs >= 1):
            raise InputError(f"the number of jobs must be a whole number of at least 1, not {self.jobs!r}")
        refuse_unknown_ids(self.tables, table_ids(manifest))


def run(
    design: Design, out: Path, options: RunOptions, render: Callable[[Stored], str], *, quiet: bool = False
) -> Stored | None:
    """Run or resume. `render` makes the text of tables.md. A shard has no results of its own to return."""
    options.check(design.manifest)
    owner = "shard-{}-of-{}".format(*options.shard) if options.shard else "run"
    manifest, stored = design.manifest_for(out), None
    is_partial = options.tables or options.figures
    series = needed_for(manifest, options.tables, options.figures) if is_partial else list(manifest.series())
    try:
        if out.is_dir():
            folder.previous_manifest(out)  # refuse before leaving even a lock file behind
        if design.runs_user_code and not design.kept_here:
            has_one_job = options.jobs == 1 and not options.scheduler
            design = replace(design, kept_here=reasons_to_keep_here(design, has_one_job=has_one_job))
        with (
            closing(Progress(manifest.name, quiet)) as progress,
            closing(_workers(design, options, progress)) as workers,
            locked(out, owner, progress.note),
        ):
            store, previous = _prepare(out, manifest, owner, options.fresh, progress)
            drop_changed_functions(design, store, progress.note, is_shard=bool(options.shard))
            labels = manifest.labels_by_cell()
            origins = SampleOrigins(design, labels, store, previous)
            if options.shard:
                origins.refuse_others()
            else:
                drop_stopped_calls(design, store, progress.note)
                if previous and origins.are_all_earlier() and _is_done(series, store):
                    progress.note(f"the saved samples were drawn by {origins.before}, and this is {origins.now}")
                    manifest = manifest.with_sampling_libraries_of(previous)
                else:
                    origins.unify(workers, progress.note)
                if store.has_forgotten:
                    _remove_report(out, progress)
                store.tidy_all(labels, merge=False)
                if origins.before != origins.now:  # the folder's manifest has named the earlier ones until now
                    folder.record(out, manifest, owner)
            counts = Counts(store)
            computed = Work(design, series, labels, counts, options.shard, workers, progress).complete()
            if not options.shard:
                stored = Stored(out, manifest, summarise(manifest, counts, workers.threads))
                folder.finish(out, manifest, stored.table, render(stored))
    except OSError as error:
        raise RunError(f"writing to {out} failed: {error.strerror or error}") from error
    except MemoryError as error:
        raise RunError("the machine ran out of memory; use fewer jobs") from error
    progress.conclude(
        computed, f"results are in {out}" if stored else "when all shards are done, run once without --shard"
    )
    if stored and (dominated := dominated_by_truth(stored, series)):
        warnings.warn(
            f"the error of the simulated true value exceeds that of the replications for {dominated}; more "
            "replications will not help, so give the statistic its `truth` if you know it",
            StudyWarning,
            stacklevel=2,
        )
    return stored


def _workers(design: Design, options: RunOptions, progress: Progress) -> Workers:
    for reason in design.kept_here:
        progress.note(reason)
    if design.kept_here:
        progress.note("without workers, `timeout` does not hold, a stuck call is not named, and a crash ends the run")
        return ThisProcess()
    if options.scheduler:
        return Cluster(options.scheduler, progress.note, runs_user_code=design.runs_user_code)
    return local_workers(options.jobs, runs_user_code=design.runs_user_code)


def _prepare(
    out: Path, manifest: Manifest, owner: str, fresh: bool, progress: Progress
) -> tuple[Store, Manifest | None]:
    """The saved results, and the manifest of the run that saved them."""
    previous = None if fresh else folder.previous_manifest(out)
    if fresh or (previous and previous.contents() != manifest.contents()):
        _remove_report(out, progress)
    for path in stored_files(out) if fresh else ():
        remove(path)
    store = Store(out, manifest, owner)
    saved_by = previous if store.cells else None
    folder.begin(out, manifest.with_sampling_libraries_of(saved_by) if saved_by else manifest, owner)
    for change in describe_changes(previous, manifest) if previous else ():
        progress.note(change)
    for path in store.damaged:
        progress.note(f"{path} is truncated or corrupt; recomputing what it held")
    store.clean()
    return store, saved_by


def _remove_report(out: Path, progress: Progress) -> None:
    for path in folder.remove_report(out):
        progress.note(f"warning: {path} is out of date, but cannot be removed while another program has it open")


def _is_done(series: list[MethodInCell], store: Store) -> bool:
    counts = Counts(store)
    return not any(store.missing(one.cell.key, one.key, counts.wanted(one)) for one in series)
