"""The nested loop plot (Rücker and Schwarzer 2014): every cell along one axis, above a staircase for each factor."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bootstudy.errors import InputError
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import GREY, Style, label, styled
from bootstudy.report.figures.selection import (
    LINES_PER_PANEL,
    caveats,
    mark_nominal,
    select_measured,
    values_and_bands,
)
from bootstudy.report.inference.dimensions import Dimensions, grouped
from bootstudy.report.text.names import Names, names_of
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

MAX_CELLS = 600
MAX_METHODS = 2 * LINES_PER_PANEL
_CELLS_ACROSS = 100  # on the width of a page
# A cell, as the rank of its value in each loop, from the outermost in.
LoopPosition = tuple[int, ...]
# The cells that are drawn on one axis.
Strip = list[LoopPosition]


class _Loop(NamedTuple):
    """A factor that varies. `depth` is its position in a `LoopPosition`."""

    depth: int
    factor: str
    values: list[Any]

    def ranks_in(self, strip: Strip) -> list[int]:
        """The distinct ranks of its values in a strip, in ascending order."""
        return sorted({place[self.depth] for place in strip})


@styled
def nested_loop(stored: SavedResults, measure: str | None, where: dict[str, Any]) -> Figure:
    """A line of steps for each method, with a step per cell. Cells that do not fit across go on in further strips."""
    series, measure = select_measured(stored, measure, where)
    names = names_of(stored)
    dimensions = Dimensions(series, names)
    loops = _loops(dimensions, series)

    def place_of(member: MethodInCell) -> LoopPosition:
        levels = dimensions.levels(member)
        return tuple(loop.values.index(levels.get(loop.factor)) for loop in loops)

    methods = grouped(series, dimensions.method)
    places = sorted({place_of(member) for member in series})
    _refuse_too_many(len(places), MAX_CELLS, "cells")
    _refuse_too_many(len(methods), MAX_METHODS, "methods")
    values_by_method = {}
    for method, members in methods.items():
        values, _ = values_and_bands(stored, members, measure)
        values_by_method[method] = dict(zip(map(place_of, members), values, strict=True))

    strips = _strips(places, canvas.fitting(_CELLS_ACROSS))
    moving_loops = [[loop for loop in loops if len(loop.ranks_in(strip)) > 1] for strip in strips]
    heights = []
    for moving in moving_loops:
        heights.append(2.3 if len(strips) < 2 else 1.7)
        heights.append(0.05 + 0.27 * len(moving))
    figure = canvas.page(0.3 + sum(heights) + 0.15 * len(strips) + canvas.legend_height(list(methods)))
    axes = figure.subplots(len(heights), height_ratios=heights)
    styles = _styles(list(methods))
    for ax, below, strip, moving in zip(axes[::2], axes[1::2], strips, moving_loops, strict=True):
        for method, by_place in values_by_method.items():
            ax.stairs([by_place.get(place, np.nan) for place in strip], baseline=None, **styles[method])
        mark_nominal(ax, series, measure)
        fixed = [loop for loop in loops if loop not in moving]
        title = names.levels((loop.factor, loop.values[strip[0][loop.depth]]) for loop in fixed)
        ax.set_title(label(title, 100), loc="left")
        ax.set(xlim=(0, max(map(len, strips))), xticks=[])
        ax.spines["bottom"].set_visible(False)
        if ax is not axes[0]:
            ax.sharey(axes[0])
        _draw_staircases(below, ax, strip, moving, names)
    axes[0].autoscale(axis="y")

    _, bands = values_and_bands(stored, series, measure)
    widest = np.nanmax(bands, initial=0)
    x_label = f"{len(places):,} cells in nested order; each value is within ±{widest:.2g} (95%, Monte Carlo)"
    figure.supxlabel(label(x_label, 100) + caveats(stored, series, measure))
    figure.supylabel(label(names.measure_heading(measure), 80))
    canvas.legend(figure, styles)
    return figure


def can_show(names: Names, series: list[MethodInCell]) -> bool:
    """Whether the cells and the methods of these series are few enough for a nested loop plot."""
    dimensions = Dimensions(series, names)
    cells = {repr(dimensions.levels(member)) for member in series}
    return len(cells) <= MAX_CELLS and len(grouped(series, dimensions.method)) <= MAX_METHODS


def _refuse_too_many(count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise InputError(f"that is {count:,} {noun}, and a nested loop plot holds {limit}; select some of them")


def _styles(methods: list[str]) -> dict[str, Style]:
    """The style of each method's line. Each is thinner than the last, so that equal ones all show.

    Dashes would break up the short steps, so the lines are solid until the colours run out, and then dotted.
    """
    widths = np.linspace(1.5, 0.7, len(methods))
    styles = {}
    for index, method in enumerate(methods):
        dashes = canvas.DASHES[0] if index < len(canvas.COLOURS) else canvas.DASHES[2]
        styles[method] = {"color": canvas.colour(index), "linewidth": widths[index], "linestyle": dashes}
    return styles


def _loops(dimensions: Dimensions, series: list[MethodInCell]) -> list[_Loop]:
    """The loops from the outermost in: the labels, and then the factors by their number of values.

    The innermost thus has the most values, and makes curves.
    """
    values = dimensions.varying(series)
    order = sorted(values, key=lambda factor: (factor != "statistic", factor != "distribution", len(values[factor])))
    return [_Loop(depth, factor, values[factor]) for depth, factor in enumerate(order)]


def _strips(places: list[LoopPosition], max_length: int, depth: int = 0) -> list[Strip]:
    """The places in strips that fit across the figure, cut only where an outer loop moves on."""
    if len(places) <= max_length:
        return [places]
    runs = list(grouped(places, lambda place: place[depth]).values())
    longest = max(map(len, runs))
    if longest > max_length:
        return [strip for run in runs for strip in _strips(run, max_length, depth + 1)]
    _, runs_per_strip = canvas.split_evenly(len(runs), max_length // longest)
    strips = []
    for start in range(0, len(runs), runs_per_strip):
        strips.append([place for run in runs[start : start + runs_per_strip] for place in run])
    return strips


def _draw_staircases(ax: Axes, above: Axes, strip: Strip, loops: list[_Loop], names: Names) -> None:
    """Draw a labelled staircase for each loop, and rule the axes `above` where the outermost of several moves on."""
    for row, loop in enumerate(loops):
        ranks = loop.ranks_in(strip)
        steps = np.array([ranks.index(place[loop.depth]) for place in strip]) / (len(ranks) - 1)
        ax.stairs(0.4 * steps - row - 0.95, baseline=None, color=GREY, linewidth=0.7)

        values = [loop.values[rank] for rank in ranks]
        texts = ["none" if value is None else names.value(loop.factor, value) for value in values]
        line, *further_lines = label(f"{names.heading(loop.factor)}: {', '.join(texts)}", 104).split("\n")
        if further_lines:
            line += " ..."
        ax.text(0, -row - 0.45, line, fontsize=7, verticalalignment="bottom", in_layout=False)

        if row == 0 and len(loops) > 1:
            for edge in np.flatnonzero(np.diff(steps)) + 1:
                above.axvline(float(edge), color="#DDDDDD", linewidth=0.6, zorder=0)
    ax.set(xlim=above.get_xlim(), ylim=(-max(len(loops), 1), 0))
    ax.axis("off")
