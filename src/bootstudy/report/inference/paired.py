"""The difference between two methods, or two statistics. They saw the same samples, so its error is small."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bootstudy.errors import InputError, unknown
from bootstudy.methods.measure import Measure, Successes
from bootstudy.report.inference.nominal import headline
from bootstudy.results.loading import Run
from bootstudy.results.measures import measures_of
from bootstudy.results.measuring import added, groups_of
from bootstudy.results.storage.manifest import KEY_COLUMNS, MethodInCell
from bootstudy.results.stored import Stored
from bootstudy.results.tally import NOTHING, Tally


def difference(stored: Stored, first: str, second: str, measure: str | None) -> pd.DataFrame:
    """`first` minus `second` wherever all else is the same, over the replications in which both succeeded."""
    names = {
        key: {label for one in stored.select() for label in (one.dimensions[key], one.stems[key])}
        for key in ("method", "statistic")
    }
    what = "statistic" if first not in names["method"] and first in names["statistic"] else "method"
    ours, theirs = stored.select(**{what: first}), stored.select(**{what: second})
    # Two labels with values of their own for a factor are paired as they stand.
    by_factors = any(one.dimensions[what] != label for label, own in ((first, ours), (second, theirs)) for one in own)

    def place(series: MethodInCell) -> tuple[Any, ...]:
        labels = (series.dimensions[key] for key in KEY_COLUMNS if key != what)
        return (*labels, *(sorted(series.factors.items()) if by_factors else ()))

    others = {place(series): series for series in theirs}
    pairs = [(one, others[place(one)]) for one in ours if place(one) in others]
    if not pairs:
        raise InputError(f"no cell has results for both {first} and {second}")
    rows, measure = [], measure or _shared_headline(stored, pairs[0], what)
    for pair in pairs:
        for series in pair:
            if measure not in (known := stored.numbers[series.labels]):
                raise InputError(f"for {series.method.label}: {unknown('measure', measure, known)}")
        row = {key: pair[0].dimensions[key] for key in KEY_COLUMNS if key != what}
        shared = {key: value for key, value in pair[0].factors.items() if pair[1].factors.get(key) == value}
        row |= {f"factor.{key}" if key in NUMBERS else key: value for key, value in shared.items()}
        rows.append(row | {"measure": measure} | _numbers(stored, pair, measure))
    return pd.DataFrame(rows)


NUMBERS = ("first", "second", "difference", "mcse", "unpaired_mcse")


def _shared_headline(stored: Stored, pair: tuple[MethodInCell, MethodInCell], what: str) -> str:
    """A ratio to the plain statistic cannot compare two statistics."""
    name = headline(stored, pair[0])
    return (
        "mse" if name == "mse_ratio" and (what == "statistic" or name not in stored.numbers[pair[1].labels]) else name
    )


def _numbers(stored: Stored, pair: tuple[MethodInCell, MethodInCell], name: str) -> dict[str, float]:
    measures = [measures_of(series.method, [name])[name] for series in pair]
    count, shared_by = min(map(stored.count, pair)), [series.shared_by for series in pair]
    runs = [Run(stored.store, series, count) for series in pair]

    def parts() -> Iterator[list[Successes]]:
        for start in runs[0].starts:
            both = [run.part(start).successes for run in runs]
            if all(own.columns.keys() >= set(measures[0].needs) for own in both) and len(
                (both := _shared(both, measures[0]))[0]
            ):
                yield both

    tallies: list[Tally | None] = [None] * 3
    with np.errstate(all="ignore"):
        first, second = (one.over(lambda f, j=j: (f(both[j]) for both in parts())) for j, one in enumerate(measures))
        for both in parts():
            a, b = first(both[0]), second(both[1])
            for j, (estimate, size) in enumerate(zip((a, b, a - b), (*shared_by, max(shared_by)), strict=True)):
                tallies[j] = added(tallies[j], Tally.of(estimate, groups_of(both[0], size), tallies[j]))
    ours, theirs, gap = (one.result if one else NOTHING for one in tallies)
    of_truth = _error_from_truth(stored, pair, name)
    errors = math.hypot(gap.mcse, of_truth), math.hypot(ours.mcse, theirs.mcse, of_truth)
    numbers = [ours.value, theirs.value, gap.value, *errors]
    return dict(zip(NUMBERS, numbers, strict=True)) | {"replications": gap.used}


def _error_from_truth(stored: Stored, pair: tuple[MethodInCell, MethodInCell], name: str) -> float:
    """The error of a simulated true value cancels as far as it moves both alike. Two true values each add theirs."""
    first, second = (stored.numbers[series.labels][name].truth_effect for series in pair)
    return first - second if pair[0].cell.truth == pair[1].cell.truth else math.hypot(first, second)


def _shared(both: list[Successes], measure: Measure) -> list[Successes]:
    both = [*map(measure.among, both)]
    _, *rows = np.intersect1d(both[0]["replication"], both[1]["replication"], assume_unique=True, return_indices=True)
    return [own.select(own_rows) for own, own_rows in zip(both, rows, strict=True)]
