"""The columns that `labelled.py` asks for, taken whole from a data frame or a large file instead of row by row."""

import re
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.data_files.cells import is_missing, tidy, to_numbers
from bootstudy.data_files.columns import named_columns
from bootstudy.data_files.detection.summaries import may_end_in_a_summary, may_label_a_summary
from bootstudy.data_files.formats.arrow import holds, plain_numbers, tidy_cells, trimmed
from bootstudy.data_files.formats.sheets import cells_of_series
from bootstudy.data_files.large import PlainText
from bootstudy.data_files.options import DataOptions
from bootstudy.errors import InputError

# How Stata, SAS and spreadsheets mark a value that could not be computed.
FAILED = re.compile(r"\.[a-z]|#[A-Z/0]+[!?A]|-nan|na_real_|missing", re.IGNORECASE)
INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
# The numbers that are taken without the careful reader.
_PLAIN_NUMBER = r"^-?(\d+(MARK\d+)?|MARK\d+)([eE][-+]?\d{1,3})?$"
_PROBES = 1000  # how many cells of a column the careful reader looks at
_THREADS = 4

# Cells, or numbers that need no more reading. Labels are numbers only if all are finite, and differ as their text does.
Column = list[Any] | NDArray[np.float64]


@dataclass(frozen=True)
class Columns:
    """The columns that were asked for, under the names by which they were asked for."""

    by_name: dict[str, Column]
    lines: NDArray[np.int64]  # the number of each row, as an editor counts
    heads: list[list[Any]]  # the first cells of each as they were written, which may show what a mark means
    delimiter: str = ""
    header: int | None = None  # its line


def of_frame(frame: Any, options: DataOptions, labels: list[str]) -> Columns:
    """The columns of a data frame that `options` names. Those in `labels` are to label the rows."""
    positions = named_columns([str(name) for name in frame.columns], options.column)
    by_name = {
        name: _of_series(frame.iloc[:, j], name, is_label=name in labels)
        for name, j in zip(options.column, positions, strict=True)
    }
    heads = [column[:_PROBES] for column in by_name.values() if isinstance(column, list)]
    return Columns(by_name, np.arange(len(frame)) + 1, heads)


def _of_series(series: Any, name: str, *, is_label: bool) -> Column:
    if getattr(series.dtype, "kind", "") in ("f", "i", "u"):
        values: NDArray[np.float64] = series.to_numpy(dtype=float, na_value=np.nan)
        if not is_label or _can_label(values, series.nunique()):
            return values
    cells = cells_of_series(series)
    for line, cell in enumerate(cells, 1):
        if not isinstance(cell, str | Hashable):
            raise InputError(f"row {line} has a {type(cell).__name__} in column {name!r}; give each cell one value")
    return cells


def of_plain_text(plain: PlainText, options: DataOptions, labels: list[str]) -> Columns | None:
    """The columns of a large file that `options` names. Those in `labels` are to label the rows.

    None if a row may be something other than data, which only the careful reader can tell.
    """
    import pyarrow.compute as pc

    positions = dict(zip(options.column, named_columns(plain.names, options.column), strict=True))
    heads = [plain.heads[j] for j in positions.values()]
    by_name: dict[str, Column] = {}
    with ThreadPoolExecutor(_THREADS) as threads:  # Arrow releases Python's lock
        texts = list(threads.map(trimmed, plain.columns))
        numbers = list(threads.map(partial(plain_numbers, pattern=_PLAIN_NUMBER), texts))
    for j, text in enumerate(texts):
        is_plain, values = numbers[j]
        if _may_be_no_data(text.filter(~is_plain), plain.names[j], is_first=j == 0):
            return None
        if not labels and is_plain.all() and may_end_in_a_summary(values):
            return None
        names = [name for name, position in positions.items() if position == j]
        for name in names:
            if _cells_of(text[: len(plain.heads[j])]) != plain.heads[j]:
                return None
            if not _careful_reader_agrees(text, values, options, plain.delimiter, heads):
                values_suffice = False
            elif name in labels:
                values_suffice = bool(is_plain.all()) and _can_label(values, pc.count_distinct(text).as_py())
            else:
                values_suffice = _fill_in_the_others(values, ~is_plain, text)
            by_name[name] = values if values_suffice else _cells_of(text)
    return Columns({name: by_name[name] for name in positions}, plain.lines, heads, plain.delimiter, plain.header)


def _cells_of(text: Any) -> list[Any]:
    cells, _ = tidy_cells(text)
    return cells


def _can_label(values: NDArray[np.float64], distinct_cells: int) -> bool:
    """Whether the values can stand for their cells as labels: all are finite, and no two cells became one value."""
    import pandas as pd

    return bool(np.isfinite(values).all()) and len(pd.unique(values)) == distinct_cells


def _careful_reader_agrees(
    text: Any, values: NDArray[np.float64], options: DataOptions, delimiter: str, heads: list[list[Any]]
) -> bool:
    """Whether the careful reader takes the mark for a decimal one too, in the first numbers that have it."""
    import pyarrow.compute as pc

    present = np.flatnonzero(~np.isnan(values))
    rows = present[:_PROBES]
    if holds(text, ".") or holds(text, ","):
        for chunk in np.array_split(present, 1 + len(present) // 50_000):
            has_mark = pc.match_substring_regex(text.take(chunk), "[.,]").to_numpy(zero_copy_only=False)
            rows = np.union1d(rows, chunk[has_mark][:_PROBES])
            if has_mark.any():
                break
    careful_values = to_numbers(text.take(rows).to_pylist(), options.decimal, delimiter, heads)
    return bool(careful_values == values[rows].tolist())


def _fill_in_the_others(values: NDArray[np.float64], is_other: NDArray[np.bool_], text: Any) -> bool:
    """Whether each cell that is no plain number is missing or infinite. If so, the `values` now say which."""
    cells, distinct = tidy_cells(text.filter(is_other))
    meanings = {}
    for cell in distinct:
        if not isinstance(cell, str) or not (is_missing(cell) or FAILED.fullmatch(cell) or INFINITE.fullmatch(cell)):
            return False
        meanings[cell] = float(cell) if INFINITE.fullmatch(cell) else np.nan
    values[is_other] = [meanings[cell] for cell in cells]
    return True


def _may_be_no_data(words: Any, name: str, *, is_first: bool) -> bool:
    """Whether one of a column's cells that are not numbers may mark a comment, a second header or a summary."""
    tally = words.value_counts()
    for written, count in zip(tally.field("values").to_pylist(), tally.field("counts").to_pylist(), strict=True):
        cell = str(tidy(written))
        if cell.startswith('"') or (name and cell == name) or (count == 1 and may_label_a_summary(cell)):
            return True
        if is_first and (not cell or (cell.startswith("#") and not FAILED.fullmatch(cell))):
            return True
    return False
