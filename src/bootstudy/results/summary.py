"""From stored outcomes to summary.parquet."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from bootstudy.components.text import text_of
from bootstudy.methods.columns import OTHERS
from bootstudy.methods.measure import Measure
from bootstudy.results.loading import SavedReplications
from bootstudy.results.measures import measures_in
from bootstudy.results.measuring import measure_run
from bootstudy.results.stopping import Counts
from bootstudy.results.storage.manifest import (
    KEY_COLUMNS,
    NEVER_GIVEN,
    STATUS_COLUMNS,
    SUMMARY_COLUMNS,
    TRUTH_EFFECT,
    Manifest,
    MethodInCell,
)
from bootstudy.results.tally import NOTHING
from bootstudy.results.truth_error import truth_effects


def summarise(manifest: Manifest, counts: Counts, threads: int = 1) -> pa.Table:
    """The summary, with a row for each measure of each series. A series with nothing stored has no rows."""
    all_series = list(manifest.series())
    value_types = _value_types(manifest, all_series)
    # A column of numbers and words holds text.
    text_columns = {key for key, types in value_types.items() if not (types == {bool} or types <= {int, float})}
    rows = []
    never_given = []
    for series in all_series:
        texts = _as_texts(series, text_columns)
        run = SavedReplications(counts.store, series, counts.wanted(series), threads)
        if run.is_never_given:
            never_given.append(series.labels)
        else:
            rows += [row | texts for row in _rows(run)]
    columns = [*SUMMARY_COLUMNS, *value_types, *STATUS_COLUMNS]
    if any(cell.truth_error for cell in manifest.cells):
        columns.append(TRUTH_EFFECT)
    frame = pd.DataFrame(rows, columns=columns).astype(_dtypes(value_types))
    table = pa.Table.from_pandas(frame, preserve_index=False)
    if not never_given:
        return table
    return table.replace_schema_metadata(table.schema.metadata | {NEVER_GIVEN: json.dumps(never_given)})


def _value_types(manifest: Manifest, all_series: list[MethodInCell]) -> dict[str, set[type]]:
    """The types of the values in each column of a factor or an option."""
    value_types: dict[str, set[type]] = {name: set() for name in manifest.factors}
    for series in all_series:
        for key, value in series.dimensions.items():
            if key not in KEY_COLUMNS:
                value_types.setdefault(key, set()).add(type(value))
    return value_types


def _dtypes(value_types: dict[str, set[type]]) -> dict[str, Any]:
    """The types that pandas would not infer. A series may lack an option, so those columns allow missing values."""
    dtypes: dict[str, Any] = {"value": float, "mcse": float, "complete": bool, "infinite_variance": bool}
    for key, types in value_types.items():
        if types == {bool}:
            dtypes[key] = "boolean"
        elif types == {int}:
            dtypes[key] = "Int64"
    return dtypes | dict.fromkeys(("n", "replications", "failures"), "int64")


def _as_texts(series: MethodInCell, columns: set[str]) -> dict[str, str]:
    """The series' values in these columns, as text."""
    texts = {}
    for key, value in series.dimensions.items():
        if key in columns:
            texts[key] = text_of(value) if key in series.factors else str(value)
    return texts


def _rows(run: SavedReplications) -> Iterator[dict[str, Any]]:
    measures = _measures(run)
    available = {name: measure for name, measure in measures.items() if run.first.successes.has_columns(measure.needs)}
    totals = measure_run(run, available)
    effects = truth_effects(run, available, totals)
    failures = totals.reasons.total()
    if not totals.used and not failures:
        return
    of_series = run.series.dimensions | {
        "failures": failures,
        "complete": totals.used + failures == run.stop,
        "failure_reasons": "; ".join(_commonest(totals.reasons, "reasons")),
        "warnings": "\n".join(_commonest(totals.warnings, "warnings")),
    }
    for name, measure in measures.items():
        if totals.used and name not in available:
            continue  # the method never filled a column that it needs
        value, mcse, count = totals.result(name) if totals.used else NOTHING
        if measure.is_alarm and not value > 0:
            continue
        effect = effects.get(name, 0.0)
        yield of_series | {
            "measure": name,
            "value": value,
            "mcse": math.hypot(mcse, effect),
            "replications": count,
            "infinite_variance": mcse > 0 and measure.has_infinite_variance(_tail_index(run.series, measure)),
            TRUTH_EFFECT: effect,
        }


def _measures(run: SavedReplications) -> dict[str, Measure]:
    """The measures of the method and the means of its other numbers, less those that need an unknown true value."""
    columns = sorted(run.first.successes.columns)
    means_of_others = [name.replace(f"{OTHERS}.", "mean_") for name in columns if "." in name]
    measures = measures_in(run.series, means_of_others)
    if not run.series.cell.has_truth:
        return {name: measure for name, measure in measures.items() if not measure.needs_truth}
    return measures


def _tail_index(series: MethodInCell, measure: Measure) -> float | None:
    """The tail index of what the measure averages: the statistic, or an average over its resamples."""
    if series.method.definition["name"] == "user" and series.method.kind != "interval":
        return None  # what it estimates with need not be the statistic
    averaged_column = {"estimator": "estimate", "standard_error": "standard_error"}.get(series.method.kind)
    is_resampled = "m" in series.method.columns and averaged_column in measure.needs
    of_cell = series.cell.tail_index, series.cell.resampled_tail_index
    tail_index, resampled_tail_index = series.cell.own_tail_indices.get(series.method.label, of_cell)
    return resampled_tail_index if is_resampled else tail_index


def _commonest(texts: Counter[str], plural: str) -> list[str]:
    """The five commonest texts with their counts, and then the count of all the others."""
    ranked = sorted(texts.items(), key=lambda pair: (-pair[1], pair[0]))
    shown, rest = ranked[:5], ranked[5:]
    if rest:
        shown.append((f"other {plural}", sum(times for _, times in rest)))
    return [f"{text} ({times})" for text, times in shown]
