"""Turn a file, list, array or pandas object into a sample. Nothing doubtful is read in silence."""

import math
import os
import warnings
from collections.abc import Mapping, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from bootstudy.components.options import Flag, Several
from bootstudy.data_files.cells import is_number, tidy, to_numbers
from bootstudy.data_files.layout import find_table
from bootstudy.data_files.sheets import Sheet, from_frame, read_sheet
from bootstudy.errors import InputError, StudyWarning, unknown


class DataOptions(BaseModel):
    """How to read data. Each is found from the file where that leaves no doubt."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    column: Several[Annotated[str, BeforeValidator(str)]] = Field(
        default=(), description="Names, or positions from 1. Needed if several columns hold numbers."
    )
    drop_missing: Flag = Field(default=False, description="Leave out rows with a missing or non-numeric value.")
    header: Flag | None = Field(default=None, description="Whether the first row of the table holds names.")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    delimiter: str | None = Field(default=None, description="One character, or tab or space.")
    encoding: str | None = Field(default=None, description="Such as cp1250.")
    sheet: str | None = Field(default=None, description="The sheet of a workbook.")


@dataclass(frozen=True)
class Sample:
    values: NDArray[np.float64]  # (n,) or (c, n)
    source: str = ""  # which columns were read, in words


def to_sample(source: Any, options: DataOptions, columns: int | None = None) -> Sample:
    """Unless `options` names the columns, `columns` numeric ones are expected (default 1)."""
    if not isinstance(source, str | os.PathLike):
        return _from_memory(source, options, columns)
    path, marks = Path(source), {"delimiter": options.delimiter, "point": options.decimal}
    try:
        return _from_sheet(read_sheet(path, encoding=options.encoding, sheet=options.sheet, **marks), options, columns)
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None


def _from_memory(source: Any, options: DataOptions, columns: int | None) -> Sample:
    import pandas as pd

    if isinstance(source, tuple) and len(source) == columns == 2:  # (x, y), as SciPy takes them
        source = dict(zip("xy", source, strict=True))
    if np.ma.isMaskedArray(source):
        source = np.ma.filled(source.astype(float), np.nan)
    try:
        if not (isinstance(source, Mapping) or hasattr(source, "shape")):
            source = list(source)
            if len({len(row) if isinstance(row, Sized) and not isinstance(row, str) else None for row in source}) > 1:
                raise ValueError("the rows differ in length")
        frame = pd.DataFrame(source)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"expected a list, array, Series or DataFrame of numbers ({error})") from None
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns = frame.columns + 1
    if frame.shape[1] == 1 and not options.column and getattr(frame.dtypes.iloc[0], "kind", "") in "fiub":
        values = frame.iloc[:, 0].to_numpy(dtype=float, na_value=np.nan, copy=True)
        if len(values) and np.isfinite(values).all():
            return Sample(values)
    return _from_sheet(from_frame(frame), options, columns)


def _from_sheet(sheet: Sheet, options: DataOptions, columns: int | None) -> Sample:
    rows = [(line, [tidy(cell) for cell in cells]) for line, cells in sheet.rows]
    names = sheet.header
    if names is None:
        names, rows = find_table(rows, options.column, options.header)
    if not rows:
        raise InputError("there are no data")
    if (
        len(rows) == 1
        and len(names) > 2
        and sheet.header is None
        and not options.column
        and all(map(is_number, rows[0][1]))
    ):
        names, rows = ["1"], [(rows[0][0], [cell]) for cell in rows[0][1]]  # one line of values is the sample
    cells = [[row[j] if j < len(row) else "" for _, row in rows] for j in range(len(names))]
    chosen = _choose_columns(names, cells, options.column, columns or 1)
    values = np.array([to_numbers(cells[j], options.decimal, sheet.delimiter, cells) for j in chosen])
    usable = np.isfinite(values).all(axis=0)
    if not usable.all():
        faults = [
            f"row {rows[i][0]} has {repr(cells[j][i]) if cells[j][i] != '' else 'no value'} in column {names[j]!r}"
            for i in np.flatnonzero(~usable)[:5]
            for k, j in enumerate(chosen)
            if not math.isfinite(values[k, i])
        ]
        count = int((~usable).sum())
        found = f"{count} row(s) with a missing or non-numeric value: {'; '.join(faults)}{'; ...' * (count > 5)}"
        if not options.drop_missing or not usable.any():
            raise InputError(f"{found}. Mend them, or leave them out with `drop_missing` (--drop-missing)")
        warnings.warn(f"left out {found}", StudyWarning, stacklevel=2)
    source = f"column {' and '.join(names[j] for j in chosen)}"
    if sheet.header is None and all(name == str(j) for j, name in enumerate(names, 1)):
        source += f" (no header: row {rows[0][0]} is data)"
    return Sample(values[:, usable] if len(chosen) > 1 else values[0, usable], source)


def _choose_columns(names: list[str], cells: list[list[Any]], wanted: tuple[str, ...], count: int) -> list[int]:
    if not wanted:
        numeric = [j for j, column in enumerate(cells) if any(map(is_number, column))]
        if len(numeric) == count or len(names) == count:
            return numeric if len(numeric) == count else list(range(count))
        found = ", ".join(names[j] for j in numeric[:20]) or "none"
        raise InputError(f"{count} column(s) of numbers needed, and found: {found}. Choose with `column` (--column)")
    chosen = []
    for name in (str(tidy(name)) for name in wanted):
        matches = [j for j, known in enumerate(names) if known == name]
        matches = matches or [j for j, known in enumerate(names) if known.casefold() == name.casefold()]
        if len(matches) > 1:
            raise InputError(f"several columns are called {name!r}; give a position, counting from 1")
        if not matches and not (name.isdecimal() and 1 <= int(name) <= len(names)):
            raise InputError(unknown("column", name, names))
        chosen.append(matches[0] if matches else int(name) - 1)
    return chosen
