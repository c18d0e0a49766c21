"""The names of a table's columns, and the doubts about them."""

import math
import re

from bootstudy.data_files.account import CHOOSE_ROWS, Account
from bootstudy.data_files.cells import is_number, is_word, rough_number
from bootstudy.data_files.columns import IDENTIFIER
from bootstudy.data_files.detection.tables import Table, has_names
from bootstudy.data_files.options import DataOptions
from bootstudy.data_files.rows import Row, Shape, Sheet
from bootstudy.errors import InputError


def column_names(table: Table, sheet: Sheet, options: DataOptions, wanted: set[str]) -> list[str]:
    """A header that cannot be laid on the columns is made a title, or refused."""
    header, width = table.header, table.shape.width
    if header is None:
        return [""] * (max((len(row.cells) for row in table.rows[:1000]), default=0) if not sheet.delimiter else width)
    names = [str(cell) for cell in header.cells]
    widest = max((row.width for row in table.rows), default=0)
    if sheet.delimiter == " " and len(names) > max(widest, 1):
        if has_names(header, wanted):
            raise InputError(
                f"row {header.line} has {len(names)} words over {widest} columns; quote a name that has a space, or "
                "give the column's position"
            )
    elif len(names) >= width or not sheet.delimiter:
        return (names + [""] * widest)[: max(header.width, min(widest, len(names)) if sheet.delimiter else widest)]
    elif len(names) == width - 1 and (first := _has_row_names(table, sheet, options, wanted)) is not None:
        return ["", *names] if first else [*names, ""]
    table.titles.append(header)
    table.header = None
    return [""] * width


def _has_row_names(table: Table, sheet: Sheet, options: DataOptions, wanted: set[str]) -> bool | None:
    """For a header that is one name short. R gives its row names none. None if the header is rather a title."""
    assert table.header is not None
    if options.row_names is not None:
        return options.row_names
    firsts, last = [row.cells[0] for row in table.rows], table.shape.width - 1
    could_be = len(set(firsts)) == len(firsts) and all(row.width > last for row in table.rows)
    could_be = could_be and not any(is_number(cell) and rough_number(cell) % 1 for cell in firsts)
    counted = firsts == [str(number) for number in range(1, len(firsts) + 1)] or all(map(is_word, firsts))
    quoted = all(row.line in sheet.quoted for row in (table.header, *table.rows))
    names_an_id = bool(IDENTIFIER.fullmatch(str(table.header.cells[0])))
    if (
        could_be
        and not names_an_id
        and (quoted or (counted and sheet.delimiter in " \t" and last in table.shape.numeric))
    ):
        return True
    if table.header.width == 1 and not has_names(table.header, wanted):
        return None
    if last not in table.shape.numeric and (names_an_id or not could_be):
        return False
    raise InputError(
        f"row {table.header.line} has one name fewer than the rows have values; set `row_names` (--row-names) if the "
        "first column has no name, or to false (--no-row-names) if the last has none"
    )


def doubt_header(table: Table, options: DataOptions, wanted: set[str], account: Account) -> None:
    header, titles = table.header, table.titles
    if options.header is not None or options.rows:
        return
    if (
        header
        and titles
        and not wanted
        and titles[-1].width >= table.shape.width
        and titles[-1].line + 1 == header.line
    ):
        account.warn(
            f"row {header.line} ({', '.join(map(str, header.cells[: header.width]))}) was read as the header, and what "
            "is above it as a title; if that is wrong, name the column"
        )
    if not table.is_headed and len(table.rows) > 2:
        _doubt_first_row(table.rows[0], table.rows[1:1000], table.shape, account)
    unlabelled = len(table.rows) > 2 and table.rows[0].at(0) == "" != table.rows[1].at(0)
    if unlabelled and any(_is_stray_year(table.rows[0], table.rows[1:1000], j) for j in table.shape.numeric):
        raise InputError(f"row {table.rows[0].line} may be a second row of the header; {CHOOSE_ROWS}")


def _is_stray_year(first: Row, others: list[Row], j: int) -> bool:
    value, below = rough_number(first.at(j)), [x for row in others if math.isfinite(x := rough_number(row.at(j)))]
    low, high = min(below, default=value), max(below, default=value)
    is_year = re.fullmatch(r"(19|20)\d\d", str(first.at(j)))
    return bool(is_year) and not 4 * low - 3 * high - 5 <= value <= 4 * high - 3 * low + 5


def _doubt_first_row(first: Row, others: list[Row], shape: Shape, account: Account) -> None:
    """Numbers can be names too: years, and the 0, 1, 2 of a pandas frame that has none."""
    cells = [str(cell) for cell in first.cells[: first.width]]
    from_pandas = cells[cells[0] == "" :] == [str(j) for j in range(len(cells) - (cells[0] == ""))]
    problem = f"row {first.line} ({', '.join(cells)}) may be the header or data; set `header` (--header or --no-header)"
    for j in shape.numeric:
        value, below = rough_number(first.at(j)), [x for row in others if math.isfinite(x := rough_number(row.at(j)))]
        low, high = min(below, default=value), max(below, default=value)
        if _is_stray_year(first, others, j):
            raise InputError(problem)
        if from_pandas and (len(cells) > 1 or any(x % 1 for x in below) or value < low - (high - low) / 2):
            raise InputError(problem)
    if from_pandas:  # counts often start with 0
        account.warn(f"{problem}. It is read as data")
