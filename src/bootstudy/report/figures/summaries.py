"""Figures of summarised measures. Every band and bar is a 95% Monte Carlo interval."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bootstudy.numerics.arrays import Array
from bootstudy.report import comparison
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import BLACK, BLUE, DOTTED, GREY, SKY, VERMILION, Style, label, styled
from bootstudy.report.figures.selection import (
    REFERENCE_LINE,
    caveats,
    cell_panels,
    cell_titles,
    mark_nominal,
    nominals,
    select_measured,
    select_selection_rules,
    values_and_bands,
    with_measure,
)
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.nominal import Z_95, bradley_band, is_accurate, length_measure, nominal
from bootstudy.report.text.formulas import as_text
from bootstudy.report.text.names import names_of
from bootstudy.results.measures.diagnostics import MEAN_TRUTH
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

_VERDICT_STYLES: dict[str, Style] = {
    "agrees": {"color": BLUE, "marker": "o", "markersize": 2.2, "linestyle": ""},
    "disagrees": {"color": VERMILION, "marker": "s", "markersize": 4, "linestyle": ""},
    "not counted": {"color": GREY, "marker": "x", "markersize": 3.5, "linestyle": ""},
}


@styled
def coverage_against_length(stored: SavedResults, where: dict[str, Any]) -> Figure:
    """A panel per cell with a point per method, for the intervals that have the same side as the first."""
    series, _ = select_measured(stored, "coverage", where)
    length = length_measure(series[0])
    series = [member for member in series if length_measure(member) == length]
    names = names_of(stored)
    cells = cell_panels(names, series)
    labels = names.methods(series)
    styles = {name: canvas.style(index, linestyle="") for index, name in enumerate(labels)}
    rows, columns = canvas.grid_shape(len(cells))
    figure = canvas.page(0.45 + rows * canvas.panel_height(columns) + canvas.legend_height(labels))
    for ax, members in zip(canvas.panels(figure, list(cells)), cells.values(), strict=True):
        x, x_bands = values_and_bands(stored, members, length)
        y, y_bands = values_and_bands(stored, members, "coverage")
        for i, member in enumerate(members):
            ax.errorbar(x[i], y[i], yerr=y_bands[i], xerr=x_bands[i], elinewidth=0.4, **styles[names.method(member)])
        mark_nominal(ax, members, "coverage")
    figure.supxlabel(label(names.measure_heading(length), 80) + caveats(stored, series, length))
    figure.supylabel(label(names.measure_heading("coverage"), 80))
    canvas.legend(figure, styles)
    return figure


class _Panel(NamedTuple):
    """The panel of a cell, in a figure with a row per method."""

    ax: Axes
    series: list[MethodInCell]
    y: list[int]  # the row of each series


def _method_rows(
    stored: SavedResults, series: list[MethodInCell], x_label: str, notes: str = "", *, sharex: bool
) -> tuple[Figure, list[_Panel]]:
    """An empty figure that has a panel per cell, with a row per method. The `notes` follow the label of the axis."""
    names = names_of(stored)
    cells = cell_panels(names, series)
    labels = names.methods(series)
    tick_labels = [label(name, canvas.fitting(40)) for name in labels]
    across = 4 if len(cells) == 4 and max(len(as_text(name)) for name in labels) <= 14 else 3
    rows, _ = canvas.grid_shape(len(cells), across)
    row_height = 0.15 * _max_lines(tick_labels)
    figure = canvas.page(0.5 + rows * (0.6 + row_height * len(labels)))
    axes = canvas.panels(figure, list(cells), across, sharex=sharex, sharey=True)
    axes[0].set_yticks(range(len(labels)), tick_labels)
    axes[0].set_ylim(len(labels) - 0.4, -0.6)
    figure.supxlabel(label(x_label, 100) + notes)
    panels = [
        _Panel(ax, members, y=[labels.index(names.method(member)) for member in members])
        for ax, members in zip(axes, cells.values(), strict=True)
    ]
    return figure, panels


def _max_lines(texts: list[str]) -> int:
    return max(text.count("\n") + 1 for text in texts)


@styled
def lollipop(stored: SavedResults, measure: str | None, where: dict[str, Any]) -> Figure:
    """A dot for each method's value, on a stick from the nominal value or from 0."""
    series, measure = select_measured(stored, measure, where)
    is_proportion = stored.measure(measure).is_proportion
    figure, panels = _method_rows(
        stored,
        series,
        names_of(stored).measure_heading(measure),
        caveats(stored, series, measure),
        sharex=is_proportion,
    )
    for ax, members, y in panels:
        values, bands = values_and_bands(stored, members, measure)
        starts = [nominal(member, measure) or 0 for member in members]
        ax.hlines(y, starts, values, color=BLUE, linewidth=0.7, alpha=0.5)
        ax.errorbar(values, y, xerr=bands, fmt="o", color=BLUE, markersize=3, elinewidth=1.1, capsize=2)
        mark_nominal(ax, members, measure, is_vertical=True)
    return figure


