"""A panel as it is printed: with names for its labels, headings over groups of columns, and in parts that fit."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

from bootstudy.report.tables.arrangement import OTHER_METHOD
from bootstudy.report.tables.panels import Key, Panel, ResultTable
from bootstudy.report.text.formulas import wrap
from bootstudy.report.text.layout import Span

# The width of a text, in any unit.
Ruler = Callable[[str], float]


class Field(NamedTuple):
    """A number and what follows it. In a column the numbers are aligned at their decimal points."""

    number: str = ""
    aside: str = ""  # such as its standard error, after a blank
    marks: str = ""

    @property
    def whole_part(self) -> str:
        return self.number.partition(".")[0]

    @property
    def rest(self) -> str:
        """All from the decimal point on."""
        return "".join(self).removeprefix(self.whole_part)


@dataclass(frozen=True)
class Column:
    groups: tuple[str, ...]  # the headings above its own, the outermost first; empty where it has none
    heading: tuple[str, ...]  # its lines
    fields: list[Field]

    def width(self, ruler: Ruler) -> float:
        return max(self.width_of_numbers(ruler), *map(ruler, self.heading))

    def width_of_numbers(self, ruler: Ruler) -> float:
        return max(ruler(field.whole_part) for field in self.fields) + max(ruler(field.rest) for field in self.fields)

    def with_narrow_heading(self, ruler: Ruler) -> "Column":
        """The column with its heading on up to three lines, so that it is little wider than the numbers."""
        (text,) = self.heading
        for width in range(max(8, round(self.width_of_numbers(ruler) / ruler("0"))), len(text)):
            lines = wrap(text, width, break_long_words=False)
            if len(lines) <= 3:
                return replace(self, heading=tuple(lines))
        return self


@dataclass(frozen=True)
class Grid:
    """The text of a panel, or of several panels with the same columns, one below the other."""

    row_headings: list[str]
    labels: list[list[str]]  # of each row; an outer label is written where it changes
    columns: list[Column]
    titles: dict[int, str]  # of the panels, by their first row

    @property
    def spans(self) -> list[list[Span]]:
        """The rows of headings over groups of columns, the outermost first."""
        rows = []
        for depth in range(1, len(self.columns[0].groups) + 1):
            runs = groupby(column.groups[:depth] for column in self.columns)
            row = [Span(groups[-1], len(list(run))) for groups, run in runs]
            if any(span.text for span in row):
                rows.append(row)
        return rows

    @property
    def header(self) -> list[list[str]]:
        """The lines of the columns' own headings, which end on the same line."""
        headings = [(heading,) for heading in self.row_headings] + [column.heading for column in self.columns]
        height = max(map(len, headings))
        padded = [("",) * (height - len(heading)) + heading for heading in headings]
        return [list(line) for line in zip(*padded, strict=True)]

    def rows(self, write: Callable[[Field, Column], str]) -> list[list[str]]:
        """The labels and the fields of each row. `write` gives the text of a field in its column."""
        return [
            [*labels, *(write(column.fields[index], column) for column in self.columns)]
            for index, labels in enumerate(self.labels)
        ]

    def joined_rows(self) -> list[list[str]]:
        """The labels and the fields of each row, without any padding."""
        return self.rows(lambda field, _: "".join(field))

    def flat(self) -> list[list[str]]:
        """One line of headings and then the rows, for a format that has no groups of columns."""
        headings = [", ".join(filter(None, [*column.groups, " ".join(column.heading)])) for column in self.columns]
        return [[*self.row_headings, *headings], *self.joined_rows()]

    def with_asides_below(self) -> "Grid":
        """A narrower grid, in which the standard errors of a row stand in a further row below it."""
        labels: list[list[str]] = []
        fields: list[list[Field]] = []
        titles = {}
        for index, row in enumerate(zip(*(column.fields for column in self.columns), strict=True)):
            if index in self.titles:
                titles[len(labels)] = self.titles[index]
            labels.append(self.labels[index])
            fields.append([Field(field.number, marks=field.marks) for field in row])
            if any(field.aside for field in row):
                labels.append([""] * len(self.row_headings))
                fields.append([Field(field.aside.strip()) for field in row])
        columns = [replace(column, fields=[row[index] for row in fields]) for index, column in enumerate(self.columns)]
        return Grid(self.row_headings, labels, columns, titles)

    def label_width(self, ruler: Ruler, gap: float) -> float:
        return sum(max(map(ruler, column)) + gap for column in zip(self.row_headings, *self.labels, strict=True))

    def cut_to_fit(self, room: float, ruler: Ruler, gap: float) -> list["Grid"]:
        """The grid in as few parts as have `room` for their columns of numbers, which a `gap` sets apart.

        Headings are broken into lines if that saves a part.
        """
        narrow = [column.with_narrow_heading(ruler) for column in self.columns]
        runs = min((_even_runs(columns, room, ruler, gap) for columns in (self.columns, narrow)), key=len)
        return [replace(self, columns=run) for run in runs]


