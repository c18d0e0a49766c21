"""The one table model, from which the terminal, Markdown, LaTeX, CSV and HTML are all written."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from bootstudy.components.text import text_of
from bootstudy.methods.measure import Measure
from bootstudy.report.layout import columns_that_fit
from bootstudy.report.nominal import length_measure
from bootstudy.report.notes import notes, warning_notes
from bootstudy.report.numbers import FAILED, HEAVY, INCOMPLETE, decimals_of, with_error
from bootstudy.report.pivot import Pivot
from bootstudy.results.manifest import Series, TableRecord, matches
from bootstudy.results.measures import measures_of
from bootstudy.results.stored import Stored
from bootstudy.results.views import needed_for, refuse_unknown_tables, table_ids

_USUAL = {
    "interval": ("Intervals", ["coverage", "mean_length", "mean_m"]),
    "standard_error": ("Standard errors", ["mean_se", "empirical_se", "relative_error"]),
    "estimator": ("Estimators", ["bias", "empirical_se", "mse_ratio"]),
    "test": ("Tests", ["rejection_rate", "mean_m"]),
    "sampling_distribution": ("Sampling distributions", ["kolmogorov_distance", "mean_m"]),
    "selection": ("Model selection", []),
    "analysis": ("Analyses", ["bias", "empirical_se", "model_se", "coverage", "rejection_rate"]),
}

# What is shown in the place of a measure that needs a true value, or a statistic.
_OTHERWISE = {"bias": "mean_estimate", "mse_ratio": "mse"}
Key = tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    value: float
    mcse: float
    marks: str
    text: str = ""


@dataclass(frozen=True)
class Panel:
    """A rectangle of entries. `where` holds what is the same throughout."""

    where: dict[str, str]
    row_names: list[str]
    column_names: list[str]
    rows: list[Key]
    columns: list[Key]
    entries: dict[tuple[Key, Key], Entry]

    @property
    def title(self) -> str:
        return ", ".join(_named(name, value) for name, value in self.where.items() if value)

    def heading(self, column: Key) -> str:
        return ", ".join(_named(*pair) for pair in zip(self.column_names, column, strict=True) if pair[1]) or "value"

    def grid(self) -> list[list[str]]:
        """The header and the rows as text. An outer row label is written where it changes."""
        lines = [[*self.row_names, *map(self.heading, self.columns)]]
        for before, row in zip([(), *self.rows], self.rows, strict=False):
            labels = [label if before[: i + 1] != row[: i + 1] else "" for i, label in enumerate(row)]
            entries = (self.entries.get((row, column)) for column in self.columns)
            lines.append([*labels, *(entry.text + entry.marks if entry else "" for entry in entries)])
        return lines

    def fitted(self, width: int, height: int | None = None) -> list["Panel"]:
        """Cut into panels of at most this many characters across and rows down, each with the row labels."""
        labels = len(self.row_names)
        parts = columns_that_fit(self.grid(), labels, width)
        groups = [self.columns[part.start - labels : part.stop - labels] for part in parts]
        step = height or len(self.rows)
        return [
            replace(self, columns=columns, rows=self.rows[start : start + step])
            for columns in groups
            for start in range(0, len(self.rows), step)
        ]


@dataclass(frozen=True)
class Table:
    id: str
    title: str
    panels: list[Panel]
    notes: list[str]

    @property
    def caption(self) -> str:
        return f"Table {self.id}" + (f". {self.title}" if self.title else "") if self.id else self.title


def _named(name: str, value: str) -> str:
    return value if name in ("statistic", "distribution", "method", "measure", *_USUAL) else f"{name} = {value}"


def build_tables(stored: Stored, wanted: tuple[str, ...] = ()) -> list[Table]:
    """The tables asked for; by default all the named ones that have results, or else the usual ones."""
    manifest = stored.manifest
    refuse_unknown_tables(wanted, table_ids(manifest))
    everything, tables = list(manifest.series()), []
    for name in wanted or manifest.tables:
        view = manifest.tables.get(name)
        series = [one for one in everything if matches(one, view.filter)] if view else needed_for(manifest, [name])
        tables.append(_table(stored, name, view or TableRecord(), series))
    if not tables:
        for kind, (title, _) in _USUAL.items():
            if series := [one for one in everything if one.method.kind == kind]:
                tables.append(_table(stored, "", TableRecord(title=title), series))
    tables = [table for table in tables if table.panels or wanted]
    if tables:  # under the last table only, so that each warning shows once
        tables[-1].notes.extend(warning_notes(stored, needed_for(manifest, list(wanted)) if wanted else everything))
    return tables


def tables_of_all(chosen: list[tuple[Stored, tuple[str, ...]]]) -> list[Table]:
    """The tables of several studies, each titled with its study's name if there are several."""
    return [
        replace(table, title=f"{stored.manifest.name}: {table.title}".rstrip(": ")) if len(chosen) > 1 else table
        for stored, wanted in chosen
        for table in build_tables(stored, wanted)
    ]


