"""The results in a folder, as the report layer reads them."""

import json
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from bootstudy.components.options import to_list
from bootstudy.components.text import listed, text_of
from bootstudy.errors import InputError, unknown
from bootstudy.methods.columns import OTHERS
from bootstudy.methods.measure import Measure
from bootstudy.results import folder
from bootstudy.results.measures import further_measures_of, measure_named
from bootstudy.results.stopping import Counts
from bootstudy.results.storage.manifest import KEY_COLUMNS, NEVER_GIVEN, Manifest, MethodInCell, describe_cell, matches
from bootstudy.results.storage.schema import filled_columns, schema_of, unpacked
from bootstudy.results.storage.store import Labels, Store

if TYPE_CHECKING:
    import pandas as pd  # it takes longer to load than all else that `show` needs


class SummaryRow(NamedTuple):
    """A row of the summary, without the labels of its series."""

    measure: str
    value: float
    mcse: float
    replications: int
    failures: int
    complete: bool
    failure_reasons: str
    warnings: str = ""
    infinite_variance: bool = False
    truth_effect: float = 0.0
    further: Measure | None = None  # the measure itself, if no registry knows its name

    @property
    def definition(self) -> Measure:
        return self.further or measure_named(self.measure)

    @property
    def own_mcse(self) -> float:
        """The part of the error that comes from the replications, and that more of them would reduce."""
        if not self.truth_effect:
            return self.mcse
        return math.sqrt(max(self.mcse**2 - self.truth_effect**2, 0))


@dataclass(frozen=True, eq=False)
class SavedResults:
    """A results folder with its manifest and summary. The replications are read only when they are asked for."""

    folder: Path
    manifest: Manifest
    table: pa.Table  # the summary

    @classmethod
    def open(cls, path: Path) -> "SavedResults":
        manifest = folder.read_manifest(path)
        return cls.of(path, manifest, folder.read_summary(path, manifest))

    @classmethod
    def of(cls, path: Path, manifest: Manifest, table: pa.Table) -> "SavedResults":
        """The results with this summary, which alone knows the terms that an analysis has never returned."""
        never_given = json.loads((table.schema.metadata or {}).get(NEVER_GIVEN, "[]"))
        if never_given:
            manifest = manifest.without_series({tuple(labels) for labels in never_given})
        return cls(path, manifest, table)

    @cached_property
    def _further_measures(self) -> dict[str, Measure]:
        return further_measures_of(self.manifest)

    def measure(self, name: str) -> Measure:
        """The measure with this name, be it built in or the study's own. Raises `KeyError` if there is none."""
        return self._further_measures.get(name) or measure_named(name)

    @cached_property
    def store(self) -> Store:
        return Store(self.folder, self.manifest)

    @cached_property
    def summary(self) -> "pd.DataFrame":
        return self.table.to_pandas()

    @cached_property
    def summary_rows(self) -> dict[Labels, dict[str, SummaryRow]]:
        """The rows of the summary, by the labels of their series and then by measure."""
        numbers: dict[Labels, dict[str, SummaryRow]] = {}
        names = [name for name in SummaryRow._fields if name in self.table.column_names and name != "further"]
        for row in self.table.select([*KEY_COLUMNS, *names]).to_pylist():
            labels: Any = tuple(row.pop(key) for key in KEY_COLUMNS)
            undefined = {name: math.nan for name in ("value", "mcse") if row[name] is None}
            further = self._further_measures.get(row["measure"])
            numbers.setdefault(labels, {})[row["measure"]] = SummaryRow(**row | undefined, further=further)
        return numbers

    def status(self, series: MethodInCell) -> Any:
        """A row of a series that has the counts of its replications; None if nothing of it is stored."""
        rows = self.summary_rows.get(series.labels)
        if not rows:
            return None
        row = max(rows.values(), key=lambda row: row.replications)
        if row.complete and not series.method.stopping:  # every measure may rest on fewer
            return row._replace(replications=series.method.replications - row.failures)
        return row

    @property
    def complete(self) -> bool:
        """Whether every series has all its replications."""
        statuses = map(self.status, self.manifest.series())
        return all(status is not None and status.complete for status in statuses)

    def select(self, /, **wanted: Any) -> list[MethodInCell]:
        """The series with results that have these labels or options. A list allows any of its values."""
        selected = [series for series in self.manifest.series() if series.labels in self.summary_rows]
        if not selected:
            raise InputError(f"{self.folder} holds no results yet; run the study")
        for key, values in wanted.items():
            if values is not None:
                is_alias = key == "estimand" and key not in self.manifest.factors
                selected = _having(selected, "statistic" if is_alias else key, values)
        return selected

    def count(self, series: MethodInCell) -> int:
        """The summary counts the replications of a series below this number. They must be in the folder."""
        if not self.store.stored(series.cell.key, series.key):
            raise InputError(f"{self.folder} has the summary but not the replications of {series}; run the study")
        status = self.status(series)
        if status is not None and status.complete:
            return int(status.replications + status.failures)
        return Counts(self.store).wanted(series)

    def outcomes(self, series: MethodInCell, most: int | None = None) -> pa.Table:
        """The replications of a series that the summary counts, or the first `most` of them."""
        count = self.count(series)
        if most:
            count = min(count, most)
        return self.store.read(series.cell.key, series.key, 0, count, schema_of([series.method]))

    def replicates(self, chosen: list[MethodInCell]) -> "pd.DataFrame":
        """A row per replication, under the present labels and without the columns that no method fills."""
        import pandas as pd

        frame = pd.concat([self._labelled_outcomes(series) for series in chosen], ignore_index=True)
        return frame if "failure" in frame else frame.assign(failure=None)

    def _labelled_outcomes(self, series: MethodInCell) -> "pd.DataFrame":
        table = unpacked(self.outcomes(series))
        frame = table.select(filled_columns(table)).to_pandas()
        labels = dict(zip(KEY_COLUMNS, series.labels, strict=True)) | series.factors
        # A name that is taken gives way to the factor, or to the column of that name.
        taken = {*labels, *frame.columns}
        short_names = {name: name.removeprefix(f"{OTHERS}.") for name in frame}
        new_names = {name: short for name, short in short_names.items() if short not in taken}
        new_names |= {name: f"outcome.{name}" for name in labels}
        frame = frame.rename(columns=new_names)
        for position, (key, label) in enumerate(labels.items()):
            frame.insert(position, key, label)
        if "selected" in frame:
            frame["selected"] = frame["selected"].map(dict(enumerate(series.method.models)))
        return frame


