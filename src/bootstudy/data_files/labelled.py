"""Named columns of a table in which some hold labels, and in which a number may be missing."""

import math
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.components.text import text_of
from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import is_missing, is_number, to_numbers
from bootstudy.data_files.columns import named_columns
from bootstudy.data_files.large import is_large_text, read_quickly
from bootstudy.data_files.options import DataOptions
from bootstudy.data_files.rows import Row, Sheet, from_frame
from bootstudy.data_files.sample import errors_in_file, named_rows, opened, warn_of_unused_options
from bootstudy.data_files.whole_columns import FAILED, INFINITE, Column, Columns, of_frame, of_plain_text
from bootstudy.errors import InputError


@dataclass(frozen=True)
class Labelled:
    """The columns that were read, by the names under which they were asked for."""

    numbers: dict[str, NDArray[np.float64]]  # NaN where one is missing
    labels: dict[str, NDArray[Any]]  # numbers if a column holds nothing else, and otherwise text
    lines: NDArray[np.int64]  # the number of each row, as an editor counts
    account: str  # what was read and what was skipped, in sentences


def read_labelled(
    source: Any,
    options: DataOptions,
    numbers: list[str],
    labels: list[str],
    factors: Collection[str],
    note: Callable[[str], None],
) -> Labelled:
    """Read the columns named in `numbers` and `labels` from a file, a data frame or a mapping.

    `factors` are those of the `labels` that may be blank where they do not apply. `note` is told of a long wait.
    """
    options = options.model_copy(update={"column": (*numbers, *labels)})

    def convert(columns: Columns, account: Account, *, may_have_header: bool) -> Labelled:
        return Labelled(
            numbers={name: _as_numbers(columns, name, options) for name in numbers},
            labels={name: _as_labels(columns, name, options, factors, account) for name in labels},
            lines=columns.lines,
            account=account.describe(f"the columns {', '.join(columns.by_name)}", columns.lines, may_have_header),
        )

    if not isinstance(source, str | os.PathLike):
        account = Account()
        sheet = from_frame(_to_frame(source, options.column))
        return convert(_columns_of_sheet(sheet, options, account, labels), account, may_have_header=False)

    path = Path(source)
    read_whole_columns = partial(of_plain_text, options=options, labels=labels)
    if columns := read_quickly(path, options, read_whole_columns, categories=True):
        with errors_in_file(path):
            return convert(columns, Account(path.as_posix(), columns.header), may_have_header=True)
    if is_large_text(path):
        note("the file is not just a header and rows of plain text, so it is read row by row, which takes longer")
    with opened(source, options) as (sheet, account):
        if sheet.header:
            sheet = sheet.with_labels_in(named_columns(sheet.header, labels))
        if not labels:
            sheet = _with_empty_rows_as_missing(sheet)
        columns = _columns_of_sheet(sheet, options, account, labels)
        return convert(columns, account, may_have_header=sheet.header is None)


def _to_frame(source: Any, asked: tuple[str, ...]) -> Any:
    """A data frame of the source. Its index becomes columns if that holds one that is `asked` for."""
    import pandas as pd

    if not isinstance(source, pd.DataFrame | Mapping):
        raise InputError(f"expected a file, a DataFrame or a mapping of columns, not a {type(source).__name__}")
    try:
        frame = pd.DataFrame(source)
        lacking = set(asked) - set(frame.columns)
        return frame.reset_index() if lacking & set(frame.index.names) else frame
    except ValueError as error:
        raise InputError(f"these are not the columns of a table ({error})") from None


def _columns_of_sheet(sheet: Sheet, options: DataOptions, account: Account, labels: list[str]) -> Columns:
    if sheet.frame is not None and not (options.rows or sheet.frame.empty):
        warn_of_unused_options(sheet, options, account)
        return of_frame(sheet.frame, options, labels)
    names, rows = named_rows(sheet, options, account, categories=True)
    positions = zip(options.column, named_columns(names, options.column), strict=True)
    by_name: dict[str, Column] = {name: [row.at(j) for row in rows] for name, j in positions}
    heads = [list(column[:1000]) for column in by_name.values()]
    return Columns(by_name, np.array([row.line for row in rows]), heads, sheet.delimiter)


