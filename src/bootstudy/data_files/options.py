"""What a user may say about how to read data."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema

from bootstudy.components.options import Flag, Several, describe
from bootstudy.data_files.structure import Grouping


@dataclass(frozen=True)
class Ranges:
    spans: tuple[tuple[int, float], ...]  # the first and last line of each; the last is infinite in `2-`


def _to_ranges(value: Any) -> Ranges:
    spans = []
    for part in str(value).split(","):
        span = _to_span(part)
        if span is None or not 1 <= span[0] <= span[1]:
            raise ValueError(f"expected rows such as 2-7, or 2-7,10-12, not {describe(value)}")
        spans.append(span)
    return Ranges(tuple(spans))


def _to_span(text: str) -> tuple[int, float] | None:
    """The first and last line of `2`, `2-7` or `2-`. None for any other text."""
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:([-:\u2013]|to)\s*(\d{0,9}))?\s*", text, re.ASCII)
    if not match:
        return None
    first, dash, last = match.groups()
    if not dash:
        return int(first), float(first)
    return int(first), float(last or "inf")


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
    sheet: str | None = Field(default=None, description="The sheet of a workbook, or the object in a file of R.")
    rows: Annotated[Ranges, PlainValidator(_to_ranges), WithJsonSchema({})] | None = Field(
        default=None, description="The rows that are data, counted as an editor does: 2-7, or 2-7,10-12, or 2-."
    )
    row_names: Flag | None = Field(
        default=None, description="If the header is one name short: whether the first column has none, or the last."
    )

    def has_row(self, line: int) -> bool:
        """Whether `rows` includes a line, as it does every line if it is not given."""
        return self.rows is None or any(first <= line <= last for first, last in self.rows.spans)


class SampleOptions(Grouping, DataOptions):
    """How to read data, and how their rows are grouped."""

    @property
    def with_label(self) -> Self:
        """These options with the column of the groups or clusters among `column`, since the header must name it."""
        return self.model_copy(update={"column": (*self.column, self.label)}) if self.label else self
