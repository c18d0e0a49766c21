"""A study's tables with each published value beside ours."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

import pandas as pd

from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.tables.building import build_tables
from bootstudy.report.tables.panels import PanelEntry, ResultTable
from bootstudy.results.stored import SavedResults

DISAGREES = "#"
NOT_COUNTED = "?"
_MARK_NOTES = {
    DISAGREES: f"{DISAGREES} The published value disagrees with ours.",
    NOT_COUNTED: f"{NOT_COUNTED} The published value is listed as a misprint or as unreproduced, and is not counted.",
}


def tables_beside_published(stored: SavedResults, comparison: pd.DataFrame) -> tuple[list[ResultTable], pd.DataFrame]:
    """The tables of a comparison that have results, and its rows for which their layouts have no place."""
    tables = []
    placed: set[Any] = set()
    for table in build_tables(stored, tuple(comparison["table"].unique()), errors="note"):
        if table.panels:
            tables.append(_with_published(table, comparison[comparison["table"] == table.id], placed))
    without_place = comparison[~comparison.index.isin(placed) & ~comparison["not_run"]]
    return tables, without_place


def _with_published(table: ResultTable, comparison: pd.DataFrame, placed: set[Any]) -> ResultTable:
    """The table with the published values in square brackets. The index of each is added to `placed`."""
    rows: list[Any] = list(comparison.itertuples())
    by_number = grouped(rows, lambda row: ((row.statistic, row.distribution, int(row.n or 0), row.method), row.measure))
    marks_used: set[str] = set()

    def beside(entry: PanelEntry) -> PanelEntry:
        published = by_number.get((entry.labels, entry.measure), [])
        if not published:
            return entry
        placed.update(row.Index for row in published)
        marks_used.update(map(_mark, published))
        # A source may print one number twice, and not always alike.
        texts = dict.fromkeys(
            _scaled(row.published, table.scales.get(entry.measure, 1)) + _mark(row) for row in published
        )
        return replace(entry, number=entry.number + entry.marks, aside=f" [{' '.join(texts)}]", marks="")

    panels = [
        replace(panel, entries={key: beside(entry) for key, entry in panel.entries.items()}) for panel in table.panels
    ]
    on_marks = [note for mark, note in _MARK_NOTES.items() if mark in marks_used]
    notes = ["Published values are in square brackets.", *on_marks, *table.notes]
    return replace(table, panels=panels, notes=notes)


def _mark(row: Any) -> str:
    if row.status != "ok":
        return NOT_COUNTED
    return DISAGREES if row.counted and not row.agrees else ""


def _scaled(published: str, scale: int) -> str:
    """A published value with its printed digits, in percent if the scale is 100."""
    return f"{Decimal(published).scaleb(len(str(scale)) - 1):f}"
