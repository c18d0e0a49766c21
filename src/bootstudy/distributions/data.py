"""Turn a file, list, array or pandas object into a sample. Nothing doubtful is read in silence."""

import decimal
import math
import numbers
import os
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from bootstudy.distributions.data_file import Row, Sheet, from_frame, read_sheet
from bootstudy.engine.arrays import Array
from bootstudy.engine.options import Flag, Several
from bootstudy.errors import InputError, StudyWarning, unknown

_MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "none", ".", "-", "?", "<na>"}
_TOTALS = re.compile(r"(grand |sub)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


def _number_pattern(point: str, groups: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{groups} '\u2019]\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{point}]\d*)?|[{point}]\d+)([eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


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


def to_sample(source: Any, options: DataOptions, columns: int | None = None) -> Array:
    """The data as (n,) or (c, n). Unless `options` names them, `columns` numeric ones are expected (default 1)."""
    if not isinstance(source, str | os.PathLike):
        return _from_memory(source, options, columns)
    path = Path(source)
    delimiter = options.delimiter
    try:
        try:
            sheet = read_sheet(path, delimiter=delimiter, encoding=options.encoding, sheet=options.sheet)
        except InputError as error:
            if options.decimal is None or "decimal comma" not in str(error):
                raise
            delimiter = "\0" if options.decimal == "," else ","
            sheet = read_sheet(path, delimiter=delimiter, encoding=options.encoding, sheet=options.sheet)
        return _from_sheet(sheet, options, columns)
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None


def _from_memory(source: Any, options: DataOptions, columns: int | None) -> Array:
    import pandas as pd

    if np.ma.isMaskedArray(source):
        source = np.ma.filled(source.astype(float), np.nan)
    try:
        frame = pd.DataFrame(source if isinstance(source, Mapping) or hasattr(source, "shape") else list(source))
    except (TypeError, ValueError) as error:
        raise InputError(f"expected a list, array, Series or DataFrame of numbers ({error})") from None
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns = frame.columns + 1
    if frame.shape[1] == 1 and not options.column and getattr(frame.dtypes.iloc[0], "kind", "") in "fiub":
        values = frame.iloc[:, 0].to_numpy(dtype=float, na_value=np.nan, copy=True)
        if len(values) and np.isfinite(values).all():
            return np.asarray(values)
    return _from_sheet(from_frame(frame), options, columns)


def _from_sheet(sheet: Sheet, options: DataOptions, columns: int | None) -> Array:
    rows = [(line, [_tidy(cell) for cell in cells]) for line, cells in sheet.rows]
    names = sheet.header
    if names is None:
        names, rows = _find_table(rows, options.header)
    if not rows:
        raise InputError("there are no data")
    cells = [[row[j] if j < len(row) else "" for _, row in rows] for j in range(len(names))]
    chosen = _choose_columns(names, cells, options.column, columns or 1)
    values = np.array([_numbers(cells[j], options.decimal, sheet.delimiter, cells) for j in chosen])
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
    return values[:, usable] if len(chosen) > 1 else values[0, usable]


def _tidy(cell: Any) -> Any:
    if cell is None or isinstance(cell, str):
        text = unicodedata.normalize("NFC", cell or "").replace("\u2212", "-")
        return re.sub(r"\s+", " ", re.sub("[\u200b\ufeff]", "", text)).strip()
    return cell


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())
    return isinstance(cell, numbers.Real | decimal.Decimal | np.bool_)


def _is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def _find_table(rows: list[Row], header: bool | None) -> tuple[list[str], list[Row]]:
    """Drop blank rows, comments and titles, and split off the header if there is one."""

    def width(cells: list[Any]) -> int:
        return max((j + 1 for j, cell in enumerate(cells) if cell != ""), default=0)

    rows = [row for row in rows if width(row[1]) and not re.match(r"#(?![A-Z/0]+[!?A]$)", str(row[1][0]))]
    numeric = [cells for _, cells in rows if any(map(_is_number, cells))]
    if not numeric:
        raise InputError("no numbers were found; if the columns were not told apart, set `delimiter`")
    usual = Counter(map(width, numeric)).most_common(1)[0][0]
    holds_numbers = [
        j for j in range(usual) if 2 * sum(j < len(cells) and _is_number(cells[j]) for cells in numeric) > len(numeric)
    ]

    def is_data(cells: list[Any]) -> bool:
        found = [cells[j] if j < len(cells) else "" for j in holds_numbers]
        return any(map(_is_number, found)) and (
            all(_is_number(cell) or _is_missing(cell) for cell in found) and width(cells) <= usual + 1
        )

    def is_heading(cells: list[Any]) -> bool:
        """Words, not a row of data gone wrong such as `NA`, `<5` or `12 kg`."""
        words = [cell for cell in cells if not _is_missing(cell) and not _is_number(cell)]
        return any(not re.fullmatch(r"[\W\d]*\d[\W\d]*|#.*|[-+]?inf\w*", str(word), re.I) for word in words)

    start = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), 0)
    while start and not is_heading(rows[start - 1][1]):
        start -= 1
    if header and not start:
        start = 1
    if header is False and start and width(rows[start - 1][1]) == usual:
        start -= 1
    above = [cells for _, cells in rows[:start]]
    for line, cells in rows[: max(start - 1, 0)]:
        if width(cells) == usual > 1 and any(_is_number(cells[j]) for j in holds_numbers) and start < len(rows):
            raise InputError(f"row {line} has both numbers and words where the data have numbers; mend or remove it")
    names = _names(above if header is not False else [], usual)
    rows = rows[start:]
    for line, cells in rows:
        if width(cells) > len(names):
            raise InputError(
                f"row {line} has {width(cells)} values where the table has {len(names)}; "
                "quote a value that holds the delimiter, or set `delimiter`"
            )
        if line == rows[-1][0] and any(isinstance(cell, str) and _TOTALS.fullmatch(cell) for cell in cells[:1]):
            raise InputError(f"row {line} ({cells[0]!r}) looks like a summary, not an observation; remove it")
    return names, rows


