"""A file of any format as a sheet, and the cells of a workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bootstudy.data_files.cells import is_number, tidy
from bootstudy.data_files.formats.binary import binary_format
from bootstudy.data_files.formats.compression import uncompressed
from bootstudy.data_files.formats.delimited import split_text
from bootstudy.data_files.formats.text import decode, read_bytes
from bootstudy.data_files.rows import Row, Sheet
from bootstudy.errors import InputError, unknown

_NOTES = re.compile(r"\b(notes?|read ?me|info|about|meta ?(data)?|code ?book|legend|dictionary|cover)\b", re.IGNORECASE)
# How files of other formats start: xls and NumPy.
_OTHER_SIGNATURES = (b"\xd0\xcf\x11\xe0", b"\x93NUMPY")
_OTHER_SUFFIXES = (".json", ".sas7bdat")
_NOT_A_TABLE = "this is not a table in text, xlsx, Parquet or Feather, or of R, Stata or SPSS; save it as one of those"


def read_sheet(
    path: Path, *, delimiter: str | None, point: str | None, encoding: str | None, sheet: str | None
) -> Sheet:
    """The cells of a file. Its format is told by its content, since extensions lie."""
    raw = uncompressed(read_bytes(path))
    if not raw.strip():
        raise InputError("the file is empty")
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw, sheet)
    binary = binary_format(raw)
    if sheet is not None and not (binary and binary.holds_several):
        raise InputError("`sheet` is for xlsx workbooks and files of R, and this is neither")
    if binary:
        return binary.sheet(raw, sheet)
    if raw.startswith(_OTHER_SIGNATURES) or Path(path.name.lower().removesuffix(".gz")).suffix in _OTHER_SUFFIXES:
        raise InputError(_NOT_A_TABLE)
    text = decode(raw, encoding)
    if "\0" in text:
        raise InputError(_NOT_A_TABLE)
    return split_text(text, delimiter, point)


def cells_of_series(series: Any) -> list[Any]:
    """The tidied cells of a pandas column, empty where a value is missing."""
    return [*map(tidy, series.astype(object).where(series.notna(), None).tolist())]


@contextmanager
def _parsing_xlsx() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl lets the errors of zipfile and of its XML parser through
        raise InputError(f"this is not a readable xlsx workbook ({error})") from None


def _workbook(raw: bytes, sheet: str | None) -> Sheet:
    import openpyxl

    with _parsing_xlsx():
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = {}
        for page in book.worksheets:
            page.reset_dimensions()  # some programs record a smaller range than they fill
            sheets[page.title] = [list(cells) for cells in page.iter_rows(values_only=True)]
    if sheet is not None and sheet not in sheets:
        raise InputError(unknown("sheet", sheet, sheets))
    title = _sheet_of_data(sheets) if sheet is None else sheet
    rows = sheets.get(title, [])
    with _parsing_xlsx():
        formulas = _uncomputed_formulas(raw, book[title]) if rows else []
    for cell in formulas:
        rows[cell.row - 1][cell.column - 1] = None
    return Sheet(
        rows=[Row(line, cells) for line, cells in enumerate(rows, 1)],
        title=title,
        uncomputed=tuple(cell.coordinate for cell in formulas),
    )


def _sheet_of_data(sheets: dict[str, list[list[Any]]]) -> str:
    """The title of the one sheet that holds a table, and not notes. A workbook that has several is refused."""

    def rows_with_numbers(title: str) -> int:
        return sum(any(is_number(tidy(cell)) for cell in row) for row in sheets[title][:1000])

    filled = [title for title, rows in sheets.items() if any(cell is not None for row in rows for cell in row)]
    tables = [title for title in filled if rows_with_numbers(title) > 1] or filled
    tables = [title for title in tables if not _NOTES.search(title)] or tables
    if len(tables) > 1:
        raise InputError(f"the workbook has several sheets; set `sheet` to one of {', '.join(filled)}")
    return tables[0] if tables else next(iter(sheets), "")


def _uncomputed_formulas(raw: bytes, values: Any) -> list[Any]:
    """The cells whose formula has no value in the sheet of `values`.

    A program that writes formulas cannot compute them. openpyxl then stores no value. XlsxWriter stores 0 for each,
    and asks the spreadsheet to compute them all on opening.
    """
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = [name for name in archive.namelist() if name.endswith(".xml")]
        if not any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in parts if "worksheets" in name):
            return []
        asks_to_compute = any(b'fullCalcOnLoad="1"' in archive.read(name) for name in parts if "workbook" in name)
    page = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)[values.title]
    page.reset_dimensions()
    results = []
    for formulas, stored in zip(page.iter_rows(), values.iter_rows(), strict=True):
        results += [result for cell, result in zip(formulas, stored, strict=True) if cell.data_type == "f"]
    if asks_to_compute and all(result.value == 0 for result in results):
        return results
    # A formula that gave empty text has no value either, but has the type of text.
    return [cell for cell in results if cell.value is None and cell.data_type != "str"]
