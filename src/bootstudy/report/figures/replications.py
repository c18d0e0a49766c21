"""Figures of single replications, which need the folder's replicates/."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bootstudy.errors import InputError
from bootstudy.methods.columns import TRUTH
from bootstudy.methods.measure import Successes
from bootstudy.numerics.arrays import Array
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import BLACK, BLUE, DOTTED, SKY, VERMILION, label, styled
from bootstudy.report.figures.selection import (
    caveats,
    cell_titles,
    first_cell,
    select_measured,
    select_selection_rules,
)
from bootstudy.report.inference.nominal import Z_95, nominal
from bootstudy.report.text.formulas import formula
from bootstudy.report.text.names import names_of
from bootstudy.report.text.numbers import with_error
from bootstudy.results.measures.intervals import covers
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

ZIP_REPLICATIONS = 1000
HISTOGRAM_REPLICATIONS = 50_000


def successes(stored: SavedResults, series: MethodInCell, max_count: int, *columns: str) -> list[Array]:
    """These columns, for the successes among the first `max_count` replications."""
    table = stored.outcomes(series, max_count)
    table = table.filter(table["failure"].is_null())
    if "upper" in columns:
        table = table.filter(table["upper"].is_valid())
    return [table[name].to_numpy() for name in columns]


def about_truth(stored: SavedResults, series: MethodInCell, max_count: int, *columns: str) -> list[Array]:
    """The `successes` of columns on the scale of the estimate. A true value that differs by sample is subtracted."""
    if not series.cell.truth_by_sample:
        return successes(stored, series, max_count, *columns)
    *values, truth = successes(stored, series, max_count, *columns, TRUTH)
    return [column - truth for column in values]


def method_panels(
    stored: SavedResults, series: list[MethodInCell], *, sharey: bool = True
) -> tuple[Figure, list[Axes]]:
    """An empty figure for the series of one cell, with a panel for each. They share the horizontal axis."""
    names = names_of(stored)
    rows, _ = canvas.grid_shape(len(series), across=4)
    height = 0.75 + 1.5 * rows
    if len(series) <= 4:
        height += 0.5
    figure = canvas.page(height)
    figure.suptitle(label(cell_titles(names, stored.select())(series[0]), 90), fontsize=8.5)
    titles = [names.method(member) for member in series]
    return figure, canvas.panels(figure, titles, across=4, sharex=True, sharey=sharey)


class _Intervals(NamedTuple):
    """The intervals of a series, with an element for each replication."""

    estimate: Array
    lower: Array
    upper: Array


@styled
def zip_plot(stored: SavedResults, where: dict[str, Any]) -> Figure:
    """A panel per method of the first cell, with its intervals stacked by how nearly they miss the true value."""
    selected, _ = select_measured(stored, "coverage", where)
    series = first_cell(selected)
    truth = series[0].cell.truth or 0.0
    figure, axes = method_panels(stored, series)
    all_intervals = [_read_intervals(stored, member) for member in series]
    x_range = _zip_range(all_intervals, truth)
    for ax, member, intervals in zip(axes, series, all_intervals, strict=True):
        _draw_zip(ax, intervals, truth, x_range, is_two_sided=member.method.side == "both")
        ax.axvline(truth, color=BLACK, linewidth=0.7)
        ax.axhline(100 * (nominal(member, "coverage") or 0), color=BLACK, linewidth=0.7, linestyle=DOTTED)
        coverage = stored.summary_rows[member.labels]["coverage"]
        ax.set_title(f"{ax.get_title()}\n{with_error(coverage.value, coverage.mcse)}")
        ax.set(xlim=x_range, ylim=(0, 100))
    x_label = "Intervals, with the true value; those at the top, in red, miss it"
    if series[0].cell.truth_by_sample:
        x_label = "Intervals minus their true values; those at the top, in red, miss 0"
    figure.supxlabel(x_label + caveats(stored, series, "coverage"))
    figure.supylabel("Centile")
    return figure


def _read_intervals(stored: SavedResults, series: MethodInCell) -> _Intervals:
    """The first intervals of a series. One that comes without an estimate is ranked from its middle."""
    estimate, lower, upper = about_truth(stored, series, ZIP_REPLICATIONS, "estimate", "lower", "upper")
    return _Intervals(np.where(np.isnan(estimate), lower / 2 + upper / 2, estimate), lower, upper)


def _zip_range(all_intervals: list[_Intervals], truth: float) -> tuple[float, float]:
    """The range of the x axis, which holds the true value and 99% of the finite estimates and limits."""
    finite = [values[np.isfinite(values)] for intervals in all_intervals for values in intervals]
    low, high = np.quantile(np.concatenate([[truth], *finite]), [0.005, 0.995])
    margin = 0.05 * (high - low) or 1
    return min(low, truth) - margin, max(high, truth) + margin


def _draw_zip(
    ax: Axes, intervals: _Intervals, truth: float, x_range: tuple[float, float], *, is_two_sided: bool
) -> None:
    """Draw the intervals from the one that covers most safely, at the bottom, to the one that misses most."""
    estimate, lower, upper = intervals
    covered = covers(Successes(intervals._asdict(), truth), truth)
    if is_two_sided:
        with np.errstate(all="ignore"):  # how far the truth is towards the limit on its side
            limit = np.where(truth > estimate, upper, lower)
            strain = np.abs(np.nan_to_num((truth - estimate) / (limit - estimate)))
    else:
        strain = -np.minimum(upper - truth, truth - lower)
    order = np.lexsort((strain, ~covered))

    lower, upper = lower[order], upper[order]
    centiles = np.linspace(0, 100, len(order))
    colours = np.where(covered[order], SKY, VERMILION)
    left, right = np.clip([lower, upper], *x_range)
    ax.hlines(centiles, left, right, colors=list(colours), linewidth=0.3, rasterized=True)
    is_point = lower == upper  # a constant sample's interval has no length to draw
    ax.scatter(
        lower[is_point], centiles[is_point], s=1, c=list(colours[is_point]), linewidths=0, clip_on=False, zorder=3
    )


def chooses_m(stored: SavedResults, series: MethodInCell) -> bool:
    """Whether the resample size of a series varies from sample to sample."""
    row = stored.summary_rows[series.labels].get("mean_m")
    return row is not None and row.mcse > 0


@styled
def chosen_m(stored: SavedResults, where: dict[str, Any]) -> Figure:
    """A histogram of m for each method of the first cell that chooses it from the data."""
    choosing = [member for member in stored.select(**where) if chooses_m(stored, member)]
    if not choosing:
        raise InputError("none of these methods chooses m from the data")
    series = first_cell(choosing)
    figure, axes = method_panels(stored, series)
    for ax, member in zip(axes, series, strict=True):
        (m,) = successes(stored, member, HISTOGRAM_REPLICATIONS, "m")
        n = member.cell.n
        bin_width = 1 if n <= 60 else 2 * math.ceil(n / 100)
        edges = np.arange(0.5, n + bin_width, bin_width).tolist()
        ax.hist(m, bins=edges, weights=np.full(len(m), 1 / len(m)), color=BLUE)
        mean = stored.summary_rows[member.labels]["mean_m"]
        ax.axvline(mean.value, color=VERMILION, linewidth=1)
        ax.set_title(f"{ax.get_title()}\nmean {with_error(mean.value, mean.mcse)}")
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    figure.supxlabel(label(f"Chosen {formula('m')}"))
    figure.supylabel("Share of replications")
    return figure


@styled
def fit_densities(stored: SavedResults, p_values: bool, where: dict[str, Any]) -> Figure:
    """The densities of the first rule's statistic or p-value: a row per population, and a column per fitted model."""

    def apart_from_population(member: MethodInCell) -> tuple[str, int, str]:
        return member.cell.statistic, member.cell.n, member.method.label

    rules = select_selection_rules(stored, where)
    first = rules[0]
    series = [member for member in rules if apart_from_population(member) == apart_from_population(first)]
    names = names_of(stored)
    models = first.method.models
    column = "fit_p_value" if p_values else "fit_statistic"
    figure = canvas.page(0.9 + 1.4 * len(series))
    grid = figure.subplots(len(series), len(models), squeeze=False, sharex="row", sharey="row")
    for axes, member in zip(grid, series, strict=True):
        (rows,) = successes(stored, member, HISTOGRAM_REPLICATIONS, column)
        if len(rows) and rows[0] is None:
            raise InputError(f"{member.method.label} has no p-values")
        values = np.array([*rows]).reshape(-1, len(models))
        finite = values[np.isfinite(values)]
        x_range = (0, 1) if p_values or not finite.size else tuple(np.quantile(finite, [0, 0.995]))
        for ax, of_model in zip(axes, values.T, strict=True):
            _draw_density(ax, of_model, x_range)
        axes[0].set_ylabel(label(f"True: {names.label('distribution', member)}", 22))
    for ax, model in zip(grid[0], models, strict=True):
        ax.set_title(label(f"Fitted: {names.model(model)}"))
    quantity = "P-value" if p_values else "Value of the statistic"
    figure.supxlabel(label(f"{quantity} ({names.method(first)}, {names.level('n', first.cell.n)})", 90))
    figure.supylabel("Density")
    return figure


def _draw_density(ax: Axes, values: Array, x_range: tuple[float, float]) -> None:
    """Draw a histogram on the scale of a density, with a 95% band for each bin."""
    counts, edges = np.histogram(values[np.isfinite(values)], bins=25, range=x_range)
    scale = max(len(values), 1) * np.diff(edges)
    bands = Z_95 * np.sqrt(counts)
    lower = np.maximum(counts - bands, 0) / scale
    upper = (counts + bands) / scale
    ax.stairs(upper, edges, baseline=lower, fill=True, color=SKY, alpha=0.4)
    ax.stairs(counts / scale, edges, color=BLUE)