@styled
def miss_rates(stored: SavedResults, where: dict[str, Any]) -> Figure:
    """Bars to the left and to the right, for how often each interval lies below the true value and above it."""
    series, _ = select_measured(stored, "coverage", where)
    sides = {"miss_left": "below it (left)", "miss_right": "above it (right)"}
    sides_drawn = [words for measure, words in sides.items() if with_measure(stored, series, measure)]
    x_label = f"Share of intervals that miss the true value, lying {' or '.join(sides_drawn)}"
    figure, panels = _method_rows(stored, series, x_label, caveats(stored, series, "coverage"), sharex=True)
    for ax, members, y in panels:
        for measure, sign, colour in (("miss_left", -1, BLUE), ("miss_right", 1, VERMILION)):
            rates, bands = values_and_bands(stored, members, measure)
            ax.barh(y, sign * rates, height=0.7, xerr=bands, color=colour, alpha=0.75, error_kw={"elinewidth": 0.7})
            for rate in nominals(with_measure(stored, members, measure), measure):
                ax.axvline(sign * rate, color=BLACK, linewidth=0.8, linestyle=DOTTED)
        ax.axvline(0, color=BLACK, linewidth=0.6)
        ax.use_sticky_edges = False
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{abs(x):.3g}"))
    return figure


@styled
def selections(stored: SavedResults, where: dict[str, Any]) -> Figure:
    """A bar for each rule, divided by how often it selects each model."""
    series = select_selection_rules(stored, where)
    models = list(dict.fromkeys(model for member in series for model in member.method.models))
    figure, panels = _method_rows(stored, series, "Share of samples in which each model is selected", sharex=True)
    figure.set_figheight(figure.get_figheight() + canvas.legend_height(models))
    colours = {model: canvas.colour(index) for index, model in enumerate(models)}
    for ax, members, y in panels:
        left = np.zeros(len(members))
        for model, colour in colours.items():
            shares, _ = values_and_bands(stored, members, f"selected_{model}")
            shares = np.nan_to_num(shares)
            ax.barh(y, shares, height=0.7, left=left, color=colour, edgecolor="white")
            left = left + shares
        ax.set_xlim(0, 1)
    name_of = names_of(stored).model
    canvas.legend(figure, {name_of(model): {"color": colour, "linewidth": 5} for model, colour in colours.items()})
    return figure


@styled
def mean_intervals(stored: SavedResults, where: dict[str, Any]) -> Figure:
    """A line from the mean lower limit to the mean upper limit of each two-sided interval."""
    series, _ = select_measured(stored, "mean_length", where)
    x_label = "Mean lower and upper limit"
    if any(member.cell.has_truth for member in series):
        mean = "mean " if any(member.cell.truth_by_sample for member in series) else ""
        x_label += f" (the dotted line is the {mean}true value)"
    figure, panels = _method_rows(stored, series, x_label, caveats(stored, series, "mean_length"), sharex=False)
    for ax, members, y in panels:
        lower, lower_bands = values_and_bands(stored, members, "mean_lower")
        upper, upper_bands = values_and_bands(stored, members, "mean_upper")
        ax.hlines(y, lower, upper, color=BLUE, linewidth=1)
        for limits, bands in ((lower, lower_bands), (upper, upper_bands)):
            ax.errorbar(limits, y, xerr=bands, fmt="|", color=BLUE, markersize=6, elinewidth=3, ecolor=SKY)
        cell = members[0].cell
        if cell.truth is not None:
            ax.axvline(cell.truth, **REFERENCE_LINE)
        elif cell.truth_by_sample:  # each method may have returned its own
            truths, _ = values_and_bands(stored, members, MEAN_TRUTH)
            ax.vlines(truths, np.subtract(y, 0.5), np.add(y, 0.5), **REFERENCE_LINE)
    return figure


