"""The stored outcomes of a series, a part at a time, as the arrays that measures read."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import pyarrow as pa

from bootstudy.methods.columns import OTHERS, TERM_NOT_RETURNED, TRUTH, Columns
from bootstudy.methods.measure import Successes
from bootstudy.numerics.arrays import Array, Number
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.storage.schema import filled_columns, schema_of, unpacked
from bootstudy.results.storage.store import Store

T = TypeVar("T")

# A run is cut at the multiples of this, wherever its blocks and files end. No group of replications lies across one.
PART = 2**17
_RESULTS = ("estimate", "standard_error", "lower", "upper", "rejected")


@dataclass(frozen=True)
class Loaded:
    """The columns of a series' successes, and the count of each reason for failure and of each warning."""

    successes: Successes
    reasons: Counter[str]
    warnings: Counter[str]
    lacking: dict[int, str]  # the replications that fail for want of a result that others have, with its name


@dataclass(frozen=True)
class SavedReplications:
    """The first `stop` replications of a series. However many they are, only a part for each thread is held."""

    store: Store
    series: MethodInCell
    stop: int
    threads: int = 1

    @property
    def starts(self) -> range:
        """The first replication of each part. Even an empty run has a part."""
        return range(0, max(self.stop, 1), PART)

    @cached_property
    def first(self) -> Loaded:
        """The first part, which is kept. It has every column that any part has."""
        return self._load(0)

    @cached_property
    def _filled(self) -> set[str]:
        """The columns that some success has. A part that lacks one has it as NaN."""
        if len(self.starts) == 1:
            return set()
        columns = self.store.filled(self.series.cell.key, self.series.key, self.stop) - {"failure", "warning"}
        if OTHERS in columns:
            columns |= self.store.others(self.series.cell.key, self.series.key, self.stop)
        return {name for name in columns - {OTHERS} if self.series.method.columns.get(name) != "per_model"}

    @property
    def is_never_given(self) -> bool:
        """Whether the method has returned other terms, and never that of the cell."""
        if not self.first.reasons[TERM_NOT_RETURNED]:
            return False
        return not any(len(self.part(start).successes) for start in self.starts)

    def _load(self, start: int) -> Loaded:
        return load(self.store, self.series, start, min(start + PART, self.stop), self._filled)

    def part(self, start: int) -> Loaded:
        return self._load(start) if start else self.first

    def map_parts(self, function: Callable[[int], T], skip: int = 0) -> Iterator[T]:
        """The function's value at the start of each part in turn. Threads help: reading and NumPy release the lock."""
        starts = self.starts[skip:]
        if self.threads == 1 or len(starts) < 2:
            yield from map(function, starts)
            return
        _ = self.first  # fill the cached properties before the threads need them
        at_once = 4 * self.threads
        with ThreadPoolExecutor(self.threads) as pool:
            for position in range(0, len(starts), at_once):
                yield from pool.map(function, starts[position : position + at_once])


def load(store: Store, series: MethodInCell, start: int, stop: int, filled: set[str] | None = None) -> Loaded:
    """The outcomes of a range of replications. A column that is all null is left out, unless `filled` elsewhere."""
    columns, reasons, warnings = _read(store, series, start, stop)
    for name in (filled or set()) - columns.keys():
        columns[name] = np.full(len(columns["replication"]), np.nan)
    truth: Number = math.nan if series.cell.truth is None else series.cell.truth
    if series.cell.truth_by_sample:
        truth = columns.get(TRUTH, np.full(len(columns["replication"]), np.nan))
    successes = Successes(columns, truth, series.cell.truth_error or 0.0, series.shared_by)
    lacking: dict[int, str] = {}
    for name in _RESULTS:  # one that an analysis gives in some replications only would mean nothing in the others
        if name not in successes.columns:
            continue
        is_missing = np.isnan(successes[name])
        if is_missing.any():
            reasons[f"`{name}` is missing"] += int(is_missing.sum())
            lacking |= dict.fromkeys(successes["replication"][is_missing].tolist(), name)
            successes = successes.select(~is_missing)
    return Loaded(successes, reasons, warnings, lacking)


def _read(store: Store, series: MethodInCell, start: int, stop: int) -> tuple[Columns, Counter[str], Counter[str]]:
    """The columns of the rows without a failure, the count of each reason for failure, and that of each warning."""
    schema = pa.schema(field for field in schema_of([series.method]) if not pa.types.is_list(field.type))
    parts: list[Columns] = []
    reasons: Counter[str] = Counter()
    warnings: Counter[str] = Counter()
    for table in store.parts(series.cell.key, series.key, start, stop, schema):
        if table["warning"].null_count < len(table):
            for text in table["warning"].drop_null().to_pylist():
                warnings.update(text.split("\n"))
        table = unpacked(table.drop_columns("warning"))
        if table["failure"].null_count < len(table):
            reasons.update(table["failure"].drop_null().to_pylist())
            table = table.filter(table["failure"].is_null())
        parts.append({name: _to_array(table[name]) for name in filled_columns(table)})
    return _joined(parts), reasons, warnings


def _to_array(column: pa.ChunkedArray) -> Array:
    if column.null_count:  # which become NaN
        column = column.cast(pa.float64())
    return np.asarray(column.to_numpy())


def _joined(parts: list[Columns]) -> Columns:
    """The columns of consecutive parts, end to end. A column is NaN in a part that lacks it."""
    parts = [part for part in parts if part]
    if not parts:
        return {"replication": np.empty(0, int)}
    if len(parts) == 1:
        return parts[0]

    def column(part: Columns, name: str) -> Array:
        return part[name] if name in part else np.broadcast_to(np.nan, len(part["replication"]))

    names = dict.fromkeys(name for part in parts for name in part)
    return {name: np.concatenate([column(part, name) for part in parts]) for name in names}