def _having(candidates: list[MethodInCell], key: str, values: Any) -> list[MethodInCell]:
    """The series with any of the values in the column `key`. Refuses a column or a value that none has."""
    present = dict.fromkeys(text_of(series.dimensions[key]) for series in candidates if key in series.dimensions)
    if not present:
        columns = dict.fromkeys(name for series in candidates for name in series.dimensions)
        raise InputError(unknown("column", key, columns))
    texts = [text_of(value) for value in to_list(values)]
    for text in texts:
        if not any(matches(series, {key: [text]}) for series in candidates):
            raise InputError(unknown(key, text, present))
    return [series for series in candidates if matches(series, {key: texts})]


def dominated_by_truth(
    stored: SavedResults, series: Iterable[MethodInCell], measures: Collection[str] | None = None
) -> str:
    """In words, the measures and cells whose Monte Carlo error is mostly that of a simulated true value."""
    names, cells = [], []
    for member in series:
        for name, row in stored.summary_rows.get(member.labels, {}).items():
            if abs(row.truth_effect) > row.own_mcse and (measures is None or name in measures):
                names.append(name)
                cells.append(describe_cell(*member.labels[:3]))
    if not names:
        return ""
    return f"{listed(list(dict.fromkeys(names)), 4)} ({listed(list(dict.fromkeys(cells)), 3)})"


def open_all(path: Path) -> list[SavedResults]:
    """The results in a folder, or else those of every study below it."""
    return [SavedResults.open(results_folder) for results_folder in folder.find_results(path)]
