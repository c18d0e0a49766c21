"""From stored outcomes to summary.parquet."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bootstudy.methods.measure import Measure
from bootstudy.results.loading import evaluate, load
from bootstudy.results.manifest import STATUS_COLUMNS, SUMMARY_COLUMNS, Manifest, Series
from bootstudy.results.measures import measures_of
from bootstudy.results.stopping import Counts
from bootstudy.results.store import Store


def summarise(manifest: Manifest, counts: Counts) -> pa.Table:
    """One row per number. A series with nothing stored has no rows."""
    rows = [row for series in manifest.series() for row in _rows(counts.store, series, counts.wanted(series))]
    options = list({key: None for method in manifest.methods for key in method.options})
    frame = pd.DataFrame(rows, columns=[*SUMMARY_COLUMNS, *options, *STATUS_COLUMNS])
    for key in options:
        kinds = {type(method.options[key]) for method in manifest.methods if key in method.options}
        if kinds == {bool} or kinds == {int}:
            frame[key] = frame[key].astype("boolean" if bool in kinds else "Int64")
        elif not kinds <= {int, float}:
            texts = {method.label: str(method.options[key]) for method in manifest.methods if key in method.options}
            frame[key] = frame["method"].map(texts)
    whole = dict.fromkeys(("n", "replications", "failures"), "int64")
    frame = frame.astype({"value": float, "mcse": float, "complete": bool, "infinite_variance": bool, **whole})
    return pa.Table.from_pandas(frame, preserve_index=False)


def _rows(store: Store, series: Series, count: int) -> Iterator[dict[str, Any]]:
    loaded = load(store, series, 0, count)
    used, failures = len(loaded.successes), loaded.reasons.total()
    if not used + failures:
        return
    shared = series.dimensions | {"replications": used, "failures": failures, "complete": used + failures == count}
    shared["failure_reasons"] = "; ".join(_commonest(loaded.reasons, "reasons"))
    shared["warnings"] = "\n".join(_commonest(loaded.warnings, "warnings"))
    for name, measure in measures_of(series.method).items():
        estimate = evaluate(measure, loaded.successes)
        if estimate is not None and (not measure.is_alarm or estimate.value > 0):
            with np.errstate(all="ignore"):
                mcse = estimate.mcse if used else math.nan
            heavy = mcse > 0 and measure.has_infinite_variance(_tail_index(series, measure))
            yield shared | {"measure": name, "value": estimate.value, "mcse": mcse, "infinite_variance": heavy}


def _tail_index(series: Series, measure: Measure) -> float | None:
    averaged = {"estimator": "estimate", "standard_error": "standard_error"}.get(series.method.kind)
    resampled = "m" in series.method.columns and averaged in measure.needs
    return series.cell.resampled_tail_index if resampled else series.cell.tail_index


def _commonest(texts: Counter[str], others: str) -> list[str]:
    ranked = sorted(texts.items(), key=lambda pair: (-pair[1], pair[0]))
    rest = [(f"other {others}", sum(times for _, times in ranked[5:]))] * (len(ranked) > 5)
    return [f"{text} ({times})" for text, times in ranked[:5] + rest]
