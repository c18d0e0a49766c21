"""The stored outcomes of one series, as the arrays that measures read."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from bootstudy.engine.arrays import Array
from bootstudy.methods.columns import Columns
from bootstudy.methods.influence import Estimate
from bootstudy.methods.measure import Measure, Successes
from bootstudy.results.manifest import Series
from bootstudy.results.schema import schema_of, unpacked
from bootstudy.results.store import Store

_RESULTS = ("estimate", "standard_error", "lower", "upper", "rejected")


@dataclass(frozen=True)
class Loaded:
    """The columns of a series' successes, and the count of each reason for failure and of each warning."""

    successes: Successes
    reasons: Counter[str]
    warnings: Counter[str]


def load(store: Store, series: Series, start: int, stop: int) -> Loaded:
    """A column that is null throughout is left out."""
    schema = pa.schema(field for field in schema_of([series.method]) if not pa.types.is_list(field.type))
    parts: list[Columns] = []
    reasons, warned = Counter[str](), Counter[str]()
    for table in store.parts(series.cell.key, series.key, start, stop, schema):
        warned.update(line for text in table["warning"].drop_null().to_pylist() for line in text.split("\n"))
        table = unpacked(table.drop_columns("warning"))
        if table["failure"].null_count < len(table):
            reasons.update(table["failure"].drop_null().to_pylist())
            table = table.filter(table["failure"].is_null())
        parts.append(
            {name: _to_array(table[name]) for name in table.column_names if table[name].null_count < len(table)}
        )
    truth = math.nan if series.cell.truth is None else series.cell.truth
    successes = Successes(joined(parts), truth, series.cell.truth_error or 0.0)
    for name in _RESULTS:  # one that an analysis gives in some replications only would mean nothing in the others
        if name in successes.columns and (lacking := np.isnan(successes[name])).any():
            reasons[f"`{name}` is missing"] += int(lacking.sum())
            successes = successes.select(~lacking)
    return Loaded(successes, reasons, warned)


def _to_array(column: pa.ChunkedArray) -> Array:
    return np.asarray((column.cast(pa.float64()) if column.null_count else column).to_numpy())


def joined(parts: list[Columns]) -> Columns:
    """Runs of replications, end to end. The parts are emptied, so that no column is held twice."""
    parts = [part for part in parts if part] or [{"replication": np.empty(0, int)}]
    sizes, columns = [len(part["replication"]) for part in parts], {}
    for name in {name: None for part in parts for name in part}:
        pieces = [part.pop(name, np.broadcast_to(np.nan, size)) for part, size in zip(parts, sizes, strict=True)]
        columns[name] = np.concatenate(pieces)
    return columns


def evaluate(measure: Measure, successes: Successes) -> Estimate | None:
    """None if the method never filled a column that the measure needs."""
    if not len(successes):
        return Estimate(math.nan, np.empty(0))
    if not successes.columns.keys() >= set(measure.needs):
        return None
    with np.errstate(all="ignore"):
        return measure.estimate(own) if len(own := measure.among(successes)) else Estimate(math.nan, np.empty(0))
