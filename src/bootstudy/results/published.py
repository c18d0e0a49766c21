"""Published cells: a CSV file of a source's numbers, with every key kept as text."""

import csv
import io
import math
import re
from dataclasses import astuple, dataclass, fields
from decimal import Decimal, InvalidOperation
from pathlib import Path

from bootstudy.data_files.formats.delimited import split_text
from bootstudy.data_files.formats.text import decode, read_bytes
from bootstudy.errors import InputError, unknown

STATUSES = ("ok", "misprint", "unreproduced")
_REQUIRED = ("table", "distribution", "n", "method", "measure", "value", "replications")


@dataclass(frozen=True)
class PublishedCell:
    table: str
    statistic: str
    distribution: str
    n: str
    method: str
    measure: str
    value: str
    se: str
    replications: str  # empty for an exact number
    status: str
    note: str

    @property
    def last_digit(self) -> float:
        """One unit of the last printed digit."""
        return float(10.0 ** int(Decimal(self.value).as_tuple().exponent))


def read_published(path: Path) -> list[PublishedCell]:
    raw = read_bytes(path)
    try:
        return parse_published(decode(raw))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_published(text: str) -> list[PublishedCell]:
    rows = [
        (line, [cell.replace("\N{NO-BREAK SPACE}", " ").strip() for cell in cells])
        for line, cells in split_text(text).rows
    ]
    rows = [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]
    start = next((i for i, (_, cells) in enumerate(rows) if "measure" in map(str.lower, cells)), 0)
    header = [name.lower() for name in rows[start][1]] if rows else []
    if missing := [name for name in _REQUIRED if name not in header]:
        raise InputError(f"the header lacks {', '.join(missing)}")
    for name in set(header) & {field.name for field in fields(PublishedCell)}:
        if header.count(name) > 1:
            raise InputError(f"the header has the column {name} twice")
    return [_cell(line, header, cells) for line, cells in rows[start + 1 :]]


def to_lines(cells: list[PublishedCell]) -> list[str]:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([[f.name for f in fields(PublishedCell)], *map(astuple, cells)])
    return out.getvalue().split("\n")[:-1]


def from_lines(lines: list[str]) -> list[PublishedCell]:
    return parse_published("\n".join(lines))


def select(cells: list[PublishedCell], tables: list[str], measures: list[str], laws: list[str]) -> list[PublishedCell]:
    """An empty list of measures or of distributions stands for all."""
    return [
        cell
        for cell in cells
        if cell.table in tables
        and cell.measure in (measures or [cell.measure])
        and cell.distribution in (laws or [cell.distribution])
    ]


def _cell(line: int, header: list[str], cells: list[str]) -> PublishedCell:
    if any(cells[len(header) :]):
        raise InputError(f"line {line} has more values than the header; quote a value that has a comma")
    row = dict(zip(header, cells, strict=False))
    values = {field.name: row.get(field.name, "") for field in fields(PublishedCell)}
    values["status"], values["measure"] = values["status"].lower() or "ok", values["measure"].lower()
    if values["status"] not in STATUSES:
        raise InputError(f"line {line}: {unknown('status', values['status'], STATUSES)}")
    for name in ("value", "se", "n", "replications"):
        text, is_count = values[name].replace("\N{MINUS SIGN}", "-"), name in ("n", "replications")
        if is_count and re.fullmatch(r"[1-9]\d{0,2}([ ,.]\d{3})+", text):
            text = re.sub(r"\D", "", text)
        try:
            number = Decimal(text if is_count else text.replace(",", ".")) if text or name == "value" else None
        except InvalidOperation:
            number = Decimal("nan")
        if number is not None:
            if not number.is_finite() or not math.isfinite(number) or (is_count and (number < 1 or number % 1)):
                raise InputError(f"line {line}: {name} is {values[name]!r}, which is not a plain number")
            values[name] = str(int(number) if is_count else number)
    return PublishedCell(**values)
