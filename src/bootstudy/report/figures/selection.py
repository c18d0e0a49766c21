"""Which series a figure shows, and the values that their measures should have."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bootstudy.errors import InputError, unknown
from bootstudy.methods.measure import Measure
from bootstudy.report.figures import canvas
from bootstudy.report.inference.dimensions import grouped, method_labels
from bootstudy.report.inference.nominal import BAND, bradley_band, headline, nominal
from bootstudy.results.measures import measure_named
from bootstudy.results.storage.manifest import MethodInCell, describe_cell
from bootstudy.results.stored import Stored

MAX_PANELS = 12
LINES_PER_PANEL = 7
REFERENCE: dict[str, Any] = {"color": canvas.GREY, "linewidth": 0.8, "linestyle": (0, (2, 2)), "zorder": 1}


def describe(measure: str) -> str:
    return (measure_named(measure).words if Measure.lookup(measure) else "") or measure.replace("_", " ")


def having(stored: Stored, measure: str | None, where: dict[str, Any]) -> tuple[list[MethodInCell], str]:
    """The selected series that have the measure; by default that is the headline measure of the first."""
    series = stored.select(**where)
    measure = measure or headline(stored, series[0])
    if found := [one for one in series if measure in stored.numbers[one.labels]]:
        return found, measure
    raise InputError(unknown("measure", measure, {name: None for one in series for name in stored.numbers[one.labels]}))


def method_groups(labels: list[str], most: int = LINES_PER_PANEL) -> list[list[str]]:
    """Runs of methods, each few enough for their lines to be told apart."""
    size = canvas.evenly(len(labels), most)[1]
    return [labels[start : start + size] for start in range(0, len(labels), size)]


def bands(stored: Stored, series: list[MethodInCell], measure: str) -> tuple[Any, Any]:
    """The values, and the half-widths of their bands."""
    rows = [stored.numbers[one.labels].get(measure) for one in series]
    pairs = np.array([(row.value, BAND * row.mcse) if row else (math.nan, math.nan) for row in rows])
    return tuple(np.where(np.isfinite(pairs), pairs, np.nan).T)


def nominals(series: list[MethodInCell], measure: str) -> list[float]:
    return sorted({value for one in series if (value := nominal(one, measure)) is not None})


def mark_nominal(ax: Axes, series: list[MethodInCell], measure: str, *, is_vertical: bool = False) -> None:
    """A dotted line at each nominal value, and Bradley's band in grey if there is just one."""
    span, line = (ax.axvspan, ax.axvline) if is_vertical else (ax.axhspan, ax.axhline)
    if len(found := {band for one in series if (band := bradley_band(one, measure))}) == 1:
        span(*found.pop(), color="#000000", alpha=0.06, linewidth=0, zorder=0)
    for value in nominals(series, measure):
        line(value, **REFERENCE)


def cell_title(one: MethodInCell, series: list[MethodInCell]) -> str:
    several = any(other.cell.statistic != one.cell.statistic for other in (series[0], series[-1]))
    return describe_cell(one.cell.statistic * several, one.cell.distribution, one.cell.n)


def by_cell(series: list[MethodInCell]) -> dict[str, list[MethodInCell]]:
    """A panel per cell. If that is too many to read, those at the smallest n, where methods differ most."""
    cells = grouped(series, lambda one: cell_title(one, series))
    if len(cells) > MAX_PANELS or len(cells) * len(method_labels(series)) > 150:
        smallest = min(one.cell.n for one in series)
        cells = {title: own for title, own in cells.items() if own[0].cell.n == smallest}
    return dict(list(cells.items())[: 2 * MAX_PANELS])


def first_cell(series: list[MethodInCell]) -> list[MethodInCell]:
    return [one for one in series if one.cell is series[0].cell]


def caveats(stored: Stored, series: list[MethodInCell], measure: str) -> str:
    """Lines for under a figure, on what it cannot show."""
    rows = [(one, row) for one in series if (row := stored.numbers[one.labels].get(measure))]
    cases = {
        "failed replications are left out": [one for one, row in rows if row.failures],
        "infinite variance, so no error band holds": [one for one, row in rows if row.infinite_variance],
        "incomplete": [one for one, row in rows if not row.complete],
        "infinite or undefined, and not drawn": [one for one, row in rows if not math.isfinite(row.value)],
    }
    lines = (f"{words}: {'; '.join(method_labels(own))}" for words, own in cases.items() if own)
    return "".join("\n" + canvas.label(f"({textwrap.shorten(line, 100)})", 102) for line in lines)
