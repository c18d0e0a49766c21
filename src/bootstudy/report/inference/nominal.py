"""The value that a measure should have, and whether a method is near enough to it."""

import math

from bootstudy.results.measures import measure_named
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults, SummaryRow

# The half-width of a 95% band, in Monte Carlo standard errors.
Z_95 = 1.96
# A method that fails more often than this gets no credit for the samples on which it did not.
MAX_FAILURE_RATE = 0.05

# For each kind of method, the measures that sum it up. The first that a series has is its headline.
HEADLINES = {
    "interval": ["coverage", "rejection_rate", "mean_length"],
    "standard_error": ["relative_error"],
    "estimator": ["mse_ratio", "mse"],
    "sampling_distribution": ["kolmogorov_distance"],
    "test": ["rejection_rate"],
    "analysis": ["coverage", "mse", "rejection_rate"],
}


def headline(stored: SavedResults, series: MethodInCell) -> str:
    """The name of the measure that sums up a series. If it has none of the usual ones, that is its first."""
    computed = stored.summary_rows[series.labels]
    is_plain_shared = not any(method.has_own_statistic for method in stored.manifest.methods)
    for name in HEADLINES.get(series.method.kind, ()):
        if name in computed and (is_plain_shared or name != "mse_ratio"):
            return name
    return next(iter(computed))


def length_measure(series: MethodInCell) -> str:
    """The name of the measure that stands for the length of an interval: for a one-sided one, its bound."""
    return "mean_length" if series.method.side == "both" else f"mean_{series.method.side}"


def has_round_level(series: MethodInCell) -> bool:
    """Whether its level, if it has one, is a round number. Any other is a means of adjusting it, and no promise."""
    level = series.method.level
    return math.isnan(level) or abs(level - round(level, 5)) < 1e-12


def nominal(series: MethodInCell, measure: str) -> float | None:
    """The value that a measure should have for a series, such as 0.95 for a coverage; None if there is none."""
    if measure in series.own_measures:
        return None
    if measure_named(measure).is_proportion and measure != "rejection_rate" and not has_round_level(series):
        return None
    truth = series.cell.truth
    null_value = series.method.options.get("null_value")
    if truth is not None and isinstance(null_value, float):
        tolerance = 4 * (series.cell.truth_error or 0) + 1e-12  # a true value may be rounded, or simulated
        if math.isclose(truth, null_value, rel_tol=1e-9, abs_tol=tolerance):
            truth = null_value
    return measure_named(measure).nominal(series.method, truth)


def fails_too_often(stored: SavedResults, series: MethodInCell) -> bool:
    """Whether the method failed in more than the share `MAX_FAILURE_RATE` of the replications of a series."""
    status = stored.status(series)
    return bool(status.failures > MAX_FAILURE_RATE * (status.failures + status.replications))


def bradley_band(series: MethodInCell, measure: str) -> tuple[float, float] | None:
    """The limits of Bradley's (1978) liberal criterion: half to one and a half times the nominal error rate.

    Only a coverage, a miss rate and a size have them.
    """
    if measure not in ("coverage", "miss_left", "miss_right", "rejection_rate"):
        return None
    target = nominal(series, measure)
    if target is None:
        return None
    error_rate = 1 - target if measure == "coverage" else target
    lower = round(target - error_rate / 2, 12)
    upper = round(target + error_rate / 2, 12)
    return max(lower, 0), min(upper, 1)


def is_accurate(stored: SavedResults, series: MethodInCell, measure: str) -> bool:
    """Whether a measure is in Bradley's band or, if it has none, within Monte Carlo error of its nominal value."""
    row = stored.summary_rows[series.labels][measure]
    target = nominal(series, measure)
    if target is None or fails_too_often(stored, series):
        return False
    band = bradley_band(series, measure)
    if band is None:
        return is_near(row, target)
    lower, upper = band
    return lower <= round(row.value, 12) <= upper


def is_near(row: SummaryRow, value: float) -> bool:
    """Whether a result is within Monte Carlo error of a value."""
    error = row.mcse
    if row.definition.is_proportion:
        # A rate has at least the error of one that equals the value, as its own may be 0.
        error = max(math.sqrt(value * (1 - value) / row.replications), row.mcse)
    return abs(row.value - value) <= Z_95 * error
