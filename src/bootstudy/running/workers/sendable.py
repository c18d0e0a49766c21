"""Whether users' code does in a worker what it does in this process."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import TypeVar, cast

import cloudpickle
import numpy as np

from bootstudy.errors import MachineFault
from bootstudy.methods.outcomes import Outcomes
from bootstudy.processes.messages import NotSendable
from bootstudy.processes.pool import borrowed_worker
from bootstudy.processes.worker import Died
from bootstudy.running.blocks import one_thread
from bootstudy.running.trials import run_trial
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design
from bootstudy.user_code.calling import one_line
from bootstudy.user_code.guarding import Stopped, attempt, guarding
from bootstudy.user_code.loading import forget_received_files
from bootstudy.user_code.patience import TooSlow, run_within
from bootstudy.user_code.r.script import close_sessions

T = TypeVar("T")

_REPLICATIONS = 2
_SECONDS = 0.5


def reasons_to_keep_here(design: Design, *, has_one_job: bool) -> list[str]:
    """Why users' code must run in this process, if it must. On several jobs, code that cannot be loaded is an error."""
    reason = _why_not_loadable(design) if has_one_job else None
    if reason is None:
        reason = _why_stateful(design)
    return [] if reason is None else [reason]


def _why_not_loadable(design: Design) -> str | None:
    """A note on the first function that a worker cannot load, if there is one."""
    functions = {function.digest: function for cell in design.cells for function in cell.user_functions()}
    with borrowed_worker() as worker:
        for function in functions.values():
            try:
                worker.run(bool, function.for_workers, watch=lambda activity: None)
            except (NotSendable, Died) as error:
                cause = one_line(str(error))
                return f"a worker cannot load {function.name} ({cause}), so it runs in this process alone"
    return None


def _why_stateful(design: Design) -> str | None:
    """A note on the first function that keeps a state between calls, if there is one.

    Each worker would start a function's own seeded generator afresh, and so repeat its random numbers.
    """
    for cell in _cell_for_each_function(design):
        with suppress(TooSlow, Stopped, MachineFault):
            if _in_worker(_is_stateful, cell, patience=4 * _SECONDS):
                return (
                    f"{_names(cell)} gives other numbers when it is called again, as if it had a random generator of "
                    "its own, so it runs in this process alone; let it keep nothing between calls, and in Python draw "
                    "from `rng` only"
                )
    return None


def _is_stateful(cell: Cell) -> bool:
    """Whether a result changes from one call to the next, though every new copy of the function starts alike."""
    between_calls = _differing(_trial(cell), _trial(cell))
    if not between_calls:
        return False
    between_copies = _differing(_trial(_loaded_anew(cell)), _trial(_loaded_anew(cell)))
    return bool(between_calls - between_copies)


def _loaded_anew(cell: Cell) -> Cell:
    forget_received_files()
    close_sessions()
    return _copy(cell)


def _copy(cell: Cell) -> Cell:
    return cast(Cell, pickle.loads(cloudpickle.dumps(cell)))


def differing_in_workers(design: Design) -> str | None:
    """The names of functions that need a state of this process, such as a library's setting that a script changed."""
    for cell in _cell_for_each_function(design):
        with suppress(TooSlow, Stopped, MachineFault):
            in_worker = _in_worker(_trial, cell)
            copy = _copy(cell)  # so that the trial leaves the user's objects as they are
            here = run_within(2 * _SECONDS, partial(_trial, copy))
            between_places = _differing(in_worker, here)
            if not between_places:
                continue
            between_calls = _differing(in_worker, _in_worker(_trial, cell))
            if between_places - between_calls:
                return _names(cell)
    return None


def _names(cell: Cell) -> str:
    return " or ".join(sorted({function.name for function in cell.user_functions()}))


def _cell_for_each_function(design: Design) -> Iterator[Cell]:
    """Small cells of one method each, which together call every user's function.

    A compiled statistic is left out, since this process would have to compile it too.
    """
    tried: set[str] = set()
    for whole_cell in sorted(design.cells, key=lambda cell: cell.n):
        if not whole_cell.runs_user_code or whole_cell.has_compiled_statistic:
            continue
        for key in whole_cell.methods:
            cell = whole_cell.only([key])
            digests = {function.digest for function in cell.user_functions()}
            if not digests <= tried:
                tried |= digests
                yield cell


def _in_worker(trial: Callable[[Cell], T], cell: Cell, patience: float = _SECONDS) -> T:
    with guarding(min(map(cell.timeouts.of, [None, *cell.methods]))):
        return attempt(partial(trial, cell), runs_user_code=True, patience=patience)


def _trial(cell: Cell) -> Outcomes:
    """The first outcomes of the cell's one method."""
    with one_thread():
        (outcomes,) = run_trial(cell, _REPLICATIONS).outcomes.values()
    return outcomes


def _differing(first: Outcomes, second: Outcomes) -> set[str]:
    """The names of the columns that differ. A method that fails on other samples differs in all."""
    differing = first.columns.keys() ^ second.columns.keys()
    for name in first.columns.keys() & second.columns.keys():
        if not np.allclose(first.columns[name], second.columns[name], rtol=1e-6, atol=1e-12, equal_nan=True):
            differing.add(name)
    return differing
