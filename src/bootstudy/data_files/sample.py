"""Turn a file, list, array or pandas object into a sample. Nothing doubtful is read in silence."""

import os
import re
from collections.abc import Iterator, Mapping, Sized
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bootstudy.components.text import counted, listed
from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import is_number, tidy
from bootstudy.data_files.columns import ColumnRequest, named_columns
from bootstudy.data_files.detection.layout import read_table
from bootstudy.data_files.formats.sheets import from_frame, read_sheet
from bootstudy.data_files.large import large_table
from bootstudy.data_files.options import DataOptions, SampleOptions
from bootstudy.data_files.reading import PAIRED_OR_NOT, Cells, of_groups, read_cells
from bootstudy.data_files.rows import Row, Sheet
from bootstudy.data_files.structure import Sample
from bootstudy.data_files.time_order import as_column, check_order
from bootstudy.errors import InputError


def to_sample(source: Any, options: SampleOptions, wish: ColumnRequest | None = None, folder: Path = Path()) -> Sample:
    """The columns that `options` names, or else those wished for. A file is in `folder`."""
    if not isinstance(source, str | os.PathLike):
        return _from_memory(source, options, wish or ColumnRequest())
    if cells := large_table(folder / source, options, Account(Path(source).as_posix())):
        with naming(folder / source):
            return read_cells(cells, options, wish or ColumnRequest())
    with opened(source, options, folder) as (sheet, account):
        return read_cells(_cells(sheet, options, account), options, wish or ColumnRequest())


@contextmanager
def opened(
    file: str | os.PathLike[str], options: DataOptions, folder: Path = Path()
) -> Iterator[tuple[Sheet, Account]]:
    """Any refusal inside names the file."""
    path, marks = folder / file, {"delimiter": options.delimiter, "point": options.decimal}
    with naming(path):
        sheet = read_sheet(path, encoding=options.encoding, sheet=options.sheet, **marks)
        name = Path(file).as_posix()
        account = Account(f"{name}, sheet {sheet.title}" if sheet.title else name)
        if sheet.uncomputed:
            account.warn(
                f"a formula was never computed in {listed(sheet.uncomputed)}, and such a cell is read as empty; open "
                "the workbook in a spreadsheet program and save it"
            )
        yield sheet, account


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _is_tuple_of_columns(source: Any, columns: int | None) -> bool:
    """(x,) and (x, y) are columns, as SciPy takes them. A tuple of many short rows is rows."""
    if not (isinstance(source, tuple) and source and all(map(_is_sequence, source))):
        return False
    return len(source) in (1, 2, columns) or len(source) < len(source[0])


def _from_memory(source: Any, options: SampleOptions, wish: ColumnRequest) -> Sample:
    import pandas as pd

    if groups := _groups_in(source, options, wish):
        own = SampleOptions(drop_missing=options.drop_missing, decimal=options.decimal)
        return of_groups(
            {name: _from_memory(part, own, ColumnRequest()).values for name, part in groups.items()}, Account()
        )
    labelled = isinstance(source, pd.DataFrame | Mapping)
    if _is_tuple_of_columns(source, wish.count):
        if len(source) == 1:
            return _from_memory(source[0], options, wish)
        if len({len(part) for part in source}) > 1:
            raise InputError(f"the columns differ in length: {' and '.join(str(len(part)) for part in source)}")
        names = ("x", "y") if len(source) == 2 else range(1, len(source) + 1)
        count = len(source) if wish.wide == "alike" else wish.count or len(source) - bool(options.label)
        source = dict(zip(names, map(_by_position, source), strict=True))
        wish = ColumnRequest(count, choose=wish.choose, as_categories=wish.as_categories)
    try:
        if not (isinstance(source, Mapping) or hasattr(source, "shape")):
            source = list(source)
            if len({len(row) if _is_sequence(row) else None for row in source}) > 1:
                raise ValueError("the rows differ in length")
        frame = pd.DataFrame(_unmasked(source))
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"expected a list, array, Series or DataFrame of numbers ({error})") from None
    if isinstance(frame.columns, pd.RangeIndex) and not labelled:
        frame.columns = [""] * frame.shape[1]
    account = Account()
    if len(frame) < min(4, frame.shape[1]) and options.column:
        account.warn(
            f"the data have {counted(len(frame), 'row')} of {frame.shape[1]} columns; is a row one observation?"
        )
    if len(frame) > 2 and isinstance(last := frame.index[-1], str) and re.fullmatch("(?i)all|(grand )?total", last):
        account.warn(f"the last row, {last!r}, is read as an observation; drop it if it is a margin")
    is_plain = frame.shape[1] == 1 and getattr(frame.dtypes.iloc[0], "kind", "") in ("f", "i", "u", "b")
    if is_plain and not options.model_fields_set & (SampleOptions.model_fields.keys() - {"drop_missing"}):
        values = frame.iloc[:, 0].to_numpy(dtype=float, na_value=np.nan, copy=True)
        if len(values) and np.isfinite(values).all():
            if wish.in_time_order:
                check_order(as_column(frame.index), np.zeros(len(values), np.int64), account)
            name = str(frame.columns[0])
            return Sample(values, "the data given", account.sentence("", np.arange(len(values))), (name,) * bool(name))
    return read_cells(_cells(from_frame(frame), options, account), options, wish)


