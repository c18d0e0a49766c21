"""Hold stored outcomes of users' code against what that code gives now.

A fingerprint cannot see a data file that a function opens, an environment variable or an upgraded library.
"""

import itertools
import time
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bootstudy.methods.columns import OTHERS
from bootstudy.methods.outcomes import Outcomes
from bootstudy.results.store import Store
from bootstudy.running.blocks import Block
from bootstudy.running.workers import one_thread
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design

# Each cell has at least the fewest replications recomputed, and more while the seconds for the whole study last.
FEWEST, MOST, SECONDS = 3, 32, 2.0


def changed_functions(design: Design, store: Store, *, thorough: bool = True) -> dict[str, str]:
    """The users' functions, by digest and name, of the series that no longer give their stored outcomes.

    Unless `thorough`, only the first cell of each function is tried.
    """
    changed: dict[str, str] = {}
    tried: set[str] = set()
    for record, whole in zip(design.manifest.cells, design.cells, strict=True):
        cell = whole.only([key for key in whole.methods if whole.only([key]).runs_user_code])
        digests = {function.digest for function in cell.user_functions()}
        if cell.methods and not digests <= (changed.keys() if thorough else tried):
            tried |= digests
            for key in _differing(cell, record.key, store, SECONDS / len(design.cells) * thorough):
                changed |= {function.digest: function.name for function in cell.only([key]).user_functions()}
    return changed


def series_using(design: Design, digests: Collection[str]) -> dict[str, list[str]]:
    """By the key of their cell. A change may show in one series only, and yet touch them all."""
    found: dict[str, list[str]] = {}
    for record, cell in zip(design.manifest.cells, design.cells, strict=True):
        using = [key for key in cell.methods if any(f.digest in digests for f in cell.only([key]).user_functions())]
        found[record.key] = list(dict.fromkeys([*found.get(record.key, ()), *using]))
    return found


def _differing(cell: Cell, key: str, store: Store, seconds: float) -> set[str]:
    stored = {series: _some_rows(store, key, series) for series in cell.methods}
    differing, deadline = set[str](), time.monotonic() + seconds
    for turn, picks in enumerate(itertools.zip_longest(*stored.values())):
        if differing or (turn >= FEWEST and time.monotonic() > deadline):
            break
        rows = {series: row for series, row in zip(stored, picks, strict=True) if row}
        for number in {row["replication"] for row in rows.values()}:
            keys = [series for series, row in rows.items() if row["replication"] == number]
            with one_thread():
                now = Block(cell.only(keys), number, number + 1).compute()
            differing.update(series for series in keys if not agrees(rows[series], now[series]))
    return differing


def _some_rows(store: Store, cell: str, series: str) -> list[dict[str, Any]]:
    """The first, the last, the first that failed, and others in no order."""
    if not (ranges := store.stored(cell, series)):
        return []
    numbers = np.concatenate([np.arange(*pair) for pair in ranges])
    others = np.random.default_rng(0).choice(numbers, min(MOST, len(numbers)), replace=False)
    failure = next(store.failed(cell, series, ranges[-1][1]), numbers[0])
    picks = list(dict.fromkeys(map(int, (numbers[0], numbers[-1], failure, *others))))
    parts = store.parts(cell, series, 0, ranges[-1][1], store.schema)
    rows = (row for part in parts for row in part.filter(pc.is_in(part["replication"], pa.array(picks))).to_pylist())
    return sorted(rows, key=lambda row: picks.index(row["replication"]))


def agrees(stored: dict[str, Any], now: Outcomes) -> bool:
    """But for rounding, which may differ on another processor."""
    if stored["failure"] or now.failure[0]:
        return bool(stored["failure"] and now.failure[0])
    stored = stored | {f"{OTHERS}.{key}": value for key, value in stored.get(OTHERS) or ()}
    pairs = ((stored[name], values[0]) for name, values in now.columns.items() if stored.get(name) is not None)
    return all(np.allclose(np.array(then, float), value, rtol=1e-9, atol=0, equal_nan=True) for then, value in pairs)
