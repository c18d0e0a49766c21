"""Rows of cells, before anyone knows which are the table."""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bootstudy.data_files.cells import is_missing, is_number


class Row(NamedTuple):
    line: int  # counted as an editor or a spreadsheet would
    cells: list[Any]

    def at(self, column: int) -> Any:
        """The cell in a column, which is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        width = len(self.cells)
        while width and self.cells[width - 1] == "":
            width -= 1
        return width

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))


@dataclass(frozen=True)
class Sheet:
    """All the rows of a text file or of a workbook's sheet, the header among them.

    A data frame, or a file with typed columns, has a `header` and a `frame` instead of rows.
    """

    rows: list[Row]
    header: list[str] | None = None
    # Empty unless it is text. A space stands for any run of blanks, which can hide an empty cell.
    delimiter: str = ""
    title: str = ""  # in a workbook
    quoted: frozenset[int] = frozenset()  # the lines that start with a quotation mark
    frame: Any = None
    uncomputed: tuple[str, ...] = ()  # the cells of a workbook, such as B7, whose formula has no value
    # The columns of the frame whose values have labels, as Stata's may, with the labels in their place.
    words: Mapping[str, Any] = field(default_factory=dict)
    # Whether the categorical columns of the frame are categories to every reader, as R's factors are.
    has_factors: bool = False

    def with_labels_in(self, positions: Iterable[int]) -> "Sheet":
        """The sheet, where these columns of its frame name groups or categories.

        They then have the labels of their values. Numbers of single precision lose the digits that nobody typed.
        """
        frame = self.frame.copy(deep=False)
        for j in set(positions):
            column = self.words.get(str(frame.columns[j]), frame.iloc[:, j])
            if column.dtype == "float32":
                column = column.map({value: float(str(value)) for value in column.dropna().unique()}).astype(float)
            frame.isetitem(j, column)
        return replace(self, frame=frame)


def from_frame(frame: Any) -> Sheet:
    return Sheet(rows=[], header=[str(name) for name in frame.columns], frame=frame)


def with_factors(frame: Any, words: Mapping[str, Any] | None = None, title: str = "") -> Sheet:
    """The sheet of a data frame whose categorical columns are factors."""
    return replace(from_frame(frame), words=words or {}, title=title, has_factors=True)


def in_words(column: Any, labels: Mapping[Any, str]) -> Any:
    """A column of a data frame as a category of the labels of its values, in the order of the values.

    A value stands for itself if it has no label, or shares its label with another.
    """
    values = sorted(column.dropna().unique())
    counts = Counter(labels.get(value) for value in values)
    words = []
    for value in values:
        has_own_label = bool(labels.get(value)) and counts[labels[value]] == 1
        words.append(labels[value] if has_own_label else str(value).removesuffix(".0"))
    if len(set(words)) < len(words):  # a label is the number of another value
        return column
    return column.astype("category").cat.rename_categories(words)


class Shape(NamedTuple):
    """What most rows with numbers have in common."""

    width: int
    numeric: list[int]  # the columns that hold numbers

    @classmethod
    def of(cls, rows: list[Row]) -> "Shape":
        """The shape of the first thousand rows that hold a number."""
        numeric_rows = list(itertools.islice((row for row in rows if row.has_number), 1000))
        if not numeric_rows:
            return cls(0, [])
        counts = Counter(j for row in numeric_rows for j, cell in enumerate(row.cells) if is_number(cell))
        mostly_numeric = [j for j, count in counts.items() if 2 * count > len(numeric_rows)]
        commonest_width, _ = Counter(row.width for row in numeric_rows).most_common(1)[0]
        return cls(commonest_width, sorted(mostly_numeric or counts))

    def fits(self, row: Row) -> bool:
        """Whether a row has this width, and a number or a missing value in each numeric column."""
        return row.width == self.width and all(is_number(row.at(j)) or is_missing(row.at(j)) for j in self.numeric)
