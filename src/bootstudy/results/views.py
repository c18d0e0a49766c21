"""The named tables of stored results, and the series that they show."""

from collections.abc import Collection, Iterable

from bootstudy.errors import InputError, unknown
from bootstudy.results import published
from bootstudy.results.storage.manifest import Manifest, MethodInCell, matches


def table_ids(manifest: Manifest) -> list[str]:
    """The ids of the study's own tables, and then those that only its reference file has."""
    published_ids = manifest.reference.tables if manifest.reference else []
    return list(dict.fromkeys([*manifest.tables, *published_ids]))


def refuse_unknown_ids(wanted: Iterable[str], known: Collection[str], noun: str = "table") -> None:
    for name in wanted:
        if name not in known:
            raise InputError(unknown(noun, name, known))


def share_out(wanted: list[str], ids_by_study: list[list[str]], noun: str = "table") -> list[tuple[str, ...]]:
    """The wanted tables or figures that each of several studies has. Refuses one that none has."""
    refuse_unknown_ids(wanted, [name for ids in ids_by_study for name in ids], noun)
    return [tuple(name for name in wanted if name in ids) for ids in ids_by_study]


def needed_for(manifest: Manifest, tables: Collection[str], figures: Collection[str] = ()) -> list[MethodInCell]:
    """The series that these tables and figures show, or that the tables' published values are compared with."""
    cells = published.from_lines(manifest.reference.cells) if manifest.reference else []
    published_labels = {(c.statistic, c.distribution, c.n, c.method) for c in cells if c.table in tables}
    filters = [manifest.tables[name].filter for name in tables if name in manifest.tables]
    filters += [manifest.figures[name].filter for name in figures]

    def is_needed(series: MethodInCell) -> bool:
        is_published = tuple(map(str, series.labels)) in published_labels
        return is_published or any(matches(series, wanted) for wanted in filters)

    return [series for series in manifest.series() if is_needed(series)]
