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
FEWEST, MOST, SECONDS = 3, 32, 2.0
Row = dict[str, Any]


def changed_functions(design: Design, store: Store, *, thorough: bool = True) -> dict[str, str]:
    """The users' functions, by digest and name, of the series that no longer give their stored outcomes.

    Unless `thorough`, only the first cell of each function is tried.
    """
    changed: dict[str, str] = {}
    tried: set[str] = set()
    compute = Block.compute_on_one_thread if design.kept_here else supervised
    for record, whole in zip(design.manifest.cells, design.cells, strict=True):
        cell = whole.only([key for key in whole.methods if whole.only([key]).runs_user_code])
        digests = {function.digest for function in cell.user_functions()}
        if cell.methods and not digests <= (changed.keys() if thorough else tried):
            tried |= digests
            stored = {key: _some_rows(store, record.key, key) for key in cell.methods}
            seconds = SECONDS / len(design.cells) if thorough else 0.0
            for key in _differing(cell, stored, seconds, compute):
                changed |= {function.digest: function.name for function in cell.only([key]).user_functions()}
    return changed


def not_reproducible(design: Design, store: Store, *, in_two_workers: bool) -> list[str]:
    """After a run on workers: the names of the functions that do not give the saved outcomes again."""
    changed = changed_functions(design, store, thorough=False)
    if in_two_workers:
        with borrowed_worker():  # the one that was just used, which may have computed the saved outcomes too
            changed |= changed_functions(design, store, thorough=False)
    return list(changed.values())


def series_using(design: Design, digests: Collection[str]) -> dict[str, list[str]]:
    """By the key of their cell. A change may show in one series only, and yet touch them all."""
    found: dict[str, list[str]] = {}
    for record, cell in zip(design.manifest.cells, design.cells, strict=True):
        using = [key for key in cell.methods if any(f.digest in digests for f in cell.only([key]).user_functions())]
        found[record.key] = list(dict.fromkeys([*found.get(record.key, ()), *using]))
    return found


def _differing(
    cell: Cell, stored: dict[str, list[Row]], seconds: float, compute: Callable[[Block], dict[str, Outcomes]]
) -> set[str]:
    differing, deadline = set[str](), time.monotonic() + seconds
    for turn, picks in enumerate(itertools.zip_longest(*stored.values())):
        if differing or (turn >= FEWEST and time.monotonic() > deadline):
            break
        rows = {series: row for series, row in zip(stored, picks, strict=True) if row}
        for number in {row["replication"] for row in rows.values()}:
            keys = [series for series, row in rows.items() if row["replication"] == number]
            now = compute(Block(cell.only(keys), number, number + 1))
            differing.update(series for series in keys if not agrees(rows[series], now[series]))
    return differing


def _some_rows(store: Store, cell: str, series: str) -> list[Row]:
    """The first, the last, the first that failed, and others in no order. None is of a call that was stopped."""
    if not (ranges := store.stored(cell, series)):
        return []
    numbers = np.concatenate([np.arange(*pair) for pair in ranges])
    others = np.random.default_rng(0).choice(numbers, min(MOST, len(numbers)), replace=False)
    failures = (number for number, why in store.failures(cell, series) if not _was_stopped(why))
    picks = list(dict.fromkeys(map(int, (numbers[0], numbers[-1], next(failures, numbers[0]), *others))))
    parts = store.parts(cell, series, 0, ranges[-1][1], store.schema)
    rows = (row for part in parts for row in part.filter(pc.is_in(part["replication"], pa.array(picks))).to_pylist())
    rows = (row for row in rows if not _was_stopped(row["failure"]))
    return sorted(rows, key=lambda row: picks.index(row["replication"]))


def _was_stopped(reason: str | None) -> bool:
    return is_crash(reason) or limit_passed(reason) is not None


def agrees(stored: Row, now: Outcomes) -> bool:
    """But for rounding, which may differ on another processor. A timeout says nothing of the numbers."""
    if limit_passed(now.failure[0]):
        return True
    if stored["failure"] or now.failure[0]:
        return bool(stored["failure"] and now.failure[0])
    stored = stored | {f"{OTHERS}.{key}": value for key, value in stored.get(OTHERS) or ()}
    pairs = ((stored[name], values[0]) for name, values in now.columns.items() if stored.get(name) is not None)
    return all(np.allclose(np.array(then, float), value, rtol=1e-9, atol=0, equal_nan=True) for then, value in pairs)
