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
from bootstudy.data_files.formats.sheets import from_frame
from bootstudy.data_files.formats.text import read_bytes
from bootstudy.data_files.large import is_large, read_quickly
from bootstudy.data_files.options import DataOptions
from bootstudy.data_files.rows import Row, Sheet
from bootstudy.data_files.sample import named_rows, naming, opened, warn_of_idle
from bootstudy.data_files.whole_columns import FAILED, INFINITE, Column, Columns, of_frame, of_plain_text
from bootstudy.errors import InputError


@dataclass(frozen=True)
class Labelled:
    """By the names under which the columns were asked for."""

    numbers: dict[str, NDArray[np.float64]]  # NaN where one is missing
    labels: dict[str, NDArray[Any]]  # numbers if a column holds nothing else, and otherwise text
    lines: NDArray[np.int64]
    account: str


def read_labelled(
    source: Any,
    options: DataOptions,
    numbers: list[str],
    labels: list[str],
    factors: Collection[str],
    note: Callable[[str], None],
) -> Labelled:
    """`factors` are those of the `labels` that may be blank where they do not apply. `note` is told of a long wait."""
    options = options.model_copy(update={"column": (*numbers, *labels)})
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        whole = partial(of_plain_text, options=options, labels=labels)
        if columns := read_quickly(path, options, whole, categories=True):
            with naming(path):
                account = Account(path.as_posix(), columns.header)
                return _labelled(columns, options, account, numbers, labels, factors, may_have_header=True)
        if is_large(path) and read_bytes(path, 4) != b"PAR1":
            note("the file is not just a header and rows of plain text, so it is read row by row, which takes longer")
        with opened(source, options) as (sheet, account):
            sheet = sheet if labels else _with_empty_rows(sheet)
            columns = _columns(sheet, options, account, labels)
            return _labelled(columns, options, account, numbers, labels, factors, may_have_header=sheet.header is None)
    import pandas as pd

    if not isinstance(source, pd.DataFrame | Mapping):
        raise InputError(f"expected a file, a DataFrame or a mapping of columns, not a {type(source).__name__}")
    try:
        frame = pd.DataFrame(source)
        frame = frame.reset_index() if set(frame.index.names) & set(options.column) - set(frame.columns) else frame
    except ValueError as error:
        raise InputError(f"these are not the columns of a table ({error})") from None
    account = Account()
    columns = _columns(from_frame(frame), options, account, labels)
    return _labelled(columns, options, account, numbers, labels, factors, may_have_header=False)


def _columns(sheet: Sheet, options: DataOptions, account: Account, labels: list[str]) -> Columns:
    if sheet.frame is not None and not (options.rows or sheet.frame.empty):
        warn_of_idle(sheet, options, account)
        return of_frame(sheet.frame, options, labels)
    names, rows = named_rows(sheet, options, account, categories=True)
    positions = zip(options.column, named_columns(names, options.column), strict=True)
    by_name: dict[str, Column] = {name: [row.at(j) for row in rows] for name, j in positions}
    heads = [list(column[:1000]) for column in by_name.values()]
    return Columns(by_name, np.array([row.line for row in rows]), heads, sheet.delimiter)


def _with_empty_rows(sheet: Sheet) -> Sheet:
    """Without labels, a row of nothing but delimiters or quotation marks is one whose numbers are all missing."""
    first = next((row.line for row in sheet.rows if row.has_number), 0)

    def is_empty(row: Row) -> bool:
        return (
            bool(sheet.delimiter)
            and row.line > first
            and not row.width
            and (len(row.cells) > 1 or row.line in sheet.quoted)
        )

    return replace(sheet, rows=[Row(row.line, ["NA"] * len(row.cells)) if is_empty(row) else row for row in sheet.rows])


def _blanks_may_mean_ditto(column: list[Any], design: list[list[Any]]) -> bool:
    """Whether each value is written once above a run of blanks, as merged cells of a spreadsheet are.

    They do not if another factor of the `design` tells where the blanks are.
    """
    is_written = [cell != "" for cell in column]
    for other in design:
        if "" not in other and len(set(zip(other, is_written, strict=True))) == len(set(other)):
            return False
    return is_written[0] and not any(above and below for above, below in pairwise(is_written))


def _labelled(
    columns: Columns,
    options: DataOptions,
    account: Account,
    numbers: list[str],
    labels: list[str],
    factors: Collection[str],
    *,
    may_have_header: bool,
) -> Labelled:
    cells, lines, heads = columns.by_name, columns.lines, columns.heads

    def numeric(name: str) -> NDArray[np.float64]:
        if not isinstance(column := cells[name], list):
            return column
        distinct = list(dict.fromkeys(column))
        values = dict(zip(distinct, to_numbers(distinct, options.decimal, columns.delimiter, heads), strict=True))
        for cell in (cell for cell in distinct if isinstance(cell, str) and math.isnan(values[cell])):
            if INFINITE.fullmatch(cell):
                values[cell] = float(cell)
            elif not (is_missing(cell) or FAILED.fullmatch(cell)):
                line = lines[column.index(cell)]
                raise InputError(f"row {line} has {cell!r} in column {name!r}; write a number, or NA if there is none")
        return np.array([values[cell] for cell in column], dtype=float)

    def labelling(name: str) -> NDArray[Any]:
        if not isinstance(column := cells[name], list):
            return column
        if "" in column:
            problem = f"row {lines[column.index('')]} has no value in column {name!r}"
            if name not in factors:
                raise InputError(problem)
            design = [list(cells[other]) for other in factors if len(set(cells[other])) < len(lines)]
            if _blanks_may_mean_ditto(column, design):
                raise InputError(f"{problem}; repeat the value above it, or write NA if the factor does not apply")
            account.remarks.append(f"A blank in the column {name} is the value NA")
        written = set(column) - {""}
        if all(is_number(cell) or INFINITE.fullmatch(str(cell)) for cell in written):
            values = numeric(name)
            present = values[~np.isnan(values)]
            if np.isfinite(present).all() and len(np.unique(present)) == len(written):  # unlike 1.1 and 1.10
                if "" not in column:
                    return values
                column = ["" if math.isnan(value) else value for value in values.tolist()]
        if "" in column or not all(isinstance(cell, str) for cell in written):
            column = [text_of(cell) or "NA" for cell in column]
        return np.array(column, dtype=object)

    found = {name: numeric(name) for name in numbers}, {name: labelling(name) for name in labels}
    return Labelled(*found, lines, account.sentence(f"the columns {', '.join(cells)}", lines, may_have_header))
