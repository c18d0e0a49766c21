"""Turn a file, list, array or pandas object into a sample. Nothing doubtful is read in silence."""

import os
import re
from collections.abc import Iterator, Mapping, Sized
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bootstudy.components.text import counted, listed
from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import is_number, tidy
from bootstudy.data_files.columns import ColumnRequest, named_columns
from bootstudy.data_files.detection.layout import read_table
from bootstudy.data_files.formats.sheets import cells_of_series, read_sheet
from bootstudy.data_files.large import large_table
from bootstudy.data_files.options import DataOptions, SampleOptions
from bootstudy.data_files.reading import PAIRED_OR_NOT, of_groups, read_cells
from bootstudy.data_files.rows import Row, Sheet, from_frame
from bootstudy.data_files.structure import Sample
from bootstudy.data_files.table import Cells
from bootstudy.data_files.time_order import check_order, index_as_column
from bootstudy.errors import InputError


def to_sample(
    source: Any, options: SampleOptions, request: ColumnRequest | None = None, folder: Path = Path()
) -> Sample:
    """The sample in the columns that `options` names, or else in those of the `request`.

    `source` is data in memory, or the path of a file from `folder`.
    """
    request = request or ColumnRequest()
    if not isinstance(source, str | os.PathLike):
        return _from_memory(source, options, request)
    if cells := large_table(folder / source, options, Account(Path(source).as_posix())):
        with errors_in_file(folder / source):
            return read_cells(cells, options, request)
    with opened(source, options, folder) as (sheet, account):
        if sheet.header:
            categories = [*request.as_categories(sheet.header), *filter(None, [options.label])]
            sheet = sheet.with_labels_in(named_columns(sheet.header, categories))
        return read_cells(_cells_of_sheet(sheet, options, account), options, request)


@contextmanager
def opened(
    file: str | os.PathLike[str], options: DataOptions, folder: Path = Path()
) -> Iterator[tuple[Sheet, Account]]:
    """Read a file, and yield its sheet and a new account. Any refusal inside the block names the file."""
    path = folder / file
    with errors_in_file(path):
        sheet = read_sheet(
            path, delimiter=options.delimiter, point=options.decimal, encoding=options.encoding, sheet=options.sheet
        )
        name = Path(file).as_posix()
        account = Account(f"{name}, sheet {sheet.title}" if sheet.title else name)
        if sheet.uncomputed:
            account.warn(
                f"a formula was never computed in {listed(sheet.uncomputed)}, and such a cell is read as empty; open "
                "the workbook in a spreadsheet program and save it"
            )
        yield sheet, account


@contextmanager
def errors_in_file(path: Path) -> Iterator[None]:
    """Put the path before the message of any refusal inside the block, unless it is there already."""
    try:
        yield
    except InputError as error:
        message = str(error)
        if not message.startswith(str(path)):
            message = f"{path}: {message}"
        raise InputError(message) from None


def named_rows(
    sheet: Sheet, options: DataOptions, account: Account, *, categories: bool = False
) -> tuple[list[str], list[Row]]:
    """The names of a sheet's columns, empty where one has none, and its rows of data.

    With `categories`, a label such as `mean` that recurs is never taken for a summary.
    """
    warn_of_unused_options(sheet, options, account)
    if sheet.header is None:
        names, rows = read_table(sheet, options, account, categories=categories)
    else:
        names = sheet.header
        rows = _rows_of_frame(sheet.frame, options, account)
    if not rows:
        raise InputError("there are no data below the header" if account.header else "there are no data")
    return names, rows


def warn_of_unused_options(sheet: Sheet, options: DataOptions, account: Account) -> None:
    """Warn of each option that is set but has no meaning for this kind of source."""
    unused: dict[str, Any] = {}
    if not sheet.delimiter:
        unused |= {"delimiter": options.delimiter, "encoding": options.encoding, "row_names": options.row_names}
    if sheet.header:
        unused["header"] = options.header
    if not account.source:
        unused["sheet"] = options.sheet
    for name, value in unused.items():
        if value is not None:
            account.warn(f"`{name}` has no effect on data of this kind. Leave it out")


def _rows_of_frame(frame: Any, options: DataOptions, account: Account) -> list[Row]:
    """The rows of a data frame that `rows` includes, counted from 1."""
    records = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows, outside = [], []
    for line, cells in enumerate(records, 1):
        if options.has_row(line):
            rows.append(Row(line, [tidy(cell) for cell in cells]))
        else:
            outside.append(line)
    account.skip(outside, "outside `rows`")
    return rows


