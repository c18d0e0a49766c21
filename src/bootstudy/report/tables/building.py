"""From saved results to tables."""

from collections import defaultdict
from dataclasses import replace

from bootstudy.components.text import listed, text_of
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.hypotheses import REJECTION_RATE
from bootstudy.report.tables.arrangement import Arrangement, Coordinates, arrange, numeric_factors
from bootstudy.report.tables.contents import TableNumbers, View, named_view, usual_views
from bootstudy.report.tables.entries import error_note, printed, rates_among, scales_of
from bootstudy.report.tables.estimands import notes_on_estimands
from bootstudy.report.tables.notes import advice_on, table_notes
from bootstudy.report.tables.panels import Key, Panel, PanelEntry, ResultTable, join_by_measure
from bootstudy.report.text.names import names_of
from bootstudy.report.text.words import capitalised
from bootstudy.results.storage.manifest import SIZE, TRUTH, MethodInCell, TableRecord
from bootstudy.results.stored import SavedResults
from bootstudy.results.views import refuse_unknown_ids, table_ids

# A longer description of a study is no title for its table.
_LONGEST_TITLE = 160

Entries = dict[tuple[Key, Key], PanelEntry]


def build_tables(
    stored: SavedResults, wanted: tuple[str, ...] = (), *, join: bool = False, errors: str | None = None
) -> list[ResultTable]:
    """The tables with the `wanted` ids; by default all the named ones that have results, or else the usual ones.

    With `join`, each table has one panel for each measure. `errors` replaces each table's own key of that name.
    """
    manifest = stored.manifest
    refuse_unknown_ids(wanted, table_ids(manifest))
    numbers = TableNumbers(stored)
    views = [named_view(stored, table_id) for table_id in wanted or manifest.tables] or usual_views(stored)
    if errors:
        views = [view._replace(record=view.record.model_copy(update={"errors": errors})) for view in views]
    tables = [_table(numbers, view, join=join) for view in views]
    return tables if wanted else [table for table in tables if table.panels]


def tables_of_all(chosen: list[tuple[SavedResults, tuple[str, ...]]], *, join: bool = False) -> list[ResultTable]:
    """The wanted tables of several studies. A table without an id is titled with its study's name."""
    tables = []
    for stored, wanted in chosen:
        tables += build_tables(stored, wanted, join=join)
    if len(chosen) == 1:
        return tables
    ids = [table.id for table in tables]
    if all(ids) and len(set(ids)) == len(ids):  # as in the specs of one source
        return tables
    return [replace(table, title=f"{table.study}: {table.title}") for table in tables]


def _table(numbers: TableNumbers, view: View, *, join: bool) -> ResultTable:
    stored, record, series, measures = numbers.stored, view.record, view.series, view.measures
    panels = _panels(numbers, record, series, measures)
    if REJECTION_RATE in measures and not record.measures and _has_power_apart_from_size(numbers, panels):
        after_rate = measures.index(REJECTION_RATE) + 1
        measures = [*measures[:after_rate], SIZE, *measures[after_rate:]]
        panels = _panels(numbers, record, series, measures)
    if join:
        panels = join_by_measure(panels)
    rates = rates_among(stored, measures)
    scales = scales_of(record, measures, rates)
    panels = printed(panels, record, scales, rates)

    summary_measures = [measure for measure in measures if measure not in (TRUTH, SIZE)]
    on_errors = error_note(names_of(stored), panels, record.errors, scales, rates)
    explanations = numbers.notes_on_sizes(series, measures) + notes_on_estimands(stored, view)
    return ResultTable(
        id=view.id,
        title=record.title or _usual_title(stored, view),
        panels=panels,
        notes=table_notes(stored, series, summary_measures, on_errors, explanations),
        advice=advice_on(stored, series),
        study=stored.manifest.name,
        measures=summary_measures,
        names=names_of(stored),
        scales=scales,
        in_titles=_in_titles(stored, series, panels),
    )