def _with_empty_rows_as_missing(sheet: Sheet) -> Sheet:
    """The sheet with NA in each row of nothing but delimiters or quotation marks, below the first row of numbers.

    In a table without labels, such a row is one whose numbers are all missing.
    """
    if not sheet.delimiter:
        return sheet
    first_numbers = next((row.line for row in sheet.rows if row.has_number), 0)

    def is_empty(row: Row) -> bool:
        return row.line > first_numbers and not row.width and (len(row.cells) > 1 or row.line in sheet.quoted)

    return replace(sheet, rows=[Row(row.line, ["NA"] * len(row.cells)) if is_empty(row) else row for row in sheet.rows])


def _as_numbers(columns: Columns, name: str, options: DataOptions) -> NDArray[np.float64]:
    """The values of a column, NaN where one is missing or failed. Any other text is refused."""
    column = columns.by_name[name]
    if not isinstance(column, list):
        return column
    distinct = list(dict.fromkeys(column))
    values = dict(zip(distinct, to_numbers(distinct, options.decimal, columns.delimiter, columns.heads), strict=True))
    not_numbers = [cell for cell in distinct if isinstance(cell, str) and math.isnan(values[cell])]
    for cell in not_numbers:
        if INFINITE.fullmatch(cell):
            values[cell] = float(cell)
        elif not (is_missing(cell) or FAILED.fullmatch(cell)):
            line = columns.lines[column.index(cell)]
            raise InputError(f"row {line} has {cell!r} in column {name!r}; write a number, or NA if there is none")
    return np.array([values[cell] for cell in column], dtype=float)


def _as_labels(
    columns: Columns, name: str, options: DataOptions, factors: Collection[str], account: Account
) -> NDArray[Any]:
    """The labels in a column: numbers if all are finite and differ as their text does, and otherwise text."""
    column = columns.by_name[name]
    if not isinstance(column, list):
        return column
    has_blanks = "" in column
    if has_blanks:
        _refuse_doubtful_blanks(columns, name, factors)
        account.remarks.append(f"A blank in the column {name} is the value NA")
    written = set(column) - {""}
    if all(is_number(cell) or INFINITE.fullmatch(str(cell)) for cell in written):
        values = _as_numbers(columns, name, options)
        present = values[~np.isnan(values)]
        if np.isfinite(present).all() and len(np.unique(present)) == len(written):  # unlike 1.1 and 1.10
            if not has_blanks:
                return values
            column = ["" if math.isnan(value) else value for value in values.tolist()]
    if has_blanks or not all(isinstance(cell, str) for cell in written):
        column = [text_of(cell) or "NA" for cell in column]
    return np.array(column, dtype=object)


def _refuse_doubtful_blanks(columns: Columns, name: str, factors: Collection[str]) -> None:
    """Refuse the blanks in a column of labels, unless it is a factor and they can only mean that it does not apply."""
    column = list(columns.by_name[name])
    problem = f"row {columns.lines[column.index('')]} has no value in column {name!r}"
    if name not in factors:
        raise InputError(problem)
    factor_columns = [columns.by_name[factor] for factor in factors]
    design = [list(cells) for cells in factor_columns if len(set(cells)) < len(columns.lines)]
    if _blanks_may_mean_ditto(column, design):
        raise InputError(f"{problem}; repeat the value above it, or write NA if the factor does not apply")


def _blanks_may_mean_ditto(column: list[Any], design: list[list[Any]]) -> bool:
    """Whether each value is written once above a run of blanks, as merged cells of a spreadsheet are.

    They do not if another factor of the `design` tells where the blanks are.
    """
    is_written = [cell != "" for cell in column]
    for factor in design:
        if "" not in factor and len(set(zip(factor, is_written, strict=True))) == len(set(factor)):
            return False
    return is_written[0] and not any(above and below for above, below in pairwise(is_written))
