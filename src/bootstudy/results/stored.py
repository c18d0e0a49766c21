"""The results in a folder, as the report layer reads them."""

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
from bootstudy.results import folder
from bootstudy.results.stopping import Counts
from bootstudy.results.storage.manifest import KEY_COLUMNS, Manifest, MethodInCell, describe_cell, matches
from bootstudy.results.storage.schema import schema_of, unpacked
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

    @property
    def own_mcse(self) -> float:
        """The part of the error that comes from the replications, and that more of them would reduce."""
        if not self.truth_effect:
            return self.mcse
        return math.sqrt(max(self.mcse**2 - self.truth_effect**2, 0))


@dataclass(frozen=True, eq=False)
class Stored:
    folder: Path
    manifest: Manifest
    table: pa.Table  # the summary

    @classmethod
    def open(cls, path: Path) -> "Stored":
        manifest = folder.read_manifest(path)
        return cls(path, manifest, folder.read_summary(path, manifest))

    @cached_property
    def store(self) -> Store:
        return Store(self.folder, self.manifest)

    @cached_property
    def summary(self) -> "pd.DataFrame":
        return self.table.to_pandas()

    @cached_property
    def numbers(self) -> dict[Labels, dict[str, SummaryRow]]:
        """The rows of the summary, by the labels of their series and then by measure."""
        found: dict[Labels, dict[str, SummaryRow]] = {}
        names = [name for name in SummaryRow._fields if name in self.table.column_names]
        for row in self.table.select([*KEY_COLUMNS, *names]).to_pylist():
            labels: Any = tuple(row.pop(key) for key in KEY_COLUMNS)
            undefined = {name: math.nan for name in ("value", "mcse") if row[name] is None}
            found.setdefault(labels, {})[row["measure"]] = SummaryRow(**row | undefined)
        return found

    def status(self, series: MethodInCell) -> Any:
        """A row of a series that has the counts of its replications; None if nothing of it is stored."""
        row = max(self.numbers.get(series.labels, {}).values(), key=lambda row: row.replications, default=None)
        if row is not None and row.complete and not series.method.stopping:  # every measure may rest on fewer
            return row._replace(replications=series.method.replications - row.failures)
        return row

    @property
    def complete(self) -> bool:
        return all((row := self.status(series)) is not None and row.complete for series in self.manifest.series())

    def select(self, /, **wanted: Any) -> list[MethodInCell]:
        """The series with results that have these labels or options. A list allows any of its values."""
        series = [one for one in self.manifest.series() if one.labels in self.numbers]
        if not series:
            raise InputError(f"{self.folder} holds no outcomes yet; run the study")
        for key, values in wanted.items():
            if values is None:
                continue
            present = {text_of(one.dimensions[key]): None for one in series if key in one.dimensions}
            if not present:
                raise InputError(unknown("column", key, {name: None for one in series for name in one.dimensions}))
            texts = [text_of(value) for value in to_list(values)]
            for text in texts:
                if not any(matches(one, {key: [text]}) for one in series):
                    raise InputError(unknown(key, text, present))
            series = [one for one in series if matches(one, {key: texts})]
        return series

    def count(self, series: MethodInCell) -> int:
        """The summary counts the replications of a series below this number. They must be in the folder."""
        if not self.store.stored(series.cell.key, series.key):
            raise InputError(f"{self.folder} has the summary but not the replications of {series}; run the study")
        row = self.status(series)
        return int(row.replications + row.failures) if row and row.complete else Counts(self.store).wanted(series)

    def outcomes(self, series: MethodInCell, most: int | None = None) -> pa.Table:
        """The replications of a series that the summary counts, or the first `most` of them."""
        count = self.count(series)
        return self.store.read(series.cell.key, series.key, 0, min(count, most or count), schema_of([series.method]))

    def replicates(self, chosen: list[MethodInCell]) -> "pd.DataFrame":
        """A row per replication, under the present labels and without the columns that no method fills."""
        import pandas as pd

        frames = []
        for series in chosen:
            table = unpacked(self.outcomes(series))
            frame = table.select(
                [name for name in table.column_names if table[name].null_count < len(table)]
            ).to_pandas()
            labels = dict(zip(KEY_COLUMNS, series.labels, strict=True)) | series.factors
            # A name that is taken gives way to the factor, or to the column of that name.
            taken = {*labels, *frame.columns}
            others = {name: short for name in frame if (short := name.removeprefix(f"{OTHERS}.")) not in taken}
            frame = frame.rename(columns=others | {name: f"outcome.{name}" for name in labels})
            for position, (key, label) in enumerate(labels.items()):
                frame.insert(position, key, label)
            if "selected" in frame:
                frame["selected"] = frame["selected"].map(dict(enumerate(series.method.models)))
            frames.append(frame)
        frame = pd.concat(frames, ignore_index=True)
        return frame if "failure" in frame else frame.assign(failure=None)


def dominated_by_truth(stored: Stored, series: Iterable[MethodInCell], measures: Collection[str] | None = None) -> str:
    """In words, the measures and cells whose Monte Carlo error is mostly that of a simulated true value."""
    names: dict[str, bool] = {}
    cells: dict[str, bool] = {}
    for labels in (member.labels for member in series):
        for name, row in stored.numbers.get(labels, {}).items():
            if abs(row.truth_effect) > row.own_mcse and (measures is None or name in measures):
                names[name] = cells[describe_cell(*labels[:3])] = True
    return f"{listed(list(names), 4)} ({listed(list(cells), 3)})" if names else ""


def open_all(path: Path) -> list[Stored]:
    return [Stored.open(found) for found in folder.find_results(path)]
