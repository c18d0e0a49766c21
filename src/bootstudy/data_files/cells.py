"""What the cells of a data table mean: numbers, under either decimal mark, and missing values."""

import decimal
import math
import numbers
import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np

from bootstudy.errors import InputError

_MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "none", ".", "-", "?", "<na>"}


def _number_pattern(point: str, groups: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{groups} '\u2019]\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{point}]\d*)?|[{point}]\d+)([eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def tidy(cell: Any) -> Any:
    if cell is None or isinstance(cell, str):
        text = unicodedata.normalize("NFC", cell or "").replace("\u2212", "-")
        text = re.sub(r"\s+", " ", re.sub("[\u200b\ufeff]", "", text)).strip()
        return {"true": 1, "false": 0}.get(text.lower(), text)
    return cell


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())
    return isinstance(cell, numbers.Real | decimal.Decimal | np.bool_)


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def to_numbers(column: list[Any], point: str | None, delimiter: str, table: list[list[Any]]) -> list[float]:
    """A column's values, NaN where there is none."""
    point = point or _decimal_mark(column, delimiter, table)

    def number(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell) if is_number(cell) else math.nan
        if not _NUMBER[point].fullmatch(cell):
            return math.nan
        return float(re.sub(rf"[^-+\deE{point}]", "", cell).replace(",", "."))

    return [number(cell) for cell in column]


def _decimal_mark(column: list[Any], delimiter: str, table: list[list[Any]]) -> str:
    """The mark that the column's numbers, or else the other columns', leave no doubt about."""

    def evidence(cells: list[Any]) -> Counter[str]:
        fits = ([mark for mark in ".," if _NUMBER[mark].fullmatch(cell)] for cell in cells if isinstance(cell, str))
        return Counter(marks[0] for marks in fits if len(marks) == 1)

    doubtful = [cell for cell in column if isinstance(cell, str) and re.search("[.,]", cell) and is_number(cell)]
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
