"""Turn a file, list, array or pandas object into a sample. Nothing doubtful is read in silence."""

import decimal
import math
import numbers
import os
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Mapping, Sized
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
            return np.asarray(values)
    return _from_sheet(from_frame(frame), options, columns)


def _from_sheet(sheet: Sheet, options: DataOptions, columns: int | None) -> Array:
    rows = [(line, [_tidy(cell) for cell in cells]) for line, cells in sheet.rows]
    names = sheet.header
    if names is None:
        names, rows = _find_table(rows, options)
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


def _width(cells: list[Any]) -> int:
    return max((j + 1 for j, cell in enumerate(cells) if cell != ""), default=0)


def _is_comment(cells: list[Any]) -> bool:
    """Not a spreadsheet's `#N/A` or `#DIV/0!`, nor a label such as `#12`."""
    first = str(cells[0])
    return first.startswith("#") and not re.fullmatch(r"#([A-Z/0]+[!?A]|\d+)", first)


def _is_heading(cells: list[Any]) -> bool:
    """Whether a row has words, and is not just data gone wrong such as `NA` or `<5`."""
    words = [cell for cell in cells if not _is_missing(cell) and not _is_number(cell)]
    return any(not re.fullmatch(r"[\W\d]*\d[\W\d]*|#.*|[-+]?inf(inity)?", str(word), re.I) for word in words)


def _has_names(cells: list[Any], wanted: set[str]) -> bool:
    return bool(wanted) and wanted <= {str(cell).casefold() for cell in cells}


def _find_table(rows: list[Row], options: DataOptions) -> tuple[list[str], list[Row]]:
    """Drop blank rows, comments and titles, and split off the header if there is one."""
    wanted = {_tidy(name).casefold() for name in options.column if not name.isdecimal()}
    rows = [row for row in rows if _width(row[1]) and (not _is_comment(row[1]) or _has_names(row[1], wanted))]
    numeric = [cells for _, cells in rows if any(map(_is_number, cells))]
    if not numeric:
        raise InputError("no numbers were found; if the columns were not told apart, set `delimiter`")
    usual = Counter(map(_width, numeric)).most_common(1)[0][0]
    start = _first_data_row([cells for _, cells in rows], numeric, usual, wanted, options.header)
    names = _names([cells for _, cells in rows[:start]] if options.header is not False else [], usual)
    confirmed = wanted or options.header is not None
    if (
        start > 1
        and _width(rows[start - 2][1]) >= usual
        and rows[start - 2][0] + 1 == rows[start - 1][0]
        and not confirmed
    ):
        warnings.warn(
            f"row {rows[start - 1][0]} ({', '.join(names)}) was read as the header, and what is above it as a title; "
            "if that is wrong, name the column",
            StudyWarning,
            stacklevel=2,
        )
    for line, cells in rows[start:]:
        if _width(cells) > len(names):
            raise InputError(
                f"row {line} has {_width(cells)} values where the table has {len(names)}; "
                "quote a value that holds the delimiter, or set `delimiter`"
            )
    if start < len(rows) and any(_TOTALS.fullmatch(str(cell)) for cell in rows[-1][1] if usual > 1):
        labels = Counter(str(cell) for _, cells in rows[start:] for cell in cells if _TOTALS.fullmatch(str(cell)))
        if labels.total() == 1:
            raise InputError(f"row {rows[-1][0]} ({min(labels)!r}) looks like a summary, not an observation; remove it")
    return names, rows[start:]


def _first_data_row(
    rows: list[list[Any]], numeric: list[list[Any]], usual: int, wanted: set[str], header: bool | None
) -> int:
    counts = Counter(j for cells in numeric for j, cell in enumerate(cells) if _is_number(cell))
    holds_numbers = [j for j, count in counts.items() if 2 * count > len(numeric)] or list(counts)

    def is_data(cells: list[Any]) -> bool:
        """A row with a number where the data have numbers. A lone one, such as a year, may be a title."""
        return any(j < len(cells) and _is_number(cells[j]) for j in holds_numbers) and (
            2 * _width(cells) > usual or not any(map(_is_heading, [cells, *rows[1:3]]))
        )

    named = [i for i, cells in enumerate(rows[:100]) if _has_names(cells, wanted)]
    start = next((i for i, cells in enumerate(rows) if is_data(cells)), 0)
    if named and header is not False:
        return max((i for i in named if i < start), default=named[0]) + 1
    while start and not _is_heading(rows[start - 1]):
        start -= 1
    if header is False and start and _width(rows[start - 1]) == usual:
        return start - 1
    return max(start, int(bool(header)))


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
