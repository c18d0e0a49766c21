"""The difference between two methods, or two statistics. They saw the same samples, so its error is small."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bootstudy.errors import InputError, unknown
from bootstudy.methods.influence import Estimate
from bootstudy.methods.measure import Formula, Measure, Successes
from bootstudy.report.inference.nominal import headline
from bootstudy.results.loading import SavedReplications
from bootstudy.results.measures import measure_in
from bootstudy.results.measuring import added, groups_of
from bootstudy.results.storage.manifest import KEY_COLUMNS, MethodInCell, measure_as_spelt
from bootstudy.results.stored import SavedResults
from bootstudy.results.tally import NOTHING, Tally

# The columns of numbers in the result. A factor with one of these names is prefixed.
_NUMBER_COLUMNS = ("first", "second", "difference", "mcse", "unpaired_mcse")

# The two series that are compared: the second is subtracted from the first.
Pair = tuple[MethodInCell, MethodInCell]


def difference(stored: SavedResults, first: str, second: str, measure: str | None) -> pd.DataFrame:
    """A row with `first` minus `second` wherever all else is the same, over the replications in which both succeeded.

    They are the labels of two methods or of two statistics. The `measure` is by default the headline of the first.
    """
    dimension = _dimension_of(stored, first)
    pairs = _pairs(stored, dimension, first, second)
    if not pairs:
        raise InputError(f"no cell has results for both {first} and {second}")
    with_truth = [pair for pair in pairs if pair[0].cell.has_truth]
    measure = measure or _shared_headline(stored, (with_truth or pairs)[0], dimension)
    measure = measure_as_spelt(measure, stored.manifest.measures)
    rows = [
        _shared_labels(pair, dimension) | {"measure": measure} | _numbers(stored, pair, measure)
        for pair in _with_measure(stored, pairs, measure)
    ]
    return pd.DataFrame(rows)


def _with_measure(stored: SavedResults, pairs: list[Pair], measure: str) -> list[Pair]:
    """The pairs in which both have the measure. An estimand may lack it, as one without a true value lacks a bias."""
    lacking = [series for pair in pairs for series in pair if measure not in stored.summary_rows[series.labels]]
    kept = [pair for pair in pairs if all(measure in stored.summary_rows[series.labels] for series in pair)]
    if lacking and (not kept or lacking[0].cell.term is None):
        computed = stored.summary_rows[lacking[0].labels]
        raise InputError(f"for {lacking[0].method.label}: {unknown('measure', measure, computed)}")
    return kept


def _dimension_of(stored: SavedResults, label: str) -> str:
    """What a label names: `statistic` if it is that of a statistic and of no method, and otherwise `method`."""
    all_series = stored.select()

    def is_label_of(dimension: str) -> bool:
        return any(label in (series.dimensions[dimension], series.stems[dimension]) for series in all_series)

    return "statistic" if is_label_of("statistic") and not is_label_of("method") else "method"


def _pairs(stored: SavedResults, dimension: str, first: str, second: str) -> list[Pair]:
    """Each series that has the label `first`, with the one that has `second` and is otherwise the same."""
    first_series = stored.select(**{dimension: first})
    second_series = stored.select(**{dimension: second})
    # Two labels with values of their own for a factor are paired as they stand.
    first_is_stem = any(series.dimensions[dimension] != first for series in first_series)
    second_is_stem = any(series.dimensions[dimension] != second for series in second_series)

    def place(series: MethodInCell) -> tuple[Any, ...]:
        labels = tuple(series.dimensions[key] for key in KEY_COLUMNS if key != dimension)
        if first_is_stem or second_is_stem:
            return (*labels, *sorted(series.factors.items()))
        return labels

    partners = {place(series): series for series in second_series}
    return [(series, partners[place(series)]) for series in first_series if place(series) in partners]


def _shared_headline(stored: SavedResults, pair: Pair, dimension: str) -> str:
    """The headline measure of the first series, or the MSE in place of a ratio that cannot compare the two."""
    first, second = pair
    name = headline(stored, first)
    # A ratio to the plain statistic cannot compare two statistics.
    if name == "mse_ratio" and (dimension == "statistic" or name not in stored.summary_rows[second.labels]):
        return "mse"
    for shared in (name, headline(stored, second)):
        if all(shared in stored.summary_rows[series.labels] for series in pair):
            return shared
    return name


def _shared_labels(pair: Pair, dimension: str) -> dict[str, Any]:
    """The labels and the factors that both series have in common, by their columns in the result."""
    first, second = pair
    labels = {key: first.dimensions[key] for key in KEY_COLUMNS if key != dimension}
    for name, value in first.factors.items():
        if second.factors.get(name) == value:
            column = f"factor.{name}" if name in _NUMBER_COLUMNS else name
            labels[column] = value
    return labels


def _numbers(stored: SavedResults, pair: Pair, measure_name: str) -> dict[str, float]:
    """The measure of each series, their difference, and its error with and without the pairing."""
    first, second, gap = (tally.result if tally else NOTHING for tally in _tallies(stored, pair, measure_name))
    truth_error = _error_from_truth(stored, pair, measure_name)
    return {
        "first": first.value,
        "second": second.value,
        "difference": gap.value,
        "mcse": math.hypot(gap.mcse, truth_error),
        "unpaired_mcse": math.hypot(first.mcse, second.mcse, truth_error),
        "replications": gap.used,
    }


def _tallies(stored: SavedResults, pair: Pair, measure_name: str) -> tuple[Tally | None, Tally | None, Tally | None]:
    """The tallies of the first series, of the second and of their difference; None if they share no replication."""
    measures = [measure_in(series, measure_name) for series in pair]
    count = min(stored.count(series) for series in pair)
    runs = [SavedReplications(stored.store, series, count) for series in pair]

    def formula_of(side: int) -> Formula:
        """The measure of the first (0) or the second (1) series, once it has seen what it needs of the whole run."""

        def apply_to_parts(function: Callable[[Successes], Any]) -> Iterator[Any]:
            return (function(part[side]) for part in _paired_parts(runs, measures))

        return measures[side].over(apply_to_parts)

    def extended(tally: Tally | None, estimate: Estimate, successes: Successes, shared_by: int) -> Tally | None:
        return added(tally, Tally.of(estimate, groups_of(successes, shared_by), like=tally))

    first_shared_by, second_shared_by = (series.shared_by for series in pair)
    first_tally = second_tally = gap_tally = None
    with np.errstate(all="ignore"):
        first_formula = formula_of(0)
        second_formula = formula_of(1)
        for first_part, second_part in _paired_parts(runs, measures):
            first = first_formula(first_part)
            second = second_formula(second_part)
            first_tally = extended(first_tally, first, first_part, first_shared_by)
            second_tally = extended(second_tally, second, second_part, second_shared_by)
            gap_tally = extended(gap_tally, first - second, first_part, max(first_shared_by, second_shared_by))
    return first_tally, second_tally, gap_tally


def _paired_parts(runs: list[SavedReplications], measures: list[Measure]) -> Iterator[tuple[Successes, Successes]]:
    """Part by part, the outcomes of both runs in the replications that their measures can use of both."""
    shared_by = max(run.series.shared_by for run in runs)  # a measure that is resampled takes the same groups of both
    for start in runs[0].starts:
        first, second = (replace(run.part(start).successes, shared_by=shared_by) for run in runs)
        if not (first.has_columns(measures[0].needs) and second.has_columns(measures[1].needs)):
            continue
        first, second = measures[0].among(first), measures[1].among(second)
        shared, first_rows, second_rows = np.intersect1d(
            first["replication"], second["replication"], assume_unique=True, return_indices=True
        )
        if len(shared):
            yield first.select(first_rows), second.select(second_rows)


def _error_from_truth(stored: SavedResults, pair: Pair, measure_name: str) -> float:
    """The error that simulated true values add to the difference.

    That of one true value cancels as far as it moves both series alike. Two true values each add theirs.
    """
    first_effect, second_effect = (stored.summary_rows[series.labels][measure_name].truth_effect for series in pair)
    if pair[0].cell.truth == pair[1].cell.truth:
        return first_effect - second_effect
    return math.hypot(first_effect, second_effect)
