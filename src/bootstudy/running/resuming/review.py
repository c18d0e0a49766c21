"""Before a run resumes: drop the saved results of users' code that it would not give again."""

from collections import defaultdict
from collections.abc import Callable, Iterator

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


def drop_changed_functions(design: Design, store: Store, note: Callable[[str], None], *, is_shard: bool) -> None:
    with interrupts_remembered() as raise_again:
        changed = changed_functions(design, store)
        raise_again()
    if not changed:
        return
    problem = (
        f"{' or '.join(sorted(set(changed.values())))} no longer gives the stored outcomes, although its code is "
        "the same; a file or a library that it uses may have changed"
    )
    if is_shard:
        raise InputError(f"{problem}. A shard removes nothing, so empty the folder or run without --shard")
    stale = series_using(design, changed)
    note(f"{problem}; recomputing {sum(map(len, stale.values()))} series (a method in a cell)")
    wanted = design.manifest.labels_by_cell()
    for cell, stored in store.cells.items():
        set_aside = stored.keys() - wanted.get(cell, {}).keys()  # nobody knows what code that work used
        for series in [*stale.get(cell, ()), *set_aside]:
            store.forget(cell, series)


def drop_stopped_calls(design: Design, store: Store, note: Callable[[str], None]) -> None:
    """Drop the saved timeouts and crashes that may now finish. Without workers, one that does not would end the run."""
    if not design.kept_here:
        _drop_outdated_timeouts(design, store, note)
        _drop_crashes_that_do_not_recur(design, store, note)


def _drop_outdated_timeouts(design: Design, store: Store, note: Callable[[str], None]) -> None:
    """A call that was stopped at a shorter limit than today's may now finish."""
    count = 0
    for cell_key, cell, key in _series_of_users_code(design):
        outdated = []
        for replication, why in store.failures(cell_key, key):
            limit = cell.timeouts.of(None if why.startswith("sampling failed") else key)
            if (passed := limit_passed(why)) is not None and passed < float(f"{limit:g}"):
                outdated.append(replication)
        if outdated:
            store.forget(cell_key, key, outdated)
            count += len(outdated)
    if count:
        note(f"trying {counted(count, 'replication')} again that timed out, since `timeout` is now longer or gone")


def _drop_crashes_that_do_not_recur(design: Design, store: Store, note: Callable[[str], None]) -> None:
    """A lack of memory, or a library that was since fixed, may have caused them.

    To see a crash again takes two new workers, so only the first of each reason is tried.
    """
    by_reason: dict[str, list[tuple[str, Cell, str, int]]] = defaultdict(list)
    for cell_key, cell, key in _series_of_users_code(design):
        for replication, why in store.failures(cell_key, key):
            if is_crash(why):
                by_reason[why].append((cell_key, cell, key, replication))
    for why, crashes in by_reason.items():
        _, cell, key, first = crashes[0]
        (now,) = supervised(Block(cell.only([key]), first, first + 1))[key].failure
        if not (is_crash(now) or limit_passed(now)):
            note(f"a saved failure does not come again ({why}); trying {counted(len(crashes), 'replication')} again")
            for cell_key, _, key, replication in crashes:
                store.forget(cell_key, key, [replication])


def _series_of_users_code(design: Design) -> Iterator[tuple[str, Cell, str]]:
    """The key of each cell that calls a user's function, the cell, and the key of each of its series."""
    for record, cell in zip(design.manifest.cells, design.cells, strict=True):
        if cell.runs_user_code:
            for key in cell.methods:
                yield record.key, cell, key
