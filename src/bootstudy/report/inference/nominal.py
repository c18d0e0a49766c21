"""The value that a measure should have, and whether a method is near enough to it."""

import math

from bootstudy.results.measures import measure_named
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored, SummaryRow

# The half-width of a 95% band, in Monte Carlo standard errors.
BAND = 1.96
# A method that fails more often than this gets no credit for the samples on which it did not.
MOST_FAILURES = 0.05

# For each kind of method, the measures that sum it up. The first that a series has is its headline.
HEADLINES = {
    "interval": ["coverage", "rejection_rate", "mean_length"],
    "standard_error": ["relative_error"],
    "estimator": ["mse_ratio", "mse"],
    "sampling_distribution": ["kolmogorov_distance"],
    "test": ["rejection_rate"],
    "analysis": ["coverage", "mse", "rejection_rate"],
}


def headline(stored: Stored, series: MethodInCell) -> str:
    present = stored.numbers[series.labels]
    return next((name for name in HEADLINES.get(series.method.kind, ()) if name in present), next(iter(present)))


def length_measure(series: MethodInCell) -> str:
    """What stands for the length of an interval: for a one-sided one, its bound."""
    return "mean_length" if series.method.side == "both" else f"mean_{series.method.side}"


def nominal(series: MethodInCell, measure: str) -> float | None:
    truth, null_value = series.cell.truth, series.method.options.get("null_value")
    if truth is not None and isinstance(null_value, float):  # a true value may be rounded, or simulated
        error = 4 * (series.cell.truth_error or 0) + 1e-12
        truth = null_value if math.isclose(truth, null_value, rel_tol=1e-9, abs_tol=error) else truth
    return measure_named(measure).nominal(series.method, truth)


def mostly_fails(stored: Stored, series: MethodInCell) -> bool:
    row = stored.status(series)
    return bool(row.failures > MOST_FAILURES * (row.failures + row.replications))


def bradley_band(series: MethodInCell, measure: str) -> tuple[float, float] | None:
    """For a coverage or a size, Bradley's (1978) liberal criterion: half to one and a half times the error rate."""
    if measure not in ("coverage", "rejection_rate") or (target := nominal(series, measure)) is None:
        return None
    reach = (1 - target if measure == "coverage" else target) / 2
    return max(round(target - reach, 12), 0), min(round(target + reach, 12), 1)


def is_accurate(stored: Stored, series: MethodInCell, measure: str) -> bool:
    """Whether it is in Bradley's band or, for a measure without one, within Monte Carlo error of its nominal value."""
    row, target = stored.numbers[series.labels][measure], nominal(series, measure)
    if target is None or mostly_fails(stored, series):
        return False
    if band := bradley_band(series, measure):
        return band[0] <= round(row.value, 12) <= band[1]
    return is_near(row, target)


def is_near(row: SummaryRow, value: float) -> bool:
    """Within Monte Carlo error. A rate has at least the error of one that equals the value, as its own may be 0."""
    is_rate = measure_named(row.measure).is_proportion
    error = max(math.sqrt(value * (1 - value) / row.replications), row.mcse) if is_rate else row.mcse
    return abs(row.value - value) <= BAND * error
