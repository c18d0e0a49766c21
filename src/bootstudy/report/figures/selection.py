"""Which series a figure shows, and the values that their measures should have."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bootstudy.errors import InputError, unknown
from bootstudy.numerics.arrays import Array
from bootstudy.report.figures import canvas
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.nominal import Z_95, bradley_band, headline, nominal
from bootstudy.report.inference.reliability import has_meaningless_error
from bootstudy.report.text.formulas import wrap
from bootstudy.report.text.names import Names, names_of
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

MAX_PANELS = 12
LINES_PER_PANEL = 7
REFERENCE_LINE: canvas.Style = {"color": canvas.GREY, "linewidth": 0.8, "linestyle": canvas.DOTTED, "zorder": 1}


def succeeded(stored: SavedResults) -> list[MethodInCell]:
    """The series that have at least one successful replication."""
    statuses = ((series, stored.status(series)) for series in stored.manifest.series())
    return [series for series, status in statuses if status is not None and status.replications]


def with_measure(stored: SavedResults, series: list[MethodInCell], measure: str) -> list[MethodInCell]:
    """The series for which the summary has this measure."""
    return [member for member in series if measure in stored.summary_rows[member.labels]]


def select_measured(stored: SavedResults, measure: str | None, where: dict[str, Any]) -> tuple[list[MethodInCell], str]:
    """The selected series that have the measure, and the measure. By default it is the first series' headline."""
    selected = stored.select(**where)
    measure = measure or headline(stored, selected[0])
    series = with_measure(stored, selected, measure)
    if not series:
        available = {name: None for member in selected for name in stored.summary_rows[member.labels]}
        raise InputError(unknown("measure", measure, available))
    return series, measure


def select_selection_rules(stored: SavedResults, where: dict[str, Any]) -> list[MethodInCell]:
    """The selected series whose method selects a model. There must be one."""
    series = [member for member in stored.select(**where) if member.method.kind == "selection"]
    if not series:
        raise InputError("none of these methods selects a model")
    return series


def count_cells(series: list[MethodInCell]) -> int:
    return len({member.labels[:3] for member in series})


def method_groups(labels: list[str], max_size: int = LINES_PER_PANEL) -> list[list[str]]:
    """Runs of methods, each few enough for their lines to be told apart."""
    _, size = canvas.split_evenly(len(labels), max_size)
    return [labels[start : start + size] for start in range(0, len(labels), size)]


def values_and_bands(stored: SavedResults, series: list[MethodInCell], measure: str) -> tuple[Array, Array]:
    """The value of each series, and the half-width of its 95% band. Either is NaN if it is missing or infinite."""
    rows = [stored.summary_rows[member.labels].get(measure) for member in series]
    pairs = np.array([(row.value, Z_95 * row.mcse) if row else (math.nan, math.nan) for row in rows])
    values, half_widths = np.where(np.isfinite(pairs), pairs, np.nan).T
    return values, half_widths


def nominals(series: list[MethodInCell], measure: str) -> list[float]:
    """The distinct nominal values of the series, in ascending order."""
    values = {nominal(member, measure) for member in series}
    return sorted(value for value in values if value is not None)


def common_bradley_band(series: list[MethodInCell], measure: str) -> tuple[float, float] | None:
    """Bradley's band, if the series have just one between them."""
    bands = {bradley_band(member, measure) for member in series} - {None}
    return bands.pop() if len(bands) == 1 else None


def mark_nominal(ax: Axes, series: list[MethodInCell], measure: str, *, is_vertical: bool = False) -> None:
    """Draw a dotted line at each nominal value, and Bradley's band in grey if there is just one."""
    draw_span = ax.axvspan if is_vertical else ax.axhspan
    draw_line = ax.axvline if is_vertical else ax.axhline
    if (band := common_bradley_band(series, measure)) is not None:
        draw_span(*band, color="#000000", alpha=0.06, linewidth=0, zorder=0)
    for value in nominals(series, measure):
        draw_line(value, **REFERENCE_LINE)


def cell_titles(names: Names, series: list[MethodInCell]) -> Callable[[MethodInCell], str]:
    """A function that gives the cell of each of these series in words. It names the statistic if they have several."""
    has_several = len({member.cell.statistic for member in series}) > 1
    return partial(names.cell, with_statistic=has_several)


def cell_panels(names: Names, series: list[MethodInCell]) -> dict[str, list[MethodInCell]]:
    """The series by the title of their cell.

    If the cells are too many to read, only those at the smallest n are kept, where methods differ most.
    """
    cells = grouped(series, cell_titles(names, series))
    if len(cells) > MAX_PANELS or len(cells) * len(names.methods(series)) > 150:
        smallest_n = min(member.cell.n for member in series)
        cells = {title: members for title, members in cells.items() if members[0].cell.n == smallest_n}
    return dict(list(cells.items())[: 2 * MAX_PANELS])


def first_cell(series: list[MethodInCell]) -> list[MethodInCell]:
    """The series that are in the same cell as the first."""
    return [member for member in series if member.cell is series[0].cell]


def caveats(stored: SavedResults, series: list[MethodInCell], measure: str | None) -> str:
    """Lines for under a figure, on what it cannot show. Each starts with a line break.

    The `measure` is None for a figure of single replications.
    """
    if measure is not None:
        series = with_measure(stored, series, measure)
    affected = {
        "failed replications are left out": [member for member in series if stored.status(member).failures],
        "incomplete": [member for member in series if not stored.status(member).complete],
    }
    if measure is not None:
        rows = [(member, stored.summary_rows[member.labels]) for member in series]
        affected["heavy tails, so no error band holds"] = [
            member for member, by_measure in rows if has_meaningless_error(by_measure, measure)
        ]
        affected["infinite or undefined, and not drawn"] = [
            member for member, by_measure in rows if not math.isfinite(by_measure[measure].value)
        ]
    text = ""
    for caveat, members in affected.items():
        if members:
            (line,) = wrap(f"{caveat}: {'; '.join(names_of(stored).methods(members))}", 100, max_lines=1)
            text += "\n" + canvas.label(f"({line})", 102)
    return text
