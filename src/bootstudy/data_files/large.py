"""A short cut for a large file of nothing but rows and perhaps a header. Any other is left to the careful reader."""

import io
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import tidy, to_numbers
from bootstudy.data_files.columns import named_columns
from bootstudy.data_files.detection.layout import read_table
from bootstudy.data_files.detection.summaries import may_end_in_a_summary, may_label_a_summary
from bootstudy.data_files.formats.delimited import split_text
from bootstudy.data_files.formats.text import decode, read_bytes
from bootstudy.data_files.options import DataOptions, SampleOptions
from bootstudy.data_files.reading import Cells
from bootstudy.errors import InputError

T = TypeVar("T")

LARGE = 500_000  # bytes
_HEAD = 1000  # lines that the careful reader must find to be plain


@dataclass(frozen=True)
class PlainText:
    """A file whose first lines the careful reader finds to be a header and rows, all cut into cells alike."""

    names: list[str]
    columns: list[Any]  # Arrow's, of text
    heads: list[list[Any]]  # the first cells of each column, as the careful reader has them
    header: int | None
    delimiter: str

    @property
    def lines(self) -> NDArray[np.int64]:
        return np.arange(len(self.columns[0])) + 1 + (self.header == 1)


def is_large(path: Path) -> bool:
    return os.path.isfile(path) and path.stat().st_size >= LARGE  # noqa: PTH113


def read_quickly(
    path: Path, options: DataOptions, read: Callable[[PlainText], T | None], *, categories: bool
) -> T | None:
    """What `read` makes of a large and plain file. None for any other, and if anything is amiss."""
    import pyarrow as pa

    if options.rows or options.sheet or not is_large(path):
        return None
    if (raw := read_bytes(path)).startswith((b"PAR1", b"PK")):
        return None
    try:
        with warnings.catch_warnings(action="error"):
            plain = _cut(_as_utf8(raw, options.encoding), options, categories)
            return read(plain) if plain else None
    except (InputError, Warning, pa.ArrowException):
        return None


def _as_utf8(raw: bytes, encoding: str | None) -> bytes:
    """Most files need no decoding, which would copy them several times."""
    has_odd_line_ends = b"\r" in raw and raw.count(b"\r") != raw.count(b"\r\n")
    if encoding or not raw.isascii() or b"\0" in raw or raw.endswith(b"\x1a") or has_odd_line_ends:
        return decode(raw, encoding).encode()
    return raw


def _cut(text: bytes, options: DataOptions, categories: bool) -> PlainText | None:
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv

    head = decode(b"".join(islice(io.BytesIO(text), _HEAD)), "utf-8").rstrip("\n")
    sheet, trial = split_text(head, options.delimiter, options.decimal), Account()
    names, rows = read_table(sheet, options, trial, categories=categories)
    headed, delimiter = trial.header == 1, sheet.delimiter if len(names) > 1 else "\t"
    if rows[0].line != 1 + headed or trial.skipped or trial.remarks or delimiter not in ",;|\t " or b"\0" in text:
        return None
    keys = [str(j) for j in range(len(names))]
    table = csv.read_csv(
        pa.py_buffer(text),
        csv.ReadOptions(use_threads=False, skip_rows=int(headed), column_names=keys),
        csv.ParseOptions(delimiter=delimiter),
        csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
    )
    ending = text[-1000:]
    last_line = text.count(b"\n") - ending[len(ending.rstrip(b"\r\n")) :].count(b"\n") + 1
    if len(table) + headed != last_line:
        return None
    if delimiter == " " and (b"\t" in text or any(pc.any(pc.equal(column, "")).as_py() for column in table.columns)):
        return None  # a run of blanks is one delimiter
    heads = [[row.at(j) for row in rows] for j in range(len(names))]
    return PlainText(names, table.columns, heads, trial.header, sheet.delimiter)


def large_table(path: Path, options: SampleOptions, account: Account) -> Cells | None:
    """For rows that each name their group or cluster, or hold numbers alone, so that no row of totals can hide."""
    if options.row_names:
        return None
    read = partial(_cells, options=options, account=account)
    return read_quickly(path, options.with_label, read, categories=bool(options.label))


def _cells(plain: PlainText, options: SampleOptions, account: Account) -> Cells | None:
    names, firsts = plain.names, plain.heads
    label, columns = named_columns(names, [options.label])[0] if options.label else None, []
    for j, column in enumerate(plain.columns):
        if j != label and (numbers := _numbers(column)) is not None:
            if to_numbers(firsts[j], options.decimal, plain.delimiter, firsts) != numbers[: len(firsts[j])].tolist():
                return None
            if label is None and may_end_in_a_summary(numbers):
                return None
            columns.append(numbers)
            continue
        if label is None:
            return None
        coded = column.combine_chunks().dictionary_encode()
        cells = [*map(tidy, coded.dictionary.to_pylist())]
        texts = (cell for cell in cells if isinstance(cell, str))
        if any(cell.startswith("#") or cell == names[j] or may_label_a_summary(cell) for cell in texts if cell):
            return None
        columns.append(np.array(cells, dtype=object)[coded.indices.to_numpy()].tolist())
        if columns[-1][: len(firsts[j])] != firsts[j] or (j in (0, label) and "" in cells):
            return None
    account.header = plain.header
    return Cells(names, columns, plain.lines, account, plain.delimiter, may_have_header=True)


def _numbers(column: Any) -> Any:
    """None unless all are plain, with one decimal mark."""
    import pyarrow.compute as pc

    for mark in ".,":
        if pc.all(pc.match_substring_regex(column, rf"^-?\d+([{mark}]\d+)?([eE][-+]?\d\d?)?$")).as_py():
            is_told = pc.any(pc.match_substring(column[: _HEAD - 1], mark)).as_py()
            if is_told or not pc.any(pc.match_substring(column, mark)).as_py():  # the head shows what the mark means
                return pc.cast(pc.replace_substring(column, ",", "."), "float64").to_numpy()
    return None
