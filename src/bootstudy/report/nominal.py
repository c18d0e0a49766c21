"""The value that a measure should have, and whether a method is within Monte Carlo error of it."""

import math

from bootstudy.results.manifest import Series
from bootstudy.results.measures import measure_named
from bootstudy.results.stored import Stored

# The half-width of a 95% band, in Monte Carlo standard errors.
BAND = 1.96
# A method that fails more often than this gets no credit for the samples on which it did not.
MOST_FAILURES = 0.05

HEADLINE = {
    "interval": "coverage",
    "standard_error": "relative_error",
    "estimator": "mse_ratio",
    "test": "rejection_rate",
}


def headline(series: Series) -> str:
    return HEADLINE.get(series.method.kind) or f"selected_{series.method.models[0]}"


def length_measure(series: Series) -> str:
    """What stands for the length of an interval: for a one-sided one, its bound."""
    return "mean_length" if series.method.side == "both" else f"mean_{series.method.side}"


def nominal(series: Series, measure: str) -> float | None:
    return measure_named(measure).nominal(series.method, series.cell.truth)


def standing(stored: Stored, series: Series, measure: str) -> str:
    """`holds`, `below`, `above` or `fails`. A rate is held against the band of an exact method."""
    row, target = stored.numbers[series.labels][measure], nominal(series, measure) or 0
    if row.failures > MOST_FAILURES * (row.failures + row.replications):
        return "fails"
    error = math.sqrt(target * (1 - target) / row.replications) if measure_named(measure).is_proportion else row.mcse
    if abs(row.value - target) <= BAND * error:
        return "holds"
    return "below" if row.value < target else "above"
