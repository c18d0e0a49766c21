"""Compare stored outcomes of users' code with what that code gives now.

A fingerprint cannot see a data file that a function opens, an environment variable or an upgraded library.
"""

import itertools
import time
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bootstudy.methods.columns import OTHERS
from bootstudy.methods.outcomes import Outcomes
from bootstudy.processes.pool import borrowed_worker
from bootstudy.results.storage.store import Store
from bootstudy.running.blocks import Block
from bootstudy.running.workers.supervising import supervised
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design
from bootstudy.user_code.guarding import is_crash, limit_passed

# Each cell has at least the fewest replications recomputed, and more while the seconds for the whole study last.
FEWEST = 3
MOST = 32
SECONDS = 2.0

Row = dict[str, Any]


def changed_functions(design: Design, store: Store, *, thorough: bool = True) -> dict[str, str]:
    """The users' functions, by digest and name, of the series that no longer give their stored outcomes.

    Unless `thorough`, only the first cell of each function is tried.
    """
    changed: dict[str, str] = {}
    tried: set[str] = set()
    compute = Block.compute_on_one_thread if design.kept_here else supervised
    for cell_key, whole_cell in design.joined_cells.items():
        cell = whole_cell.only([key for key in whole_cell.methods if whole_cell.only([key]).runs_user_code])
        digests = {function.digest for function in cell.user_functions()}
        settled = changed.keys() if thorough else tried
        if not cell.methods or digests <= settled:
            continue
        tried |= digests
        stored = {key: _rows_to_recheck(store, cell_key, key) for key in cell.methods}
        seconds = SECONDS / len(design.joined_cells) if thorough else 0.0
        for key in _differing(cell, stored, seconds, compute):
            changed |= {function.digest: function.name for function in cell.only([key]).user_functions()}
    return changed


def not_reproducible(design: Design, store: Store, *, in_two_workers: bool) -> list[str]:
    """The names of the functions that do not give again the outcomes that workers have just computed."""
    changed = changed_functions(design, store, thorough=False)
    if in_two_workers:
        with borrowed_worker():  # the one that was just used, which may have computed the saved outcomes too
            changed |= changed_functions(design, store, thorough=False)
    return list(changed.values())


def series_using(design: Design, digests: Collection[str]) -> dict[str, list[str]]:
    """The keys of the series that call any of these functions, by the key of their cell.

    A change may show in one series only, and yet touch them all.
    """
    keys_by_cell: dict[str, list[str]] = {}
    for record, cell in zip(design.manifest.cells, design.cells, strict=True):
        keys = keys_by_cell.setdefault(record.key, [])
        for key in cell.methods:
            if key not in keys and any(function.digest in digests for function in cell.only([key]).user_functions()):
                keys.append(key)
    return keys_by_cell


def _differing(
    cell: Cell, stored: dict[str, list[Row]], seconds: float, compute: Callable[[Block], dict[str, Outcomes]]
) -> set[str]:
    """The series that are seen to differ from their stored rows. Each turn recomputes the next row of every series."""
    differing: set[str] = set()
    deadline = time.monotonic() + seconds
    for turn, next_rows in enumerate(itertools.zip_longest(*stored.values())):
        if differing or (turn >= FEWEST and time.monotonic() > deadline):
            break
        rows = {key: row for key, row in zip(stored, next_rows, strict=True) if row}
        for replication in {row["replication"] for row in rows.values()}:
            keys = [key for key, row in rows.items() if row["replication"] == replication]
            now = compute(Block(cell.only(keys), replication, replication + 1))
            differing.update(key for key in keys if not agrees(rows[key], now[key]))
    return differing


def _rows_to_recheck(store: Store, cell: str, series: str) -> list[Row]:
    """The first row, the last, the first that failed, and others in no order. None is of a call that was stopped."""
    ranges = store.stored(cell, series)
    if not ranges:
        return []
    numbers = np.concatenate([np.arange(start, stop) for start, stop in ranges])
    at_random = np.random.default_rng(0).choice(numbers, min(MOST, len(numbers)), replace=False)
    failures = (number for number, reason in store.failures(cell, series) if not _was_stopped(reason))
    first_failure = next(failures, numbers[0])
    picks = list(dict.fromkeys(map(int, (numbers[0], numbers[-1], first_failure, *at_random))))
    rows: list[Row] = []
    for table in store.parts(cell, series, 0, ranges[-1][1], store.schema):
        picked = table.filter(pc.is_in(table["replication"], pa.array(picks)))
        rows += [row for row in picked.to_pylist() if not _was_stopped(row["failure"])]
    return sorted(rows, key=lambda row: picks.index(row["replication"]))


def _was_stopped(reason: str | None) -> bool:
    return is_crash(reason) or limit_passed(reason) is not None


def agrees(stored: Row, now: Outcomes) -> bool:
    """Whether one new outcome equals a stored row but for rounding, which may differ on another processor."""
    if limit_passed(now.failure[0]):
        return True  # a timeout says nothing of the numbers
    if stored["failure"] or now.failure[0]:
        return bool(stored["failure"] and now.failure[0])
    stored = stored | {f"{OTHERS}.{key}": value for key, value in stored.get(OTHERS) or ()}
    for name, values in now.columns.items():
        if stored.get(name) is None:
            continue
        if not np.allclose(np.array(stored[name], float), values[0], rtol=1e-9, atol=0, equal_nan=True):
            return False
    return True