def _names(above: list[list[Any]], usual: int) -> list[str]:
    """The last row above the data names the columns, unless it is too short to be more than a title."""
    header = [str(cell) for cell in above[-1]] if above else []
    while header and not header[-1]:
        header.pop()
    if len(header) == usual - 1 > 1:  # R writes row names without a heading
        header.insert(0, "")
    if len(header) < usual:
        header = [""] * usual
    return [name or str(j) for j, name in enumerate(header, 1)]


def _choose_columns(names: list[str], cells: list[list[Any]], wanted: tuple[str, ...], count: int) -> list[int]:
    if not wanted:
        numeric = [j for j, column in enumerate(cells) if any(map(_is_number, column))]
        if len(numeric) == count or len(names) == count:
            return numeric if len(numeric) == count else list(range(count))
        found = ", ".join(names[j] for j in numeric[:20]) or "none"
        raise InputError(f"{count} column(s) of numbers needed, and found: {found}. Choose with `column` (--column)")
    chosen = []
    for name in map(_tidy, wanted):
        matches = [j for j, known in enumerate(names) if known == name]
        matches = matches or [j for j, known in enumerate(names) if known.casefold() == name.casefold()]
        if len(matches) > 1:
            raise InputError(f"several columns are called {name!r}; give a position, counting from 1")
        if not matches and not (name.isdecimal() and 1 <= int(name) <= len(names)):
            raise InputError(unknown("column", name, names))
        chosen.append(matches[0] if matches else int(name) - 1)
    return chosen


def _numbers(column: list[Any], point: str | None, delimiter: str, table: list[list[Any]]) -> list[float]:
    """A column's values, NaN where there is none."""
    point = point or _decimal_mark(column, delimiter, table)

    def number(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell) if _is_number(cell) else math.nan
        if not _NUMBER[point].fullmatch(cell):
            return math.nan
        return float(re.sub(rf"[^-+\deE{point}]", "", cell).replace(",", "."))

    return [number(cell) for cell in column]


def _decimal_mark(column: list[Any], delimiter: str, table: list[list[Any]]) -> str:
    """The mark that the column's numbers, or else the other columns', leave no doubt about."""

    def evidence(cells: list[Any]) -> Counter[str]:
        fits = ([mark for mark in ".," if _NUMBER[mark].fullmatch(cell)] for cell in cells if isinstance(cell, str))
        return Counter(marks[0] for marks in fits if len(marks) == 1)

    doubtful = [cell for cell in column if isinstance(cell, str) and re.search("[.,]", cell) and _is_number(cell)]
    if not doubtful:
        return "."
    if found := evidence(column):
        if len(found) > 1:
            examples = [next(cell for cell in doubtful if not _NUMBER[other].fullmatch(cell)) for other in ",."]
            raise InputError(f"decimal points and commas are mixed, as in {examples[0]!r} and {examples[1]!r}")
        return next(iter(found))
    found = evidence([cell for cells in table for cell in cells[:1000]])
    if len(found) == 1:
        return next(iter(found))
    if "," in doubtful[0] or delimiter == ";":
        raise InputError(
            f"in {doubtful[0]!r} the mark may be decimal or separate thousands; "
            "set `decimal` (--decimal) to the decimal mark, '.' or ','"
        )
    return "."
