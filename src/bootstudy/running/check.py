"""What `check` learns from a short trial: whether each method works, and the time and disk space to expect."""

import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from bootstudy.components.text import counted
from bootstudy.errors import InputError, MachineFault, StudyWarning
from bootstudy.methods.columns import TERM_NOT_RETURNED
from bootstudy.methods.outcomes import reason
from bootstudy.results.storage.manifest import MethodInCell, MethodRecord
from bootstudy.running.trials import run_trial
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design
from bootstudy.user_code.guarding import Stopped, attempt, guarding
from bootstudy.user_code.patience import TooSlow

T = TypeVar("T")

_TIMED_CELLS = 4
# A trial that takes longer than this is timed well enough.
_MEASURABLE_SECONDS = 0.05
# A method is tried until it succeeds, on this many samples at most, and for this long.
_SAMPLES = 200
_SECONDS = 1.5
# For this long, further cells are tried.
_SECONDS_FOR_USER_CODE = 5.0
_SECONDS_FOR_BUILT_IN = 0.5
# Above this a single replication takes seconds, and the cost model is trusted instead of tried.
_TRIAL_COST = 3e9
_SECONDS_PER_COST = 0.6e-9
_BYTES = {"real": 8, "count": 1, "flag": 0, "per_model": 24, "named": 16}


@dataclass(frozen=True)
class Forecast:
    """The time on one core and the disk space that a study is expected to take."""

    core_seconds: float
    disk_bytes: float
    at_least: bool = False  # a trial was cut short
    gaining: int = 0  # the series that share resamples under `fast`
    with_fast: float | None = None  # the seconds then, if the spec is without it and there was time to try


def forecast(design: Design) -> Forecast:
    is_fast = design.manifest.fast
    seconds, at_least = _core_seconds(design, design.joined_cells)
    disk_bytes = sum(_disk_bytes(series.method) for series in design.manifest.series())
    fast_cells = {key: cell if is_fast else cell.sharing() for key, cell in design.joined_cells.items()}
    gaining = sum(fast_cells[series.cell.key].methods[series.key].shared_by > 1 for series in design.manifest.series())
    with_fast = None
    if gaining and not is_fast and not at_least:
        fast_seconds, was_cut_short = _core_seconds(design, fast_cells)
        if not was_cut_short:
            with_fast = fast_seconds
    return Forecast(seconds, disk_bytes, at_least=at_least, gaining=gaining, with_fast=with_fast)


def _disk_bytes(method: MethodRecord) -> int:
    """The space that a method's outcomes in one cell take."""
    bytes_per_row = 8 + sum(_BYTES[kind] for kind in method.columns.values())
    return 3000 + method.replications * bytes_per_row


