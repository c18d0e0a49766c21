"""Recompute one stored replication. Users' code runs in a worker, since it may hang or crash on this very sample."""

import math
import traceback
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bootstudy.errors import InputError, StudyWarning, unknown
from bootstudy.methods.columns import TRUTH
from bootstudy.methods.outcomes import reason
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Undefined
from bootstudy.results.folder import read_manifest
from bootstudy.results.loading import SavedReplications
from bootstudy.results.storage.manifest import KEY_COLUMNS, Manifest, MethodInCell
from bootstudy.results.storage.store import Store
from bootstudy.running.blocks import NO_TRUTH, NOT_FINITE, Block
from bootstudy.running.resuming.recheck import agrees
from bootstudy.running.workers.supervising import supervised
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design, make_design
from bootstudy.user_code.calling import captured_warnings, user_code_scope
from bootstudy.user_code.guarding import Stopped, attempt, guarding, limit_passed
from bootstudy.user_code.last_lines import last_lines, traced
from bootstudy.user_code.r.conversation import RError

_IF_STUCK = "If it is stuck, press Ctrl-C"


@dataclass(frozen=True)
class Replay:
    """What recomputing one replication has shown so far: its sample, and then its outcome or its error."""

    series: MethodInCell
    replication: int
    sample: Array | None = None
    outcome: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    warnings: tuple[str, ...] = ()
    names: tuple[str, ...] = ()  # of the sample's columns
    levels: tuple[tuple[str, tuple[str, ...]], ...] = ()  # the words of each column of text
    was_stopped: bool = False
    truth: float | None = None  # if it is a reduction of the sample
    is_finite: bool = True  # whether the complete sample is


def replay(
    folder: Path, wanted: dict[str, Any], replication: int | None, show_sample: Callable[[Replay], None]
) -> Replay:
    """Recompute a replication of the first series that has the `wanted` labels, or of the first that failed there.

    Unless a replication is named, it is the first failure if there is one. `show_sample` is called before the method
    is, which may never return.
    """
    manifest = read_manifest(folder)
    if manifest.source:
        raise InputError(f"another program simulated the results in {manifest.source}, so they cannot be replayed")
    store = Store(folder, manifest)
    candidates = _with_labels(manifest, wanted)
    candidates = [series for series in candidates if not _is_never_given(store, series)] or candidates
    series, replication = _choose(store, candidates, replication)
    if not 0 <= replication < series.method.replications:
        raise InputError(f"the replications of {series} are numbered from 0 to {series.method.replications - 1}")
    design, whole_cell, key = _rebuild(folder, manifest, series)
    cell = whole_cell.only([key])
    has_workers = not design.kept_here

    replayed = Replay(series, replication, names=whole_cell.layout.names, levels=whole_cell.layout.levels)
    replayed = _step(_with_sample, cell, replayed, None, in_worker=has_workers and cell.distribution.runs_user_code)
    show_sample(replayed)
    if replayed.error:
        return replayed
    in_worker = has_workers and cell.runs_user_code
    replayed = _step(_with_outcome, cell, replayed, key, in_worker=in_worker)
    if replayed.was_stopped:
        return replayed

    if cell.runs_user_code or key != series.key:
        _warn_unless_as_stored(store, cell, key, replayed, in_worker=in_worker)
    if replayed.error:
        return replayed
    if (name := _lacking(store, series).get(replication)) is not None:
        return replace(replayed, error=f"`{name}` is missing, although other replications give it")
    return replayed


def _is_never_given(store: Store, series: MethodInCell) -> bool:
    """Whether an analysis has never returned the term of its estimand. That is no failure to look into."""
    if series.cell.term is None or series.method.kind != "analysis":
        return False
    return SavedReplications(store, series, series.method.replications).is_never_given


def _with_labels(manifest: Manifest, wanted: dict[str, Any]) -> list[MethodInCell]:
    """The series that have these labels. Refuses a label that none has."""
    candidates = list(manifest.series())
    for position, key in enumerate(KEY_COLUMNS):
        if wanted.get(key) is not None:
            present = [str(series.labels[position]) for series in candidates]
            if str(wanted[key]) not in present:
                raise InputError(unknown(key, str(wanted[key]), present))
            candidates = [series for series in candidates if series.labels[position] == wanted[key]]
    return candidates


def _choose(store: Store, candidates: list[MethodInCell], replication: int | None) -> tuple[MethodInCell, int]:
    """The series and the replication to replay. A failure is preferred."""
    for series, failed in _failures(store, candidates):
        if replication is None or replication == failed:
            return series, failed
    return candidates[0], replication or 0


def _warn_unless_as_stored(store: Store, cell: Cell, key: str, replayed: Replay, *, in_worker: bool) -> None:
    """Compute the replication as a run does, and compare that with its saved outcome if there is one."""
    series, replication = replayed.series, replayed.replication
    rows = store.read(series.cell.key, series.key, replication, replication + 1, store.schema).to_pylist()
    if not rows:
        return
    stored = rows[0]
    block = Block(cell, replication, replication + 1)
    now = supervised(block) if in_worker else block.compute()
    if limit_passed(stored["failure"]):
        warnings.warn(f"the run stopped this call ({stored['failure']})", StudyWarning, stacklevel=3)
    elif not agrees(stored, now[key]):
        cause = _corrections(cell, key, series) or "something that your code uses has changed"
        warnings.warn(f"this is not the saved outcome; {cause}", StudyWarning, stacklevel=3)


