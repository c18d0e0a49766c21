"""The value that a measure should have, and whether a method is within Monte Carlo error of it."""

import math

from bootstudy.methods.measure import is_proportion
from bootstudy.results.manifest import Series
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


def side_of(series: Series) -> str:
    return str(series.method.options.get("side", "both")).lower()


def length_measure(series: Series) -> str:
    """What stands for the length of an interval: for a one-sided one, its bound."""
    return "mean_length" if side_of(series) == "both" else f"mean_{side_of(series)}"


def nominal(series: Series, measure: str) -> float | None:
    """The value that a perfect method would give, if there is one."""
    options = series.method.options
    level = float(options.get("level", "nan"))
    if measure in ("miss_left", "miss_right"):
        return round((1 - level) / (2 if side_of(series) == "both" else 1), 12)
    if measure == "rejection_rate":
        return round(1 - level, 12) if options.get("null_value", series.cell.truth) == series.cell.truth else None
    fixed = {"mse_ratio": 1, "p_error_ratio": 100, "coverage": level, "bias_eliminated_coverage": level}
    return 0.0 if measure.startswith("relative_") or measure == "bias" else fixed.get(measure)


def standing(stored: Stored, series: Series, measure: str) -> str:
    """`holds`, `below`, `above` or `fails`. A rate is held against the band of an exact method."""
    row, target = stored.numbers[series.labels][measure], nominal(series, measure) or 0
    if row.failures > MOST_FAILURES * (row.failures + row.replications):
        return "fails"
    error = math.sqrt(target * (1 - target) / row.replications) if is_proportion(measure) else row.mcse
    if abs(row.value - target) <= BAND * error:
        return "holds"
    return "below" if row.value < target else "above"
