"""manifest.json: all that is needed to summarise and show stored outcomes, without the spec or its code."""

import hashlib
import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pydantic import BaseModel, ConfigDict

from bootstudy.components.component import Revision
from bootstudy.components.options import to_real
from bootstudy.methods.columns import Declared
from bootstudy.results.storage.migration import from_format_1

# Raise this with any change that an older release could misread, and teach `Manifest.parse` the older form.
FORMAT_VERSION = 5

# The libraries that draw the samples. Another version of one may draw other samples from the same seed.
SAMPLING_LIBRARIES = ("numpy", "scipy")

KEY_COLUMNS = ["statistic", "distribution", "n", "method"]
SUMMARY_COLUMNS = [*KEY_COLUMNS, "measure", "value", "mcse", "replications", "failures"]
# These follow the option columns.
STATUS_COLUMNS = ["complete", "failure_reasons", "warnings", "infinite_variance"]
# This follows them if a true value is simulated: the part of `mcse` that comes from its error, with its sign.
TRUTH_EFFECT = "truth_effect"
# The key in the summary's metadata for the labels of the series whose analysis has never returned their term.
NEVER_GIVEN = b"bootstudy_never_given"
# A table may show these as if they were measures: the true value, and the size that belongs to a power.
TRUTH, SIZE = "truth", "size"
# The key of a table's `digits` and `scales` that stands for all its measures, or in `scales` for its proportions.
EVERY_MEASURE = "*"
# No factor may have one of these names.
FIXED_COLUMNS = [*SUMMARY_COLUMNS, *STATUS_COLUMNS, "replication", TRUTH, "truth_error", TRUTH_EFFECT]

Options = dict[str, bool | int | float | str]
Factors = dict[str, float | str]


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
    timeout: float | None = None  # its own, or else the study's
    options: Options
    # The factors that its label shows, and the label without them.
    factors: Factors = {}
    stem: str | None = None
    # Whether it tests the true value if it has no `null_value`. Otherwise nobody knows what it tests.
    tests_truth: bool = True
    null_holds: bool | None = None  # in one cell, from its `nulls`
    # Whether it is an analysis to which the spec gave no null value and no size, so that nobody asked for its test.
    tests_unasked: bool = False
    # As it was bound: its parts, such as `scheme iid`, their numbers of resamples, and the options that no cell uses.
    uses: list[str] = []
    resamples: list[int] = []
    idle: list[str] = []
    models: list[str] = []
    definition: dict[str, Any]
    columns: Declared
    revisions: dict[str, Revision] = {}

    @property
    def has_own_statistic(self) -> bool:
        return isinstance(self.definition.get("statistic"), dict)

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
    factors: Factors = {}
    parameters: Factors = {}  # those that a list gives several values, such as `distribution.shape`
    stems: tuple[str, str] | None = None  # the two labels without those
    truth: float | None
    truth_error: float | None
    # In place of `truth`, where each replication is stored with its own: an expression, or where else it came from.
    truth_by_sample: str | None = None
    term: str | None = None  # if the cell is of one of the spec's `estimands`
    # The order from which the statistic has no moments, if that is known to be finite.
    tail_index: float | None = None
    resampled_tail_index: float | None = None  # of an average over resamples
    # By label, those two for the methods that have a statistic of their own.
    own_tail_indices: dict[str, tuple[float | None, float | None]] = {}
    # What was settled for the user, in sentences, and whether each must stand under every table.
    assumed: dict[str, bool] = {}
    # For those of the prominent sentences that concern only some methods, the labels of these.
    assumed_for: dict[str, list[str]] = {}
    definition: dict[str, Any]
    revisions: dict[str, Revision] = {}
    # The fingerprint of the cell, and that of each method of the study; None for one that the cell has not.
    key: str
    series: list[str | None]
    not_given_by: list[str] = []  # the labels of the methods that never give its term, and so have no series
    # By label, the options of methods that a factor makes other than their record says.
    options: dict[str, Options] = {}
    replications: dict[str, int] = {}  # by label, in results that another program simulated
    # By label, for methods under `fast`: how many consecutive replications are dependent through their resamples.
    shared_by: dict[str, int] = {}
    # By label, whether a test's null hypothesis is true, where that is known and `truth` does not show it.
    nulls: dict[str, bool] = {}
    neutral: float | None = None  # the statistic's value where there is no difference

    @property
    def has_truth(self) -> bool:
        return self.truth is not None or self.truth_by_sample is not None


class TableRecord(Record):
    title: str = ""
    filter: dict[str, list[str]] = {}
    rows: list[str] = []
    columns: list[str] = []
    measures: list[str] = []
    # The decimals by measure, the factor by which a measure is shown, and where the standard errors stand.
    digits: dict[str, int] = {}
    scales: dict[str, int] = {}
    errors: str = "brackets"


class Curve(Record):
    """A distribution function at some points, which for a discrete distribution are its atoms."""

    x: list[float]
    cdf: list[float]
    discrete: bool


