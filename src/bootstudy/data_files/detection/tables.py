"""The tables of a sheet: where each starts and ends, and which row is its header."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from bootstudy.data_files.account import describe_rows
from bootstudy.data_files.cells import is_missing, is_number, is_word, rough_number
from bootstudy.data_files.detection.summaries import summary_label
from bootstudy.data_files.rows import Row, Shape
from bootstudy.errors import InputError

_UNIT = (
    r"[munµμkcdMG]?(g|m|l|L|s|mol|M|Hz|Pa|J|W|V|A|N)[23²³]?|%|°?[CF]|°|K|h|hrs?|min|sec|d|y|yrs?|mo|in|ft|lbs?|oz|t|ha"
    r"|mmHg|bpm|kcal|pp[mb]|psi|bar|IU|U|[$€£¥]|[$€£¥']000s?|USD|EUR|GBP"
    r"|(?i:(year|month|week|day|hour|minute|second|(kilo|milli)?gram|(centi|milli|kilo)?met(er|re)|lit(er|re)"
    r"|pound|dollar|euro|degree|point|unit|count)s?|inch(es)?|percent)"
)
_UNITS = re.compile(rf"\(.+\)|\[.+\]|(in )?({_UNIT})([/ .*·]({_UNIT})(\^?-?\d)?)*")
_NO_VALUE = re.compile(
    r"[<>≤≥].*|[\d.,]+\W+|.*\d[.,]\d+|n\.?[dr]\.?|b[dq]l|blq|trace|missing|unknown|lost|error|x+", re.IGNORECASE
)


@dataclass
class Table:
    titles: list[Row]
    header: Row | None
    units: Row | None
    rows: list[Row]
    shape: Shape

    @property
    def lines(self) -> list[int]:
        return [row.line for row in (*self.titles, self.header, self.units, *self.rows) if row]

    def has_names(self, wanted: set[str]) -> bool:
        return self.header is not None and has_names(self.header, wanted)

    @property
    def is_headed(self) -> bool:
        """Whether its header names the columns of numbers, and is more than a title."""
        header = self.header
        return (
            header is not None
            and header.width >= self.shape.width - 1
            and any(is_word(header.at(j)) for j in self.shape.numeric)
        )


def has_names(row: Row, wanted: set[str]) -> bool:
    return bool(wanted) and wanted <= {str(cell).casefold() for cell in row.cells}


def is_heading(row: Row) -> bool:
    return any(map(is_word, row.cells))


def are_units(row: Row, shape: Shape) -> bool:
    cells = [row.at(j) for j in shape.numeric if not is_missing(row.at(j))]
    if not cells or row.has_number:
        return False
    labelled = str(row.cells[0]).lower().strip("(:)") in ("unit", "units")
    return labelled or 2 * sum(bool(_UNITS.fullmatch(str(cell))) for cell in cells) >= len(cells)


def find_tables(
    rows: list[Row], blank: set[int], wanted: set[str], header: bool | None
) -> tuple[list[Table], list[Row]]:
    """The tables among the rows, between which the lines `blank` are gaps, and the rows of text below the last."""
    tables: list[Table] = []
    waiting: list[Row] = []
    for block in _blocks(rows, blank):
        waiting += block
        if any(row.has_number for row in block):
            table = _parse(waiting, wanted, None if tables and not wanted else header)
            if tables and not table.is_headed and _continues(tables[-1], table):
                tables[-1].rows += waiting
            else:
                tables.append(table)
            waiting = []
    return tables, waiting


def _blocks(rows: list[Row], blank: set[int]) -> Iterator[list[Row]]:
    """Cut at the gaps, unless most rows have one, and before a second header that has no gap above it."""
    gaps = {i for i in range(1, len(rows)) if rows[i].line - 1 in blank}
    gaps = gaps if 2 * len(gaps) < len(rows) - 1 or len(rows) < 5 else set()
    start, names, seen_numbers = 0, None, False
    for i, row in enumerate(rows):
        has_number = row.has_number
        if i in gaps or (seen_numbers and not has_number and _starts_a_table(rows, start, i, names)):
            yield rows[start:i]
            start, seen_numbers = i, False
        if not (seen_numbers := seen_numbers or has_number):
            names = row
    yield rows[start:]


def _starts_a_table(rows: list[Row], start: int, at: int, names: Row | None) -> bool:
    row = rows[at]
    if not all(map(is_word, row.cells[: row.width])) or not any(one.has_number for one in rows[at : at + 3]):
        return False
    if names and any(cell == names.at(j) for j, cell in enumerate(row.cells[: row.width])):
        return True
    above = rows[max(start, at - 1000) : at]
    return row.width > 1 and _values_differ(above, rows[at + 1 : at + 1000], Shape.of(above), all)


def _parse(rows: list[Row], wanted: set[str], header: bool | None) -> Table:
    shape = Shape.of(rows)
    start = _first_data_row(rows, shape, wanted, header)
    above, data, units = rows[:start], rows[start:], None
    if header is False:
        return Table(above, None, None, data, shape)
    if above and data and are_units(data[0], shape):
        units = data.pop(0)
    elif (
        len(above) > 1
        and are_units(above[-1], shape)
        and not has_names(above[-1], wanted)
        and above[-2].width >= shape.width - 1 + (shape.width < 3)
    ):
        units = above.pop()
    return Table(above[:-1], above[-1] if above else None, units, data, shape)


def _first_data_row(rows: list[Row], shape: Shape, wanted: set[str], header: bool | None) -> int:
    def is_data(row: Row) -> bool:
        """A row with a number where the data have numbers. A lone one, such as a year, may be a title."""
        return any(is_number(row.at(j)) for j in shape.numeric) and (
            2 * row.width > shape.width or not any(map(is_heading, [row, *rows[1:3]]))
        )

    named = [i for i, row in enumerate(rows[:100]) if has_names(row, wanted)]
    start = next((i for i, row in enumerate(rows) if is_data(row)), 0)
    if named and header is not False:
        return max((i for i in named if i < start), default=named[0]) + 1
    # A row of names below some lines of `key, number` is the header all the same.
    for i in range(start + 1, min(len(rows) // 2, 30)):
        if rows[i].width >= shape.width > max(row.width for row in rows[:i]) and all(
            map(is_word, rows[i].cells[: shape.width])
        ):
            return i + 1
    while start and not _may_be_header(rows[start - 1], shape, rows[: start - 1], rows[start:]):
        start -= 1
    if header is False and start and rows[start - 1].width == shape.width:
        return start - 1
    return max(start, int(bool(header)))


def _may_be_header(row: Row, shape: Shape, above: list[Row], below: list[Row]) -> bool:
    """Under a row of names, one with a label like those below, or with no names, is data with its values spoilt."""
    cells = [str(row.at(j)) for j in shape.numeric]
    if len(cells) == 1 and re.fullmatch(r"[-+]?\d+[.,]\d+ ?\D{1,4}", cells[0]):  # as in 17.2 kg
        return False
    under_names = any(all(is_word(other.at(j)) for j in shape.numeric) for other in above[-20:])
    spoilt = all(not is_word(cell) or _NO_VALUE.fullmatch(cell) for cell in cells)
    label, labels = str(row.cells[0]), {str(other.cells[0]) for other in below[:100]}
    alike = is_word(label) and (label in labels or set(map(_pattern, labels)) == {_pattern(label)} == {"a9"})
    return is_heading(row) and not (under_names and (spoilt or alike))


def _continues(table: Table, block: Table) -> bool:
    """Whether the rows after a gap, which have no header, belong to the table above it."""
    if all(summary_label(row, table.shape) for row in block.rows):
        return True
    widest = max(table.shape.width, table.header.width if table.header else 0)
    if block.shape.width > widest or not set(block.shape.numeric) & set(table.shape.numeric):
        return False
    rows = [row for row in block.rows if not summary_label(row, table.shape)]
    if len(table.rows) < 3:
        return True
    labels_differ = _labels_differ(table.rows, rows, table.shape)
    is_a_group = len(rows) > 1 and len({row.cells[0] for row in rows}) == 1
    if labels_differ and not is_a_group and _values_differ(table.rows, rows, table.shape, any):
        return False
    if labels_differ or _values_differ(table.rows, rows, table.shape, all):
        first, lines = table.rows[0].line, [row.line for row in block.rows]
        raise InputError(
            f"{describe_rows(lines)}, after a gap, may be more data or another table, since the "
            f"{'labels' if labels_differ else 'numbers'} look different; set `rows` (--rows) to "
            f"{first}-{table.rows[-1].line} for the upper part, or to {first}- for all"
        )
    return True


def _labels_differ(above: list[Row], below: list[Row], shape: Shape) -> bool:
    """Whether a column has text of another pattern, such as `year` under `A`, `B` and `C`, or words under numbers."""

    def patterns(rows: list[Row], j: int) -> set[str]:
        cells = (row.at(j) for row in rows[:1000] if not is_missing(row.at(j)))
        return {"9" if is_number(cell) else _pattern(str(cell)) for cell in cells}

    pairs = ((patterns(above[:100], j), patterns(below, j)) for j in range(shape.width))
    return any(len(own) == 1 and other and not own & other for own, other in pairs)


def _pattern(text: str) -> str:
    return "A" if len(text) == 1 else "a9" if re.search(r"\d", text) else "aa"


def _values_differ(
    above: list[Row], below: list[Row], shape: Shape, how_many: Callable[[Iterable[bool]], bool]
) -> bool:
    """Whether any, or all, of a column's numbers below lie further from those above than three times their range."""
    for j in shape.numeric:
        known, new = (
            [x for row in rows if not math.isnan(x := rough_number(row.at(j)))] for rows in (above[-200:], below[:1000])
        )
        low, high = min(known, default=0), max(known, default=0)
        if (
            len(known) > 2
            and new
            and low < high
            and how_many(not 4 * low - 3 * high <= x <= 4 * high - 3 * low for x in new)
        ):
            return True
    return False