def _unmasked(values: Any) -> Any:
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


def _by_position(column: Any) -> Any:
    """Two Series are paired as they stand, not by their indexes."""
    return column.to_numpy() if hasattr(column, "to_numpy") else _unmasked(column)


def named_rows(
    sheet: Sheet, options: DataOptions, account: Account, *, categories: bool = False
) -> tuple[list[str], list[Row]]:
    """With `categories`, a label such as `mean` that recurs is never taken for a summary."""
    warn_of_idle(sheet, options, account)
    if sheet.header is None:
        names, rows = read_table(sheet, options, account, categories=categories)
    else:
        every = [*enumerate(sheet.frame.astype(object).where(sheet.frame.notna(), None).to_numpy().tolist(), 1)]
        names, rows = sheet.header, [Row(line, [*map(tidy, cells)]) for line, cells in every if options.has_row(line)]
        account.skip((line for line, _ in every if not options.has_row(line)), "outside `rows`")
    if not rows:
        raise InputError("there are no data" + " below the header" * bool(account.header))
    return names, rows


def _cells(sheet: Sheet, options: SampleOptions, account: Account) -> Cells:
    if sheet.frame is not None and not (options.rows or sheet.frame.empty):
        return _cells_of_frame(sheet, options, account)
    names, rows = named_rows(sheet, options.with_label, account, categories=bool(options.label))
    is_one_line = len(rows) == 1 and len(names) > 2 and sheet.header is None and not options.column
    if is_one_line and all(map(is_number, rows[0].cells)):
        names, rows = [""], [Row(rows[0].line, [cell]) for cell in rows[0].cells]  # its values are the sample
    columns = [[row.at(j) for row in rows] for j in range(len(names))]
    # A lone column has no delimiter to show, but its values are quoted only to protect them from one.
    delimiter = "," if len(names) == 1 and any(row.line in sheet.quoted for row in rows) else sheet.delimiter
    return Cells(names, columns, np.array([row.line for row in rows]), account, delimiter, sheet.header is None)


def _cells_of_frame(sheet: Sheet, options: SampleOptions, account: Account) -> Cells:
    """Columns of finite numbers stay arrays, so that a million rows take no time."""
    warn_of_idle(sheet, options, account)

    def column(values: Any) -> Any:
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fiu" and np.isfinite(values).all():
            return values.to_numpy()
        return [*map(tidy, values.astype(object).where(values.notna(), None).tolist())]

    columns = [column(values) for _, values in sheet.frame.items()]
    declared = {j: list(kind.categories) for j, kind in enumerate(sheet.frame.dtypes) if hasattr(kind, "categories")}
    lines = np.arange(1, len(sheet.frame) + 1)
    return Cells(sheet.header or [], columns, lines, account, categories=declared, index=sheet.frame.index)


def _groups_in(source: Any, options: SampleOptions, wish: ColumnRequest) -> dict[str, Any] | None:
    """The parts of a tuple or a mapping, if each is a group."""
    are_groups = options.paired is False or wish.wide == "groups"
    if options.label or options.paired or (wish.wide == "never" and not are_groups):
        return None
    is_list = isinstance(source, list) and wish.wide != "tuple" and _is_tuple_of_columns(tuple(source), None)
    is_tuple = isinstance(source, tuple) and (are_groups or _is_tuple_of_columns(source, wish.count))
    if not (is_list or isinstance(source, tuple | Mapping)):
        return None
    pairs = source.items() if isinstance(source, Mapping) else enumerate(source, 1)
    parts = {str(name): part for name, part in pairs}
    if len(parts) < 2 or not all(map(_is_sequence, parts.values())):
        return None
    is_ragged = len({len(part) for part in parts.values()}) > 1
    if not (is_ragged or (are_groups and not isinstance(source, Mapping))):
        if wish.wide in ("either", "alike") and is_list:
            raise InputError("give the samples in a tuple; in a list they would be rows")
        if wish.wide == "either" and is_tuple:
            raise InputError(f"the samples are equally long; {PAIRED_OR_NOT}")
        return None
    names = list(parts)
    return {names[j]: parts[names[j]] for j in named_columns(names, options.column)} if options.column else parts


def warn_of_idle(sheet: Sheet, options: DataOptions, account: Account) -> None:
    idle = [
        *(() if sheet.delimiter else ("delimiter", "encoding", "row_names")),
        *(("header",) if sheet.header else ()),
    ]
    for name in [*idle, *(() if account.source else ("sheet",))]:
        if getattr(options, name) is not None:
            account.warn(f"`{name}` has no effect on data of this kind. Leave it out")
