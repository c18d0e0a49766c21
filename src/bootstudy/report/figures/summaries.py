"""Figures of summarised measures. Every band and bar is a 95% Monte Carlo interval."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bootstudy.errors import InputError
from bootstudy.report import comparison
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import BLUE, GREY, VERMILION, label, styled
from bootstudy.report.figures.selection import (
    REFERENCE,
    bands,
    by_cell,
    caveats,
    cell_title,
    describe,
    having,
    mark_nominal,
    nominals,
)
from bootstudy.report.inference.dimensions import grouped, method_labels
from bootstudy.report.inference.nominal import BAND, bradley_band, is_accurate, length_measure, nominal
from bootstudy.results.measures import measure_named
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored


@styled
def coverage_against_length(stored: Stored, where: dict[str, Any]) -> Figure:
    series, _ = having(stored, "coverage", where)
    length = length_measure(series[0])
    series = [one for one in series if length_measure(one) == length]
    cells, labels = by_cell(series), method_labels(series)
    looks = {name: canvas.style(index, linestyle="") for index, name in enumerate(labels)}
    rows, columns = canvas.shape(len(cells))
    figure = canvas.page(0.45 + rows * canvas.panel_height(columns) + canvas.legend_height(labels))
    for ax, own in zip(canvas.panels(figure, list(cells)), cells.values(), strict=True):
        points = zip(own, *bands(stored, own, length), *bands(stored, own, "coverage"), strict=True)
        for one, x, x_band, y, y_band in points:
            ax.errorbar(x, y, y_band, x_band, elinewidth=0.4, **looks[one.method.label])
        mark_nominal(ax, own, "coverage")
    figure.supxlabel(describe(length) + caveats(stored, series, length))
    figure.supylabel("coverage")
    canvas.legend(figure, looks.items())
    return figure


def _method_rows(
    series: list[MethodInCell], axis: str, **shared: bool
) -> tuple[Figure, list[tuple[Axes, list[MethodInCell], Any]]]:
    """A panel per cell with a row per method: each panel, its series, and their heights."""
    cells, labels = by_cell(series), method_labels(series)
    texts = [label(name, canvas.fitting(40)) for name in labels]
    across = 3 if max(map(len, labels)) > 14 or len(cells) != 4 else 4
    pitch = 0.15 * max(text.count("\n") + 1 for text in texts)
    figure = canvas.page(0.5 + canvas.shape(len(cells), across)[0] * (0.6 + pitch * len(labels)))
    axes = canvas.panels(figure, list(cells), across, sharey=True, **shared)
    axes[0].set_yticks(range(len(labels)), texts)
    axes[0].set_ylim(len(labels) - 0.4, -0.6)
    first, newline, rest = axis.partition("\n")
    figure.supxlabel(label(first, 100) + newline + rest)
    heights = [[labels.index(one.method.label) for one in own] for own in cells.values()]
    return figure, list(zip(axes, cells.values(), heights, strict=True))


@styled
def lollipop(stored: Stored, measure: str | None, where: dict[str, Any]) -> Figure:
    series, measure = having(stored, measure, where)
    figure, rows = _method_rows(
        series, describe(measure) + caveats(stored, series, measure), sharex=measure_named(measure).is_proportion
    )
    for ax, own, y in rows:
        values, band = bands(stored, own, measure)
        ax.hlines(y, [nominal(one, measure) or 0 for one in own], values, color=BLUE, linewidth=0.7, alpha=0.5)
        ax.errorbar(values, y, xerr=band, fmt="o", color=BLUE, markersize=3, elinewidth=1.1, capsize=2)
        mark_nominal(ax, own, measure, is_vertical=True)
    return figure


@styled
def miss_rates(stored: Stored, where: dict[str, Any]) -> Figure:
    series, _ = having(stored, "coverage", where)
    sides = {"miss_left": "below it (left)", "miss_right": "above it (right)"}
    drawn = (words for name, words in sides.items() if any(name in stored.numbers[one.labels] for one in series))
    axis = f"share of intervals that miss the true value, lying {' or '.join(drawn)}"
    figure, rows = _method_rows(series, axis + caveats(stored, series, "coverage"), sharex=True)
    for ax, own, y in rows:
        for measure, sign, colour in (("miss_left", -1, BLUE), ("miss_right", 1, VERMILION)):
            values, band = bands(stored, own, measure)
            ax.barh(y, sign * values, 0.7, xerr=band, color=colour, alpha=0.75, error_kw={"elinewidth": 0.7})
            for value in nominals([one for one in own if measure in stored.numbers[one.labels]], measure):
                ax.axvline(sign * value, color=canvas.BLACK, linewidth=0.8, linestyle=(0, (2, 2)))
        ax.axvline(0, color=canvas.BLACK, linewidth=0.6)
        ax.use_sticky_edges = False
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{abs(x):.3g}"))
    return figure


@styled
def selections(stored: Stored, where: dict[str, Any]) -> Figure:
    if not (series := [one for one in stored.select(**where) if one.method.kind == "selection"]):
        raise InputError("none of these methods selects a model")
    models = list({model: None for one in series for model in one.method.models})
    figure, rows = _method_rows(series, "share of samples in which each model is selected", sharex=True)
    figure.set_figheight(figure.get_figheight() + canvas.legend_height(models))
    colours = {model: canvas.style(index)["color"] for index, model in enumerate(models)}
    for ax, own, y in rows:
        left = np.zeros(len(own))
        for model, colour in colours.items():
            shares = np.nan_to_num(bands(stored, own, f"selected_{model}")[0])
            ax.barh(y, shares, 0.7, left, color=colour, edgecolor="white")
            left = left + shares
        ax.set_xlim(0, 1)
    canvas.legend(figure, [(model, {"color": colour, "linewidth": 5}) for model, colour in colours.items()])
    return figure


@styled
def mean_intervals(stored: Stored, where: dict[str, Any]) -> Figure:
    series, _ = having(stored, "mean_length", where)
    axis = "mean lower and upper limit; the dotted line is the true value"
    figure, rows = _method_rows(series, axis + caveats(stored, series, "mean_length"))
    for ax, own, y in rows:
        (lower, lower_band), (upper, upper_band) = (bands(stored, own, f"mean_{end}") for end in ("lower", "upper"))
        ax.hlines(y, lower, upper, color=BLUE, linewidth=1)
        for ends, band in ((lower, lower_band), (upper, upper_band)):
            ax.errorbar(ends, y, xerr=band, fmt="|", color=BLUE, markersize=6, elinewidth=3, ecolor=canvas.SKY)
        ax.axvline(own[0].cell.truth or 0, **REFERENCE)
    return figure


@styled
def heat_map(stored: Stored, measure: str | None, where: dict[str, Any]) -> Figure:
    series, measure = having(stored, measure, where)
    cells, labels = grouped(series, lambda one: cell_title(one, series)), method_labels(series)
    values, holds, target = np.full((3, len(labels), len(cells)), np.nan)
    for column, own in enumerate(cells.values()):
        at = [labels.index(one.method.label) for one in own], column
        values[at] = bands(stored, own, measure)[0]
        holds[at] = [is_accurate(stored, one, measure) for one in own]
        target[at] = [math.nan if (value := nominal(one, measure)) is None else value for one in own]
    centred = not np.isnan(target[~np.isnan(values)]).any()
    shown, words = values, describe(measure)
    if centred:
        is_ratio = measure.endswith("_ratio")
        shown = np.log2(np.where(values > 0, values, np.nan) / target) if is_ratio else values - target
        words = f"log2 of {words} over its neutral value" if is_ratio else f"{words} less its nominal value"
        words += " (dot: accurate)" if bradley_band(series[0], measure) else " (dot: within Monte Carlo error)"
    reach = np.nanmax(np.abs(shown), initial=0) or 1
    texts = [label(name, 40) for name in labels]
    pitch = 0.19 * max(text.count("\n") + 1 for text in texts)
    figure = canvas.page(1.0 + 0.05 * min(40, max(map(len, cells))) + max(pitch * len(labels), 0.6))
    ax = figure.subplots()
    colours: Any = {"cmap": "PuOr", "vmin": -reach, "vmax": reach} if centred else {"cmap": "cividis"}
    mesh = ax.pcolormesh(
        np.arange(len(cells) + 1) - 0.5,
        np.arange(len(labels) + 1) - 0.5,
        shown,
        edgecolor="white",
        linewidth=0.4,
        **colours,
    )
    rows, columns = np.nonzero((holds == 1) & centred)
    ax.plot(columns, rows, ".", color=canvas.BLACK, markersize=3)
    step = math.ceil(len(cells) / 40)
    ax.set_xticks(
        range(0, len(cells), step),
        [label(title, 40) for title in cells][::step],
        rotation=55,
        ha="right",
        rotation_mode="anchor",
    )
    ax.set_yticks(range(len(labels)), texts)
    ax.invert_yaxis()
    ax.set_xlabel(caveats(stored, series, measure).strip())
    ax.tick_params(length=0, labelsize=6.5)
    ax.spines[:].set_visible(False)
    figure.colorbar(mesh, ax=ax, location="top", aspect=50, shrink=0.9, pad=0.02, label=label(words, 70))
    return figure


@styled
def against_published(stored: Stored, tables: tuple[str, ...] = ()) -> Figure:
    cells = comparison.compare(stored, tables)
    if not cells["not_run"].all():
        cells = cells[~cells["not_run"]].copy()
    measures = list(cells["measure"].unique())
    rows, columns = canvas.shape(len(measures))
    figure = canvas.page(0.7 + rows * (2.6 if columns < 3 else 2.1))
    looks: dict[str, dict[str, Any]] = {
        "agrees": {"color": BLUE, "marker": "o", "markersize": 2.2, "linestyle": ""},
        "disagrees": {"color": VERMILION, "marker": "s", "markersize": 4, "linestyle": ""},
        "misprint or unreproduced": {"color": GREY, "marker": "x", "markersize": 3.5, "linestyle": ""},
    }
    cells["verdict"] = np.where(cells["counted"], np.where(cells["agrees"], *list(looks)[:2]), list(looks)[2])
    for ax, measure in zip(canvas.panels(figure, [*map(describe, measures)]), measures, strict=True):
        own = cells[(cells["measure"] == measure) & np.isfinite(cells["value"])]
        for verdict, group in own.groupby("verdict"):
            band = BAND * group["combined_se"].fillna(0)
            ax.errorbar(
                group["published"].astype(float), group["value"], band, elinewidth=0.4, alpha=0.75, **looks[verdict]
            )
        if len(own):
            ax.axline((own["value"].iloc[0],) * 2, slope=1, **REFERENCE)
    figure.supxlabel("published")
    figure.supylabel("ours")
    canvas.legend(figure, [(name, look) for name, look in looks.items() if name in set(cells["verdict"])])
    return figure
