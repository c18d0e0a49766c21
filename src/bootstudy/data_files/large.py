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
from bootstudy.data_files.cells import to_numbers
from bootstudy.data_files.columns import named_columns
from bootstudy.data_files.detection.layout import read_table
from bootstudy.data_files.detection.summaries import may_end_in_a_summary, may_label_a_summary
from bootstudy.data_files.formats.arrow import holds, mark_in, plain_numbers, tidy_cells
from bootstudy.data_files.formats.binary import binary_format
from bootstudy.data_files.formats.compression import first_bytes, uncompressed
from bootstudy.data_files.formats.delimited import split_text
from bootstudy.data_files.formats.text import decode, read_bytes
from bootstudy.data_files.options import DataOptions, SampleOptions
from bootstudy.data_files.table import Cells
from bootstudy.errors import InputError

T = TypeVar("T")

LARGE = 500_000  # bytes
_ENOUGH_TO_UNPACK = 1_000_000  # bytes, which hold a whole block of bzip2
_HEAD = 1000  # lines that the careful reader must find to be plain
# The numbers that a sample takes without the careful reader. With a longer exponent one could be infinite.
_PLAIN_NUMBER = r"^-?\d+(MARK\d+)?([eE][-+]?\d\d?)?$"


@dataclass(frozen=True)
class PlainText:
    """A file whose first lines the careful reader finds to be a header and rows, all cut into cells alike."""

    names: list[str]
    columns: list[Any]  # Arrow's, of text
    heads: list[list[Any]]  # the first cells of each column, as the careful reader has them
    header: int | None  # its line, which is 1 if there is one
    delimiter: str

    @property
    def lines(self) -> NDArray[np.int64]:
        """The number of each row of data, as an editor counts."""
        first_line = 2 if self.header == 1 else 1
        return np.arange(len(self.columns[0])) + first_line


def is_large_text(path: Path) -> bool:
    """Whether a file is large, and has no typed columns. It may be compressed."""
    is_large = os.path.isfile(path) and path.stat().st_size >= LARGE  # noqa: PTH113
    return is_large and not binary_format(first_bytes(read_bytes(path, _ENOUGH_TO_UNPACK)))


def read_quickly(
    path: Path, options: DataOptions, read: Callable[[PlainText], T | None], *, categories: bool
) -> T | None:
    """What `read` makes of a large and plain file. None for any other, and if anything is amiss."""
    import pyarrow as pa

    if options.rows or options.sheet or not is_large_text(path):
        return None
    raw = read_bytes(path)
    if raw.startswith(b"PK"):  # a workbook
        return None
    try:
        with warnings.catch_warnings(action="error"):
            plain = _cut_into_columns(_as_utf8(uncompressed(raw), options.encoding), options, categories)
            return read(plain) if plain else None
    except (InputError, Warning, pa.ArrowException):
        return None


def _as_utf8(raw: bytes, encoding: str | None) -> bytes:
    """The bytes of a file as UTF-8. Most files need no decoding, which would copy them several times."""
    has_odd_line_ends = b"\r" in raw and raw.count(b"\r") != raw.count(b"\r\n")
    if encoding or not raw.isascii() or b"\0" in raw or raw.endswith(b"\x1a") or has_odd_line_ends:
        return decode(raw, encoding).encode()
    return raw


def _cut_into_columns(text: bytes, options: DataOptions, categories: bool) -> PlainText | None:
    """The file cut by Arrow. None unless its first lines are plain, and each later line is one row like them."""
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv

    head = decode(b"".join(islice(io.BytesIO(text), _HEAD)), "utf-8").rstrip("\n")
    sheet = split_text(head, options.delimiter, options.decimal)
    head_account = Account()
    names, rows = read_table(sheet, options, head_account, categories=categories)
    header_lines = 1 if head_account.header == 1 else 0
    if rows[0].line != header_lines + 1 or head_account.skipped or head_account.remarks:
        return None
    delimiter = sheet.delimiter if len(names) > 1 else "\t"
    if delimiter not in ",;|\t " or b"\0" in text:
        return None
    keys = [str(j) for j in range(len(names))]
    table = csv.read_csv(
        pa.py_buffer(text),
        csv.ReadOptions(use_threads=False, skip_rows=header_lines, column_names=keys),
        csv.ParseOptions(delimiter=delimiter),
        csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
    )
    if header_lines + len(table) != _count_lines(text):
        return None
    if delimiter == " " and (b"\t" in text or any(pc.any(pc.equal(column, "")).as_py() for column in table.columns)):
        return None  # a run of blanks is one delimiter
    heads = [[row.at(j) for row in rows] for j in range(len(names))]
    return PlainText(names, table.columns, heads, head_account.header, sheet.delimiter)


def _count_lines(text: bytes) -> int:
    """The number of lines, without the empty ones at the end."""
    ending = text[-1000:]
    final_breaks = ending[len(ending.rstrip(b"\r\n")) :]
    return text.count(b"\n") - final_breaks.count(b"\n") + 1


def large_table(path: Path, options: SampleOptions, account: Account) -> Cells | None:
    """The cells of a large and plain file, or None if it needs the careful reader.

    Its rows must each name their group or cluster, or hold numbers alone, so that no row of totals can hide.
    """
    if options.row_names:
        return None
    read = partial(_to_cells, options=options, account=account)
    return read_quickly(path, options.with_label, read, categories=bool(options.label))


def _to_cells(plain: PlainText, options: SampleOptions, account: Account) -> Cells | None:
    """The cells, if each column starts as the careful reader has it, and no row may be anything but data."""
    label = named_columns(plain.names, [options.label])[0] if options.label else None
    columns: list[Any] = []
    for j, (column, head) in enumerate(zip(plain.columns, plain.heads, strict=True)):
        text = column.combine_chunks()
        numbers = None if j == label else _all_numbers(text)
        if numbers is not None:
            if to_numbers(head, options.decimal, plain.delimiter, plain.heads) != numbers[: len(head)].tolist():
                return None
            if label is None and may_end_in_a_summary(numbers):
                return None
            columns.append(numbers)
        elif label is None:
            return None
        else:
            cells, distinct = tidy_cells(text)
            if any(_may_mark_other_row(cell, plain.names[j]) for cell in distinct):
                return None
            if cells[: len(head)] != head or (j in (0, label) and "" in distinct):
                return None
            columns.append(cells)
    account.header = plain.header
    return Cells(plain.names, columns, plain.lines, account, plain.delimiter, may_have_header=True)


def _all_numbers(text: Any) -> NDArray[np.float64] | None:
    """The values of a column. None unless all are plain, and the first lines show what their decimal mark means."""
    import pyarrow.compute as pc

    is_plain, values = plain_numbers(text, _PLAIN_NUMBER)
    if not is_plain.all():
        return None
    mark = mark_in(text)
    is_mark_in_head = pc.any(pc.match_substring(text[: _HEAD - 1], mark)).as_py()
    return values if is_mark_in_head or not holds(text, mark) else None


def _may_mark_other_row(cell: Any, column_name: str) -> bool:
    """Whether a cell may mark its row as a comment, a second header or a summary."""
    if not isinstance(cell, str) or not cell:
        return False
    return cell.startswith("#") or cell == column_name or may_label_a_summary(cell)
