"""From a study's summary to its tables."""

import math
from collections import defaultdict
from dataclasses import replace

from bootstudy.components.text import text_of
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.hypotheses import REJECTION_RATE
from bootstudy.report.tables.arrangement import Coordinates, arrange, numeric_factors
from bootstudy.report.tables.contents import USUAL_TABLES, TableNumbers, usual_measures
from bootstudy.report.tables.notes import table_notes, warning_notes
from bootstudy.report.tables.panels import Key, Panel, PanelEntry, ResultTable, join_by_measure
from bootstudy.report.text.numbers import FAILED, HEAVY, INCOMPLETE, decimals_of, with_error
from bootstudy.results.measures import measure_named, measures_of
from bootstudy.results.storage.manifest import SIZE, TRUTH, MethodInCell, TableRecord, matches
from bootstudy.results.storage.store import Labels
from bootstudy.results.stored import SavedResults, SummaryRow
from bootstudy.results.views import needed_for, refuse_unknown_ids, table_ids


def build_tables(stored: SavedResults, wanted: tuple[str, ...] = (), *, join: bool = False) -> list[ResultTable]:
    """The tables with the `wanted` ids; by default all the named ones that have results, or else the usual ones.

    With `join`, each table has one panel for each measure.
    """
    manifest = stored.manifest
    refuse_unknown_ids(wanted, table_ids(manifest))
    all_series = list(manifest.series())
    numbers = TableNumbers(stored)
    tables = [_named_table(numbers, table_id, all_series) for table_id in wanted or manifest.tables]
    if not tables:
        tables = _usual_tables(numbers, all_series)
    if not wanted:
        tables = [table for table in tables if table.panels]
    if tables:  # under the last table only, so that each warning shows once
        shown_series = needed_for(manifest, wanted) if wanted else all_series
        tables[-1].notes.extend(warning_notes(stored, shown_series))
    if join:
        tables = [replace(table, panels=join_by_measure(table.panels)) for table in tables]
    return tables


def tables_of_all(chosen: list[tuple[SavedResults, tuple[str, ...]]], *, join: bool = False) -> list[ResultTable]:
    """The wanted tables of several studies, each titled with its study's name if there are several."""
    tables = []
    for stored, wanted in chosen:
        tables += build_tables(stored, wanted, join=join)
    if len(chosen) > 1:
        tables = [replace(table, title=f"{table.study}: {table.title}".rstrip(": ")) for table in tables]
    return tables


def _named_table(numbers: TableNumbers, table_id: str, all_series: list[MethodInCell]) -> ResultTable:
    manifest = numbers.stored.manifest
    view = manifest.tables.get(table_id)
    if view is None:  # a table of the reference file that the spec does not lay out
        return _table(numbers, table_id, TableRecord(), needed_for(manifest, [table_id]))
    return _table(numbers, table_id, view, [series for series in all_series if matches(series, view.filter)])


def _usual_tables(numbers: TableNumbers, all_series: list[MethodInCell]) -> list[ResultTable]:
    """A table for each kind of method that the study has."""
    tables = []
    for kind, (title, _) in USUAL_TABLES.items():
        series = [member for member in all_series if member.method.kind == kind]
        if series:
            tables.append(_table(numbers, "", TableRecord(title=title), series))
    return tables


def _table(numbers: TableNumbers, table_id: str, view: TableRecord, series: list[MethodInCell]) -> ResultTable:
    stored = numbers.stored
    measures = view.measures or usual_measures(stored, series)
    if TRUTH not in measures and SIZE not in measures:
        series = _series_with_any_measure(stored, series, measures)
    panels, panel_of_rate = _panels(numbers, view, series, measures)
    if REJECTION_RATE in measures and not view.measures and _has_power_apart_from_size(numbers, panel_of_rate):
        after_rate = measures.index(REJECTION_RATE) + 1
        measures = [*measures[:after_rate], SIZE, *measures[after_rate:]]
        panels, _ = _panels(numbers, view, series, measures)
    summary_measures = [measure for measure in measures if measure not in (TRUTH, SIZE)]
    return ResultTable(
        id=table_id,
        title=view.title,
        panels=panels,
        notes=table_notes(stored, series, summary_measures, numbers.notes_on_sizes(series, measures)),
        study=stored.manifest.name,
        measures=summary_measures,
    )


def _series_with_any_measure(
    stored: SavedResults, series: list[MethodInCell], measures: list[str]
) -> list[MethodInCell]:
    """The series whose method has at least one of these measures."""
    labels = {method.label for method in stored.manifest.methods if measures_of(method, measures).keys() & measures}
    return [member for member in series if member.method.label in labels]


