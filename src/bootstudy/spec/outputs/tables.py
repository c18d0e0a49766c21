"""A spec's named tables and its reference, checked against the grid that they look at."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bootstudy.components.options import to_list
from bootstudy.components.text import text_of
from bootstudy.errors import InputError, Location, SpecError, unknown
from bootstudy.results import published
from bootstudy.results.measures import measures_of
from bootstudy.results.storage.manifest import (
    SIZE,
    TRUTH,
    Manifest,
    MethodInCell,
    MethodRecord,
    ReferenceRecord,
    TableRecord,
    matches,
)
from bootstudy.results.storage.migration import columns_of_format_1
from bootstudy.spec.reading.items import Item, build
from bootstudy.spec.reading.sections import Reference, Table


def read_tables(item: Item | None, manifest: Manifest) -> dict[str, TableRecord]:
    entries = item.keyed() if item else {}
    series = list(manifest.series()) if entries else []
    return {name: _table(entry, series) for name, entry in entries.items()}


def nameable_measures(method: MethodRecord, wanted: Iterable[str]) -> list[str]:
    """Its own, and those of its kind that the first release let a spec name although they stay empty.

    Nobody knows before a run which other numbers an analysis gives, so the mean of any may be `wanted`.
    """
    columns = method.columns | columns_of_format_1(method.kind, method.options)
    return list(measures_of(method.model_copy(update={"columns": columns}), wanted))


def column_called(name: str, series: list[MethodInCell], at: Location, *others: str) -> str:
    """The column of the summary that a name stands for, in any letter case."""
    known = [*{key: None for one in series for key in one.dimensions}, *others]
    found = next((key for key in known if key.lower() == name.lower()), name.lower().replace("-", "_"))
    refuse_unknown(at, "column", [found], known)
    return found


def read_filter(
    given: Any, at: Location, series: list[MethodInCell]
) -> tuple[dict[str, list[str]], list[MethodInCell]]:
    """The values to keep by column, and the series that pass."""
    wanted = {}
    for key, item in Item(given, at).keyed().items():
        key = column_called(key, series, item.at)
        wanted[key] = [text_of(value) for value in to_list(item.value)]
        for text in wanted[key]:
            if not any(matches(one, {key: [text]}) for one in series):
                present = {text_of(one.dimensions[key]): None for one in series if key in one.dimensions}
                raise SpecError(item.at, unknown(key, text, present))
    if not (passing := [one for one in series if matches(one, wanted)]):
        raise SpecError(at, "no method of any cell passes this filter; loosen it")
    return wanted, passing


def measures_among(series: list[MethodInCell], wanted: Iterable[str]) -> list[str]:
    methods = {one.method.label: one.method for one in series}
    return list({name: None for method in methods.values() for name in nameable_measures(method, wanted)})


def _table(entry: Item, series: list[MethodInCell]) -> TableRecord:
    table = build(Table, entry if entry.value else Item({}, entry.at))
    rows, columns = (
        [
            column_called(name, series, (*entry.at, side, *[index] * (len(names) > 1)), "measure")
            for index, name in enumerate(names)
        ]
        for side, names in (("rows", table.rows), ("columns", table.columns))
    )
    for side, names in (("rows", rows), ("columns", columns)):
        if any([*rows, *columns].count(name) > 1 for name in names):
            raise SpecError((*entry.at, side), "a name is listed twice among the rows and columns; remove one")
    wanted, passing = read_filter(table.filter, (*entry.at, "filter"), series)
    known = [*measures_among(passing, table.measures), TRUTH]
    known += [SIZE] * ("rejection_rate" in known)
    refuse_unknown((*entry.at, "measures"), "measure", table.measures, known)
    return TableRecord(title=table.title, filter=wanted, rows=rows, columns=columns, measures=[*table.measures])


def read_reference(item: Item | None, folder: Path, views: list[str]) -> ReferenceRecord | None:
    if item is None:
        return None
    reference = build(Reference, item if isinstance(item.value, dict) else Item({"file": item.value}, item.at))
    try:
        cells = published.read_published(folder / reference.file)
    except InputError as error:
        raise SpecError(item.at, str(error)) from None
    present = list({cell.table: None for cell in cells})
    refuse_unknown((*item.at, "tables"), "published table", reference.tables, present)
    refuse_unknown((*item.at, "measures"), "published measure", reference.measures, [c.measure for c in cells])
    tables = [*reference.tables] or [name for name in views if name in present] or present
    measures, laws = [*reference.measures], [*reference.distributions]
    refuse_unknown((*item.at, "distributions"), "published distribution", laws, [c.distribution for c in cells])
    lines = published.to_lines(published.select(cells, tables, measures, laws))
    return ReferenceRecord(file=reference.file, tables=tables, measures=measures, distributions=laws, cells=lines)


def refuse_unknown(at: Location, what: str, names: tuple[str, ...] | list[str], known: list[str]) -> None:
    for index, name in enumerate(names):
        if name not in known:
            raise SpecError((*at, index) if len(names) > 1 else at, unknown(what, name, known))
