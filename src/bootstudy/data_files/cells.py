"""What the cells of a data table mean: numbers, under either decimal mark and with their signs, and missing values."""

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
_TRUTHS = {"true": 1, "false": 0}
# The minus sign, and the full-width digits, minus and point of East Asian keyboards.
_PLAIN = {0x2212: ord("-")} | {0xFEE0 + ord(character): ord(character) for character in "0123456789-."}


def _number_pattern(point: str, groups: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{groups} '\u2019]\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{point}]\d*)?|[{point}]\d+)([eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪฿₦₱]|USD|EUR|GBP|CHF|JPY|CAD|AUD|ZAR|SEK|NOK|DKK|PLN|INR|CNY|kr\.?|zł|Kč|R(?= )"
_MARKED = re.compile(rf"([-+(]?) ?({_CURRENCY})? ?([-+(]?)([\d.,][\d.,' \u2019eE+-]*?)\)? ?(%|{_CURRENCY})?\)?")


def tidy(cell: Any) -> Any:
    if cell is None or isinstance(cell, str):
        text = cell or ""
        if not text.isascii():
            text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text).translate(_PLAIN))
        text = " ".join(text.split())
        return _TRUTHS.get(text.lower(), text)
    return cell


def without_sign(cell: str) -> tuple[str, str]:
    """The number in a cell, and its sign for percent or a currency. Accountants bracket a negative amount.

    >>> without_sign("12,5 %"), without_sign("($1,200.50)")
    (('12,5', '%'), ('-1,200.50', '$'))
    """
    if cell[-1:].isdigit() and cell[0].isdigit():
        return cell, ""
    match = _MARKED.fullmatch(cell)
    if not match or bool(match[2]) == bool(match[5]) or cell.count("(") != cell.count(")") or (match[1] and match[3]):
        return cell, ""
    return (match[1] + match[3]).replace("(", "-") + match[4], match[2] or match[5]


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        bare = without_sign(cell)[0]
        is_unit = bare == "000" != cell  # as in $000
        return not is_unit and bool(_NUMBER["."].fullmatch(bare) or _NUMBER[","].fullmatch(bare))
    return isinstance(cell, numbers.Real | decimal.Decimal | np.bool_)


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_word(cell: Any) -> bool:
    """Text such as a name or a label, and not data gone wrong such as `NA` or `<5`."""
    if not isinstance(cell, str) or is_missing(cell) or is_number(cell):
        return False
    return not re.fullmatch(r"[\W\d]*\d[\W\d]*|#[A-Z/0]+[!?A]|[-+]?inf(inity)?", cell, re.IGNORECASE)


def rough_number(cell: Any) -> float:
    """A cell's value on its own, where either mark may be decimal; NaN if it has none. For judging rows only."""
    if not isinstance(cell, str):
        return float(cell) if is_number(cell) else math.nan
    bare = without_sign(cell)[0]
    return next((_to_float(bare, point) for point in ".," if _NUMBER[point].fullmatch(bare)), math.nan)


def _to_float(text: str, point: str) -> float:
    return float(re.sub(rf"[^-+\deE{point}]", "", text).replace(",", "."))


def signs_of(column: list[Any]) -> dict[str, Any]:
    """The signs that its numbers have, the empty one too, each with an example. A bare 0 suits any."""
    numeric = (cell for cell in reversed(column) if cell not in ("0", 0) and is_number(cell))
    found = {without_sign(cell)[1] if isinstance(cell, str) else "": cell for cell in numeric}
    return dict(sorted(found.items(), reverse=True))


def to_numbers(column: list[Any], point: str | None, delimiter: str, table: list[list[Any]]) -> list[float]:
    """A column's values, NaN where there is none."""
    signs = signs_of(column)
    if len(signs.keys() - {""}) > 1 or signs.keys() == {"", "%"}:
        raise InputError("numbers with different signs are mixed, as in {!r} and {!r}".format(*signs.values()))
    if signs.keys() - {""}:
        column = [without_sign(cell)[0] if isinstance(cell, str) else cell for cell in column]
    point = point or _decimal_mark(column, delimiter, table, "." if signs.keys() & {"$", "£"} else None)

    def number(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell) if is_number(cell) else math.nan
        return _to_float(cell, point) if _NUMBER[point].fullmatch(cell) else math.nan

    return [number(cell) for cell in column]


def _decimal_mark(column: list[Any], delimiter: str, table: list[list[Any]], usual: str | None) -> str:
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
    if usual:
        return usual
    plain = [cell.lstrip("-+") for cell in column if isinstance(cell, str) and re.fullmatch(r"[-+]?\d+", cell)]
    has_hundreds = max(map(len, plain), default=0) == 3
    # Whoever writes 950 without decimals would write 1.2, and not 1.200.
    beside_hundreds = has_hundreds and any(cell.endswith("0") for cell in doubtful)
    if "," in doubtful[0] or delimiter == ";" or (beside_hundreds and delimiter != ","):
        if all("," in cell for cell in doubtful) and {",": has_hundreds, "\t": beside_hundreds}.get(delimiter):
            return "."
        raise InputError(
            f"in {doubtful[0]!r} the mark may be decimal or separate thousands; "
            "set `decimal` (--decimal) to the decimal mark, '.' or ','"
        )
    return "."
