"""From a study's summary to its tables."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from bootstudy.components.text import text_of
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.hypotheses import RATE
from bootstudy.report.tables.contents import USUAL, Numbers, usual_measures
from bootstudy.report.tables.notes import notes, warning_notes
from bootstudy.report.tables.panels import Entry, Key, Panel, Table, by_measure
from bootstudy.report.tables.pivot import Pivot
from bootstudy.report.text.numbers import FAILED, HEAVY, INCOMPLETE, decimals_of, with_error
from bootstudy.results.measures import measure_named, measures_of
from bootstudy.results.storage.manifest import SIZE, TRUTH, MethodInCell, TableRecord, matches
from bootstudy.results.storage.store import Labels
from bootstudy.results.stored import Stored
from bootstudy.results.views import needed_for, refuse_unknown_ids, table_ids


def build_tables(stored: Stored, wanted: tuple[str, ...] = (), *, join: bool = False) -> list[Table]:
    """The tables asked for; by default all the named ones that have results, or else the usual ones."""
    manifest = stored.manifest
    refuse_unknown_ids(wanted, table_ids(manifest))
    everything, tables, numbers = list(manifest.series()), [], Numbers(stored)
    for name in wanted or manifest.tables:
        view = manifest.tables.get(name)
        series = [one for one in everything if matches(one, view.filter)] if view else needed_for(manifest, [name])
        tables.append(_table(numbers, name, view or TableRecord(), series))
    if not tables:
        for kind, (title, _) in USUAL.items():
            if series := [one for one in everything if one.method.kind == kind]:
                tables.append(_table(numbers, "", TableRecord(title=title), series))
    tables = [table for table in tables if table.panels or wanted]
    if tables:  # under the last table only, so that each warning shows once
        tables[-1].notes.extend(warning_notes(stored, needed_for(manifest, wanted) if wanted else everything))
    return [replace(table, panels=by_measure(table.panels)) for table in tables] if join else tables


def tables_of_all(chosen: list[tuple[Stored, tuple[str, ...]]], *, join: bool = False) -> list[Table]:
    """The tables of several studies, each titled with its study's name if there are several."""
    return [
        replace(table, title=f"{table.study}: {table.title}".rstrip(": ")) if len(chosen) > 1 else table
        for stored, wanted in chosen
        for table in build_tables(stored, wanted, join=join)
    ]


def _table(numbers: Numbers, name: str, view: TableRecord, series: list[MethodInCell]) -> Table:
    stored, measures = numbers.stored, view.measures or usual_measures(numbers.stored, series)
    shown = {TRUTH, SIZE}.intersection(measures)
    having = {method.label for method in stored.manifest.methods if measures_of(method, measures).keys() & measures}
    series = [one for one in series if shown or one.method.label in having]
    panels, homes = _panels(numbers, view, series, measures)
    if RATE in measures and not view.measures:
        sizes = numbers.sizes
        if any(homes.get(sizes[labels].labels) != home for labels, home in homes.items() if labels in sizes):
            measures = [name for measure in measures for name in [measure, *[SIZE] * (measure == RATE)]]
            panels, _ = _panels(numbers, view, series, measures)
    own = [measure for measure in measures if measure not in (TRUTH, SIZE)]
    return Table(
        name, view.title, panels, notes(stored, series, own, numbers.notes(series, measures)), stored.manifest.name, own
    )


def _panels(
    source: Numbers, view: TableRecord, series: list[MethodInCell], measures: list[str]
) -> tuple[list[Panel], dict[Labels, Key]]:
    """With the panel in which each rejection rate stands."""
    numbers = [(one, name, row) for one in series for name in measures if (row := source.row(one, name))]
    pivot = Pivot.of(view, [(one, name) for one, name, _ in numbers])
    rows, columns, outside = pivot.rows, pivot.columns, pivot.outside
    order = _orders(pivot.records, _ascending(series) | view.filter | {"measure": measures})

    def ordered(names: list[str], keys: set[Key]) -> list[Key]:
        return sorted(
            keys, key=lambda key: [order[name].get(value, -1) for name, value in zip(names, key, strict=True)]
        )

    placed: dict[Key, dict[tuple[Key, Key], Any]] = defaultdict(dict)
    homes: dict[Labels, Key] = {}
    for dimensions, (one, name, row) in zip(pivot.records, numbers, strict=True):
        panel, down, across = (tuple(dimensions.get(key, "") for key in names) for names in (outside, rows, columns))
        placed[panel][down, across] = row
        homes |= {one.labels: panel} if name == RATE else {}
    panels = [
        Panel(
            dict(zip(outside, key, strict=True)),
            rows,
            columns,
            ordered(rows, {down for down, _ in placed[key]}),
            ordered(columns, {across for _, across in placed[key]}),
            _entries(placed[key]),
        )
        for key in ordered(outside, set(placed))
    ]
    return panels, homes


def _ascending(series: list[MethodInCell]) -> dict[str, list[str]]:
    """The values of the numeric factors."""
    values: dict[str, set[Any]] = defaultdict(set)
    for name, value in (pair for one in series for pair in one.factors.items()):
        values[name].add(value)
    return {name: [*map(text_of, sorted(own))] for name, own in values.items() if str not in map(type, own)}


def _orders(records: list[dict[str, str]], stated: dict[str, list[str]]) -> dict[str, dict[str, int]]:
    """Values come in the order of the table's own lists, and otherwise in that of the spec."""
    order: dict[str, dict[str, int]] = defaultdict(dict)
    for name, values in [*stated.items(), *((key, [value]) for record in records for key, value in record.items())]:
        for value in values:
            order[name].setdefault(value, len(order[name]))
    return order


def _entries(rows: dict[tuple[Key, Key], Any]) -> dict[tuple[Key, Key], Entry]:
    """Numbers of one measure share their decimals, unless that would show two digits of noise too many."""
    finest: dict[str, int] = {}
    for name, own in grouped(
        (row for row in rows.values() if 0 < row.mcse < math.inf), lambda row: row.measure
    ).items():
        decimals = sorted(decimals_of(row.mcse) for row in own)
        # A few rates near 0 or 1 have tiny errors, which should not lengthen all the others.
        is_rate = name != TRUTH and measure_named(name).is_proportion
        finest[name] = min(decimals[-1], max(3, decimals[len(decimals) // 2])) if is_rate else decimals[-1]
    return {
        place: Entry(
            row.value,
            row.mcse,
            INCOMPLETE * (not row.complete) + FAILED * bool(row.failures) + HEAVY * row.infinite_variance,
            with_error(row.value, row.mcse, finest.get(row.measure)),
        )
        for place, row in rows.items()
    }
