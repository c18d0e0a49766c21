"""Whether users' code does in a worker what it does in this process."""

import pickle
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import cloudpickle
import numpy as np

from bootstudy.errors import MachineFault
from bootstudy.methods.outcomes import Outcomes
from bootstudy.methods.simulated_law import rough_laws
from bootstudy.processes.messages import NotSendable
from bootstudy.processes.pool import borrowed_worker
from bootstudy.processes.worker import Died
from bootstudy.running.blocks import Block
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design
from bootstudy.user_code.calling import one_line
from bootstudy.user_code.guarding import Stopped, attempt, guarding
from bootstudy.user_code.patience import TooSlow, within

_REPLICATIONS, _SECONDS = 2, 0.5


def not_loadable(design: Design) -> list[str]:
    """Why the study must run in this process, if a worker cannot load one of its functions."""
    functions = {function.digest: function for cell in design.cells for function in cell.user_functions()}
    with borrowed_worker() as worker:
        for function in functions.values():
            try:
                worker.run(bool, function.for_workers, watch=lambda activity: None)
            except (NotSendable, Died) as error:
                return [
                    f"a worker cannot load {function.name} ({one_line(str(error))}), so it runs in this process alone"
                ]
    return []


def differing_in_workers(design: Design) -> str | None:
    """The names of functions that need a state of this process, such as a library's setting that a script changed."""
    for cell in _cell_for_each_function(design):
        with suppress(TooSlow, Stopped, MachineFault):
            in_worker = _in_worker(cell)
            copy = pickle.loads(cloudpickle.dumps(cell))  # so that the trial leaves the user's objects as they are
            here = within(2 * _SECONDS, partial(_trial, copy))
            if not _are_alike(in_worker, here) and _are_alike(in_worker, _in_worker(cell)):
                return " or ".join(sorted({function.name for function in cell.user_functions()}))
    return None


def _cell_for_each_function(design: Design) -> Iterator[Cell]:
    """Each has one method. A compiled statistic is left out, since this process would have to compile it too."""
    tried: set[str] = set()
    for whole in sorted(design.cells, key=lambda cell: cell.n):
        for key in whole.methods if whole.runs_user_code and not whole.has_compiled_statistic else ():
            cell = whole.only([key])
            digests = {function.digest for function in cell.user_functions()}
            if not digests <= tried:
                tried |= digests
                yield cell


def _in_worker(cell: Cell) -> Outcomes:
    with guarding(min(map(cell.timeouts.of, [None, *cell.methods]))):
        return attempt(partial(_trial, cell), runs_user_code=True, patience=_SECONDS)


def _trial(cell: Cell) -> Outcomes:
    with rough_laws():
        (outcomes,) = Block(replace(cell, trial_chunk=_REPLICATIONS), 0, _REPLICATIONS).compute_on_one_thread().values()
    return outcomes


def _are_alike(first: Outcomes, second: Outcomes) -> bool:
    if first.columns.keys() != second.columns.keys() or list(map(bool, first.failure)) != list(
        map(bool, second.failure)
    ):
        return False
    return all(
        np.allclose(values, second.columns[name], rtol=1e-6, atol=1e-12, equal_nan=True)
        for name, values in first.columns.items()
    )