def _cells_of_sheet(sheet: Sheet, options: SampleOptions, account: Account) -> Cells:
    if sheet.frame is not None and not (options.rows or sheet.frame.empty):
        return _cells_of_frame(sheet, options, account)
    names, rows = named_rows(sheet, options.with_label, account, categories=bool(options.label))
    is_one_line = len(rows) == 1 and len(names) > 2 and sheet.header is None and not options.column
    if is_one_line and all(map(is_number, rows[0].cells)):  # its values are the sample
        names = [""]
        rows = [Row(rows[0].line, [cell]) for cell in rows[0].cells]
    columns = [[row.at(j) for row in rows] for j in range(len(names))]
    lines = np.array([row.line for row in rows])
    # A lone column has no delimiter to show, but its values are quoted only to protect them from one.
    delimiter = "," if len(names) == 1 and any(row.line in sheet.quoted for row in rows) else sheet.delimiter
    return _typed(Cells(names, columns, lines, account, delimiter, may_have_header=sheet.header is None), sheet)


def _cells_of_frame(sheet: Sheet, options: SampleOptions, account: Account) -> Cells:
    """The cells of a whole data frame. Columns of finite numbers stay arrays, so that a million rows take no time."""
    warn_of_unused_options(sheet, options, account)
    frame = sheet.frame
    columns = []
    for _, series in frame.items():
        is_numeric = isinstance(series.dtype, np.dtype) and series.dtype.kind in "fiu"
        columns.append(series.to_numpy() if is_numeric and np.isfinite(series).all() else cells_of_series(series))
    categories = _categories_in(frame)
    lines = np.arange(1, len(frame) + 1)
    return _typed(Cells(sheet.header or [], columns, lines, account, categories=categories, index=frame.index), sheet)


def _typed(cells: Cells, sheet: Sheet) -> Cells:
    """The cells, with the factors and the logical columns of their sheet."""
    if sheet.frame is None:
        return cells
    dtypes = dict(enumerate(sheet.frame.dtypes))
    cells = replace(cells, logical=tuple(j for j, dtype in dtypes.items() if dtype.kind == "b"))
    if not sheet.has_factors:
        return cells
    categories = _categories_in(sheet.frame)
    return replace(cells, categories=categories, factors={j: bool(dtypes[j].ordered) for j in categories})


def _categories_in(frame: Any) -> dict[int, list[Any]]:
    """The categories of each categorical column, by its position."""
    return {j: list(dtype.categories) for j, dtype in enumerate(frame.dtypes) if hasattr(dtype, "categories")}


def _from_memory(source: Any, options: SampleOptions, request: ColumnRequest) -> Sample:
    """The sample in a list, tuple, mapping, array or pandas object."""
    import pandas as pd

    if groups := _groups_in(source, options, request):
        group_options = SampleOptions(drop_missing=options.drop_missing, decimal=options.decimal)
        values = {name: _from_memory(group, group_options, ColumnRequest()).values for name, group in groups.items()}
        return of_groups(values, Account())
    has_names = isinstance(source, pd.DataFrame | Mapping)
    if _is_tuple_of_columns(source, request.count):
        if len(source) == 1:
            return _from_memory(source[0], options, request)
        request = _request_for_tuple(len(source), options, request)
        source = _name_columns(source)
    frame = _to_frame(source)
    if isinstance(frame.columns, pd.RangeIndex) and not has_names:
        frame.columns = [""] * frame.shape[1]
    account = Account()
    _warn_of_odd_rows(frame, options, account)
    if sample := _single_column(frame, options, request, account):
        return sample
    return read_cells(_cells_of_sheet(from_frame(frame), options, account), options, request)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _is_tuple_of_columns(source: Any, expected_columns: int | None) -> bool:
    """Whether the source is a tuple such as (x,) or (x, y), as SciPy takes them. A tuple of many short rows is not."""
    if not (isinstance(source, tuple) and source and all(map(_is_sequence, source))):
        return False
    return len(source) in (1, 2, expected_columns) or len(source) < len(source[0])


def _request_for_tuple(width: int, options: SampleOptions, request: ColumnRequest) -> ColumnRequest:
    """The request for a tuple of `width` columns, which are taken by position unless the statistic chooses."""
    if request.wide == "alike":
        count = width
    elif request.count:
        count = request.count
    else:
        count = width - 1 if options.label else width
    return ColumnRequest(count, choose=request.choose, as_categories=request.as_categories)


