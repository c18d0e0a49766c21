"""Named columns of a table in which some hold labels, and in which a number may be missing."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.components.text import text_of
from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import is_missing, is_number, to_numbers
from bootstudy.data_files.columns import named_columns
from bootstudy.data_files.options import DataOptions
from bootstudy.data_files.rows import Row, Sheet
from bootstudy.data_files.sample import named_rows, opened
from bootstudy.data_files.sheets import from_frame
from bootstudy.errors import InputError

# How Stata, SAS and spreadsheets mark a value that could not be computed.
_FAILED = re.compile(r"\.[a-z]|#[A-Z/0]+[!?A]|-nan|na_real_|missing", re.IGNORECASE)
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


@dataclass(frozen=True)
class Labelled:
    """By the names under which the columns were asked for."""

    numbers: dict[str, NDArray[np.float64]]  # NaN where one is missing
    labels: dict[str, list[float | str]]  # numbers, if a column holds nothing else
    lines: list[int]
    account: str


def read_labelled(
    source: Any, options: DataOptions, numbers: list[str], labels: list[str], factors: Collection[str]
) -> Labelled:
    """`factors` are those of the `labels` that may be blank where they do not apply."""
    options = options.model_copy(update={"column": (*numbers, *labels)})
    if isinstance(source, str | os.PathLike):
        with opened(source, options) as (sheet, account):
            sheet = sheet if labels else _with_empty_rows(sheet)
            return _from_sheet(sheet, options, account, numbers, labels, factors)
    import pandas as pd

    if not isinstance(source, pd.DataFrame | Mapping):
        raise InputError(f"expected a file, a DataFrame or a mapping of columns, not a {type(source).__name__}")
    try:
        frame = pd.DataFrame(source)
        frame = frame.reset_index() if set(frame.index.names) & set(options.column) - set(frame.columns) else frame
    except ValueError as error:
        raise InputError(f"these are not the columns of a table ({error})") from None
    return _from_sheet(from_frame(frame), options, Account(), numbers, labels, factors)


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


def _from_sheet(
    sheet: Sheet,
    options: DataOptions,
    account: Account,
    numbers: list[str],
    labels: list[str],
    factors: Collection[str],
) -> Labelled:
    names, rows = named_rows(sheet, options, account, categories=True)
    lines, positions = [row.line for row in rows], named_columns(names, options.column)
    cells = {name: [row.at(j) for row in rows] for name, j in zip(options.column, positions, strict=True)}

    def numeric(name: str) -> NDArray[np.float64]:
        values = np.array(to_numbers(cells[name], options.decimal, sheet.delimiter, list(cells.values())))
        for i in np.flatnonzero(np.isnan(values)):
            if isinstance(cell := cells[name][i], str) and _INFINITE.fullmatch(cell):
                values[i] = float(cell)
            elif isinstance(cell, str) and not (is_missing(cell) or _FAILED.fullmatch(cell)):
                raise InputError(
                    f"row {lines[i]} has {cell!r} in column {name!r}; write a number, or NA if there is none"
                )
        return values

    design = [name for name in factors if len(set(cells[name])) < len(rows)]

    def labelling(name: str) -> list[float | str]:
        column = cells[name]
        if "" in column:
            problem = f"row {lines[column.index('')]} has no value in column {name!r}"
            if name not in factors:
                raise InputError(problem)
            if _blanks_may_mean_ditto(column, [cells[other] for other in design]):
                raise InputError(f"{problem}; repeat the value above it, or write NA if the factor does not apply")
            account.remarks.append(f"A blank in the column {name} is the value NA")
        written = set(column) - {""}
        if all(is_number(cell) or _INFINITE.fullmatch(str(cell)) for cell in written):
            values = numeric(name)
            present = values[~np.isnan(values)]
            if np.isfinite(present).all() and len(np.unique(present)) == len(written):  # unlike 1.1 and 1.10
                if "" not in column:
                    return [*values.tolist()]
                return ["NA" if np.isnan(value) else text_of(value) for value in values.tolist()]
        return [text_of(cell) or "NA" for cell in column]

    found = {name: numeric(name) for name in numbers}, {name: labelling(name) for name in labels}
    sentence = account.sentence(f"the columns {', '.join(cells)}", lines, sheet.header is None)
    return Labelled(*found, lines, sentence)