def _in_titles(stored: SavedResults, series: list[MethodInCell], panels: list[Panel]) -> dict[str, str]:
    """A lone method, which nothing else would name, and no statistic for selections, in which it plays no part."""
    levels = {}
    methods = {names_of(stored).short_labels(member)["method"] for member in series}
    if len(methods) == 1 and panels and "method" not in (*panels[0].row_names, *panels[0].column_names):
        levels["method"] = methods.pop()
    has_one_statistic = len({member.cell.statistic for member in series}) == 1
    if has_one_statistic and all(member.method.kind == "selection" for member in series):
        levels["statistic"] = ""
    return levels


def _usual_title(stored: SavedResults, view: View) -> str:
    """The title of a table that the spec names without one: the study's description, or else what it shows."""
    description = " ".join(stored.manifest.description.split())
    if list(stored.manifest.tables) == [view.id] and 0 < len(description) <= _LONGEST_TITLE and not view.record.filter:
        return description
    names = names_of(stored)
    title = capitalised(listed([names.measure(measure) for measure in view.measures], 4))
    selected = [names.level(column, values[0]) for column, values in view.record.filter.items() if len(values) == 1]
    return f"{title} for {listed(selected)}" if selected else title


def _has_power_apart_from_size(numbers: TableNumbers, panels: list[Panel]) -> bool:
    """Whether some power stands in a panel that lacks the size which belongs to it."""
    for panel in panels:
        rates = {entry.labels for entry in panel.entries.values() if entry.measure == REJECTION_RATE}
        sizes = {numbers.size_by_power[labels].labels for labels in rates if labels in numbers.size_by_power}
        if not sizes <= rates:
            return True
    return False


def _panels(numbers: TableNumbers, record: TableRecord, series: list[MethodInCell], measures: list[str]) -> list[Panel]:
    """The panels of a table, whose entries are not printed yet."""
    shown = numbers.entries(series, measures)
    arrangement = arrange(record, [(member, entry.measure) for member, entry in shown], names_of(numbers.stored))

    entries_by_panel: dict[Key, Entries] = defaultdict(dict)
    for place, (_, entry) in zip(arrangement.places, shown, strict=True):
        down = _key_at(place, arrangement.row_names)
        across = _key_at(place, arrangement.column_names)
        entries_by_panel[_key_at(place, arrangement.panel_names)][down, across] = entry

    ascending = {name: [text_of(value) for value in values] for name, values in numeric_factors(series).items()}
    ranks = _ranks(arrangement.places, stated=ascending | record.filter | {"measure": measures})

    def ordered(names: list[str], keys: set[Key]) -> list[Key]:
        def ranks_of(key: Key) -> list[int]:
            return [ranks[name].get(value, -1) for name, value in zip(names, key, strict=True)]

        return sorted(keys, key=ranks_of)

    panels = []
    for key in ordered(arrangement.panel_names, set(entries_by_panel)):
        entries = _with_reference_columns(entries_by_panel[key], arrangement)
        panels.append(
            Panel(
                where=dict(zip(arrangement.panel_names, key, strict=True)),
                row_names=arrangement.row_names,
                column_names=arrangement.column_names,
                rows=ordered(arrangement.row_names, {down for down, _ in entries}),
                columns=ordered(arrangement.column_names, {across for _, across in entries}),
                entries=entries,
            )
        )
    return panels


def _with_reference_columns(entries: Entries, arrangement: Arrangement) -> Entries:
    """The entries, in which the column of a method that lacks an option of the rows is repeated at each of its values.

    So a classical interval stands beside the bootstrap's in every block of rows, and needs no rows of its own.
    """
    if arrangement.of_methods.isdisjoint(arrangement.column_names):
        return entries
    options = [index for index, name in enumerate(arrangement.row_names) if name in arrangement.of_methods]
    all_rows = list(dict.fromkeys(row for row, _ in entries))
    repeated = {}
    for column, places in grouped(entries, lambda place: place[1]).items():
        rows = [row for row, _ in places]
        lacking = [index for index in options if not any(row[index] for row in rows)]
        for row in rows:
            siblings = [other for other in all_rows if other != row and _blanked(other, lacking) == row]
            for sibling in siblings or [row]:
                repeated[sibling, column] = entries[row, column]
    return repeated


def _blanked(key: Key, positions: list[int]) -> Key:
    return tuple("" if index in positions else value for index, value in enumerate(key))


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
