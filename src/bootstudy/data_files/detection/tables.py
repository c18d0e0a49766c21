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
# What people write in place of a measurement, such as <5, n.d. or lost.
_NO_VALUE = re.compile(
    r"[<>≤≥].*|[\d.,]+\W+|.*\d[.,]\d+|n\.?[dr]\.?|b[dq]l|blq|trace|missing|unknown|lost|error|x+", re.IGNORECASE
)
# The patterns by which labels are compared, each named by an example.
_NUMBER, _ONE_CHARACTER, _WITH_DIGITS, _WORD = "9", "A", "a9", "aa"


@dataclass
class SheetRegion:
    """The rows of a sheet that make one table, from its titles to its last row of data."""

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
    """Whether any names are `wanted`, and the row has them all. They are given with their case folded."""
    return bool(wanted) and wanted <= {str(cell).casefold() for cell in row.cells}


def are_units(row: Row, shape: Shape) -> bool:
    """Whether a row gives the units of the numeric columns."""
    cells = [row.at(j) for j in shape.numeric if not is_missing(row.at(j))]
    if not cells or row.has_number:
        return False
    is_labelled = str(row.cells[0]).lower().strip("(:)") in ("unit", "units")
    return is_labelled or 2 * sum(bool(_UNITS.fullmatch(str(cell))) for cell in cells) >= len(cells)


def find_tables(
    rows: list[Row], blank: set[int], wanted: set[str], has_header: bool | None
) -> tuple[list[SheetRegion], list[Row]]:
    """The tables among the rows, between which the lines `blank` are gaps, and the rows of text below the last.

    `has_header` is the user's option `header`. Unless names are `wanted`, it speaks of the first table only.
    """
    tables: list[SheetRegion] = []
    waiting: list[Row] = []
    for block in _blocks(rows, blank):
        waiting += block
        if any(row.has_number for row in block):
            table = _to_region(waiting, wanted, None if tables and not wanted else has_header)
            if tables and not table.is_headed and _continues(tables[-1], table):
                tables[-1].rows += waiting
            else:
                tables.append(table)
            waiting = []
    return tables, waiting


def _blocks(rows: list[Row], blank: set[int]) -> Iterator[list[Row]]:
    """The rows cut at the gaps, unless most rows have one, and before a second header that has no gap above it."""
    gaps = {i for i in range(1, len(rows)) if rows[i].line - 1 in blank}
    is_double_spaced = len(rows) >= 5 and 2 * len(gaps) >= len(rows) - 1
    if is_double_spaced:
        gaps = set()
    start = 0
    last_heading = None  # the last row that stood above the numbers of its block
    has_seen_numbers = False
    for i, row in enumerate(rows):
        has_number = row.has_number
        if i in gaps or (has_seen_numbers and not has_number and _starts_a_table(rows, start, i, last_heading)):
            yield rows[start:i]
            start = i
            has_seen_numbers = False
        if has_number:
            has_seen_numbers = True
        elif not has_seen_numbers:
            last_heading = row
    yield rows[start:]


def _starts_a_table(rows: list[Row], start: int, at: int, last_heading: Row | None) -> bool:
    """Whether the row `at`, in the block from `start`, is a new header: it repeats a name, or unlike values follow."""
    row = rows[at]
    if not _is_all_words(row, row.width) or not any(near.has_number for near in rows[at : at + 3]):
        return False
    if last_heading and any(cell == last_heading.at(j) for j, cell in enumerate(row.cells[: row.width])):
        return True
    above = rows[max(start, at - 1000) : at]
    return row.width > 1 and _values_differ(above, rows[at + 1 : at + 1000], Shape.of(above), all)


def _is_all_words(row: Row, width: int) -> bool:
    return all(map(is_word, row.cells[:width]))


def _has_word(row: Row) -> bool:
    return any(map(is_word, row.cells))


def _to_region(rows: list[Row], wanted: set[str], has_header: bool | None) -> SheetRegion:
    """The rows of one table, sorted into titles, header, units and data."""
    shape = Shape.of(rows)
    start = _first_data_row(rows, shape, wanted, has_header)
    above, data = rows[:start], rows[start:]
    if has_header is False:
        return SheetRegion(titles=above, header=None, units=None, rows=data, shape=shape)
    units = None
    if above and data and are_units(data[0], shape):
        units = data.pop(0)
    elif len(above) > 1 and are_units(above[-1], shape) and not has_names(above[-1], wanted):
        narrowest_header = shape.width if shape.width < 3 else shape.width - 1
        if above[-2].width >= narrowest_header:
            units = above.pop()
    return SheetRegion(titles=above[:-1], header=above[-1] if above else None, units=units, rows=data, shape=shape)


