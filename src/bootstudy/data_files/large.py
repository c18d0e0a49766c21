"""A short cut for a large file of nothing but rows and perhaps a header. Any other is left to the careful reader."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import tidy, to_numbers
from bootstudy.data_files.columns import named_columns
from bootstudy.data_files.delimited import split_text
from bootstudy.data_files.layout import read_table
from bootstudy.data_files.options import SampleOptions
from bootstudy.data_files.reading import Cells
from bootstudy.data_files.summaries import may_end_in_a_summary, may_label_a_summary
from bootstudy.data_files.text import decode, read_bytes
from bootstudy.errors import InputError

LARGE = 500_000  # bytes
_HEAD = 1000  # lines that the careful reader must find to be plain


def large_table(path: Path, options: SampleOptions, account: Account) -> Cells | None:
    """For rows that each name their group or cluster, or hold numbers alone, so that no row of totals can hide."""
    import pyarrow as pa

    if options.rows or options.sheet or options.row_names or not path.is_file() or path.stat().st_size < LARGE:
        return None
    if (raw := read_bytes(path)).startswith((b"PAR1", b"PK")):
        return None
    try:
        with warnings.catch_warnings(action="error"):
            return _read(decode(raw, options.encoding).rstrip("\n"), options, account)
    except (InputError, Warning, pa.ArrowException):
        return None


def _read(text: str, options: SampleOptions, account: Account) -> Cells | None:
    import pyarrow as pa
    from pyarrow import csv

    head = text.split("\n", _HEAD)[:_HEAD]
    sheet, trial = split_text("\n".join(head), options.delimiter, options.decimal), Account()
    names, rows = read_table(sheet, options.with_label, trial, categories=bool(options.label))
    headed, delimiter = trial.header == 1, sheet.delimiter if len(names) > 1 else "\t"
    if rows[0].line != 1 + headed or trial.skipped or trial.remarks or delimiter not in ",;|\t" or "\0" in text:
        return None
    keys = [str(j) for j in range(len(names))]
    table = csv.read_csv(
        io.BytesIO(text.encode()),
        csv.ReadOptions(use_threads=False, skip_rows=int(headed), column_names=keys),
        csv.ParseOptions(delimiter=delimiter),
        csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
    )
    if len(table) + headed != text.count("\n") + 1:
        return None
    label, columns = named_columns(names, [options.label])[0] if options.label else None, []
    firsts = [[row.at(j) for row in rows] for j in range(len(names))]
    for j, column in enumerate(table.columns):
        if j != label and (numbers := _numbers(column)) is not None:
            if to_numbers(firsts[j], options.decimal, sheet.delimiter, firsts) != numbers[: len(rows)].tolist():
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
        if columns[-1][: len(rows)] != firsts[j] or (j in (0, label) and "" in cells):
            return None
    account.header = trial.header
    return Cells(names, columns, np.arange(len(table)) + 1 + headed, account, sheet.delimiter, may_have_header=True)


def _numbers(column: Any) -> Any:
    """None unless all are plain, with one decimal mark."""
    import pyarrow.compute as pc

    for mark in ".,":
        if pc.all(pc.match_substring_regex(column, rf"^-?\d+([{mark}]\d+)?([eE][-+]?\d\d?)?$")).as_py():
            is_told = pc.any(pc.match_substring(column[: _HEAD - 1], mark)).as_py()
            if is_told or not pc.any(pc.match_substring(column, mark)).as_py():  # the head shows what the mark means
                return pc.cast(pc.replace_substring(column, ",", "."), "float64").to_numpy()
    return None
