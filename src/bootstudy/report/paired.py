"""The difference between two methods in a measure. They saw the same samples, so its error is small."""

import math

import numpy as np
import pandas as pd

from bootstudy.errors import InputError, unknown
from bootstudy.methods.measure import Successes
from bootstudy.report.nominal import headline
from bootstudy.results.loading import load
from bootstudy.results.manifest import Series
from bootstudy.results.measures import measures_of
from bootstudy.results.stored import Stored


def difference(stored: Stored, first: str, second: str, measure: str | None) -> pd.DataFrame:
    """Per cell, `first` minus `second`, over the replications in which both succeeded."""
    others = {series.labels[:3]: series for series in stored.select(method=second)}
    pairs = [(one, others[one.labels[:3]]) for one in stored.select(method=first) if one.labels[:3] in others]
    if not pairs:
        raise InputError(f"no cell has results for both {first} and {second}")
    rows, measure = [], measure or headline(pairs[0][0])
    for pair in pairs:
        for series in pair:
            if measure not in (known := stored.numbers[series.labels]):
                raise InputError(f"for {series.method.label}: {unknown('measure', measure, known)}")
        both = _shared(stored, pair)
        row = dict(zip(("statistic", "distribution", "n"), pair[0].labels, strict=False)) | {"measure": measure}
        count, numbers = len(both[0]), [math.nan] * 5
        if count:
            with np.errstate(all="ignore"):
                a, b = (
                    measures_of(series.method)[measure].estimate(own) for series, own in zip(pair, both, strict=True)
                )
                numbers = [a.value, b.value, (a - b).value, (a - b).mcse, math.hypot(a.mcse, b.mcse)]
        names = ("first", "second", "difference", "mcse", "unpaired_mcse")
        rows.append(row | dict(zip(names, numbers, strict=True)) | {"replications": count})
    return pd.DataFrame(rows)


def _shared(stored: Stored, pair: tuple[Series, Series]) -> list[Successes]:
    both = [load(stored.store, series, 0, stored.count(series)).successes for series in pair]
    _, *rows = np.intersect1d(both[0]["replication"], both[1]["replication"], return_indices=True)
    return [own.select(own_rows) for own, own_rows in zip(both, rows, strict=True)]
