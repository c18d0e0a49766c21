"""The one table model, from which the terminal, Markdown, LaTeX, CSV and HTML are all written."""

from collections.abc import Iterator
from dataclasses import dataclass

from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.tables.arrangement import Coordinates
from bootstudy.report.text.names import Names
from bootstudy.results.storage.store import Labels

# The columns of numbers that a page holds beside their labels.
_MOST_ACROSS = 4

# The labels of one row, column or panel, with the outermost first.
Key = tuple[str, ...]


@dataclass(frozen=True)
class PanelEntry:
    """One number of a panel, as the summary has it and as it is printed."""

    labels: Labels  # of its method and its cell
    measure: str
    value: float
    mcse: float
    marks: str  # which refer to the table's notes
    number: str = ""  # the value, scaled and rounded
    aside: str = ""  # what follows the number, such as its standard error in brackets


@dataclass(frozen=True)
class Panel:
    """A rectangle of entries, keyed by row and column. `where` holds the dimensions that are the same throughout."""

    where: dict[str, str]
    row_names: list[str]
    column_names: list[str]
    rows: list[Key]
    columns: list[Key]
    entries: dict[tuple[Key, Key], PanelEntry]


@dataclass(frozen=True)
class ResultTable:
    """A table of a study's results: its panels, and the notes that hold for them all."""

    id: str  # empty for a table that the spec does not name
    title: str
    panels: list[Panel]
    notes: list[str]
    advice: list[str]  # to the study's author, which a table for print leaves out
    study: str
    measures: list[str]
    names: Names
    scales: dict[str, int]  # 100 for a measure that is shown in percent, and 1000 for one per thousand
    # What the titles of all its panels say beside their own `where`. An empty value takes that dimension out of them.
    in_titles: dict[str, str]

    @property
    def caption(self) -> str:
        if not self.id:
            return self.title
        if self.id[0].isalpha() and "_" in self.id:  # such as example_4.1
            return f"{self.id.replace('_', ' ').capitalize()}. {self.title}"
        return f"Table {self.id}. {self.title}"

    @property
    def setting(self) -> dict[str, str]:
        """The dimensions that are the same in all its panels."""
        if not self.panels:
            return {}
        first, *others = (panel.where | self.in_titles for panel in self.panels)
        return {name: value for name, value in first.items() if all(other.get(name) == value for other in others)}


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