class FigureRecord(Record):
    plot: str
    title: str = ""
    filter: dict[str, list[str]] = {}
    options: dict[str, bool | str | None] = {}
    range: tuple[float, float] | None = None
    curves: dict[str, Curve] = {}  # of the populations, by label, since opening results runs no sampler


class ReferenceRecord(Record):
    """The published values that the study is compared with, copied so that results can be compared anywhere."""

    file: str
    tables: list[str]
    measures: list[str]
    distributions: list[str] = []
    cells: list[str]  # lines of CSV, the header first


@dataclass(frozen=True)
class MethodInCell:
    """One method in one cell."""

    cell: CellRecord
    method: MethodRecord
    key: str
    declared: tuple[str, ...] = ()  # the factors of the study
    own_measures: Mapping[str, str] = field(default_factory=dict)  # of the study

    @property
    def labels(self) -> tuple[str, str, int, str]:
        return self.cell.statistic, self.cell.distribution, self.cell.n, self.method.label

    @property
    def shared_by(self) -> int:
        """How many consecutive replications share their resamples: 1 unless the run is `fast`."""
        return self.cell.shared_by.get(self.method.label, 1)

    @cached_property
    def factors(self) -> Factors:
        return self.cell.factors | self.method.factors

    @cached_property
    def dimensions(self) -> dict[str, Any]:
        """Its columns of the summary. An option gives way to a factor of its name."""
        taken = {name.lower() for name in self.declared}
        options = {}
        for key, value in self.method.options.items():
            column = f"option.{key}" if key.lower() in taken else key
            options[column] = value
        return dict(zip(KEY_COLUMNS, self.labels, strict=True)) | self.factors | options | self.cell.parameters

    @property
    def stems(self) -> dict[str, str]:
        """Its labels without the values of factors and parameters, by column."""
        statistic, distribution = self.cell.stems or self.labels[:2]
        method = self.method.label if self.method.stem is None else self.method.stem
        return {"statistic": statistic, "distribution": distribution, "method": method}

    def __str__(self) -> str:
        return f"{self.method.label} ({describe_cell(*self.labels[:3])})".removesuffix(" ()")


class Manifest(Record):
    format_version: int = FORMAT_VERSION
    stream_version: int
    versions: dict[str, str]
    name: str
    description: str
    seed: int
    fast: bool = False
    # The spec as typed, its file relative to the results, and what the command line changed.
    spec: dict[str, Any]
    spec_file: str | None
    overrides: dict[str, bool | int]
    source: str | None = None  # the file or data frame of estimates, if another program simulated them
    factors: list[str] = []
    methods: list[MethodRecord]
    cells: list[CellRecord]
    measures: dict[str, str] = {}  # the expression of each of the study's own
    names: dict[str, str] = {}  # for display, as the spec has them
    tables: dict[str, TableRecord]
    figures: dict[str, FigureRecord] = {}
    reference: ReferenceRecord | None

    @classmethod
    def parse(cls, text: str | bytes) -> "Manifest":
        """Read any format. Raises `NewerFormat` if a later release wrote it, and `ValueError` if bootstudy did not."""
        data = json.loads(text)
        version = data.get("format_version") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise NewerFormat(version)
        return cls.model_validate(from_format_1(data) if version == 1 else data)

    def to_json(self) -> str:
        """A line per cell, method and table: short enough to keep in version control, and easy to search."""
        entries = [f' "{key}": {_line_per_item(value)}' for key, value in self.model_dump().items()]
        return "{\n" + ",\n".join(entries) + "\n}\n"

    def contents(self) -> str:
        """A digest of what a summary depends on, which ties summary.parquet to its manifest."""
        cells = [[cell.statistic, cell.distribution, cell.truth, cell.series] for cell in self.cells]
        methods = []
        for method in self.methods:
            stopping = method.stopping.model_dump() if method.stopping else None
            methods.append([method.label, method.replications, stopping, method.options])
        digested: list[Any] = [cells, methods]
        if self.factors or any(cell.options for cell in self.cells):
            digested.append([cell.options for cell in self.cells])
            digested.append([cell.factors for cell in self.cells])
            digested.append([method.factors for method in self.methods])
        if self.measures:
            digested.append(self.measures)
        return hashlib.sha256(json.dumps(digested).encode()).hexdigest()[:16]

    def sampling_libraries(self) -> str:
        """The names and versions of the libraries that draw the samples, as in `numpy 2.4.6 and scipy 1.17.1`."""
        return " and ".join(f"{name} {self.versions.get(name)}" for name in SAMPLING_LIBRARIES)

    def with_sampling_libraries_of(self, other: "Manifest") -> "Manifest":
        theirs = {name: version for name, version in other.versions.items() if name in SAMPLING_LIBRARIES}
        return self.model_copy(update={"versions": self.versions | theirs})

    def labels_by_cell(self) -> dict[str, dict[str, tuple[str, str, int, str]]]:
        """The labels of each series, by its cell's key and its own. A series with two is stored under the first."""
        labels: dict[str, dict[str, tuple[str, str, int, str]]] = {}
        for series in self.series():
            labels.setdefault(series.cell.key, {}).setdefault(series.key, series.labels)
        return labels

    def without_series(self, absent: Collection[tuple[str, str, int, str]]) -> "Manifest":
        """The manifest in which the series with these labels count as never given."""
        cells = []
        for cell in self.cells:
            labels = [series.method.label for series in self.series_of(cell) if series.labels in absent]
            keys = [
                None if method.label in labels else key for method, key in zip(self.methods, cell.series, strict=True)
            ]
            cells.append(cell.model_copy(update={"series": keys, "not_given_by": [*cell.not_given_by, *labels]}))
        return self.model_copy(update={"cells": cells})

    @property
    def estimands(self) -> list[str]:
        """The names of the spec's `estimands`, or of the terms in another program's results."""
        return list(dict.fromkeys((cell.stems or [cell.statistic])[0] for cell in self.cells if cell.term is not None))

    def flags(self) -> list[str]:
        """What the command line changed, as it is typed."""
        flags = []
        for key, value in self.overrides.items():
            if isinstance(value, bool):
                flags.append(f"--{key}" if value else f"--no-{key}")
            else:
                flags += [f"--{key}", str(value)]
        return flags

    def series(self) -> Iterator[MethodInCell]:
        return (series for cell in self.cells for series in self.series_of(cell))

    def series_not_given(self) -> Iterator[MethodInCell]:
        """The methods in the cells of the estimands that they never give. These have no key."""
        methods = {method.label: method for method in self.methods}
        for cell in self.cells:
            for label in cell.not_given_by:
                yield MethodInCell(cell, _as_in_cell(methods[label], cell), "", tuple(self.factors))

    def series_of(self, cell: CellRecord) -> Iterator[MethodInCell]:
        for method, key in zip(self.methods, cell.series, strict=True):
            if key is not None:
                yield MethodInCell(cell, _as_in_cell(method, cell), key, tuple(self.factors), self.measures)


