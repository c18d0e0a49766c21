"""A measure against n, a factor or an option, with 95% Monte Carlo bands."""

import math
from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from bootstudy.components.options import to_real
from bootstudy.errors import InputError, unknown
from bootstudy.numerics.arrays import Array
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import Style, label, styled
from bootstudy.report.figures.selection import (
    MAX_PANELS,
    caveats,
    mark_nominal,
    method_groups,
    nominals,
    select_measured,
    values_and_bands,
)
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.text.formulas import formula
from bootstudy.report.text.names import Names, names_of
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

# Gives the title of a series' panel, or the name of its line.
Namer = Callable[[MethodInCell], str]
# Options that say the same.
_TWINS = {"alpha": "level", "level": "alpha"}


@styled
def against(stored: SavedResults, measure: str | None, factor: str, where: dict[str, Any]) -> Figure:
    """Curves of a measure against a factor. If the lines are too many for a panel, the grid of panels is repeated."""
    series, measure = select_measured(stored, measure, where)
    series = _with_factor(series, factor)
    names = names_of(stored)
    panel_title, line_name = _namers(names, series, factor)
    panels = grouped(series, panel_title)
    if len(panels) > 2 * MAX_PANELS and factor != "n":
        raise InputError(
            f"that is {len(panels)} panels, and the limit is {2 * MAX_PANELS}; select with keywords such as n=50"
        )

    line_groups = method_groups(list(grouped(series, line_name)))
    rows, columns = canvas.grid_shape(len(panels))
    heights = [0.45 + rows * canvas.panel_height(columns) + canvas.legend_height(lines) for lines in line_groups]
    figure = canvas.page(sum(heights))
    subfigures: Any = figure.subfigures(len(heights), height_ratios=heights) if len(heights) > 1 else [figure]
    positions = _positions(series, factor)
    sharey = bool(nominals(series, measure)) and "ratio" not in measure
    x_label = names.heading(factor)
    if x_label == formula("n"):
        x_label = f"Sample size {x_label}"

    def position(member: MethodInCell) -> float:
        return positions[member.dimensions[factor]]

    for subfigure, lines in zip(subfigures, line_groups, strict=True):
        styles = canvas.line_styles(lines)
        axes = canvas.panels(subfigure, list(panels), sharey=sharey)
        for ax, members in zip(axes, panels.values(), strict=True):
            in_panel = sorted((member for member in members if line_name(member) in lines), key=position)
            for name, points in grouped(in_panel, line_name).items():
                values, bands = values_and_bands(stored, points, measure)
                _draw_curve(ax, [position(point) for point in points], values, bands, styles[name])
            mark_nominal(ax, in_panel, measure)
            _set_x_axis(ax, names, factor, positions)
        in_subfigure = [member for member in series if line_name(member) in lines]
        subfigure.supxlabel(label(x_label, 80) + caveats(stored, in_subfigure, measure))
        subfigure.supylabel(label(names.measure_heading(measure), 80))
        canvas.legend(subfigure, styles)
    return figure


def count_panels(names: Names, series: list[MethodInCell], factor: str) -> int:
    """How many panels the curves of these series against a factor need."""
    panel_title, _ = _namers(names, series, factor)
    return len(grouped(series, panel_title))


def _with_factor(series: list[MethodInCell], factor: str) -> list[MethodInCell]:
    """The series that have a factor or an option of this name. There must be one."""
    available = {name: None for member in series for name in member.dimensions if name != "n" or member.cell.n}
    if factor not in available:
        raise InputError(unknown("factor or option", factor, available))
    return [member for member in series if factor in member.dimensions]


def _draw_curve(ax: Axes, x: list[float], values: Array, bands: Array, style: Style) -> None:
    """Draw a line in its band. A single point has no room for a band, and gets an error bar."""
    ax.fill_between(x, values - bands, values + bands, color=style["color"], alpha=0.15, linewidth=0)
    ax.errorbar(x, values, yerr=bands if len(x) == 1 else None, **style)


