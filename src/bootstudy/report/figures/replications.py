"""Figures of single replications, which need the folder's replicates/."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bootstudy.errors import InputError
from bootstudy.methods.measure import Successes
from bootstudy.numerics.arrays import Array
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import BLACK, BLUE, SKY, VERMILION, label, styled
from bootstudy.report.figures.selection import MAX_PANELS, caveats, cell_title, first_cell, having
from bootstudy.report.inference.nominal import BAND, nominal
from bootstudy.report.text.numbers import with_error
from bootstudy.results.measures.intervals import covers
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored

ZIP_REPLICATIONS = 1000
HISTOGRAM_REPLICATIONS = 50_000


def _successes(stored: Stored, series: MethodInCell, most: int, *names: str) -> list[Array]:
    table = stored.outcomes(series, most)
    table = table.filter(table["failure"].is_null())
    table = table.filter(table[names[-1]].is_valid()) if "upper" in names else table
    return [table[name].to_numpy() for name in names]


def _per_method(series: list[MethodInCell], everything: list[MethodInCell], **shared: bool) -> tuple[Figure, list[Any]]:
    figure = canvas.page(0.75 + 1.5 * canvas.shape(len(series), 4)[0] + 0.5 * (len(series) <= 4))
    figure.suptitle(label(cell_title(series[0], everything), 90), fontsize=8.5)
    return figure, canvas.panels(figure, [one.method.label for one in series], 4, **shared)


@styled
def zip_plot(stored: Stored, where: dict[str, Any]) -> Figure:
    everything, _ = having(stored, "coverage", where)
    series = first_cell(everything)
    truth = series[0].cell.truth or 0.0
    figure, axes = _per_method(series, stored.select(), sharex=True, sharey=True)
    names = ("estimate", "lower", "upper")
    intervals = [_successes(stored, one, ZIP_REPLICATIONS, *names) for one in series]
    for own in intervals:  # an interval that comes without an estimate is ranked from its middle
        own[0] = np.where(np.isnan(own[0]), own[1] / 2 + own[2] / 2, own[0])
    limits = np.concatenate([[truth], *(values[np.isfinite(values)] for own in intervals for values in own)])
    low, high = np.quantile(limits, [0.005, 0.995])
    margin = 0.05 * (high - low) or 1
    low, high = min(low, truth) - margin, max(high, truth) + margin
    for ax, one, (estimate, lower, upper) in zip(axes, series, intervals, strict=True):
        covered = covers(Successes(dict(zip(names, (estimate, lower, upper), strict=True)), truth), truth)
        with np.errstate(all="ignore"):  # how far the truth is towards the limit on its side
            reach = np.nan_to_num((truth - estimate) / (np.where(truth > estimate, upper, lower) - estimate))
        order = np.lexsort(
            (np.abs(reach) if one.method.side == "both" else -np.minimum(upper - truth, truth - lower), ~covered)
        )
        centile, colours = np.linspace(0, 100, len(order)), np.where(covered[order], SKY, VERMILION)
        ax.hlines(
            centile,
            *np.clip([lower[order], upper[order]], low, high),
            colors=list(colours),
            linewidth=0.3,
            rasterized=True,
        )
        points = (lower == upper)[order]  # a constant sample's interval has no length to draw
        ax.scatter(
            lower[order][points], centile[points], 1, list(colours[points]), linewidths=0, clip_on=False, zorder=3
        )
        ax.axvline(truth, color=BLACK, linewidth=0.7)
        ax.axhline(100 * (nominal(one, "coverage") or 0), color=BLACK, linewidth=0.7, linestyle=(0, (2, 2)))
        row = stored.numbers[one.labels]["coverage"]
        ax.set_title(f"{ax.get_title()}\n{with_error(row.value, row.mcse)}")
        ax.set(xlim=(low, high), ylim=(0, 100))
    figure.supxlabel(
        "intervals, with the true value; those at the top, in red, miss it" + caveats(stored, series, "coverage")
    )
    figure.supylabel("centile")
    return figure


def chooses_m(stored: Stored, series: MethodInCell) -> bool:
    row = stored.numbers[series.labels].get("mean_m")
    return row is not None and row.mcse > 0


@styled
def chosen_m(stored: Stored, where: dict[str, Any]) -> Figure:
    everything = [one for one in stored.select(**where) if chooses_m(stored, one)]
    if not everything:
        raise InputError("none of these methods chooses m from the data")
    series = first_cell(everything)
    figure, axes = _per_method(series, stored.select(), sharex=True, sharey=True)
    for ax, one in zip(axes, series, strict=True):
        (m,), n = _successes(stored, one, HISTOGRAM_REPLICATIONS, "m"), one.cell.n
        step = 1 if n <= 60 else 2 * -(-n // 100)
        ax.hist(m, np.arange(0.5, n + step, step), weights=np.full(len(m), 1 / len(m)), color=BLUE)
        row = stored.numbers[one.labels]["mean_m"]
        ax.axvline(row.value, color=VERMILION, linewidth=1)
        ax.set_title(f"{ax.get_title()}\nmean {with_error(row.value, row.mcse)}")
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    figure.supxlabel("chosen m")
    figure.supylabel("share of replications")
    return figure


@styled
def histogram(stored: Stored, where: dict[str, Any]) -> Figure:
    estimating = [one for one in stored.select(**where) if "estimate" in one.method.columns]
    series = first_cell(estimating)[:MAX_PANELS] if estimating else []
    estimates = [_successes(stored, one, HISTOGRAM_REPLICATIONS, "estimate")[0].astype(float) for one in series]
    if not (finite := np.concatenate([[], *(own[np.isfinite(own)] for own in estimates)])).size:
        raise InputError("none of these methods gives an estimate")
    low, high = np.quantile(finite, [0.001, 0.999], method="nearest")
    if np.ptp(finite) <= 2 * (high - low):  # otherwise a few values would squeeze all the others into one bar
        low, high = finite.min(), finite.max()
    figure, axes = _per_method(series, stored.select(), sharex=True, sharey=True)
    for ax, own in zip(axes, estimates, strict=True):
        ax.hist(own[np.isfinite(own)], 30, range=(low, high), color=SKY, edgecolor="white", linewidth=0.4)
        if (truth := series[0].cell.truth) is not None:
            ax.axvline(truth, color=BLACK, linewidth=0.9, linestyle=(0, (2, 2)))
    beyond = np.sum((finite < low) | (finite > high))
    axis = "estimate" + "; the dotted line is the true value" * (series[0].cell.truth is not None)
    measure = next(iter(stored.numbers[series[0].labels]))
    figure.supxlabel(
        label(axis + f"; {beyond:,} lie further out" * bool(beyond), 100) + caveats(stored, series, measure)
    )
    figure.supylabel("replications")
    return figure


@styled
def fit_densities(stored: Stored, p_values: bool, where: dict[str, Any]) -> Figure:
    series = [one for one in stored.select(**where) if one.method.kind == "selection"]
    if not series:
        raise InputError("none of these methods selects a model")
    first = series[0]
    series = [one for one in series if (one.labels[0], *one.labels[2:]) == (first.labels[0], *first.labels[2:])]
    models, column = first.method.models, "fit_p_value" if p_values else "fit_statistic"
    figure = canvas.page(0.9 + 1.4 * len(series))
    grid = figure.subplots(len(series), len(models), squeeze=False, sharex="row", sharey="row")
    for axes, one in zip(grid, series, strict=True):
        (rows,) = _successes(stored, one, HISTOGRAM_REPLICATIONS, column)
        if len(rows) and rows[0] is None:
            raise InputError(f"{one.method.label} has no p-values")
        values = np.array([*rows]).reshape(-1, len(models))
        finite = values[np.isfinite(values)]
        span = (0, 1) if p_values or not finite.size else tuple(np.quantile(finite, [0, 0.995]))
        for ax, own in zip(axes, values.T, strict=True):
            counts, edges = np.histogram(own[np.isfinite(own)], 25, span)
            scale = max(len(own), 1) * np.diff(edges)
            error = BAND * np.sqrt(counts)
            ax.stairs(
                (counts + error) / scale,
                edges,
                baseline=np.maximum(counts - error, 0) / scale,
                fill=True,
                color=SKY,
                alpha=0.4,
            )
            ax.stairs(counts / scale, edges, color=BLUE)
        axes[0].set_ylabel(label(f"true: {one.cell.distribution}", 22))
    for ax, model in zip(grid[0], models, strict=True):
        ax.set_title(label(f"fitted: {model}"))
    figure.supxlabel(label(f"{'p-value' if p_values else 'statistic'} of {first.method.label}, n = {first.cell.n}", 90))
    figure.supylabel("density")
    return figure