def _first_data_row(rows: list[Row], shape: Shape, wanted: set[str], has_header: bool | None) -> int:
    """The index of the first row of data among the rows of one table."""

    def is_data(row: Row) -> bool:
        """Whether a row has a number where the data have numbers. A lone one, such as a year, may be a title."""
        if not any(is_number(row.at(j)) for j in shape.numeric):
            return False
        return 2 * row.width > shape.width or not any(map(_has_word, [row, *rows[1:3]]))

    start = next((i for i, row in enumerate(rows) if is_data(row)), 0)
    with_names = [i for i, row in enumerate(rows[:100]) if has_names(row, wanted)]
    if with_names and has_header is not False:
        return max((i for i in with_names if i < start), default=with_names[0]) + 1
    # A row of names below some lines of `key, number` is the header all the same.
    for i in range(start + 1, min(len(rows) // 2, 30)):
        is_first_of_full_width = rows[i].width >= shape.width > max(row.width for row in rows[:i])
        if is_first_of_full_width and _is_all_words(rows[i], shape.width):
            return i + 1
    while start and not _may_be_header(rows[start - 1], shape, rows[: start - 1], rows[start:]):
        start -= 1
    if has_header is False and start and rows[start - 1].width == shape.width:
        return start - 1
    return max(start, 1) if has_header else start


def _may_be_header(row: Row, shape: Shape, above: list[Row], below: list[Row]) -> bool:
    """Whether a row just above the data may be their header.

    Under a row of names, one with a label like those below, or with no names, is data with its values spoilt.
    """
    cells = [str(row.at(j)) for j in shape.numeric]
    if len(cells) == 1 and re.fullmatch(r"[-+]?\d+[.,]\d+ ?\D{1,4}", cells[0]):  # as in 17.2 kg
        return False
    is_under_names = any(all(is_word(other.at(j)) for j in shape.numeric) for other in above[-20:])
    is_spoilt = all(not is_word(cell) or _NO_VALUE.fullmatch(cell) for cell in cells)
    label = str(row.cells[0])
    labels_below = {str(other.cells[0]) for other in below[:100]}
    are_all_numbered = set(map(_pattern, labels_below)) == {_pattern(label)} == {_WITH_DIGITS}
    is_labelled_alike = is_word(label) and (label in labels_below or are_all_numbered)
    return _has_word(row) and not (is_under_names and (is_spoilt or is_labelled_alike))


def _continues(table: SheetRegion, block: SheetRegion) -> bool:
    """Whether the rows after a gap, which have no header, belong to the table above it. A doubt is refused."""
    if all(summary_label(row, table.shape) for row in block.rows):
        return True
    widest = max(table.shape.width, table.header.width if table.header else 0)
    if block.shape.width > widest or not set(block.shape.numeric) & set(table.shape.numeric):
        return False
    if len(table.rows) < 3:
        return True
    rows = [row for row in block.rows if not summary_label(row, table.shape)]
    labels_differ = _labels_differ(table.rows, rows, table.shape)
    is_a_group = len(rows) > 1 and len({row.cells[0] for row in rows}) == 1
    if labels_differ and not is_a_group and _values_differ(table.rows, rows, table.shape, any):
        return False
    if labels_differ or _values_differ(table.rows, rows, table.shape, all):
        first, last = table.rows[0].line, table.rows[-1].line
        raise InputError(
            f"{describe_rows([row.line for row in block.rows])}, after a gap, may be more data or another table, since "
            f"the {'labels' if labels_differ else 'numbers'} look different; set `rows` (--rows) to "
            f"{first}-{last} for the upper part, or to {first}- for all"
        )
    return True


def _labels_differ(above: list[Row], below: list[Row], shape: Shape) -> bool:
    """Whether a column has text of another pattern, such as `year` under `A`, `B` and `C`, or words under numbers."""

    def patterns(rows: list[Row], j: int) -> set[str]:
        cells = (row.at(j) for row in rows[:1000] if not is_missing(row.at(j)))
        return {_NUMBER if is_number(cell) else _pattern(str(cell)) for cell in cells}

    for j in range(shape.width):
        upper, lower = patterns(above[:100], j), patterns(below, j)
        if len(upper) == 1 and lower and upper.isdisjoint(lower):
            return True
    return False


def _pattern(label: str) -> str:
    if len(label) == 1:
        return _ONE_CHARACTER
    return _WITH_DIGITS if re.search(r"\d", label) else _WORD


def _values_differ(
    above: list[Row], below: list[Row], shape: Shape, any_or_all: Callable[[Iterable[bool]], bool]
) -> bool:
    """Whether any, or all, of a column's numbers below lie further from those above than three times their range."""
    for j in shape.numeric:
        upper, lower = _numbers_in(above[-200:], j), _numbers_in(below[:1000], j)
        if len(upper) < 3 or not lower:
            continue
        low, high = min(upper), max(upper)
        if low < high and any_or_all(not 4 * low - 3 * high <= x <= 4 * high - 3 * low for x in lower):
            return True
    return False


def _numbers_in(rows: list[Row], j: int) -> list[float]:
    values = (rough_number(row.at(j)) for row in rows)
    return [x for x in values if not math.isnan(x)]
