"""From stored outcomes to summary.parquet, and how many replications each series should have."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bootstudy.engine.arrays import Array
from bootstudy.methods.measure import COUNTS, Estimate, Measure, Successes, is_proportion, measures_of
from bootstudy.results.manifest import KEY_COLUMNS, STATUS_COLUMNS, SUMMARY_COLUMNS, Manifest, Series, Stopping
from bootstudy.results.store import Store


@dataclass(frozen=True)
class Loaded:
    """The outcomes of one series: the columns of its successes, and the count of each reason for failure."""

    successes: Successes
    reasons: Counter[str]

    @property
    def used(self) -> int:
        return len(self.successes["replication"])

    def measure(self, measure: Measure) -> Estimate | None:
        """None if the method does not give what the measure needs."""
        if not self.used:
            return Estimate(math.nan, np.empty(0))
        try:
            with np.errstate(all="ignore"):
                return measure(self.successes)
        except KeyError:
            return None


def load(store: Store, series: Series, count: int) -> Loaded:
    parts: list[dict[str, Array]] = []
    reasons: Counter[str] = Counter()
    for table in store.parts(series.cell.key, series.key, 0, count):
        if table["failure"].null_count < len(table):
            reasons.update(table["failure"].drop_null().to_pylist())
            table = table.filter(table["failure"].is_null())
        given = (name for name in table.column_names if table[name].null_count < len(table))
        parts.append({name: table[name].to_numpy() for name in given if not pa.types.is_list(table[name].type)})
    parts = [part for part in parts if part] or [{"replication": np.empty(0, int)}]
    sizes, columns = [len(part["replication"]) for part in parts], {}
    for name in {name: None for part in parts for name in part}:
        pieces = [part.pop(name, np.broadcast_to(np.nan, size)) for part, size in zip(parts, sizes, strict=True)]
        columns[name] = np.concatenate(pieces)
    return Loaded(Successes(columns, math.nan if series.cell.truth is None else series.cell.truth), reasons)


def checkpoints(rule: Stopping, most: int) -> Iterator[int]:
    """The minimum, then about a tenth more each time in whole hundreds, and at last the maximum."""
    count = rule.min
    while count < most:
        yield count
        count = math.ceil(count * 11 / 1000) * 100
    yield most


def wanted_count(store: Store, series: Series, at_least: int = 0) -> int:
    """The replications a series should have: under a stopping rule, up to the first checkpoint not yet ruled out.

    That depends on the outcomes alone, never on the workers. Checkpoints below `at_least` are known to fail.
    """
    rule, most = series.method.stopping, series.method.replications
    for count in checkpoints(rule, most) if rule else ():
        if count >= at_least and (store.missing(series.cell.key, series.key, count) or _precise(store, series, count)):
            return count
    return most


def _precise(store: Store, series: Series, count: int) -> bool:
    rule, loaded = series.method.stopping, load(store, series, count)
    assert rule is not None
    estimate = loaded.measure(measures_of(series.method)[rule.measure])
    if estimate is None or not loaded.used:
        return True  # more of the same would not help
    if is_proportion(rule.measure):  # two successes and two failures more, so that no early run gives an SE of 0
        share = (estimate.value * loaded.used + 2) / (loaded.used + 4)
        return math.sqrt(share * (1 - share) / loaded.used) <= rule.target_mcse
    return estimate.mcse <= rule.target_mcse


def summarise(manifest: Manifest, store: Store) -> pd.DataFrame:
    """One row per number. A series with nothing stored has no rows."""
    rows = [row for series in manifest.series() for row in _rows(store, series)]
    options = list({key: None for method in manifest.methods for key in method.options})
    frame = pd.DataFrame(rows, columns=[*SUMMARY_COLUMNS, *options, *STATUS_COLUMNS])
    for key in options:
        kinds = {type(method.options[key]) for method in manifest.methods if key in method.options}
        if kinds == {bool} or kinds == {int}:
            frame[key] = frame[key].astype("boolean" if bool in kinds else "Int64")
        elif not kinds <= {int, float}:
            texts = {method.label: str(method.options[key]) for method in manifest.methods if key in method.options}
            frame[key] = frame["method"].map(texts)
    counts = dict.fromkeys(("n", "replications", "failures"), "int64")
    return frame.astype({"value": float, "mcse": float, "complete": bool, **counts})


def _rows(store: Store, series: Series) -> Iterator[dict[str, Any]]:
    count = wanted_count(store, series)
    loaded = load(store, series, count)
    failures = loaded.reasons.total()
    if not loaded.used + failures:
        return
    ranked = sorted(loaded.reasons.items(), key=lambda pair: (-pair[1], pair[0]))
    reasons = [f"{reason} ({times})" for reason, times in ranked[:5]]
    if len(ranked) > 5:
        reasons.append(f"other reasons ({sum(times for _, times in ranked[5:])})")
    shared = dict(zip(KEY_COLUMNS, series.labels, strict=True)) | series.method.options
    shared |= {"replications": loaded.used, "failures": failures, "failure_reasons": "; ".join(reasons)}
    shared["complete"] = loaded.used + failures == count
    for name, measure in measures_of(series.method).items():
        estimate = loaded.measure(measure)
        if estimate is not None and (name not in COUNTS or estimate.value > 0):
            with np.errstate(all="ignore"):
                mcse = estimate.mcse if loaded.used else math.nan
            yield shared | {"measure": name, "value": estimate.value, "mcse": mcse}