def _as_in_cell(method: MethodRecord, cell: CellRecord) -> MethodRecord:
    """The record of a method, with whatever the cell says differently of it."""
    changes: dict[str, Any] = {}
    if cell.options.get(method.label):
        changes["options"] = cell.options[method.label]
    if cell.replications.get(method.label):
        changes["replications"] = cell.replications[method.label]
    if method.label in cell.nulls:
        changes["null_holds"] = cell.nulls[method.label]
    return method.model_copy(update=changes) if changes else method


def _line_per_item(value: Any) -> str:
    """The JSON of a value, with each item of a list or a mapping on a line of its own."""
    if isinstance(value, list) and value:
        return "[\n  " + ",\n  ".join(map(_one_line, value)) + "\n ]"
    if isinstance(value, dict) and value:
        items = [f"{_one_line(key)}: {_one_line(item)}" for key, item in value.items()]
        return "{\n  " + ",\n  ".join(items) + "\n }"
    return _one_line(value)


def _one_line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


class NewerFormat(Exception):
    """A later release wrote the manifest. The one argument is its format version."""

    def __str__(self) -> str:
        return (
            f"these results have format version {self.args[0]}, and this bootstudy reads up to version "
            f"{FORMAT_VERSION}; upgrade bootstudy, or use another folder"
        )


def describe_cell(statistic: str, distribution: str, n: int) -> str:
    """A cell in words, as in `mean, normal, n = 20`. An empty label or an n of 0 is left out."""
    parts = [label for label in (statistic, distribution) if label]
    if n:
        parts.append(f"n = {n}")
    return ", ".join(parts)


def measure_as_spelt(name: str, own_measures: Iterable[str]) -> str:
    """A measure's name as the summary has it. One of the study's own keeps the letter case of its definition."""
    return next((defined for defined in own_measures if defined.lower() == name.lower()), name)


def matches(series: MethodInCell, wanted: dict[str, list[str]]) -> bool:
    """Whether a series passes a table's filter. A label may leave out the values of its factors."""
    dimensions = series.dimensions
    stems = series.stems if series.declared else {}
    for key, texts in wanted.items():
        if key not in dimensions:
            return False
        if not any(_names_value(key, dimensions[key], text) or stems.get(key) == text for text in texts):
            return False
    return True


def _names_value(key: str, value: Any, text: str) -> bool:
    """Whether a filter's text names a value: a number to rounding, a label exactly, others in any case and spacing."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        try:
            return math.isclose(value, to_real(text), rel_tol=1e-11)
        except ValueError:
            return False
    if key in KEY_COLUMNS:
        return bool(value == text)
    return str(value).lower().replace(" ", "") == text.lower().replace(" ", "")