def _core_seconds(design: Design, cells_by_key: dict[str, Cell]) -> tuple[float, bool]:
    """The time of all replications, and whether that is only a lower bound.

    A few cells spread over the grid are timed, and the rest are scaled by their cost.
    """
    counts = {series.key: series.method.replications for series in design.manifest.series()}
    cells = list(cells_by_key.values())
    costs = []
    for cell in cells:
        costs.append(sum(counts[key] * cell.only([key]).cost() for key in cell.keys_with_own_work()))
    spacing = max(1, len(cells) // _TIMED_CELLS)
    affordable = [index for index in range(len(cells) - 1, -1, -spacing) if cells[index].cost() < _TRIAL_COST]
    rates = {}  # the seconds per unit of cost, by the index of the cell
    at_least = False
    for index in affordable[:_TIMED_CELLS]:
        seconds, at_least = _seconds_each(design, cells[index])
        rates[index] = seconds / cells[index].cost()
        if at_least:
            break
    rate = sum(rates[i] * costs[i] for i in rates) / sum(costs[i] for i in rates) if rates else _SECONDS_PER_COST
    return rate * sum(costs), at_least


def _attempt(design: Design, cell: Cell, trial: Callable[[], T], patience: float) -> T:
    """The result of a trial. Users' code is tried in a worker, as in a run, so it cannot hang or crash `check`."""
    limit = max(map(cell.timeouts.of, [None, *cell.methods]))
    with guarding(limit, is_wanted=not design.kept_here):
        return attempt(trial, runs_user_code=cell.runs_user_code, patience=patience)


def _seconds_each(design: Design, cell: Cell) -> tuple[float, bool]:
    """The time of a replication, and whether that is only a lower bound."""
    seconds_by_count: dict[int, float] = {}
    for count in (1, 4, 16, 64, 256, 1024):
        trial = partial(_timed, cell, count)
        began = time.perf_counter()
        try:
            seconds = _attempt(design, cell, trial, patience=_SECONDS)
            # The first call with so many samples may have loaded compiled code.
            if count == 1 or seconds > _MEASURABLE_SECONDS:
                seconds = min(seconds, _attempt(design, cell, trial, patience=_SECONDS))
        except TooSlow:
            return _SECONDS / count, True
        except Stopped:  # on one of these samples
            if not seconds_by_count:  # on the very first, so each may well cost as much
                return time.perf_counter() - began, False
            largest = max(seconds_by_count)
            return seconds_by_count[largest] / largest, True
        seconds_by_count[count] = seconds
        # One replication bears the whole cost of its group's resamples, so go on to several if there is time.
        needs_several = count == 1 and cell.shared_by > 1 and seconds <= _SECONDS / 4
        if seconds > _MEASURABLE_SECONDS and not needs_several:
            break
    if 1 < count < cell.shared_by:  # the rest of the group would cost only what each further one does
        each_further = max(0, seconds - seconds_by_count[1]) / (count - 1)
        return (seconds + each_further * (cell.shared_by - count)) / cell.shared_by, False
    return seconds / count, False


def _timed(cell: Cell, count: int) -> float:
    """The seconds that so many replications take."""
    return run_trial(cell, count).seconds


def try_methods(design: Design) -> None:
    """Refuse a study in which a method raises an exception on every trial sample."""
    began = time.monotonic()
    tried_labels: set[tuple[str, str]] = set()
    untried = 0  # series of users' code
    for record, whole_cell in sorted(zip(design.manifest.cells, design.cells, strict=True), key=lambda pair: pair[1].n):
        for series in design.manifest.series_of(record):
            cell = whole_cell.only([series.key])
            labels = _component_labels(series)
            seconds = _SECONDS_FOR_USER_CODE if cell.runs_user_code else _SECONDS_FOR_BUILT_IN
            # Every statistic, distribution and method is tried once, however long the others took.
            is_due = not labels <= tried_labels or time.monotonic() < began + seconds
            was_tried = False
            if is_due and (cell.runs_user_code or cell.cost() < _TRIAL_COST):
                tried_labels |= labels
                was_tried = _try_series(design, cell, series)
            if not was_tried and cell.runs_user_code:
                untried += 1
    if untried:
        pairs = counted(untried, "method-cell pair")
        warnings.warn(f"your code was not tried in {pairs}, which would take too long", StudyWarning, stacklevel=2)


def _component_labels(series: MethodInCell) -> set[tuple[str, str]]:
    """The labels of the statistic, the distribution and the method, each with its column, and without factors.

    An estimand is left out, since it has no code of its own to try.
    """
    labels = series.stems if series.factors else series.dimensions
    columns = [column for column in series.stems if column != "statistic" or series.cell.term is None]
    return {(column, labels[column]) for column in columns}


def _one_outcome(cell: Cell, replication: int) -> tuple[str | None, bool, float]:
    """Why the method fails on a sample, whether it raised an exception, and the seconds that it took."""
    trial = run_trial(cell, 1, start=replication)
    (outcomes,) = trial.outcomes.values()
    return outcomes.failure[0], bool(outcomes.raised[0]), trial.seconds


def _try_series(design: Design, cell: Cell, series: MethodInCell) -> bool:
    """Try a method until it succeeds, and warn or refuse if it never does. Says whether any sample finished in time."""
    reasons: Counter[str] = Counter()
    always_raised = True
    seconds_left = _SECONDS
    for replication in range(min(_SAMPLES, max(series.method.replications, 20))):
        trial = partial(_one_outcome, cell, replication)
        try:
            failure, raised, seconds = _attempt(design, cell, trial, patience=seconds_left)
        except TooSlow:
            break
        except Stopped as stop:  # which costs a new worker each time, so two of them end the trial
            failure, raised, seconds = reason(stop), False, _SECONDS / 2
        except MachineFault as error:
            raise InputError(f"{series}: {error}") from error
        if failure in (None, TERM_NOT_RETURNED):
            return True
        reasons[failure] += 1
        always_raised &= raised
        if replication > 0 or not raised:  # the first call may have imported or compiled something
            seconds_left -= seconds
        if seconds_left <= 0:
            break
    if not reasons:
        return False
    commonest, _ = reasons.most_common(1)[0]
    problem = f"{series} failed on all {reasons.total()} trial samples: {commonest}"
    if always_raised and reasons.total() >= 5:
        raise InputError(problem)
    warnings.warn(problem, StudyWarning, stacklevel=2)
    return True
