"""Find the header and the data among the titles, comments and blank rows of a sheet."""

import re
import warnings
from collections import Counter
from typing import Any

from bootstudy.data_files.cells import is_missing, is_number, tidy
from bootstudy.data_files.sheets import Row
from bootstudy.errors import InputError, StudyWarning

_TOTALS = re.compile(r"(grand |sub)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


def find_table(rows: list[Row], asked: tuple[str, ...], header: bool | None) -> tuple[list[str], list[Row]]:
    """Drop blank rows, comments and titles, and split off the header if there is one."""
    wanted = {str(tidy(name)).casefold() for name in asked if not _is_position(name, rows)}
    rows = [row for row in rows if _width(row[1]) and (not _is_comment(row[1]) or _has_names(row[1], wanted))]
    numeric = [cells for _, cells in rows if any(map(is_number, cells))]
    if not numeric:
        raise InputError(
            "no plain numbers were found; remove units and % signs, or if columns ran together set `delimiter`"
        )
    usual = Counter(map(_width, numeric)).most_common(1)[0][0]
    start = _first_data_row([cells for _, cells in rows], numeric, usual, wanted, header)
    names = _names([cells for _, cells in rows[:start]] if header is not False else [], usual)
    confirmed = wanted or header is not None
    if (
        start > 1
        and _width(rows[start - 2][1]) >= usual
        and rows[start - 2][0] + 1 == rows[start - 1][0]
        and not confirmed
    ):
        warnings.warn(
            f"row {rows[start - 1][0]} ({', '.join(names)}) was read as the header, and what is above it as a title; "
            "if that is wrong, name the column",
            StudyWarning,
            stacklevel=2,
        )
    for line, cells in rows[start:]:
        if _width(cells) > len(names):
            raise InputError(
                f"row {line} has {_width(cells)} values where the table has {len(names)}; "
                "quote a value that holds the delimiter, or set `delimiter`"
            )
    if start < len(rows) and any(_TOTALS.fullmatch(str(cell)) for cell in rows[-1][1] if usual > 1):
        labels = Counter(str(cell) for _, cells in rows[start:] for cell in cells if _TOTALS.fullmatch(str(cell)))
        if labels.total() == 1:
            raise InputError(f"row {rows[-1][0]} ({min(labels)!r}) looks like a summary, not an observation; remove it")
    return names, rows[start:]


def _first_data_row(
    rows: list[list[Any]], numeric: list[list[Any]], usual: int, wanted: set[str], header: bool | None
) -> int:
    counts = Counter(j for cells in numeric for j, cell in enumerate(cells) if is_number(cell))
    holds_numbers = [j for j, count in counts.items() if 2 * count > len(numeric)] or list(counts)

    def is_data(cells: list[Any]) -> bool:
        """A row with a number where the data have numbers. A lone one, such as a year, may be a title."""
        return any(j < len(cells) and is_number(cells[j]) for j in holds_numbers) and (
            2 * _width(cells) > usual or not any(map(_is_heading, [cells, *rows[1:3]]))
        )

    named = [i for i, cells in enumerate(rows[:100]) if _has_names(cells, wanted)]
    start = next((i for i, cells in enumerate(rows) if is_data(cells)), 0)
    if named and header is not False:
        return max((i for i in named if i < start), default=named[0]) + 1
    while start and not _is_heading(rows[start - 1]):
        start -= 1
    if header is False and start and _width(rows[start - 1]) == usual:
        return start - 1
    return max(start, int(bool(header)))


def _names(above: list[list[Any]], usual: int) -> list[str]:
    """The last row above the data names the columns, unless it is too short to be more than a title."""
    header = [str(cell) for cell in above[-1]] if above else []
    while header and not header[-1]:
        header.pop()
    if len(header) == usual - 1 > 1:  # R writes row names without a heading
        header.insert(0, "")
    if len(header) < usual:
        header = [""] * usual
    return [name or str(j) for j, name in enumerate(header, 1)]


def _width(cells: list[Any]) -> int:
    return max((j + 1 for j, cell in enumerate(cells) if cell != ""), default=0)


def _is_comment(cells: list[Any]) -> bool:
    """Not a spreadsheet's `#N/A` or `#DIV/0!`, nor a label such as `#12`."""
    first = str(cells[0])
    return first.startswith("#") and not re.fullmatch(r"#([A-Z/0]+[!?A]|\d+)", first)


def _is_heading(cells: list[Any]) -> bool:
    """Whether a row has words, and is not just data gone wrong such as `NA` or `<5`."""
    words = [cell for cell in cells if not is_missing(cell) and not is_number(cell)]
    return any(not re.fullmatch(r"[\W\d]*\d[\W\d]*|#.*|[-+]?inf(inity)?", str(word), re.I) for word in words)


def _is_position(name: str, rows: list[Row]) -> bool:
    """Whether a column asked for is a position, and not a name such as 2024."""
    return name.isdecimal() and any(int(name) <= len(cells) for _, cells in rows)


def _has_names(cells: list[Any], wanted: set[str]) -> bool:
    return bool(wanted) and wanted <= {str(cell).casefold() for cell in cells}
