"""Rows of cells, before anyone knows which are the table."""

import itertools
from collections import Counter
from dataclasses import dataclass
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

    Parquet and data frames have a `header` and a `frame` instead of rows.
    """

    rows: list[Row]
    header: list[str] | None = None
    # Empty unless it is text. A space stands for any run of blanks, which can hide an empty cell.
    delimiter: str = ""
    title: str = ""  # in a workbook
    quoted: frozenset[int] = frozenset()  # the lines that start with a quotation mark
    frame: Any = None
    uncomputed: tuple[str, ...] = ()  # the cells of a workbook, such as B7, whose formula has no value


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