@styled
def heat_map(stored: SavedResults, measure: str | None, where: dict[str, Any]) -> Figure:
    """A row per method and a column per cell. If all values have nominal ones, the colour is the departure."""
    series, measure = select_measured(stored, measure, where)
    names = names_of(stored)
    cells = grouped(series, cell_titles(names, series))
    labels = names.methods(series)
    values, targets, accurate = _heat_map_grids(stored, list(cells.values()), labels, measure)

    bar_label = names.measure_heading(measure)
    colours: Style = {"cmap": "cividis"}
    has_targets = not np.isnan(targets[~np.isnan(values)]).any()
    if has_targets:
        if measure.endswith("_ratio"):
            values = np.log2(np.where(values > 0, values, np.nan) / targets)
            bar_label = f"{bar_label} over its neutral value, as a power of 2"
        else:
            values = values - targets
            bar_label = f"{bar_label} less its nominal value"
        bar_label += " (dot: accurate)" if bradley_band(series[0], measure) else " (dot: within Monte Carlo error)"
        largest = np.nanmax(np.abs(values), initial=0) or 1
        colours = {"cmap": "PuOr", "vmin": -largest, "vmax": largest}

    row_labels = [label(name, 40) for name in labels]
    column_labels = [label(title, 40) for title in cells]
    row_height = 0.19 * _max_lines(row_labels)
    figure = canvas.page(1.0 + 0.05 * min(40, max(map(len, cells))) + max(row_height * len(labels), 0.6))
    ax = figure.subplots()
    x_edges = np.arange(len(cells) + 1) - 0.5
    y_edges = np.arange(len(labels) + 1) - 0.5
    mesh = ax.pcolormesh(x_edges, y_edges, values, edgecolor="white", linewidth=0.4, **colours)
    dot_rows, dot_columns = np.nonzero(accurate & has_targets)
    ax.plot(dot_columns, dot_rows, ".", color=BLACK, markersize=3)

    step = math.ceil(len(cells) / 40)
    ax.set_xticks(range(0, len(cells), step), column_labels[::step], rotation=55, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(len(labels)), row_labels)
    ax.invert_yaxis()
    ax.set_xlabel(caveats(stored, series, measure).strip())
    ax.tick_params(length=0, labelsize=6.5)
    ax.spines[:].set_visible(False)
    figure.colorbar(mesh, ax=ax, location="top", aspect=50, shrink=0.9, pad=0.02, label=label(bar_label, 70))
    return figure


def _heat_map_grids(
    stored: SavedResults, cells: list[list[MethodInCell]], labels: list[str], measure: str
) -> tuple[Array, Array, Array]:
    """The values, the nominal values and whether each is accurate, all as (methods, cells). A gap is NaN, or False."""
    shape = len(labels), len(cells)
    values = np.full(shape, np.nan)
    targets = np.full(shape, np.nan)
    accurate = np.full(shape, False)
    for column, members in enumerate(cells):
        rows = [labels.index(names_of(stored).method(member)) for member in members]
        values[rows, column], _ = values_and_bands(stored, members, measure)
        for row, member in zip(rows, members, strict=True):
            accurate[row, column] = is_accurate(stored, member, measure)
            if (target := nominal(member, measure)) is not None:
                targets[row, column] = target
    return values, targets, accurate


@styled
def against_published(stored: SavedResults, tables: tuple[str, ...] = ()) -> Figure:
    """A panel per measure, with a point for each published value and ours."""
    compared = comparison.compare(stored, tables)
    if not compared["not_run"].all():
        compared = compared[~compared["not_run"]].copy()
    agreement = np.where(compared["agrees"], "agrees", "disagrees")
    compared["verdict"] = np.where(compared["counted"], agreement, "not counted")

    measures = list(compared["measure"].unique())
    rows, columns = canvas.grid_shape(len(measures))
    figure = canvas.page(0.7 + rows * (2.6 if columns < 3 else 2.1))
    axes = canvas.panels(figure, [names_of(stored).measure_heading(measure) for measure in measures])
    for ax, measure in zip(axes, measures, strict=True):
        points = compared[(compared["measure"] == measure) & np.isfinite(compared["value"])]
        for verdict, group in points.groupby("verdict"):
            published = group["published"].astype(float)
            bands = Z_95 * group["combined_se"].fillna(0)
            ax.errorbar(published, group["value"], yerr=bands, elinewidth=0.4, alpha=0.75, **_VERDICT_STYLES[verdict])
        if len(points):
            value = points["value"].iloc[0]
            ax.axline((value, value), slope=1, **REFERENCE_LINE)
    figure.supxlabel("Published")
    figure.supylabel("Ours")
    verdicts = set(compared["verdict"])
    canvas.legend(figure, {verdict: style for verdict, style in _VERDICT_STYLES.items() if verdict in verdicts})
    return figure
