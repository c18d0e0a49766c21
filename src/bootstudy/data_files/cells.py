"""What the cells of a data table mean: numbers, under either decimal mark and with their signs, and missing values."""

import decimal
import math
import numbers
import re
import unicodedata
from typing import Any

import numpy as np

from bootstudy.errors import InputError

_MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "none", ".", "-", "?", "<na>"}
_TRUTHS = {"true": 1, "false": 0}
# The minus sign, and the full-width digits, minus and point of East Asian keyboards.
_PLAIN = {0x2212: ord("-")} | {0xFEE0 + ord(character): ord(character) for character in "0123456789-."}


def _number_pattern(point: str, separator: str) -> re.Pattern[str]:
    """Numbers with this decimal mark, whose thousands may be set off by the separator, a space or an apostrophe."""
    whole = rf"(\d+|[1-9]\d{{0,2}}([{separator} '\u2019]\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{point}]\d*)?|[{point}]\d+)([eE][-+]?\d+)?", re.ASCII)


# The pattern of a number, by its decimal mark.
_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}

_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪฿₦₱]|USD|EUR|GBP|CHF|JPY|CAD|AUD|ZAR|SEK|NOK|DKK|PLN|INR|CNY|kr\.?|zł|Kč|R(?= )"
_MARKED = re.compile(rf"([-+(]?) ?({_CURRENCY})? ?([-+(]?)([\d.,][\d.,' \u2019eE+-]*?)\)? ?(%|{_CURRENCY})?\)?")


def tidy(cell: Any) -> Any:
    """A cell with plain digits, single spaces and no invisible characters. None becomes "", true 1 and false 0."""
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
    if not match:
        return cell, ""
    outer_minus, sign_before, inner_minus, digits, sign_after = match.groups()
    has_one_sign = bool(sign_before) != bool(sign_after)
    if not has_one_sign or cell.count("(") != cell.count(")") or (outer_minus and inner_minus):
        return cell, ""
    return (outer_minus + inner_minus).replace("(", "-") + digits, sign_before or sign_after


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark, with or without a sign for percent or a currency."""
    if isinstance(cell, str):
        bare = without_sign(cell)[0]
        is_unit = bare == "000" and cell != "000"  # as in $000
        return not is_unit and bool(_NUMBER["."].fullmatch(bare) or _NUMBER[","].fullmatch(bare))
    return isinstance(cell, numbers.Real | decimal.Decimal | np.bool_)


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or a mark for a missing value such as `NA`."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_word(cell: Any) -> bool:
    """Whether a cell is text such as a name or a label, and not data gone wrong such as `NA` or `<5`."""
    if not isinstance(cell, str) or is_missing(cell) or is_number(cell):
        return False
    return not re.fullmatch(r"[\W\d]*\d[\W\d]*|#[A-Z/0]+[!?A]|[-+]?inf(inity)?", cell, re.IGNORECASE)


def rough_number(cell: Any) -> float:
    """A cell's value on its own, where either mark may be decimal; NaN if it has none. For judging rows only."""
    if not isinstance(cell, str):
        return float(cell) if is_number(cell) else math.nan
    bare = without_sign(cell)[0]
    for point in ".,":
        if _NUMBER[point].fullmatch(bare):
            return _to_float(bare, point)
    return math.nan


def _to_float(text: str, point: str) -> float:
    return float(re.sub(rf"[^-+\deE{point}]", "", text).replace(",", "."))


def signs_of(column: list[Any]) -> dict[str, Any]:
    """The signs for percent or a currency in a column, each with the first cell that has it.

    The empty sign of plain numbers comes last. A bare 0 suits any sign, and is passed over.
    """
    examples = {}
    for cell in reversed(column):
        if cell not in ("0", 0) and is_number(cell):
            sign = without_sign(cell)[1] if isinstance(cell, str) else ""
            examples[sign] = cell
    return dict(sorted(examples.items(), reverse=True))


def to_numbers(column: list[Any], point: str | None, delimiter: str, table: list[list[Any]]) -> list[float]:
    """A column's values, NaN where there is none.

    `point` is the decimal mark. If it is not given, the column shows it, or else the columns of the whole `table`.
    """
    examples = signs_of(column)
    signs = examples.keys() - {""}
    if len(signs) > 1 or examples.keys() == {"", "%"}:
        first, second, *_ = examples.values()
        raise InputError(f"numbers with different signs are mixed, as in {first!r} and {second!r}")
    if signs:
        column = [without_sign(cell)[0] if isinstance(cell, str) else cell for cell in column]
    mark_of_currency = "." if signs & {"$", "£"} else None
    point = point or _decimal_mark(column, delimiter, table, mark_of_currency)

    def number(cell: Any) -> float:
        if not isinstance(cell, str):
            return float(cell) if is_number(cell) else math.nan
        return _to_float(cell, point) if _NUMBER[point].fullmatch(cell) else math.nan

    return [number(cell) for cell in column]


def _decimal_mark(column: list[Any], delimiter: str, table: list[list[Any]], mark_of_currency: str | None) -> str:
    """The mark that the column's numbers, or else the other columns', leave no doubt about."""
    marked = [cell for cell in column if isinstance(cell, str) and re.search("[.,]", cell) and is_number(cell)]
    if not marked:
        return "."
    marks = _proven_marks(column)
    if len(marks) > 1:
        with_point = next(cell for cell in marked if not _NUMBER[","].fullmatch(cell))
        with_comma = next(cell for cell in marked if not _NUMBER["."].fullmatch(cell))
        raise InputError(f"decimal points and commas are mixed, as in {with_point!r} and {with_comma!r}")
    if not marks:
        marks = _proven_marks([cell for cells in table for cell in cells[:1000]])
    if len(marks) == 1:
        return marks.pop()
    if mark_of_currency:
        return mark_of_currency
    if _may_be_point(column, marked, delimiter):
        return "."
    raise InputError(
        f"in {marked[0]!r} the mark may be decimal or separate thousands; "
        "set `decimal` (--decimal) to the decimal mark, '.' or ','"
    )


def _proven_marks(cells: list[Any]) -> set[str]:
    """The decimal marks for which some cell is a number under that mark alone, as 1.25 is and 1.250 is not."""
    proven = set()
    for cell in cells:
        if isinstance(cell, str):
            possible = [mark for mark in ".," if _NUMBER[mark].fullmatch(cell)]
            if len(possible) == 1:
                proven.add(possible[0])
    return proven


def _may_be_point(column: list[Any], marked: list[str], delimiter: str) -> bool:
    """Whether it is safe to take the point as decimal, where the `marked` cells, such as 1.200, suit either mark."""
    whole = [cell.lstrip("-+") for cell in column if isinstance(cell, str) and re.fullmatch(r"[-+]?\d+", cell)]
    has_hundreds = max(map(len, whole), default=0) == 3
    # Whoever writes 950 without decimals would write 1.2, and not 1.200.
    looks_like_thousands = has_hundreds and any(cell.endswith("0") for cell in marked)
    is_in_doubt = "," in marked[0] or delimiter == ";" or (looks_like_thousands and delimiter != ",")
    if not is_in_doubt:
        return True
    if not all("," in cell for cell in marked):
        return False
    return (delimiter == "," and has_hundreds) or (delimiter == "\t" and looks_like_thousands)
