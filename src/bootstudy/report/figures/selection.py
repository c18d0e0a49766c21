"""Which series a figure shows, and the values that their measures should have."""

from collections.abc import Callable
from typing import Any

from bootstudy.errors import InputError, unknown
from bootstudy.study.manifest import Series, describe_cell
from bootstudy.study.stored import Stored

MAX_PANELS = 12

HEADLINE = {
    "interval": "coverage",
    "standard_error": "relative_error",
    "estimator": "mse_ratio",
    "test": "rejection_rate",
}
_WORDS = {
    "mse": "MSE",
    "mse_ratio": "MSE ratio",
    "relative_error": "relative error (%)",
    "relative_precision": "gain in precision (%)",
    "p_error_ratio": "p-value error ratio (%)",
    "mean_upper": "mean upper bound",
    "mean_lower": "mean lower bound",
}


def in_words(measure: str) -> str:
    return _WORDS.get(measure, measure.replace("_", " "))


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


def having(stored: Stored, measure: str | None, where: dict[str, Any]) -> tuple[list[Series], str]:
    """The selected series that have the measure; by default that is the headline measure of the first."""
    series = stored.select(**where)
    measure = measure or headline(series[0])
    if found := [one for one in series if measure in stored.numbers[one.labels]]:
        return found, measure
    raise InputError(unknown("measure", measure, {name: None for one in series for name in stored.numbers[one.labels]}))


def grouped(series: list[Series], key: Callable[[Series], str]) -> dict[str, list[Series]]:
    groups: dict[str, list[Series]] = {}
    for one in series:
        groups.setdefault(key(one), []).append(one)
    return groups


def method_labels(series: list[Series]) -> list[str]:
    return list({one.method.label: None for one in series})


def cell_title(one: Series, series: list[Series]) -> str:
    several = any(other.cell.statistic != one.cell.statistic for other in (series[0], series[-1]))
    return describe_cell(one.cell.statistic * several, one.cell.distribution, one.cell.n)


def by_cell(series: list[Series]) -> dict[str, list[Series]]:
    """A panel per cell. If that is too many to read, those at the smallest n, where methods differ most."""
    cells = grouped(series, lambda one: cell_title(one, series))
    if len(cells) > MAX_PANELS or len(cells) * len(method_labels(series)) > 150:
        smallest = min(one.cell.n for one in series)
        cells = {title: own for title, own in cells.items() if own[0].cell.n == smallest}
    return dict(list(cells.items())[: 2 * MAX_PANELS])


def first_cell(series: list[Series]) -> list[Series]:
    return [one for one in series if one.cell is series[0].cell]
