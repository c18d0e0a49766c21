"""From stored outcomes to summary.parquet."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from bootstudy.components.text import text_of
from bootstudy.methods.columns import OTHERS
from bootstudy.methods.measure import Measure
from bootstudy.results.loading import Run
from bootstudy.results.measures import measures_of
from bootstudy.results.measuring import measured
from bootstudy.results.stopping import Counts
from bootstudy.results.storage.manifest import (
    KEY_COLUMNS,
    STATUS_COLUMNS,
    SUMMARY_COLUMNS,
    TRUTH_EFFECT,
    Manifest,
    MethodInCell,
)
from bootstudy.results.tally import NOTHING
from bootstudy.results.truth_error import truth_effects


def summarise(manifest: Manifest, counts: Counts, threads: int = 1) -> pa.Table:
    """One row per number. A series with nothing stored has no rows."""
    series = list(manifest.series())
    kinds: dict[str, set[type]] = {name: set() for name in manifest.factors}
    for key, value in (pair for one in series for pair in one.dimensions.items() if pair[0] not in KEY_COLUMNS):
        kinds.setdefault(key, set()).add(type(value))
    # A column of numbers and words holds text.
    texts = {key for key, own in kinds.items() if not (own == {bool} or own <= {int, float})}
    rows = []
    for one in series:
        written = {key: _written(value, key in one.factors) for key, value in one.dimensions.items() if key in texts}
        rows += [row | written for row in _rows(Run(counts.store, one, counts.wanted(one), threads))]
    if_simulated = [TRUTH_EFFECT] if any(cell.truth_error for cell in manifest.cells) else []
    frame = pd.DataFrame(rows, columns=[*SUMMARY_COLUMNS, *kinds, *STATUS_COLUMNS, *if_simulated])
    types = {key: "boolean" if bool in own else "Int64" for key, own in kinds.items() if own in ({bool}, {int})}
    types |= dict.fromkeys(("n", "replications", "failures"), "int64")
    frame = frame.astype({"value": float, "mcse": float, "complete": bool, "infinite_variance": bool, **types})
    return pa.Table.from_pandas(frame, preserve_index=False)


def _written(value: Any, is_factor: bool) -> str:
    return text_of(value) if is_factor else str(value)


def _rows(run: Run) -> Iterator[dict[str, Any]]:
    series, columns = run.series, run.first.successes.columns.keys()
    others = [name.replace(f"{OTHERS}.", "mean_") for name in sorted(columns) if "." in name]
    known = series.cell.truth is not None
    measures = {name: one for name, one in measures_of(series.method, others).items() if known or not one.needs_truth}
    available = {name: measure for name, measure in measures.items() if columns >= set(measure.needs)}
    whole = measured(run, available)
    effects = truth_effects(run, available, whole)
    used, failures = whole.used, whole.reasons.total()
    if not used + failures:
        return
    shared = series.dimensions | {"replications": used, "failures": failures, "complete": used + failures == run.stop}
    shared["failure_reasons"] = "; ".join(_commonest(whole.reasons, "reasons"))
    shared["warnings"] = "\n".join(_commonest(whole.warnings, "warnings"))
    for name, measure in measures.items():
        if used and name not in whole.tallies:
            continue  # the method never filled a column that it needs
        value, mcse, count = whole.result(name) if used else NOTHING
        if not measure.is_alarm or value > 0:
            heavy = mcse > 0 and measure.has_infinite_variance(_tail_index(series, measure))
            effect = effects.get(name, 0.0)
            row = {"measure": name, "value": value, "mcse": math.hypot(mcse, effect), "replications": count}
            yield shared | row | {"infinite_variance": heavy, TRUTH_EFFECT: effect}


def _tail_index(series: MethodInCell, measure: Measure) -> float | None:
    if series.method.definition["name"] == "user" and series.method.kind != "interval":
        return None  # what it estimates with need not be the statistic
    averaged = {"estimator": "estimate", "standard_error": "standard_error"}.get(series.method.kind)
    resampled = "m" in series.method.columns and averaged in measure.needs
    return series.cell.resampled_tail_index if resampled else series.cell.tail_index


def _commonest(texts: Counter[str], others: str) -> list[str]:
    ranked = sorted(texts.items(), key=lambda pair: (-pair[1], pair[0]))
    rest = [(f"other {others}", sum(times for _, times in ranked[5:]))] * (len(ranked) > 5)
    return [f"{text} ({times})" for text, times in ranked[:5] + rest]