def _namers(names: Names, series: list[MethodInCell], factor: str) -> tuple[Namer, Namer]:
    """The namers of panels and of lines. The lines are the methods, or the sample sizes if there is one method."""
    if factor == "n":
        shown = (
            ["statistic", "distribution"] if len({member.cell.statistic for member in series}) > 1 else ["distribution"]
        )
        return lambda member: names.levels((name, names.short_labels(member)[name]) for name in shown), names.method

    design_factors = [name for member in series for name in (*member.factors, *member.cell.parameters)]
    is_option = factor not in (*design_factors, "statistic", "distribution", "method")
    of_methods = [*_other_options(series, factor), "method"] if is_option else ["method"]
    varying = _distinguishing(series, factor, ["statistic", "distribution", *design_factors, "n", *of_methods])
    of_lines = [name for name in varying if name in of_methods]
    if not of_lines and "n" in varying:
        of_lines = ["n"]
    of_panels = [name for name in varying if name not in of_lines]

    def panel_title(member: MethodInCell) -> str:
        return _describe_levels(names, member, of_panels)

    def line_name(member: MethodInCell) -> str:
        fallback = member.method.kind if is_option else "method"
        return _describe_levels(names, member, of_lines) or _describe_levels(names, member, [fallback])

    return panel_title, line_name


def _other_options(series: list[MethodInCell], option: str) -> list[str]:
    """The dimensions that are options of the methods, without one that says the same as this option."""
    names = []
    for member in series:
        names += [name for name in member.dimensions if name.removeprefix("option.") in member.method.options]
    return [name for name in names if name != _TWINS.get(option)]


def _distinguishing(series: list[MethodInCell], factor: str, candidates: list[str]) -> list[str]:
    """The candidates that tell series apart which the factor and the candidates before them do not."""

    def count_distinct(names: list[str]) -> int:
        # On the axis a label stands whole, and not as its stem.
        return len({(member.dimensions[factor], *map(levels_of(member).get, names)) for member in series})

    kept: list[str] = []
    for name in dict.fromkeys(candidates):
        if name != factor and count_distinct([*kept, name]) > count_distinct(kept):
            kept.append(name)
    return kept


def levels_of(series: MethodInCell) -> dict[str, Any]:
    """The dimensions of a series, with its labels cut to their stems, which lack the values of the factors."""
    return series.dimensions | series.stems


def _describe_levels(names: Names, series: MethodInCell, columns: list[str]) -> str:
    """The values of these dimensions, as in "normal, n = 20"."""
    levels = levels_of(series)
    return names.levels((column, levels.get(column, "")) for column in columns)


def _positions(series: list[MethodInCell], factor: str) -> dict[Any, float]:
    """The x of each value of a factor. Numbers lie where they are, and words in their order."""
    values = dict.fromkeys(member.dimensions[factor] for member in series)
    try:
        return {value: to_real(value) for value in values}
    except ValueError:
        return {value: index for index, value in enumerate(values)}


def _set_x_axis(ax: Axes, names: Names, factor: str, positions: dict[Any, float]) -> None:
    """Choose the scale, and put ticks at the factor's values unless they are numbers on a linear axis."""
    values = sorted(positions, key=lambda value: positions[value])
    if factor == "n" or _needs_log_scale([positions[value] for value in values]):
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
        values = values[:: math.ceil(len(values) / 6)]
    elif not any(isinstance(value, str | bool) for value in values):
        return
    ax.set_xticks([positions[value] for value in values], [label(names.value(factor, value), 14) for value in values])


def _needs_log_scale(x: list[float]) -> bool:
    """Whether these ascending numbers are positive, span a factor of 50, and crowd at the low end."""
    return len(x) > 2 and x[-1] >= 50 * x[0] > 0 and x[len(x) // 2] < x[-1] / 4