def _name_columns(columns: tuple[Any, ...]) -> dict[Any, Any]:
    """The columns of a tuple under the names x and y, or if there are more under 1, 2, 3, ..."""
    if len({len(column) for column in columns}) > 1:
        raise InputError(f"the columns differ in length: {' and '.join(str(len(column)) for column in columns)}")
    names = ("x", "y") if len(columns) == 2 else range(1, len(columns) + 1)
    return dict(zip(names, map(_without_index, columns), strict=True))


def _without_index(column: Any) -> Any:
    """The bare values of a column, so that two Series are paired as they stand and not by their indexes."""
    return column.to_numpy() if hasattr(column, "to_numpy") else _unmasked(column)


def _unmasked(values: Any) -> Any:
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


def _to_frame(source: Any) -> Any:
    import pandas as pd

    try:
        if not (isinstance(source, Mapping) or hasattr(source, "shape")):
            source = list(source)
            if len({len(row) if _is_sequence(row) else None for row in source}) > 1:
                raise ValueError("the rows differ in length")
        return pd.DataFrame(_unmasked(source))
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"expected a list, array, Series or DataFrame of numbers ({error})") from None


def _warn_of_odd_rows(frame: Any, options: SampleOptions, account: Account) -> None:
    """Warn of a data frame that may be transposed, or whose last row may be a margin."""
    rows, columns = frame.shape
    if rows < min(4, columns) and options.column:
        account.warn(f"the data have {counted(rows, 'row')} of {columns} columns; is a row one observation?")
    if rows > 2:
        last = frame.index[-1]
        if isinstance(last, str) and re.fullmatch("(?i)all|(grand )?total", last):
            account.warn(f"the last row, {last!r}, is read as an observation; drop it if it is a margin")


def _single_column(frame: Any, options: SampleOptions, request: ColumnRequest, account: Account) -> Sample | None:
    """The sample, if the frame is one column of finite numbers and no option but `drop_missing` is set."""
    is_numeric_column = frame.shape[1] == 1 and getattr(frame.dtypes.iloc[0], "kind", "") in ("f", "i", "u", "b")
    reading_options = SampleOptions.model_fields.keys() - {"drop_missing"}
    if not is_numeric_column or options.model_fields_set & reading_options:
        return None
    values = frame.iloc[:, 0].to_numpy(dtype=float, na_value=np.nan, copy=True)
    if not len(values) or not np.isfinite(values).all():
        return None
    if request.in_time_order:
        check_order(index_as_column(frame.index), np.zeros(len(values), np.int64), account)
    name = str(frame.columns[0])
    return Sample(
        values,
        columns="the data given",
        account=account.describe("", np.arange(len(values))),
        names=(name,) if name else (),
    )


def _groups_in(source: Any, options: SampleOptions, request: ColumnRequest) -> dict[str, Any] | None:
    """The parts of a tuple, a list or a mapping by name, if each is a group."""
    are_groups = options.paired is False or request.wide == "groups"
    if options.label or options.paired or (request.wide == "never" and not are_groups):
        return None
    is_list_of_samples = (
        isinstance(source, list) and request.wide != "tuple" and _is_tuple_of_columns(tuple(source), None)
    )
    is_tuple_of_samples = isinstance(source, tuple) and (are_groups or _is_tuple_of_columns(source, request.count))
    if not (is_list_of_samples or isinstance(source, tuple | Mapping)):
        return None
    pairs = source.items() if isinstance(source, Mapping) else enumerate(source, 1)
    parts = {str(name): part for name, part in pairs}
    if len(parts) < 2 or not all(map(_is_sequence, parts.values())):
        return None
    are_equally_long = len({len(part) for part in parts.values()}) == 1
    if are_equally_long and (not are_groups or isinstance(source, Mapping)):
        if request.wide in ("either", "alike") and is_list_of_samples:
            raise InputError("give the samples in a tuple; in a list they would be rows")
        if request.wide == "either" and is_tuple_of_samples:
            raise InputError(f"the samples are equally long; {PAIRED_OR_NOT}")
        return None
    if not options.column:
        return parts
    names = list(parts)
    return {names[j]: parts[names[j]] for j in named_columns(names, options.column)}
