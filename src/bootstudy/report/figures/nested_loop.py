"""The nested loop plot (Rücker and Schwarzer 2014): every cell along one axis, above a staircase for each factor."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bootstudy.components.text import text_of
from bootstudy.errors import InputError
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import GREY, label, styled
from bootstudy.report.figures.selection import (
    LINES_PER_PANEL,
    bands,
    caveats,
    describe,
    having,
    mark_nominal,
)
from bootstudy.report.inference.dimensions import Dimensions, grouped, level_in_words
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored

MAX_CELLS, MAX_METHODS = 600, 2 * LINES_PER_PANEL
_ACROSS = 100  # cells on the width of a page
# The rank of a cell's value on each factor.
Place = tuple[int, ...]


@styled
def nested_loop(stored: Stored, measure: str | None, where: dict[str, Any]) -> Figure:
    series, measure = having(stored, measure, where)
    dimensions = Dimensions(series)
    factors = _nested(dimensions, series)

    def place(one: MethodInCell) -> Place:
        levels = dimensions.levels(one)
        return tuple(values.index(levels.get(name)) for name, values in factors.items())

    methods, places = grouped(series, dimensions.method), sorted({*map(place, series)})
    for count, most, what in ((len(places), MAX_CELLS, "cells"), (len(methods), MAX_METHODS, "methods")):
        if count > most:
            raise InputError(f"that is {count:,} {what}, and a nested loop plot holds {most}; select some of them")
    strips, looks = _strips(places, canvas.fitting(_ACROSS)), _looks(list(methods))
    loops = [[j for j in range(len(factors)) if len({at[j] for at in strip}) > 1] for strip in strips]
    heights = [height for own in loops for height in (2.3 if len(strips) < 2 else 1.7, 0.05 + 0.27 * len(own))]
    figure = canvas.page(0.3 + sum(heights) + 0.15 * len(strips) + canvas.legend_height(list(methods)))
    axes = figure.subplots(len(heights), height_ratios=heights)
    by_place = {name: {place(one): one for one in own} for name, own in methods.items()}
    for ax, below, strip, inner in zip(axes[::2], axes[1::2], strips, loops, strict=True):
        for name, own in by_place.items():
            values = [bands(stored, [own[at]], measure)[0][0] if at in own else np.nan for at in strip]
            ax.stairs(values, baseline=None, **looks[name])
        mark_nominal(ax, series, measure)
        fixed = [(name, values[strip[0][j]]) for j, (name, values) in enumerate(factors.items()) if j not in inner]
        ax.set_title(label(", ".join(level_in_words(*pair) for pair in fixed), 100), loc="left")
        ax.set(xlim=(0, max(map(len, strips))), xticks=[])
        ax.spines["bottom"].set_visible(False)
        if ax is not axes[0]:
            ax.sharey(axes[0])
        _staircases(below, ax, strip, {j: list(factors.items())[j] for j in inner})
    axes[0].autoscale(axis="y")
    error = np.nanmax(bands(stored, series, measure)[1], initial=0)
    axis = f"{len(places):,} cells in nested order; each value is within ±{error:.2g} (95%, Monte Carlo)"
    figure.supxlabel(label(axis, 100) + caveats(stored, series, measure))
    figure.supylabel(label(describe(measure), 80))
    canvas.legend(figure, looks.items())
    return figure


def holds(series: list[MethodInCell]) -> bool:
    dimensions = Dimensions(series)
    cells = {repr(dimensions.levels(one)) for one in series}
    return len(cells) <= MAX_CELLS and len(grouped(series, dimensions.method)) <= MAX_METHODS


def _looks(methods: list[str]) -> dict[str, dict[str, Any]]:
    """Dashes would break up the short steps. Each line is thinner than the last, so that equal ones all show."""
    widths, count = np.linspace(1.5, 0.7, len(methods)), len(canvas.COLOURS)
    return {
        name: {"color": canvas.COLOURS[i % count], "linewidth": widths[i], "linestyle": canvas.DASHES[2 * (i // count)]}
        for i, name in enumerate(methods)
    }


def _nested(dimensions: Dimensions, series: list[MethodInCell]) -> dict[str, list[Any]]:
    """Those with the fewest values are the outer loops, so that the innermost makes curves. Labels go outermost."""
    factors = dimensions.varying(series).items()
    return dict(sorted(factors, key=lambda pair: (pair[0] != "statistic", pair[0] != "distribution", len(pair[1]))))


def _strips(places: list[Place], most: int, depth: int = 0) -> list[list[Place]]:
    """Runs that fit across the figure, cut only where an outer loop moves on."""
    if len(places) <= most:
        return [places]
    runs = list(grouped(places, lambda at: at[depth]).values())
    if (longest := max(map(len, runs))) > most:
        return [strip for run in runs for strip in _strips(run, most, depth + 1)]
    step = canvas.evenly(len(runs), most // longest)[1]
    return [[at for run in runs[start : start + step] for at in run] for start in range(0, len(runs), step)]


def _staircases(ax: Axes, above: Axes, strip: list[Place], factors: dict[int, tuple[str, list[Any]]]) -> None:
    for row, (j, (name, values)) in enumerate(factors.items()):
        present = sorted({at[j] for at in strip})
        steps = np.array([present.index(at[j]) for at in strip]) / (len(present) - 1)
        ax.stairs(0.4 * steps - row - 0.95, baseline=None, color=GREY, linewidth=0.7)
        words = label(f"{name}: {', '.join('none' if values[k] is None else text_of(values[k]) for k in present)}", 104)
        first, *rest = words.split("\n")
        ax.text(0, -row - 0.45, first + " ..." * bool(rest), fontsize=7, verticalalignment="bottom", in_layout=False)
        if not row and len(factors) > 1:
            for edge in np.flatnonzero(np.diff(steps)) + 1:
                above.axvline(float(edge), color="#DDDDDD", linewidth=0.6, zorder=0)
    ax.set(xlim=above.get_xlim(), ylim=(-max(len(factors), 1), 0))
    ax.axis("off")
