"""Figures of the estimates of single replications: their histograms and their distribution functions."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bootstudy.errors import InputError
from bootstudy.numerics.arrays import Array
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import BLACK, DOTTED, SKY, label, styled
from bootstudy.report.figures.replications import HISTOGRAM_REPLICATIONS, about_truth, method_panels
from bootstudy.report.figures.selection import MAX_PANELS, REFERENCE_LINE, caveats, cell_panels, first_cell
from bootstudy.report.text.names import names_of
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

Range = tuple[float, float]
# Tukey's far fences lie so many interquartile ranges beyond the quartiles.
_FENCE = 3
_MAX_LINES = 14
_MAX_STEPS = 1000  # of a distribution function


@styled
def histogram(stored: SavedResults, where: dict[str, Any], x_range: Range | None = None) -> Figure:
    """A histogram of the estimates for each method of the first cell."""
    series = first_cell(_estimating(stored, where))[:MAX_PANELS]
    estimates = [_finite_estimates(stored, member) for member in series]
    truth = _truth_on_axis(series[0])
    low, high = x_range or usual_range(estimates, truth)
    figure, axes = method_panels(stored, series, sharey=False)
    for ax, values in zip(axes, estimates, strict=True):
        ax.hist(values, bins=30, range=(low, high), color=SKY, edgecolor="white", linewidth=0.3)
        if truth is not None:
            ax.axvline(truth, color=BLACK, linewidth=0.9, linestyle=DOTTED)
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        outside = int(np.sum((values < low) | (values > high)))
        if outside:
            ax.set_title(f"{ax.get_title()}\n({outside:,} of {len(values):,} outside the range)")
    if x_range:  # which may leave out the true value
        axes[0].set_xlim(x_range)
    figure.supxlabel(_x_label(stored, series))
    figure.supylabel("Replications")
    return figure


@styled
def ecdf(stored: SavedResults, where: dict[str, Any], x_range: Range | None = None) -> Figure:
    """A panel per cell, with the empirical distribution function of each method's estimates."""
    names = names_of(stored)
    cells = cell_panels(names, _estimating(stored, where))
    series = [member for members in cells.values() for member in members]
    methods = names.methods(series)
    if len(methods) > _MAX_LINES:
        raise InputError(f"that is {len(methods)} methods, and an ecdf holds {_MAX_LINES}; select some of them")
    styles: dict[str, canvas.Style] = {
        name: style | {"marker": ""} for name, style in canvas.line_styles(methods).items()
    }
    rows, columns = canvas.grid_shape(len(cells))
    figure = canvas.page(0.45 + rows * canvas.panel_height(columns) + canvas.legend_height(methods))
    for ax, members in zip(canvas.panels(figure, list(cells), sharey=True), cells.values(), strict=True):
        estimates = [_finite_estimates(stored, member) for member in members]
        truth = _truth_on_axis(members[0])
        low, high = x_range or usual_range(estimates, truth)
        for member, values in zip(members, estimates, strict=True):
            if len(values):
                ax.plot(*_steps(values, low, high), drawstyle="steps-post", **styles[names.method(member)])
        if truth is not None:
            ax.axvline(truth, **REFERENCE_LINE)
        ax.margins(x=0.01)
        if x_range:
            ax.set_xlim(x_range)
        ax.set_ylim(-0.02, 1.02)
    figure.supxlabel(_x_label(stored, series))
    figure.supylabel("Cumulative share of replications")
    canvas.legend(figure, styles)
    return figure


def _steps(values: Array, low: float, high: float) -> tuple[Array, Array]:
    """Points from `low` to `high`, and the share of all the values that are at most each, those outside included."""
    values = np.sort(values)
    inside = values[(low < values) & (values < high)]
    steps = np.unique(inside)
    if len(steps) > _MAX_STEPS:
        steps = np.unique(np.quantile(inside, np.linspace(0, 1, _MAX_STEPS), method="lower"))
    x = np.concatenate([[low, low], steps, [high]])
    shares = np.searchsorted(values, x, side="right") / len(values)
    shares[0] = np.mean(values < low)  # so that a step at the very start is drawn
    return x, shares


def usual_range(estimates: list[Array], truth: float | None) -> Range:
    """The range of all the estimates and the true value, or a narrower one if a few values would squeeze the rest.

    The narrower one ends at the outermost of the methods' far fences.
    """
    estimates = [values for values in estimates if len(values)]
    if not estimates:
        raise InputError("none of these methods gives an estimate")
    ends = [] if truth is None else [truth]
    lowest = min(*ends, *(values.min() for values in estimates), np.inf)
    highest = max(*ends, *(values.max() for values in estimates), -np.inf)
    for values in estimates:
        first, third = np.quantile(values, [0.25, 0.75])
        if first == third:  # most values are equal, so the fences would hide all the others
            ends += list(np.quantile(values, [0.005, 0.995]))
        else:
            ends += [first - _FENCE * (third - first), third + _FENCE * (third - first)]
    low, high = max(min(ends), lowest), min(max(ends), highest)
    if low == high or highest - lowest <= 1.5 * (high - low):
        return float(lowest), float(highest)
    return float(low), float(high)


def _estimating(stored: SavedResults, where: dict[str, Any]) -> list[MethodInCell]:
    series = [member for member in stored.select(**where) if "estimate" in member.method.columns]
    if not series:
        raise InputError("none of these methods gives an estimate")
    return series


def _finite_estimates(stored: SavedResults, series: MethodInCell) -> Array:
    (estimates,) = about_truth(stored, series, HISTOGRAM_REPLICATIONS, "estimate")
    estimates = estimates.astype(float)
    return np.asarray(estimates[np.isfinite(estimates)])


def _truth_on_axis(series: MethodInCell) -> float | None:
    return 0.0 if series.cell.truth_by_sample else series.cell.truth


def _x_label(stored: SavedResults, series: list[MethodInCell]) -> str:
    text = "Estimate" if series[0].cell.truth is None else "Estimate (the dotted line is the true value)"
    varies = {bool(member.cell.truth_by_sample) for member in series}
    if True in varies:
        text = "Estimate minus its true value" + (", where that differs by sample" if False in varies else "")
    return label(text, 100) + caveats(stored, series, None)