def _has_power_apart_from_size(numbers: TableNumbers, panel_of_rate: dict[Labels, Key]) -> bool:
    """Whether some power stands in a panel that lacks the size which belongs to it."""
    size_by_power = numbers.size_by_power
    for labels, panel in panel_of_rate.items():
        if labels in size_by_power and panel_of_rate.get(size_by_power[labels].labels) != panel:
            return True
    return False


def _panels(
    numbers: TableNumbers, view: TableRecord, series: list[MethodInCell], measures: list[str]
) -> tuple[list[Panel], dict[Labels, Key]]:
    """The panels of a table, and the key of the panel in which the rejection rate of each series stands."""
    shown = []
    for member in series:
        for measure in measures:
            if (row := numbers.row(member, measure)) is not None:
                shown.append((member, measure, row))
    arrangement = arrange(view, [(member, measure) for member, measure, _ in shown])

    rows_by_panel: dict[Key, dict[tuple[Key, Key], SummaryRow]] = defaultdict(dict)
    panel_of_rate: dict[Labels, Key] = {}
    for place, (member, measure, row) in zip(arrangement.places, shown, strict=True):
        panel = _key_at(place, arrangement.panel_names)
        down = _key_at(place, arrangement.row_names)
        across = _key_at(place, arrangement.column_names)
        rows_by_panel[panel][down, across] = row
        if measure == REJECTION_RATE:
            panel_of_rate[member.labels] = panel

    ascending = {name: [text_of(value) for value in values] for name, values in numeric_factors(series).items()}
    ranks = _ranks(arrangement.places, stated=ascending | view.filter | {"measure": measures})

    def ordered(names: list[str], keys: set[Key]) -> list[Key]:
        def ranks_of(key: Key) -> list[int]:
            return [ranks[name].get(value, -1) for name, value in zip(names, key, strict=True)]

        return sorted(keys, key=ranks_of)

    panels = [
        Panel(
            where=dict(zip(arrangement.panel_names, panel, strict=True)),
            row_names=arrangement.row_names,
            column_names=arrangement.column_names,
            rows=ordered(arrangement.row_names, {down for down, _ in rows_by_panel[panel]}),
            columns=ordered(arrangement.column_names, {across for _, across in rows_by_panel[panel]}),
            entries=_entries(rows_by_panel[panel]),
        )
        for panel in ordered(arrangement.panel_names, set(rows_by_panel))
    ]
    return panels, panel_of_rate


def _key_at(place: Coordinates, names: list[str]) -> Key:
    return tuple(place.get(name, "") for name in names)


def _ranks(places: list[Coordinates], stated: dict[str, list[str]]) -> dict[str, dict[str, int]]:
    """The rank of each value of each dimension: first the `stated` values, then the rest in the order of the spec."""
    ranks: dict[str, dict[str, int]] = defaultdict(dict)
    for name, values in stated.items():
        for value in values:
            ranks[name].setdefault(value, len(ranks[name]))
    for place in places:
        for name, value in place.items():
            ranks[name].setdefault(value, len(ranks[name]))
    return ranks


def _entries(rows: dict[tuple[Key, Key], SummaryRow]) -> dict[tuple[Key, Key], PanelEntry]:
    """The entries of a panel.

    Numbers of one measure share their decimals, unless that would show two digits of noise too many.
    """
    rows_with_error = [row for row in rows.values() if 0 < row.mcse < math.inf]
    by_measure = grouped(rows_with_error, lambda row: row.measure)
    decimals = {measure: _shared_decimals(measure, group) for measure, group in by_measure.items()}
    return {
        key: PanelEntry(row.value, row.mcse, _marks(row), with_error(row.value, row.mcse, decimals.get(row.measure)))
        for key, row in rows.items()
    }


def _shared_decimals(measure: str, rows: list[SummaryRow]) -> int:
    """The decimals for the numbers of one measure in a panel: as a rule, those that its smallest error needs."""
    decimals = sorted(decimals_of(row.mcse) for row in rows)
    most = decimals[-1]
    if measure == TRUTH or not measure_named(measure).is_proportion:
        return most
    # A few rates near 0 or 1 have tiny errors, which should not lengthen all the others.
    median = decimals[len(decimals) // 2]
    return min(most, max(3, median))


def _marks(row: SummaryRow) -> str:
    """The signs after a number that refer to the notes under its table."""
    marks = ""
    if not row.complete:
        marks += INCOMPLETE
    if row.failures:
        marks += FAILED
    if row.infinite_variance:
        marks += HEAVY
    return marks
