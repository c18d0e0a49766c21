"""What `check` learns from a short trial: whether each method works, and the time and disk space to expect."""

import time
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from bootstudy.errors import InputError, MachineFault, StudyWarning
from bootstudy.methods.simulated_law import rough_laws
from bootstudy.results.manifest import Series
from bootstudy.running.blocks import Block
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design
from bootstudy.user_code.patience import TooSlow, time_limit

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
        seconds, at_least = _seconds_each(cells[index])
        rates[index] = seconds / cells[index].cost()
        if at_least:
            break
    rate = sum(rates[i] * work[i] for i in rates) / sum(work[i] for i in rates) if rates else _SECONDS_PER_COST
    return rate * sum(work), at_least


def _seconds_each(cell: Cell) -> tuple[float, bool]:
    """The time of a replication, and whether that is only a lower bound."""
    times = {}
    for count in (1, 4, 16, 64, 256, 1024):
        try:
            seconds = _timed(cell, count)
            if count == 1 or seconds > 0.05:  # the first call with so many samples may have loaded compiled code
                seconds = min(seconds, _timed(cell, count))
        except TooSlow:
            return _SECONDS / count, True
        times[count] = seconds
        if seconds > 0.05 and (count > 1 or cell.shared_by == 1 or seconds > _SECONDS / 4):
            break
    if 1 < count < cell.shared_by:  # the rest of the group would cost only what each further one does
        further = max(0, seconds - times[1]) / (count - 1)
        return (seconds + further * (cell.shared_by - count)) / cell.shared_by, False
    return seconds / count, False


def _timed(cell: Cell, count: int) -> float:
    start = time.perf_counter()
    with time_limit(_SECONDS), rough_laws():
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
                untried += not _try(one, series) and one.runs_user_code
            else:
                untried += one.runs_user_code
    if untried:
        warnings.warn(f"{untried} series of your code were too slow or too many to try", StudyWarning, stacklevel=2)


def _try(cell: Cell, series: Series) -> bool:
    """Whether there was time to finish a sample."""
    reasons, raised = Counter[str](), True
    try:
        with suppress(TooSlow), time_limit(_SECONDS), rough_laws():
            for number in range(min(_SAMPLES, max(series.method.replications, 20))):
                outcomes = Block(replace(cell, trial_chunk=1), number, number + 1).compute()[series.key]
                if outcomes.failure[0] is None:
                    return True
                reasons[outcomes.failure[0]] += 1
                raised &= outcomes.raised[0]
    except MachineFault as error:
        raise InputError(f"{series}: {error}") from error
    if reasons:
        problem = f"{series} failed on all {reasons.total()} trial samples: {reasons.most_common(1)[0][0]}"
        if raised and reasons.total() >= 5:
            raise InputError(problem)
        warnings.warn(problem, StudyWarning, stacklevel=2)
    return bool(reasons)
