"""Before a run resumes: drop the saved results of users' code that it would not give again."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from bootstudy.components.text import counted
from bootstudy.errors import InputError
from bootstudy.results.storage.store import Store
from bootstudy.running.blocks import Block
from bootstudy.running.interrupts import interrupts_remembered
from bootstudy.running.resuming.recheck import changed_functions, series_using
from bootstudy.running.workers.supervising import supervised
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design
from bootstudy.user_code.guarding import is_crash, limit_passed


class _SavedCrash(NamedTuple):
    cell_key: str
    cell: Cell
    series_key: str
    replication: int


def drop_changed_functions(design: Design, store: Store, note: Callable[[str], None], *, is_shard: bool) -> None:
    """Drop the series of every function that no longer gives its saved outcomes. A shard refuses instead."""
    with interrupts_remembered() as raise_again:
        changed = changed_functions(design, store)
        raise_again()
    if not changed:
        return
    problem = (
        f"{' or '.join(sorted(set(changed.values())))} no longer gives the saved results, although its code is "
        "the same; a file or a library that it uses may have changed"
    )
    if is_shard:
        raise InputError(f"{problem}. A shard removes nothing, so empty the folder or run without --shard")
    stale = series_using(design, changed)
    note(f"{problem}; recomputing {counted(sum(map(len, stale.values())), 'method-cell pair')}")
    wanted = design.manifest.labels_by_cell()
    for cell, stored in store.cells.items():
        set_aside = stored.keys() - wanted.get(cell, {}).keys()  # nobody knows what code that work used
        for series in [*stale.get(cell, ()), *set_aside]:
            store.forget(cell, series)


def drop_stopped_calls(design: Design, store: Store, note: Callable[[str], None]) -> None:
    """Drop the saved timeouts and crashes that may now finish. Without workers, one that does not would end the run."""
    if design.kept_here:
        return
    timeouts = 0
    crashes_by_reason: dict[str, list[_SavedCrash]] = defaultdict(list)
    for cell_key, cell, series_key in _series_of_users_code(design):
        timed_out = []
        for replication, reason in store.failures(cell_key, series_key):
            if is_crash(reason):
                crashes_by_reason[reason].append(_SavedCrash(cell_key, cell, series_key, replication))
            elif _has_more_time_now(cell, series_key, reason):
                timed_out.append(replication)
        if timed_out:
            store.forget(cell_key, series_key, timed_out)
            timeouts += len(timed_out)
    if timeouts:
        note(f"trying {counted(timeouts, 'replication')} again that timed out, since `timeout` is now longer or gone")
    # To see a crash again takes two new workers, so only the first of each reason is tried.
    for reason, crashes in crashes_by_reason.items():
        if not _recurs(crashes[0]):
            note(f"a saved failure does not come again ({reason}); trying {counted(len(crashes), 'replication')} again")
            for crash in crashes:
                store.forget(crash.cell_key, crash.series_key, [crash.replication])


def _has_more_time_now(cell: Cell, series_key: str, reason: str) -> bool:
    """Whether a saved failure is a call that was stopped at a shorter limit than today's."""
    old_limit = limit_passed(reason)
    if old_limit is None:
        return False
    limit = cell.timeouts.of(None if reason.startswith("sampling failed") else series_key)
    return old_limit < float(f"{limit:g}")  # rounded as it is in a reason


def _recurs(crash: _SavedCrash) -> bool:
    """Whether the call is stopped again. A lack of memory, or a library that was since fixed, may have caused it."""
    block = Block(crash.cell.only([crash.series_key]), crash.replication, crash.replication + 1)
    (reason,) = supervised(block)[crash.series_key].failure
    return is_crash(reason) or bool(limit_passed(reason))


def _series_of_users_code(design: Design) -> Iterator[tuple[str, Cell, str]]:
    """The key of each cell that calls a user's function, the cell, and the key of each of its series."""
    for cell_key, cell in design.joined_cells.items():
        if cell.runs_user_code:
            for key in cell.methods:
                yield cell_key, cell, key
