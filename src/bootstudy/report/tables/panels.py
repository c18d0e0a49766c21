"""The one table model, from which the terminal, Markdown, LaTeX, CSV and HTML are all written."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.tables.contents import USUAL
from bootstudy.report.text.layout import columns_that_fit

# The columns of numbers that a page holds beside their labels.
_MOST_ACROSS = 4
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

    def describe(self) -> "Panel":
        """For print, with blanks in the names of measures."""

        def spelt(names: Iterable[str], key: Iterable[str]) -> Key:
            return tuple(x.replace("_", " ") if name == "measure" else x for name, x in zip(names, key, strict=True))

        return replace(
            self,
            where=dict(zip(self.where, spelt(self.where, self.where.values()), strict=True)),
            rows=[spelt(self.row_names, row) for row in self.rows],
            columns=[spelt(self.column_names, column) for column in self.columns],
            entries={(spelt(self.row_names, r), spelt(self.column_names, c)): x for (r, c), x in self.entries.items()},
        )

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
    study: str
    measures: list[str]

    @property
    def caption(self) -> str:
        return f"Table {self.id}" + (f". {self.title}" if self.title else "") if self.id else self.title


def _named(name: str, value: str) -> str:
    return value if name in ("statistic", "distribution", "method", "measure", *USUAL) else f"{name} = {value}"


def by_measure(panels: list[Panel]) -> list[Panel]:
    """One panel for each measure. What told the panels apart goes down, outermost."""
    numbers = [
        (panel.where | dict(zip([*panel.row_names, *panel.column_names], row + column, strict=True)), entry)
        for panel in panels
        for row in panel.rows
        for column in panel.columns
        if (entry := panel.entries.get((row, column)))
    ]
    return [_joined(own, panels[0].column_names) for own in grouped(numbers, lambda pair: pair[0]["measure"]).values()]


def _joined(numbers: list[tuple[dict[str, str], Entry]], across: list[str]) -> Panel:
    values = {name: list({place[name]: None for place, _ in numbers}) for name in numbers[0][0]}
    varying = [name for name, own in values.items() if len(own) > 1]
    narrow = [name for name in ("method", "n", *varying[::-1]) if name in varying and len(values[name]) <= _MOST_ACROSS]
    columns = [name for name in across if name in varying] or narrow[: len(varying) > 1]
    rows = [name for name in varying if name not in columns] or [next(name for name in values if name not in columns)]
    rows.sort(key=lambda name: (name != "statistic", name != "distribution"))

    def keys(names: list[str]) -> list[Key]:
        found = {tuple(place[name] for name in names) for place, _ in numbers}
        return sorted(
            found, key=lambda key: [values[name].index(value) for name, value in zip(names, key, strict=True)]
        )

    where = {name: own[0] for name, own in values.items() if name not in (*rows, *columns)}
    entries = {(tuple(at[name] for name in rows), tuple(at[name] for name in columns)): entry for at, entry in numbers}
    return Panel(where, rows, columns, keys(rows), keys(columns), entries)