def _usual_measures(stored: Stored, series: Series) -> list[str]:
    method, present = series.method, stored.numbers.get(series.labels, {})
    if method.kind == "selection":
        return [f"selected_{model}" for model in method.models]
    names = [length_measure(series) if name == "mean_length" else name for name in _USUAL[method.kind][1]]
    names += ["rejection_rate"] * ("rejected" in method.columns)
    names += ["mean_block"] * (method.options.get("scheme.block") == "politis_white")
    if present:
        names = [_OTHERWISE.get(name, name) if name not in present else name for name in names]
        names += [
            name for name in present if name not in (*Measure.registry, "mean_statistic") and name.startswith("mean_")
        ]
        names = [name for name in names if name in present] or [next(iter(present))]
    return [name for name in names if name != "mean_m" or method.options.get("m", "n") != "n"]


def _table(stored: Stored, name: str, view: TableRecord, series: list[Series]) -> Table:
    measures = view.measures or list({measure: None for one in series for measure in _usual_measures(stored, one)})
    if not view.measures:
        measures.sort(
            key=lambda measure: {"mean_lower": 1, "mean_upper": 2, "mean_m": 3, "mean_block": 4}.get(measure, 0)
        )
    having = {method.label for method in stored.manifest.methods if measures_of(method, measures).keys() & measures}
    series = [one for one in series if one.method.label in having]
    numbers = [(one, name) for one in series for name in measures if name in stored.numbers.get(one.labels, ())]
    pivot = Pivot.of(view, numbers)
    rows, columns, outside = pivot.rows, pivot.columns, pivot.outside
    records = zip(pivot.records, (stored.numbers[one.labels][name] for one, name in numbers), strict=True)
    order = _orders(pivot.records, _ascending(series) | view.filter | {"measure": measures})

    def ordered(names: list[str], keys: set[Key]) -> list[Key]:
        return sorted(
            keys, key=lambda key: [order[name].get(value, -1) for name, value in zip(names, key, strict=True)]
        )

    grouped: dict[Key, dict[tuple[Key, Key], Any]] = defaultdict(dict)
    for dimensions, row in records:
        panel, down, across = (tuple(dimensions.get(key, "") for key in names) for names in (outside, rows, columns))
        grouped[panel][down, across] = row
    panels = [
        Panel(
            dict(zip(outside, key, strict=True)),
            rows,
            columns,
            ordered(rows, {down for down, _ in grouped[key]}),
            ordered(columns, {across for _, across in grouped[key]}),
            _entries(grouped[key]),
        )
        for key in ordered(outside, set(grouped))
    ]
    return Table(name, view.title, panels, notes(stored, series, measures))


def _ascending(series: list[Series]) -> dict[str, list[str]]:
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
    for row in rows.values():
        if 0 < row.mcse < math.inf:
            finest[row.measure] = max(finest.get(row.measure, -400), decimals_of(row.mcse))
    return {
        place: Entry(
            row.value,
            row.mcse,
            INCOMPLETE * (not row.complete) + FAILED * bool(row.failures) + HEAVY * row.infinite_variance,
            with_error(row.value, row.mcse, finest.get(row.measure)),
        )
        for place, row in rows.items()
    }