def _even_runs(columns: list[Column], room: float, ruler: Ruler, gap: float) -> list[list[Column]]:
    """The fewest runs that fit, evened out by narrowing the room for as long as that adds no run."""

    def width(run: list[Column]) -> float:
        return sum(column.width(ruler) + gap for column in run) - gap

    cut_groups: set[tuple[str, ...]] = set()

    def belong_together(first: Column, second: Column) -> bool:
        """Whether two columns may share a part. The pieces of a group that is cut stay among themselves."""
        groups = {first.groups[:1], second.groups[:1]}
        return len(groups) == 1 or not groups & cut_groups or not all(map(any, groups))

    # A group of columns stays together if it fits.
    pieces: list[list[Column]] = []
    for outermost, run in groupby(columns, lambda column: column.groups[:1]):
        group = list(run)
        if any(outermost) and width(group) <= room:
            pieces.append(group)
        else:
            pieces += [[column] for column in group]
            cut_groups.add(outermost)

    def packed(limit: float) -> list[list[Column]]:
        runs = [pieces[0]]
        for piece in pieces[1:]:
            if belong_together(runs[-1][-1], piece[0]) and width(runs[-1] + piece) <= limit:
                runs[-1] = runs[-1] + piece
            else:
                runs.append(piece)
        return runs

    runs = packed(room)
    if len(runs) == 1:
        return runs
    for share in range(95, 45, -5):
        narrower = packed(room * share / 100)
        if len(narrower) > len(runs):
            break
        runs = narrower
    return runs


def grid_of(table: ResultTable, panel: Panel, *, left_out_of_title: Collection[str] = ()) -> Grid:
    """The text of one panel of a table."""
    where = {
        name: value
        for name, value in (panel.where | table.in_titles).items()
        if name not in left_out_of_title and value
    }
    measure = level_in_table(table, "measure", where.pop("measure")) if "measure" in where else ""
    labels_first = sorted(where, key=lambda name: name not in ("statistic", "distribution"))
    cell = ", ".join(level_in_table(table, name, where[name]) for name in labels_first)
    row_names = [name for name in panel.row_names if name != OTHER_METHOD or name == panel.row_names[-1]]
    return Grid(
        row_headings=["" if name in ("measure", OTHER_METHOD) else table.names.heading(name) for name in row_names],
        labels=_row_labels(table, panel),
        columns=_columns(table, panel),
        titles={0: ": ".join(filter(None, [measure, cell]))},
    )


def stacked(grids: list[Grid]) -> list[Grid]:
    """The grids, with each run of those that have the same headings made into one."""

    def headings(grid: Grid) -> tuple[object, ...]:
        return grid.row_headings, [(column.groups, column.heading) for column in grid.columns]

    stacks = []
    for _, run in groupby(grids, headings):
        stack, *others = run
        for grid in others:
            pairs = zip(stack.columns, grid.columns, strict=True)
            stack = Grid(
                stack.row_headings,
                stack.labels + grid.labels,
                [replace(upper, fields=upper.fields + lower.fields) for upper, lower in pairs],
                stack.titles | {len(stack.labels): grid.titles[0]},
            )
        stacks.append(stack)
    return stacks


def level_in_table(table: ResultTable, name: str, value: str) -> str:
    """The value of a dimension in a title or over a column, such as `n = 20` or `Coverage (%)`."""
    if name == "measure":
        unit = {100: " (%)", 1000: " (per 1,000)"}.get(table.scales.get(value, 1), "")
        heading = table.names.measure_heading(value)
        is_in_note = table.scales.get(value) == 1000 and len(set(table.scales.values())) == 1
        return heading if "%" in heading or is_in_note else heading + unit
    return table.names.level("method" if name == OTHER_METHOD else name, value)


def _row_labels(table: ResultTable, panel: Panel) -> list[list[str]]:
    def label(name: str, value: str) -> str:
        if not value:
            return ""
        return (
            level_in_table(table, name, value) if name in ("measure", OTHER_METHOD) else table.names.value(name, value)
        )

    rows = []
    previous: Key = ()
    for key in panel.rows:
        labels = {}
        for index, (name, value) in enumerate(zip(panel.row_names, key, strict=True)):
            labels[name] = label(name, value) if previous[: index + 1] != key[: index + 1] else ""
        # A method that lacks the options of the rows is named in the place of the first of them.
        for name, next_name in pairwise(panel.row_names):
            if name == OTHER_METHOD:
                labels[next_name] = labels.pop(OTHER_METHOD) or labels[next_name]
        rows.append(list(labels.values()))
        previous = key
    return rows


def _headings(table: ResultTable, panel: Panel, key: Key) -> list[str]:
    """The headings of one column, the outermost first.

    An option that its method lacks is left out, unless the column stands in a group with others that have it.
    """
    headings = []
    for depth, (name, value) in enumerate(zip(panel.column_names, key, strict=True)):
        if value:
            headings.append(level_in_table(table, name, value))
        elif name != OTHER_METHOD and any(other[:depth] == key[:depth] and other[depth] for other in panel.columns):
            headings.append(table.names.level(name, None))
    return headings or ["Value"]


def _columns(table: ResultTable, panel: Panel) -> list[Column]:
    headings = [_headings(table, panel, key) for key in panel.columns]
    depth = max(map(len, headings))

    columns = []
    for key, (*groups, heading) in zip(panel.columns, headings, strict=True):
        entries = [panel.entries.get((row, key)) for row in panel.rows]
        fields = [Field(entry.number, entry.aside, entry.marks) if entry else Field() for entry in entries]
        columns.append(Column((*groups, *[""] * (depth - 1 - len(groups))), (heading,), fields))
    return columns
