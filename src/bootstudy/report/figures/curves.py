"""A measure against n, a factor or an option, with 95% Monte Carlo bands."""

import math
from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from bootstudy.components.options import to_real
from bootstudy.components.text import text_of
from bootstudy.errors import InputError, unknown
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import label, styled
from bootstudy.report.figures.selection import (
    MAX_PANELS,
    bands,
    caveats,
    cell_title,
    describe,
    having,
    mark_nominal,
    method_groups,
    nominals,
)
from bootstudy.report.inference.dimensions import grouped
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored

Namer = Callable[[MethodInCell], str]
# Options that say the same.
_TWINS = {"alpha": "level", "level": "alpha"}


@styled
def against(stored: Stored, measure: str | None, factor: str, where: dict[str, Any]) -> Figure:
    series, measure = having(stored, measure, where)
    known = {name: None for one in series for name in one.dimensions if name != "n" or one.cell.n}
    if factor not in known:
        raise InputError(unknown("factor or option", factor, known))
    series = [one for one in series if factor in one.dimensions]
    title, line = _namers(series, factor)
    if len(titles := list(grouped(series, title))) > 2 * MAX_PANELS and factor != "n":
        raise InputError(
            f"that is {len(titles)} panels, and the limit is {2 * MAX_PANELS}; select with keywords such as n=50"
        )
    groups = method_groups(list(grouped(series, line)))
    rows, columns = canvas.shape(len(titles))
    heights = [0.45 + rows * canvas.panel_height(columns) + canvas.legend_height(group) for group in groups]
    figure = canvas.page(sum(heights))
    parts: Any = figure.subfigures(len(groups), height_ratios=heights) if len(groups) > 1 else [figure]
    places = _places(series, factor)
    for part, group in zip(parts, groups, strict=True):
        looks = canvas.line_styles(group)
        axes = canvas.panels(part, titles, sharey=bool(nominals(series, measure)) and "ratio" not in measure)
        for ax, own in zip(axes, grouped(series, title).values(), strict=True):
            own = sorted((one for one in own if line(one) in looks), key=lambda one: places[one.dimensions[factor]])
            for name, points in grouped(own, line).items():
                x, (values, band) = [places[one.dimensions[factor]] for one in points], bands(stored, points, measure)
                ax.fill_between(x, values - band, values + band, color=looks[name]["color"], alpha=0.15, linewidth=0)
                ax.errorbar(x, values, band if len(x) == 1 else None, **looks[name])
            mark_nominal(ax, own, measure)
            _mark(ax, factor, places)
        shown = [one for one in series if line(one) in looks]
        part.supxlabel(("sample size n" if factor == "n" else label(factor, 80)) + caveats(stored, shown, measure))
        part.supylabel(label(describe(measure), 80))
        canvas.legend(part, looks.items())
    return figure


def panel_titles(series: list[MethodInCell], factor: str) -> dict[str, list[MethodInCell]]:
    return grouped(series, _namers(series, factor)[0])


def _namers(series: list[MethodInCell], factor: str) -> tuple[Namer, Namer]:
    """The panel and the line of a series. The lines are the methods, or the sample sizes if there is one method."""
    if factor == "n":
        return lambda one: cell_title(one, series).rpartition(", n = ")[0], lambda one: one.method.label

    def varying(names: list[str]) -> list[str]:
        """Those that tell series apart which the factor and the names before them do not."""
        kept: list[str] = []
        for name in (name for name in dict.fromkeys(names) if name != factor):
            if len({_key(one, [factor, *kept, name]) for one in series}) > len(
                {_key(one, [factor, *kept]) for one in series}
            ):
                kept.append(name)
        return kept

    parts = [name for one in series for name in (*one.factors, *one.cell.parameters)]
    is_option = factor not in (*parts, "statistic", "distribution", "method")
    options = [name for one in series for name in one.dimensions if name.removeprefix("option.") in one.method.options]
    of_lines = ["method"] if not is_option else [name for name in options if name != _TWINS.get(factor)]
    names = varying(["statistic", "distribution", *parts, "n", *of_lines, "method"])
    lines = [name for name in names if name in (*of_lines, "method")] or [name for name in names if name == "n"]
    panels = [name for name in names if name not in lines]
    return (
        lambda one: _words(one, panels),
        lambda one: _words(one, lines) or (_words(one, [one.method.kind if is_option else "method"])),
    )


def _key(series: MethodInCell, names: list[str]) -> tuple[Any, ...]:
    """The first name is that of the axis, where a label stands whole."""
    return series.dimensions[names[0]], *((series.dimensions | series.stems).get(name) for name in names[1:])


def _words(series: MethodInCell, names: list[str]) -> str:
    found = {name: text_of(value) for name, value in (series.dimensions | series.stems).items() if value != ""}
    bare = (*series.stems, series.method.kind)
    return ", ".join(found[name] if name in bare else f"{name} = {found[name]}" for name in names if name in found)


def _places(series: list[MethodInCell], factor: str) -> dict[Any, float]:
    """Numbers lie where they are, and words in their order."""
    values = list({one.dimensions[factor]: None for one in series})
    try:
        return {value: to_real(value) for value in values}
    except ValueError:
        return {value: place for place, value in enumerate(values)}


def _mark(ax: Axes, factor: str, places: dict[Any, float]) -> None:
    marks = sorted(places, key=places.__getitem__)
    if factor == "n" or (
        len(marks) > 2
        and places[marks[-1]] >= 50 * places[marks[0]] > 0
        and places[marks[len(marks) // 2]] < places[marks[-1]] / 4
    ):
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
        marks = marks[:: math.ceil(len(marks) / 6)]
    elif not any(isinstance(value, str | bool) for value in marks):
        return
    ax.set_xticks([places[value] for value in marks], [label(text_of(value), 14) for value in marks])
