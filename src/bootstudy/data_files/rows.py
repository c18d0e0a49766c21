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
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Without the empty cells at its end."""
        width = len(self.cells)
        while width and self.cells[width - 1] == "":
            width -= 1
        return width

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))


@dataclass(frozen=True)
class Sheet:
    """Parquet and data frames have a `header` and a `frame` instead of rows. Otherwise the header is among those."""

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
        some = list(itertools.islice((row for row in rows if row.has_number), 1000))
        counts = Counter(j for row in some for j, cell in enumerate(row.cells) if is_number(cell))
        numeric = sorted([j for j, count in counts.items() if 2 * count > len(some)] or counts)
        return cls(max(Counter(row.width for row in some).most_common(1), default=(0, 0))[0], numeric)

    def fits(self, row: Row) -> bool:
        return row.width == self.width and all(is_number(row.at(j)) or is_missing(row.at(j)) for j in self.numeric)
