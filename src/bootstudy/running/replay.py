"""Recompute one stored replication. Users' code runs in a worker, since it may hang or crash on this very sample."""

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
from bootstudy.methods.outcomes import reason
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Undefined
from bootstudy.results.folder import read_manifest
from bootstudy.results.loading import Run
from bootstudy.results.storage.manifest import KEY_COLUMNS, Manifest, MethodInCell
from bootstudy.results.storage.store import Store
from bootstudy.running.blocks import Block
from bootstudy.running.resuming.recheck import agrees
from bootstudy.running.workers.supervising import supervised
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design, make_design
from bootstudy.user_code.calling import captured_warnings, user_code_scope
from bootstudy.user_code.guarding import Stopped, attempt, guarding, limit_passed
from bootstudy.user_code.last_lines import last_lines, traced

_IF_STUCK = "If it is stuck, press Ctrl-C"


@dataclass(frozen=True)
class Replay:
    series: MethodInCell
    replication: int
    sample: Array | None = None
    outcome: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    warnings: tuple[str, ...] = ()
    names: tuple[str, ...] = ()  # of the sample's columns
    was_stopped: bool = False


def replay(
    folder: Path, wanted: dict[str, Any], replication: int | None, show_sample: Callable[[Replay], None]
) -> Replay:
    """The first series that has the `wanted` labels; unless a replication is named, its first failure if any.

    `show_sample` is called before the method is, which may never return.
    """
    manifest = read_manifest(folder)
    if manifest.source:
        raise InputError(f"another program simulated the results in {manifest.source}, so they cannot be replayed")
    candidates = list(manifest.series())
    for position, key in enumerate(KEY_COLUMNS):
        if wanted.get(key) is not None:
            present = [str(series.labels[position]) for series in candidates]
            if str(wanted[key]) not in present:
                raise InputError(unknown(key, str(wanted[key]), present))
            candidates = [series for series in candidates if series.labels[position] == wanted[key]]
    store = Store(folder, manifest)
    failures = (pair for pair in _failures(store, candidates) if replication in (None, pair[1]))
    series, replication = next(failures, (candidates[0], replication or 0))
    if not 0 <= replication < series.method.replications:
        raise InputError(f"the replications of {series} are numbered from 0 to {series.method.replications - 1}")
    design, cell, key = _rebuild(folder, manifest, series)
    cell, found = cell.only([key]), Replay(series, replication, names=cell.layout.names)
    is_guarded = not design.kept_here
    found = _step(_with_sample, cell, found, None, in_worker=is_guarded and cell.distribution.runs_user_code)
    show_sample(found)
    if found.error:
        return found
    found = _step(_with_outcome, cell, found, key, in_worker=is_guarded and cell.runs_user_code)
    if found.was_stopped:
        return found
    stored = store.read(series.cell.key, series.key, replication, replication + 1, store.schema).to_pylist()
    if stored and (cell.runs_user_code or key != series.key):
        block = Block(cell, replication, replication + 1)
        now = supervised(block) if cell.runs_user_code and not design.kept_here else block.compute()
        if limit_passed(stored[0]["failure"]):
            warnings.warn(f"the run stopped this call ({stored[0]['failure']})", StudyWarning, 2)
        elif not agrees(stored[0], now[key]):
            cause = _corrections(cell, key, series) or "something that your code uses has changed"
            warnings.warn(f"this is not the stored outcome; {cause}", StudyWarning, 2)
    if not found.error and (name := _lacking(store, series).get(replication)):
        found = replace(found, error=f"`{name}` is missing, although other replications give it")
    return found


def _step(
    compute: Callable[[Cell, Replay], Replay], cell: Cell, found: Replay, key: str | None, *, in_worker: bool
) -> Replay:
    """It has the time limit of the series with this key, or with None that of the sampler."""
    if not in_worker:
        return compute(cell, found)
    limit = cell.timeouts.of(key)
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch, guarding(limit, advice=_IF_STUCK):
        trace = Path(scratch, "trace")
        try:
            return attempt(partial(traced, partial(compute, cell, found), trace, limit), runs_user_code=True)
        except Stopped as stop:
            return replace(found, error=last_lines(trace) + reason(stop), was_stopped=True)


def _with_sample(cell: Cell, found: Replay) -> Replay:
    index, row = divmod(found.replication, cell.chunk_size)
    with captured_warnings() as heard, user_code_scope(cell.runs_user_code):
        try:
            found = replace(found, sample=cell.chunk(index)[row])
        except (Exception, SystemExit):
            found = replace(found, error=traceback.format_exc())
    return replace(found, warnings=tuple(heard))


def _with_outcome(cell: Cell, found: Replay) -> Replay:
    assert found.sample is not None
    (method,) = cell.methods.values()
    with captured_warnings() as heard, user_code_scope(cell.runs_user_code), np.errstate(all="ignore"):
        try:
            batch = cell.batch(found.sample[None], np.array([found.replication]))
            batch.require(np.isfinite(found.sample).all(), "the sample has a missing or infinite value")
            found = replace(found, outcome={name: values[0].tolist() for name, values in method.outcome(batch).items()})
        except Undefined as error:
            found = replace(found, error=str(error))
        except (Exception, SystemExit):
            found = replace(found, error=traceback.format_exc())
    return replace(found, warnings=tuple(dict.fromkeys([*found.warnings, *heard])))


def _failures(store: Store, candidates: list[MethodInCell]) -> Iterator[tuple[MethodInCell, int]]:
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
    return Run(store, series, series.method.replications).first.lacking


def _rebuild(folder: Path, manifest: Manifest, series: MethodInCell) -> tuple[Design, Cell, str]:
    """The design and cell as the run had them, from the stored spec and its files, and the series' key there."""
    if manifest.spec_file is None and ", from Python>" in str(manifest.spec):
        raise InputError("this study was built with Python objects, which are not stored; name them in a spec file")
    file = (folder / manifest.spec_file).resolve() if manifest.spec_file else None
    spec = {key: value for key, value in manifest.spec.items() if key.lower() not in ("reference", "tables")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        design = make_design(spec, file, manifest.overrides)
    cells = {id(record): cell for record, cell in zip(design.manifest.cells, design.cells, strict=True)}
    for now in design.manifest.series():
        if now.labels == series.labels:
            cell = cells[id(now.cell)]
            # Format 1 identified users' code in another way, so there only the outcome can tell.
            unknowable = manifest.format_version == 1 and cell.only([now.key]).runs_user_code
            if now.key == series.key or unknowable or _corrections(cell, now.key, series):
                return design, cell, now.key
    raise InputError(f"a function or data file of {series} has changed since the run; run the study again first")


def _corrections(cell: Cell, key: str, series: MethodInCell) -> str:
    """What was corrected since the series was stored, in words."""
    now = cell.statistic.revisions() | cell.distribution.revisions() | cell.methods[key].revisions()
    then = series.cell.revisions | series.method.revisions
    return "; ".join(f"{name} was corrected: {new.correction}" for name, new in now.items() if then.get(name) != new)
