"""Data files as people save them, read into rows of cells. What the cells mean is decided in `data`."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bootstudy.data_files.text import decode, read_bytes
from bootstudy.errors import InputError, unknown

# A row with its number in the file, counted as an editor or a spreadsheet would.
Row = tuple[int, list[Any]]

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}


@dataclass(frozen=True)
class Sheet:
    """The rows of a table. `header` is known for Parquet and data frames; otherwise it is among the rows."""

    rows: list[Row]
    header: list[str] | None = None
    delimiter: str = ""


def read_sheet(
    path: Path, *, delimiter: str | None, point: str | None, encoding: str | None, sheet: str | None
) -> Sheet:
    """Tell the format by the content, since extensions lie."""
    raw = read_bytes(path)
    if raw.startswith(b"PAR1"):
        return _parquet(raw)
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw, sheet)
    if sheet is not None:
        raise InputError("`sheet` is for xlsx workbooks, and this is not one")
    other = raw.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"<stata", b"$FL"))
    if other or path.suffix.lower() == ".json" or "\0" in (text := decode(raw, encoding)):
        raise InputError("this is not a table in text, xlsx or Parquet; save it as one of those")
    return split_text(text, delimiter, point)


def from_frame(frame: Any) -> Sheet:
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Sheet(list(enumerate(rows, 1)), [str(name) for name in frame.columns])


def split_text(text: str, delimiter: str | None = None, point: str | None = None) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's way of naming the delimiter
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    delimiter = _DELIMITERS.get(delimiter.lower(), delimiter) if delimiter else _find_delimiter(text, point)
    if len(delimiter) != 1:
        raise InputError(f"the delimiter must be one character, or one of {', '.join(_DELIMITERS)}")
    if delimiter == " ":
        text = "\n".join(line.replace("\t", " ").strip() for line in text.split("\n"))
    text = re.sub(r'(?m)^""$', "NA", text)  # how pandas writes a missing value in a file of one column
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quotation mark unmatched?") from None
    return Sheet(rows, delimiter=delimiter)


def _find_delimiter(text: str, point: str | None) -> str:
    """The first of tab, semicolon, bar, comma and space that most lines hold. NUL if there is one column."""
    lines = re.sub(r'"[^"]*"', "q", text[:200_000]).split("\n")
    lines = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]

    def in_most(mark: str) -> bool:
        return 2 * sum(mark in line.strip(" ") for line in lines) > len(lines)

    for mark in "\t;|":
        if in_most(mark):
            return mark
    if in_most(","):
        widths = Counter(len(line.split()) for line in lines)
        spaced = widths[1] <= len(lines) / 2 and not any(re.search(r",\s|\s,", line) for line in lines[-20:])
        if spaced and all(re.search(r"\d,\d+ +[-+]?\d|\d +[-+]?\d+,\d", line) for line in lines[-3:]):
            return " "  # 1,5 2,5 is two numbers with decimal commas
        return "," if _commas_separate(lines, point) else "\0"
    return " " if in_most(" ") else "\0"


def _commas_separate(lines: list[str], point: str | None) -> bool:
    """Whether lines such as `1,5` are two columns rather than one number with a decimal comma."""
    is_number = [re.fullmatch(r"\s*[-+\u2212]?[\d.]+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in lines]
    if sum(bool(match) and "," in line for match, line in zip(is_number, lines, strict=True)) <= len(lines) / 2:
        return True
    first = next(index for index, match in enumerate(is_number) if match)
    numbers = [line for match, line in zip(is_number, lines, strict=True) if match]
    if any(re.search(r"\.(?!\d{3}[.,])", line) for line in numbers) or (first and "," in lines[first - 1]):
        return True
    if first or not all("," in line for line in numbers):
        return False
    if point:
        return point == "."
    raise InputError(
        f"{numbers[0].strip()!r} may be two columns or one number with a decimal comma; "
        "add a header, or set `delimiter` to ',' for two columns or `decimal` to ',' for one"
    )


def _parquet(raw: bytes) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return from_frame(pq.ParquetFile(io.BytesIO(raw)).read().to_pandas())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"the Parquet file is damaged ({error})") from None


def _workbook(raw: bytes, sheet: str | None) -> Sheet:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = {}
        for page in book.worksheets:
            page.reset_dimensions()  # some programs record a smaller range than they fill
            sheets[page.title] = [list(cells) for cells in page.iter_rows(values_only=True)]
    except Exception as error:  # openpyxl lets the errors of zipfile and of its XML parser through
        raise InputError(f"this is not a readable xlsx workbook ({error})") from None
    filled = [name for name, rows in sheets.items() if any(cell is not None for row in rows for cell in row)]
    if sheet is None and len(filled) > 1:
        raise InputError(f"the workbook has several sheets; set `sheet` to one of {', '.join(filled)}")
    if sheet is not None and sheet not in sheets:
        raise InputError(unknown("sheet", sheet, sheets))
    return Sheet(list(enumerate(sheets[sheet or filled[0]], 1)) if filled else [])
