"""manifest.json: all that is needed to summarise and show stored outcomes, without the spec or its code."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import BaseModel, ConfigDict

from bootstudy.components.component import Revision
from bootstudy.methods.columns import Declared
from bootstudy.results.migration import from_format_1

# Raise this with any change that an older release could misread, and teach `Manifest.parse` the older form.
FORMAT_VERSION = 2

KEY_COLUMNS = ["statistic", "distribution", "n", "method"]
SUMMARY_COLUMNS = [*KEY_COLUMNS, "measure", "value", "mcse", "replications", "failures"]
# These follow the option columns.
STATUS_COLUMNS = ["complete", "failure_reasons", "warnings", "infinite_variance"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Stopping(Record):
    """Stop each method of each cell once `measure` is this precise."""

    target_mcse: float
    measure: str
    min: int


class MethodRecord(Record):
    label: str
    kind: str
    # The number of replications wanted, or with `stopping` the most allowed.
    replications: int
    stopping: Stopping | None = None
    options: dict[str, bool | int | float | str]
    models: list[str] = []
    definition: dict[str, Any]
    columns: Declared
    revisions: dict[str, Revision] = {}

    @property
    def side(self) -> str:
        return str(self.options.get("side", "both")).lower()

    @property
    def level(self) -> float:
        return float(self.options.get("level", "nan"))


class CellRecord(Record):
    statistic: str
    distribution: str
    n: int
    truth: float | None
    truth_error: float | None
    # The order from which the statistic has no moments, if that is known to be finite.
    tail_index: float | None = None
    resampled_tail_index: float | None = None  # of an average over resamples
    # What was settled for the user, in sentences, and whether each must stand under every table.
    assumed: dict[str, bool] = {}
    definition: dict[str, Any]
    revisions: dict[str, Revision] = {}
    # The fingerprint of the cell, and that of each method in it.
    key: str
    series: list[str]


class TableRecord(Record):
    title: str = ""
    filter: dict[str, list[str]] = {}
    rows: list[str] = []
    columns: list[str] = []
    measures: list[str] = []


class ReferenceRecord(Record):
    """The published cells that the study answers for, copied so that results can be compared anywhere."""

    file: str
    tables: list[str]
    measures: list[str]
    cells: list[str]  # lines of CSV, the header first


@dataclass(frozen=True)
class Series:
    """One method in one cell."""

    cell: CellRecord
    method: MethodRecord
    key: str

    @property
    def labels(self) -> tuple[str, str, int, str]:
        return self.cell.statistic, self.cell.distribution, self.cell.n, self.method.label

    @property
    def dimensions(self) -> dict[str, Any]:
        return dict(zip(KEY_COLUMNS, self.labels, strict=True)) | self.method.options

    def __str__(self) -> str:
        return f"{self.method.label} ({describe_cell(*self.labels[:3])})"


class Manifest(Record):
    format_version: int = FORMAT_VERSION
    stream_version: int
    versions: dict[str, str]
    name: str
    description: str
    seed: int
    # The spec as typed, its file relative to the results, and what the command line changed.
    spec: dict[str, Any]
    spec_file: str | None
    overrides: dict[str, int]
    methods: list[MethodRecord]
    cells: list[CellRecord]
    tables: dict[str, TableRecord]
    reference: ReferenceRecord | None

    @classmethod
    def parse(cls, text: str | bytes) -> "Manifest":
        """`NewerFormat` if a later release wrote it, and `ValueError` if bootstudy did not."""
        data = json.loads(text)
        version = data.get("format_version") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise NewerFormat(version)
        return cls.model_validate(from_format_1(data) if version == 1 else data)

    def to_json(self) -> str:
        """A line per cell, method and table: short enough to keep in version control, and easy to search."""

        def lines(value: Any) -> str:
            compact = partial(json.dumps, ensure_ascii=False)
            if isinstance(value, list) and value:
                return "[\n  " + ",\n  ".join(map(compact, value)) + "\n ]"
            if isinstance(value, dict) and value:
                return "{\n  " + ",\n  ".join(f"{compact(k)}: {compact(v)}" for k, v in value.items()) + "\n }"
            return compact(value)

        return "{\n" + ",\n".join(f' "{key}": {lines(value)}' for key, value in self.model_dump().items()) + "\n}\n"

    def contents(self) -> str:
        """A digest of what a summary depends on, which ties summary.parquet to its manifest."""
        cells = [[c.statistic, c.distribution, c.truth, c.series] for c in self.cells]
        methods = [[m.label, m.replications, m.stopping and m.stopping.model_dump(), m.options] for m in self.methods]
        return hashlib.sha256(json.dumps([cells, methods]).encode()).hexdigest()[:16]

    def series(self) -> Iterator[Series]:
        for cell in self.cells:
            for method, key in zip(self.methods, cell.series, strict=True):
                yield Series(cell, method, key)


class NewerFormat(Exception):
    def __str__(self) -> str:
        return (
            f"these results have format version {self.args[0]}, and this bootstudy reads up to version "
            f"{FORMAT_VERSION}; upgrade bootstudy, or use another folder"
        )


def describe_cell(statistic: str, distribution: str, n: int) -> str:
    return ", ".join(part for part in (statistic, distribution, f"n = {n}") if part)


def matches(series: Series, wanted: dict[str, list[str]]) -> bool:
    """Whether a series passes a table's filter."""
    found = series.dimensions
    return all(key in found and any(_same(key, found[key], text) for text in texts) for key, texts in wanted.items())


def _same(key: str, value: Any, text: str) -> bool:
    if isinstance(value, int | float) and not isinstance(value, bool):
        try:
            return value == float(text)
        except ValueError:
            return False
    if key in KEY_COLUMNS:
        return bool(value == text)
    return str(value).lower().replace(" ", "") == text.lower().replace(" ", "")
