"""The named tables of stored results, and the series that they show."""

from collections.abc import Collection, Iterable

from bootstudy.errors import InputError, unknown
from bootstudy.results import published
from bootstudy.results.storage.manifest import Manifest, MethodInCell, matches


def table_ids(manifest: Manifest) -> list[str]:
    return list(dict.fromkeys([*manifest.tables, *(manifest.reference.tables if manifest.reference else ())]))


def refuse_unknown_ids(wanted: Iterable[str], known: Collection[str], what: str = "table") -> None:
    for name in wanted:
        if name not in known:
            raise InputError(unknown(what, name, known))


def share_out(wanted: list[str], offered: list[list[str]], what: str = "table") -> list[tuple[str, ...]]:
    """For each of several studies, those of the wanted tables or figures that it has."""
    refuse_unknown_ids(wanted, [known for own in offered for known in own], what)
    return [tuple(name for name in wanted if name in own) for own in offered]


def needed_for(manifest: Manifest, tables: Collection[str], figures: Collection[str] = ()) -> list[MethodInCell]:
    """The series that these tables and figures show, or that the tables' published cells are held against."""
    cells = published.from_lines(manifest.reference.cells) if manifest.reference else []
    printed = {(c.statistic, c.distribution, c.n, c.method) for c in cells if c.table in tables}
    filters = [manifest.tables[name].filter for name in tables if name in manifest.tables]
    filters += [manifest.figures[name].filter for name in figures]
    return [
        one
        for one in manifest.series()
        if tuple(map(str, one.labels)) in printed or any(matches(one, wanted) for wanted in filters)
    ]
