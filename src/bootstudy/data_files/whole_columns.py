"""The columns that `labelled.py` asks for, taken whole from a data frame or a large file instead of row by row."""

import re
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.data_files.cells import is_missing, tidy, to_numbers
from bootstudy.data_files.columns import named_columns
from bootstudy.data_files.detection.summaries import may_end_in_a_summary, may_label_a_summary
from bootstudy.data_files.large import PlainText
from bootstudy.data_files.options import DataOptions
from bootstudy.errors import InputError

# How Stata, SAS and spreadsheets mark a value that could not be computed.
FAILED = re.compile(r"\.[a-z]|#[A-Z/0]+[!?A]|-nan|na_real_|missing", re.IGNORECASE)
INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_PROBES = 1000
_THREADS = 4

# Cells, or numbers that need no more reading. Labels are numbers only if all are finite, and differ as their text does.
Column = list[Any] | NDArray[np.float64]


@dataclass(frozen=True)
class Columns:
    by_name: dict[str, Column]
    lines: NDArray[np.int64]
    heads: list[list[Any]]  # the first cells of each as they were written, which may show what a mark means
    delimiter: str = ""
    header: int | None = None


def of_frame(frame: Any, options: DataOptions, labels: list[str]) -> Columns:
    positions = named_columns([str(name) for name in frame.columns], options.column)
    by_name: dict[str, Column] = {}
    for name, j in zip(options.column, positions, strict=True):
        column = frame.iloc[:, j]
        if getattr(column.dtype, "kind", "") in ("f", "i", "u"):
            values = column.to_numpy(dtype=float, na_value=np.nan)
            if name not in labels or _can_label(values, column.nunique()):
                by_name[name] = values
                continue
        by_name[name] = cells = [*map(tidy, column.astype(object).where(column.notna(), None).tolist())]
        for line, cell in enumerate(cells, 1):
            if not isinstance(cell, str | Hashable):
                raise InputError(f"row {line} has a {type(cell).__name__} in column {name!r}; give each cell one value")
    heads = [column[:_PROBES] for column in by_name.values() if isinstance(column, list)]
    return Columns(by_name, np.arange(len(frame)) + 1, heads)


def of_plain_text(plain: PlainText, options: DataOptions, labels: list[str]) -> Columns | None:
    """None if a row may be something other than data, which only the careful reader can tell."""
    import pyarrow.compute as pc

    names = dict(zip(options.column, named_columns(plain.names, options.column), strict=True))
    heads = [plain.heads[j] for j in names.values()]
    by_name: dict[str, Column] = {}
    with ThreadPoolExecutor(_THREADS) as threads:  # Arrow releases Python's lock
        texts = list(threads.map(_trimmed, plain.columns))
        numbers = list(threads.map(_plain_numbers, texts))
    for j, (text, (is_plain, values)) in enumerate(zip(texts, numbers, strict=True)):
        if _may_be_no_data(text.filter(~is_plain), plain.names[j], is_first=j == 0):
            return None
        if not labels and is_plain.all() and may_end_in_a_summary(values):
            return None
        for name in (name for name, position in names.items() if position == j):
            if _coded(text[: len(plain.heads[j])]) != plain.heads[j]:
                return None
            is_read = _means_the_same(text, values, options, plain.delimiter, heads)
            if name in labels:
                is_read = is_read and bool(is_plain.all()) and _can_label(values, pc.count_distinct(text).as_py())
            else:
                is_read = is_read and _fill_in_the_others(values, ~is_plain, text)
            by_name[name] = values if is_read else _coded(text)
    return Columns({name: by_name[name] for name in names}, plain.lines, heads, plain.delimiter, plain.header)


def _can_label(values: NDArray[np.float64], distinct: int) -> bool:
    import pandas as pd

    return bool(np.isfinite(values).all()) and len(pd.unique(values)) == distinct


def _trimmed(column: Any) -> Any:
    import pyarrow.compute as pc

    text = column.combine_chunks()
    return pc.utf8_trim(text, " ") if _holds(text, " ") else text


def _plain_numbers(text: Any) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Which cells are plain numbers with the column's decimal mark, and their values; NaN for the others."""
    import pyarrow.compute as pc

    is_plain, numbers = pc.ascii_is_decimal(text), text
    if not pc.all(is_plain).as_py():
        mark = "," if _holds(text, ",") else "."
        is_plain = pc.match_substring_regex(text, rf"^-?(\d+([{mark}]\d+)?|[{mark}]\d+)([eE][-+]?\d{{1,3}})?$")
        numbers = pc.if_else(is_plain, pc.replace_substring(text, ",", ".") if mark == "," else text, "nan")
    values = pc.cast(numbers, "float64")
    return is_plain.to_numpy(zero_copy_only=False), np.array(values)


def _holds(text: Any, character: str) -> bool:
    """Whether any cell does. Searching all their bytes at once is many times as fast as searching each cell."""
    _, _, characters = text.buffers()
    return characters is not None and character.encode() in characters.to_pybytes()


def _means_the_same(
    text: Any, values: NDArray[np.float64], options: DataOptions, delimiter: str, heads: list[list[Any]]
) -> bool:
    """Whether the careful reader takes the mark for a decimal one too, in the first numbers that have it."""
    import pyarrow.compute as pc

    present = np.flatnonzero(~np.isnan(values))
    rows = present[:_PROBES]
    if _holds(text, ".") or _holds(text, ","):
        for some in np.array_split(present, 1 + len(present) // 50_000):
            has_mark = pc.match_substring_regex(text.take(some), "[.,]").to_numpy(zero_copy_only=False)
            rows = np.union1d(rows, some[has_mark][:_PROBES])
            if has_mark.any():
                break
    return bool(to_numbers(text.take(rows).to_pylist(), options.decimal, delimiter, heads) == values[rows].tolist())


def _fill_in_the_others(values: NDArray[np.float64], is_other: NDArray[np.bool_], text: Any) -> bool:
    """Whether each of the other cells is missing or infinite. If so, the `values` now say which."""
    cells, meanings = _coded(text.filter(is_other)), {}
    for cell in set(cells):
        if not isinstance(cell, str) or not (is_missing(cell) or FAILED.fullmatch(cell) or INFINITE.fullmatch(cell)):
            return False
        meanings[cell] = float(cell) if INFINITE.fullmatch(cell) else np.nan
    values[is_other] = [meanings[cell] for cell in cells]
    return True


def _may_be_no_data(words: Any, name: str, *, is_first: bool) -> bool:
    """Whether one of a column's cells that are not numbers may mark a comment, a second header or a summary."""
    counts = words.value_counts()
    for written, times in zip(counts.field("values").to_pylist(), counts.field("counts").to_pylist(), strict=True):
        cell = str(tidy(written))
        if cell.startswith('"') or (name and cell == name) or (times == 1 and may_label_a_summary(cell)):
            return True
        if is_first and (not cell or (cell.startswith("#") and not FAILED.fullmatch(cell))):
            return True
    return False


def _coded(text: Any) -> list[Any]:
    """The cells, of which each distinct one is tidied once."""
    coded = text.dictionary_encode()
    distinct = np.array([*map(tidy, coded.dictionary.to_pylist())], dtype=object)
    return list(distinct[coded.indices.to_numpy()].tolist())
