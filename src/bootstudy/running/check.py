"""What `check` learns from a short trial: whether each method works, and the time and disk space to expect."""

import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from bootstudy.errors import InputError, MachineFault, StudyWarning
from bootstudy.methods.outcomes import reason
from bootstudy.methods.simulated_distribution import rough_distributions
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.running.blocks import Block
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design
from bootstudy.user_code.guarding import Stopped, attempt, guarding
from bootstudy.user_code.patience import TooSlow

T = TypeVar("T")

_TRIALS = 4
# A method is tried until it succeeds, on this many samples at most, and for this long.
_SAMPLES, _SECONDS = 200, 1.5
# For this long, further cells are tried: of users' code, and of built-in methods.
_SECONDS_FOR_OWN, _SECONDS_FOR_BUILT_IN = 5.0, 0.5
# Above this a single replication takes seconds, and the cost model is trusted instead of tried.
_TRIAL_COST = 3e9
_SECONDS_PER_COST = 0.6e-9
_BYTES = {"real": 8, "count": 1, "flag": 0, "per_model": 24, "named": 16}


@dataclass(frozen=True)
class Forecast:
    core_seconds: float
    disk_bytes: float
    at_least: bool = False  # a trial was cut short
    gaining: int = 0  # the series that share resamples under `fast`
    with_fast: float | None = None  # the seconds then, if the spec is without it and there was time to try


def forecast(design: Design) -> Forecast:
    manifest = design.manifest
    seconds, at_least = _core_seconds(design, design.cells)
    methods = (series.method for series in manifest.series())
    size = sum(3000 + one.replications * (8 + sum(_BYTES[kind] for kind in one.columns.values())) for one in methods)
    shared = design.cells if manifest.fast else [cell.sharing() for cell in design.cells]
    gaining = sum(method.shared_by > 1 for cell in shared for method in cell.methods.values())
    with_fast = None
    if gaining and not (manifest.fast or at_least):
        found, is_cut = _core_seconds(design, shared)
        with_fast = None if is_cut else found
    return Forecast(seconds, size, at_least, gaining, with_fast)


def _core_seconds(design: Design, cells: list[Cell]) -> tuple[float, bool]:
    """Times a few cells spread over the grid, and scales the rest by their cost. Also says if a trial was cut short."""
    work = []
    for record, cell in zip(design.manifest.cells, cells, strict=True):
        counts = {series.key: series.method.replications for series in design.manifest.series_of(record)}
        work.append(sum(count * cell.only([key]).cost() for key, count in counts.items()))
    tried = [
        index
        for index in range(len(cells) - 1, -1, -max(1, len(cells) // _TRIALS))
        if cells[index].cost() < _TRIAL_COST
    ]
    rates, at_least = {}, False
    for index in tried[:_TRIALS]:
        seconds, at_least = _seconds_each(design, cells[index])
        rates[index] = seconds / cells[index].cost()
        if at_least:
            break
    rate = sum(rates[i] * work[i] for i in rates) / sum(work[i] for i in rates) if rates else _SECONDS_PER_COST
    return rate * sum(work), at_least


def _attempt(design: Design, cell: Cell, trial: Callable[[], T], patience: float) -> T:
    """Users' code is tried in a worker, as in a run, so that it cannot hang or crash `check`."""
    limit = max(map(cell.timeouts.of, [None, *cell.methods]))
    with guarding(limit, is_wanted=not design.kept_here):
        return attempt(trial, runs_user_code=cell.runs_user_code, patience=patience)


def _seconds_each(design: Design, cell: Cell) -> tuple[float, bool]:
    """The time of a replication, and whether that is only a lower bound."""
    times: dict[int, float] = {}
    for count in (1, 4, 16, 64, 256, 1024):
        timed = partial(_attempt, design, cell, partial(_timed, cell, count), _SECONDS)
        began = time.perf_counter()
        try:
            seconds = timed()
            if count == 1 or seconds > 0.05:  # the first call with so many samples may have loaded compiled code
                seconds = min(seconds, timed())
        except TooSlow:
            return _SECONDS / count, True
        except Stopped:  # on one of these samples. If on the very first, each may well cost as much
            return (times[max(times)] / max(times), True) if times else (time.perf_counter() - began, False)
        times[count] = seconds
        if seconds > 0.05 and (count > 1 or cell.shared_by == 1 or seconds > _SECONDS / 4):
            break
    if 1 < count < cell.shared_by:  # the rest of the group would cost only what each further one does
        further = max(0, seconds - times[1]) / (count - 1)
        return (seconds + further * (cell.shared_by - count)) / cell.shared_by, False
    return seconds / count, False


def _timed(cell: Cell, count: int) -> float:
    start = time.perf_counter()
    with rough_distributions():
        Block(replace(cell, trial_chunk=count), 0, count).compute()
    return time.perf_counter() - start


def try_methods(design: Design) -> None:
    """Refuse a study in which a method raises an exception on every trial sample."""
    began, seen, untried = time.monotonic(), set[Any](), 0
    for record, cell in sorted(zip(design.manifest.cells, design.cells, strict=True), key=lambda pair: pair[1].n):
        for series in design.manifest.series_of(record):
            one, parts = cell.only([series.key]), set((series.stems if series.factors else series.dimensions).items())
            parts = {(key, label) for key, label in parts if key in series.stems}
            seconds = _SECONDS_FOR_OWN if one.runs_user_code else _SECONDS_FOR_BUILT_IN
            # Every statistic, distribution and method is tried once, however long the others took.
            due = not parts <= seen or time.monotonic() < began + seconds
            if due and (one.runs_user_code or one.cost() < _TRIAL_COST):
                seen |= parts
                untried += not _try(design, one, series) and one.runs_user_code
            else:
                untried += one.runs_user_code
    if untried:
        warnings.warn(f"{untried} series of your code were too slow or too many to try", StudyWarning, stacklevel=2)


def _one_outcome(cell: Cell, number: int) -> tuple[str | None, bool, float]:
    """Why the method fails on a sample, whether it raised an exception, and the seconds that it took."""
    start = time.perf_counter()
    with rough_distributions():
        (outcomes,) = Block(replace(cell, trial_chunk=1), number, number + 1).compute().values()
    return outcomes.failure[0], bool(outcomes.raised[0]), time.perf_counter() - start


def _try(design: Design, cell: Cell, series: MethodInCell) -> bool:
    """Whether there was time to finish a sample."""
    reasons, raised, seconds_left = Counter[str](), True, _SECONDS
    for number in range(min(_SAMPLES, max(series.method.replications, 20))):
        try:
            failure, was_raised, seconds = _attempt(design, cell, partial(_one_outcome, cell, number), seconds_left)
        except TooSlow:
            break
        except Stopped as stop:  # which costs a new worker each time, so two of them end the trial
            failure, was_raised, seconds = reason(stop), False, _SECONDS / 2
        except MachineFault as error:
            raise InputError(f"{series}: {error}") from error
        if failure is None:
            return True
        reasons[failure] += 1
        raised &= was_raised
        if number or not was_raised:  # the first call may have imported or compiled something
            seconds_left -= seconds
        if seconds_left <= 0:
            break
    if reasons:
        problem = f"{series} failed on all {reasons.total()} trial samples: {reasons.most_common(1)[0][0]}"
        if raised and reasons.total() >= 5:
            raise InputError(problem)
        warnings.warn(problem, StudyWarning, stacklevel=2)
    return bool(reasons)
