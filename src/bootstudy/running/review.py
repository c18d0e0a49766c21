"""Before a run resumes: drop the saved results of users' code that it would not give again."""

from collections.abc import Callable

from bootstudy.components.text import counted
from bootstudy.errors import InputError
from bootstudy.results.store import Store
from bootstudy.running.interrupts import interrupts_remembered
from bootstudy.running.recheck import changed_functions, series_using
from bootstudy.spec.design import Design
from bootstudy.user_code.guarding import limit_passed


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


def drop_outdated_timeouts(design: Design, store: Store, note: Callable[[str], None]) -> None:
    """A call that was stopped at a shorter limit than today's may now finish."""
    count = 0
    for record, cell in zip(design.manifest.cells, design.cells, strict=True):
        for key in cell.methods if cell.runs_user_code else ():
            outdated = []
            for replication, why in store.failures(record.key, key):
                limit = cell.timeouts.of(None if why.startswith("sampling failed") else key)
                if (passed := limit_passed(why)) is not None and passed < float(f"{limit:g}"):
                    outdated.append(replication)
            if outdated:
                store.forget(record.key, key, outdated)
                count += len(outdated)
    if count:
        note(f"trying {counted(count, 'replication')} again that timed out under a shorter `timeout`")
