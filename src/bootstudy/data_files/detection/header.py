"""The names of a table's columns, and the doubts about them."""

import math
import re

from bootstudy.data_files.account import CHOOSE_ROWS, Account
from bootstudy.data_files.cells import is_number, is_word, rough_number
from bootstudy.data_files.columns import IDENTIFIER
from bootstudy.data_files.detection.tables import SheetRegion, has_names
from bootstudy.data_files.options import DataOptions
from bootstudy.data_files.rows import Row, Shape, Sheet
from bootstudy.errors import InputError


def column_names(table: SheetRegion, sheet: Sheet, options: DataOptions, wanted: set[str]) -> list[str]:
    """The name of each column, empty where it has none.

    A header that cannot be laid on the columns is made one of the table's titles, or refused.
    """
    header, width = table.header, table.shape.width
    if header is None:
        if not sheet.delimiter:
            width = max((len(row.cells) for row in table.rows[:1000]), default=0)
        return [""] * width
    names = [str(cell) for cell in header.cells]
    widest = max((row.width for row in table.rows), default=0)
    if not sheet.delimiter:
        return (names + [""] * widest)[: max(header.width, widest)]
    if sheet.delimiter == " " and len(names) > max(widest, 1):
        if has_names(header, wanted):
            raise InputError(
                f"row {header.line} has {len(names)} words over {widest} columns; quote a name that has a space, or "
                "give the column's position"
            )
    elif len(names) >= width:
        return names[: max(header.width, widest)]
    elif len(names) == width - 1:
        has_row_names = _has_row_names(table, header, sheet, options, wanted)
        if has_row_names is not None:
            return ["", *names] if has_row_names else [*names, ""]
    table.titles.append(header)
    table.header = None
    return [""] * width


def _has_row_names(
    table: SheetRegion, header: Row, sheet: Sheet, options: DataOptions, wanted: set[str]
) -> bool | None:
    """Whether a header that is one name short lacks the first, as R's does above row names, or else the last.

    None if the header is rather a title.
    """
    if options.row_names is not None:
        return options.row_names
    first_cells = [row.cells[0] for row in table.rows]
    could_be_row_names = (
        len(set(first_cells)) == len(first_cells)
        and all(row.width >= table.shape.width for row in table.rows)
        and not any(is_number(cell) and rough_number(cell) % 1 for cell in first_cells)
    )
    are_row_numbers = first_cells == [str(number) for number in range(1, len(first_cells) + 1)]
    ends_in_numbers = table.shape.width - 1 in table.shape.numeric
    is_printed_by_r = (
        (are_row_numbers or all(map(is_word, first_cells))) and sheet.delimiter in " \t" and ends_in_numbers
    )
    is_quoted = all(row.line in sheet.quoted for row in (header, *table.rows))
    names_an_id = bool(IDENTIFIER.fullmatch(str(header.cells[0])))
    if could_be_row_names and not names_an_id and (is_quoted or is_printed_by_r):
        return True
    if header.width == 1 and not has_names(header, wanted):
        return None
    if not ends_in_numbers and (names_an_id or not could_be_row_names):
        return False
    raise InputError(
        f"row {header.line} has one name fewer than the rows have values; set `row_names` (--row-names) if the "
        "first column has no name, or to false (--no-row-names) if the last has none"
    )


def check_header(table: SheetRegion, options: DataOptions, wanted: set[str], account: Account) -> None:
    """Warn or refuse if another row may be the header, or a part of it, and the user has not said which is."""
    if options.header is not None or options.rows:
        return
    header = table.header
    if header and table.titles and not wanted:
        title = table.titles[-1]
        if title.width >= table.shape.width and title.line + 1 == header.line:
            names = ", ".join(map(str, header.cells[: header.width]))
            account.warn(
                f"row {header.line} ({names}) was read as the header, and what is above it as a title; if that is "
                "wrong, name the column"
            )
    if len(table.rows) <= 2:
        return
    first, others = table.rows[0], table.rows[1:1000]
    if not table.is_headed:
        _check_first_row(first, others, table.shape, account)
    lacks_its_label = first.at(0) == "" and others[0].at(0) != ""
    if lacks_its_label and any(_is_stray_year(first, others, j) for j in table.shape.numeric):
        raise InputError(f"row {first.line} may be a second row of the header; {CHOOSE_ROWS}")


def _check_first_row(first: Row, others: list[Row], shape: Shape, account: Account) -> None:
    """Warn or refuse if the first row's numbers may be names: years, or the 0, 1, 2 of a pandas frame that has none."""
    cells = [str(cell) for cell in first.cells[: first.width]]
    beside_index = cells[1:] if cells[0] == "" else cells
    counts_from_zero = beside_index == [str(j) for j in range(len(beside_index))]
    problem = f"row {first.line} ({', '.join(cells)}) may be the header or data; set `header` (--header or --no-header)"
    for j in shape.numeric:
        if _is_stray_year(first, others, j):
            raise InputError(problem)
        if counts_from_zero and (len(cells) > 1 or _is_stray_zero(first, others, j)):
            raise InputError(problem)
    if counts_from_zero:  # counts often start with 0
        account.warn(f"{problem}. It is read as data")


def _is_stray_year(first: Row, others: list[Row], j: int) -> bool:
    """Whether the first row has a year in column j, far from the values below it."""
    if not re.fullmatch(r"(19|20)\d\d", str(first.at(j))):
        return False
    year = rough_number(first.at(j))
    below = _finite_numbers(others, j)
    low, high = min(below, default=year), max(below, default=year)
    return not 4 * low - 3 * high - 5 <= year <= 4 * high - 3 * low + 5


def _is_stray_zero(first: Row, others: list[Row], j: int) -> bool:
    """Whether the first row's 0 in column j stands above fractions, or above values that are far larger."""
    zero = rough_number(first.at(j))
    below = _finite_numbers(others, j)
    low, high = min(below, default=zero), max(below, default=zero)
    return any(x % 1 for x in below) or zero < low - (high - low) / 2


def _finite_numbers(rows: list[Row], j: int) -> list[float]:
    values = (rough_number(row.at(j)) for row in rows)
    return [x for x in values if math.isfinite(x)]
