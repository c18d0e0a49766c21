"""The one table model, from which the terminal, Markdown, LaTeX, CSV and HTML are all written."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.tables.arrangement import Coordinates
from bootstudy.report.tables.contents import USUAL_TABLES
from bootstudy.report.text.layout import columns_that_fit

# The columns of numbers that a page holds beside their labels.
_MOST_ACROSS = 4
# The dimensions whose values are understood without their names.
_SELF_EXPLANATORY = ("statistic", "distribution", "method", "measure", *USUAL_TABLES)

# The labels of one row, column or panel, with the outermost first.
Key = tuple[str, ...]


@dataclass(frozen=True)
class PanelEntry:
    """One number of a panel. `text` has it rounded, with its error, and `marks` refer to the table's notes."""

    value: float
    mcse: float
    marks: str
    text: str = ""


@dataclass(frozen=True)
class Panel:
    """A rectangle of entries, keyed by row and column. `where` holds the dimensions that are the same throughout."""

    where: dict[str, str]
    row_names: list[str]
    column_names: list[str]
    rows: list[Key]
    columns: list[Key]
    entries: dict[tuple[Key, Key], PanelEntry]

    @property
    def title(self) -> str:
        return _describe_labels(self.where.items())

    def heading(self, column: Key) -> str:
        return _describe_labels(zip(self.column_names, column, strict=True)) or "value"

    def grid(self) -> list[list[str]]:
        """The header and the rows as text. An outer row label is written where it changes."""
        lines = [[*self.row_names, *map(self.heading, self.columns)]]
        previous: Key = ()
        for row in self.rows:
            labels = [label if previous[: i + 1] != row[: i + 1] else "" for i, label in enumerate(row)]
            entries = (self.entries.get((row, column)) for column in self.columns)
            numbers = [entry.text + entry.marks if entry else "" for entry in entries]
            lines.append(labels + numbers)
            previous = row
        return lines

    def with_measures_in_words(self) -> "Panel":
        """A copy for print, with blanks for the underscores in the names of measures."""

        def in_words(names: Iterable[str], key: Iterable[str]) -> Key:
            pairs = zip(names, key, strict=True)
            return tuple(label.replace("_", " ") if name == "measure" else label for name, label in pairs)

        return replace(
            self,
            where=dict(zip(self.where, in_words(self.where, self.where.values()), strict=True)),
            rows=[in_words(self.row_names, row) for row in self.rows],
            columns=[in_words(self.column_names, column) for column in self.columns],
            entries={
                (in_words(self.row_names, row), in_words(self.column_names, column)): entry
                for (row, column), entry in self.entries.items()
            },
        )

    def cut_to_fit(self, width: int, height: int | None = None) -> list["Panel"]:
        """This panel in parts of at most `width` characters across and `height` rows down, each with the row labels."""
        label_columns = len(self.row_names)
        rows_per_part = height or len(self.rows)
        parts = []
        for span in columns_that_fit(self.grid(), label_columns, width):
            columns = self.columns[span.start - label_columns : span.stop - label_columns]
            for start in range(0, len(self.rows), rows_per_part):
                parts.append(replace(self, columns=columns, rows=self.rows[start : start + rows_per_part]))
        return parts


@dataclass(frozen=True)
class ResultTable:
    """A table of a study's results: its panels, and the notes that hold for them all."""

    id: str  # empty for a table that the spec does not name
    title: str
    panels: list[Panel]
    notes: list[str]
    study: str
    measures: list[str]

    @property
    def caption(self) -> str:
        if not self.id:
            return self.title
        if not self.title:
            return f"Table {self.id}"
        return f"Table {self.id}. {self.title}"


def _describe_labels(labels: Iterable[tuple[str, str]]) -> str:
    """Pairs of a dimension and its value in words, such as `mean, n = 20`. Empty values are left out."""
    return ", ".join(value if name in _SELF_EXPLANATORY else f"{name} = {value}" for name, value in labels if value)


def join_by_measure(panels: list[Panel]) -> list[Panel]:
    """One panel for each measure, made of these panels. What told the panels apart goes down, outermost."""
    numbers = [number for panel in panels for number in _placed_entries(panel)]
    by_measure = grouped(numbers, lambda number: number[0]["measure"])
    return [_joined_panel(group, panels[0].column_names) for group in by_measure.values()]


def _placed_entries(panel: Panel) -> Iterator[tuple[Coordinates, PanelEntry]]:
    """Each entry of a panel with the values of all its dimensions, row by row."""
    names = [*panel.row_names, *panel.column_names]
    for row in panel.rows:
        for column in panel.columns:
            if (entry := panel.entries.get((row, column))) is not None:
                yield panel.where | dict(zip(names, row + column, strict=True)), entry


def _joined_panel(numbers: list[tuple[Coordinates, PanelEntry]], former_columns: list[str]) -> Panel:
    places = [place for place, _ in numbers]
    values = {name: list(dict.fromkeys(place[name] for place in places)) for name in places[0]}
    row_names, column_names = _joined_rows_and_columns(values, former_columns)

    def key_at(place: Coordinates, names: list[str]) -> Key:
        return tuple(place[name] for name in names)

    def ordered_keys(names: list[str]) -> list[Key]:
        def ranks(key: Key) -> list[int]:
            return [values[name].index(value) for name, value in zip(names, key, strict=True)]

        return sorted({key_at(place, names) for place in places}, key=ranks)

    return Panel(
        where={name: levels[0] for name, levels in values.items() if name not in (*row_names, *column_names)},
        row_names=row_names,
        column_names=column_names,
        rows=ordered_keys(row_names),
        columns=ordered_keys(column_names),
        entries={(key_at(place, row_names), key_at(place, column_names)): entry for place, entry in numbers},
    )


def _joined_rows_and_columns(values: dict[str, list[str]], former_columns: list[str]) -> tuple[list[str], list[str]]:
    """The dimensions that go down and across in a joined panel, given the values that each dimension has in it."""
    varying = [name for name, levels in values.items() if len(levels) > 1]
    columns = [name for name in former_columns if name in varying]
    if not columns and len(varying) > 1:
        preferred = ["method", "n", *reversed(varying)]
        narrow = [name for name in preferred if name in varying and len(values[name]) <= _MOST_ACROSS]
        columns = narrow[:1]
    rows = [name for name in varying if name not in columns]
    if not rows:  # a row needs some label
        rows = [next(name for name in values if name not in columns)]
    rows.sort(key=lambda name: (name != "statistic", name != "distribution"))  # those two are outermost
    return rows, columns