def _step(
    compute: Callable[[Cell, Replay], Replay], cell: Cell, replayed: Replay, key: str | None, *, in_worker: bool
) -> Replay:
    """Take one step. In a worker it has the time limit of the series with this key, or with None the sampler's."""
    if not in_worker:
        return compute(cell, replayed)
    limit = cell.timeouts.of(key)
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch, guarding(limit, advice=_IF_STUCK):
        trace = Path(scratch, "trace")
        try:
            return attempt(partial(traced, partial(compute, cell, replayed), trace, limit), runs_user_code=True)
        except Stopped as stop:
            return replace(replayed, error=last_lines(trace) + reason(stop), was_stopped=True)


def _with_sample(cell: Cell, replayed: Replay) -> Replay:
    index, place = divmod(replayed.replication, cell.chunk_size)
    (key,) = cell.methods
    truth = cell.target(key).truth
    with captured_warnings() as new_warnings, user_code_scope(cell.runs_user_code):
        try:
            stack = next(stack for stack in cell.stacks(index) if place in stack.places)
            row = stack.positions_of(place, place + 1).start
            replayed = replace(
                replayed,
                sample=stack.observed[row],
                truth=float(truth.of(stack)[row]) if truth else None,
                is_finite=bool(np.isfinite(stack.complete[row]).all()),
            )
        except (Exception, SystemExit) as error:
            replayed = replace(replayed, error=_with_traceback(error))
    return replace(replayed, warnings=tuple(new_warnings))


def _with_outcome(cell: Cell, replayed: Replay) -> Replay:
    with captured_warnings() as new_warnings, user_code_scope(cell.runs_user_code), np.errstate(all="ignore"):
        try:
            outcome = _outcome(cell, replayed)
            replayed = (
                replace(replayed, error=outcome) if isinstance(outcome, str) else replace(replayed, outcome=outcome)
            )
        except Undefined as error:
            replayed = replace(replayed, error=str(error))
        except (Exception, SystemExit) as error:
            replayed = replace(replayed, error=_with_traceback(error))
    return replace(replayed, warnings=tuple(dict.fromkeys([*replayed.warnings, *new_warnings])))


def _with_traceback(error: BaseException) -> str:
    """An exception with the calls that led to it. For an error in R, those in Python are all bootstudy's own."""
    if isinstance(error, RError):
        return f"Traceback in R (most recent call first):\n{error.traceback}\nRError: {error}"
    if isinstance(error, Stopped):
        return reason(error)
    return "".join(traceback.format_exception(error))


def _outcome(cell: Cell, replayed: Replay) -> dict[str, Any] | str:
    """What the cell's one method gives for the sample, or the reason why it is not applied."""
    assert replayed.sample is not None
    if not replayed.is_finite:
        return NOT_FINITE
    (key,) = cell.methods
    ((_, batch),) = cell.batches(key, replayed.sample[None], np.array([replayed.replication]))
    if isinstance(batch, str):
        return batch
    method = cell.method_for(key, batch)
    if isinstance(method, str):
        return method
    outcome = {name: values[0].tolist() for name, values in method.outcome(batch).items()}
    if replayed.truth is None:
        return outcome
    return outcome | {TRUTH: replayed.truth} if math.isfinite(replayed.truth) else NO_TRUTH


def _failures(store: Store, candidates: list[MethodInCell]) -> Iterator[tuple[MethodInCell, int]]:
    """Each replication that failed, with its series, and then each that lacks a result."""
    for series in candidates:
        for number, _ in store.failures(series.cell.key, series.key, series.method.replications):
            yield series, number
    for series in candidates:
        for number in _lacking(store, series):
            yield series, number


def _lacking(store: Store, series: MethodInCell) -> dict[int, str]:
    """The replications of an analysis that count as failures since they lack a result that others have, by number."""
    if series.method.kind != "analysis":
        return {}
    return SavedReplications(store, series, series.method.replications).first.lacking


def _rebuild(folder: Path, manifest: Manifest, series: MethodInCell) -> tuple[Design, Cell, str]:
    """The design and cell as the run had them, from the stored spec and its files, and the series' key there."""
    if manifest.spec_file is None and ", from Python>" in str(manifest.spec):
        raise InputError("this study was built with Python objects, which are not saved; name them in a spec file")
    file = (folder / manifest.spec_file).resolve() if manifest.spec_file else None
    spec = {key: value for key, value in manifest.spec.items() if key.lower() not in ("reference", "tables")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        design = make_design(spec, file, manifest.overrides)
    for record, cell in zip(design.manifest.cells, design.cells, strict=True):
        for rebuilt in design.manifest.series_of(record):
            if rebuilt.labels != series.labels:
                continue
            # Format 1 identified users' code in another way, so there only the outcome can tell.
            is_unknowable = manifest.format_version == 1 and cell.only([rebuilt.key]).runs_user_code
            if rebuilt.key == series.key or is_unknowable or _corrections(cell, rebuilt.key, series):
                return design, cell, rebuilt.key
    raise InputError(f"a function or data file of {series} has changed since the run; run the study again first")


def _corrections(cell: Cell, key: str, series: MethodInCell) -> str:
    """What was corrected since the series was stored, in words."""
    parts = (cell.statistic, cell.target(key).statistic, cell.distribution, cell.methods[key])
    now = {name: revision for part in parts for name, revision in part.revisions().items()}
    then = series.cell.revisions | series.method.revisions
    return "; ".join(f"{name} was corrected: {new.correction}" for name, new in now.items() if then.get(name) != new)
