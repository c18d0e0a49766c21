"""The figures that suit a study, for its report."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bootstudy.report.figures import curves, nested_loop, replications, summaries
from bootstudy.report.figures.selection import (
    LINES_PER_PANEL,
    MAX_PANELS,
    describe,
    method_groups,
    nominals,
)
from bootstudy.report.inference.dimensions import grouped, level_in_words, method_labels
from bootstudy.report.inference.nominal import bradley_band, headline, nominal
from bootstudy.results.measures import measure_named
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored

_BARS = "Bars are 95% Monte Carlo intervals."
_MOST_COLUMNS = 40  # of a heat map, whose labels are not read beyond that


@dataclass(frozen=True)
class Plate:
    title: str
    caption: str
    draw: Callable[[], Figure]


def plates(stored: Stored) -> Iterator[Plate]:
    series = [one for one in stored.manifest.series() if (row := stored.status(one)) and row.replications]
    statistics = grouped(series, lambda one: one.stems["statistic"] if one.declared else one.cell.statistic)
    for statistic, own in statistics.items():
        for family in grouped(own, lambda one: one.method.kind).values():
            for plate in plates_of_kind(stored, family):
                yield Plate(f"{plate.title} ({statistic})", plate.caption, plate.draw) if len(statistics) > 1 else plate
    if stored.manifest.reference and series:
        caption = "Each point is a published cell. Bars are 95% intervals from the combined standard error."
        yield Plate("Ours against published", caption, partial(summaries.against_published, stored))


def plates_of_kind(stored: Stored, series: list[MethodInCell]) -> Iterator[Plate]:
    kind, labels = series[0].method.kind, method_labels(series)
    populations = list({one.cell.distribution: None for one in series})
    where = {"statistic": list({one.cell.statistic: None for one in series}), "method": labels}
    if kind == "selection":
        shares = "Each bar is divided by how often the rule selects each model."
        yield Plate("The selected models", shares, partial(summaries.selections, stored, where))
        measures = []
    else:
        measures = headlines(stored, series)
        usual = ["bias", "rejection_rate"] if kind == "analysis" else ["rejection_rate"]
        measures += [name for name in usual if name not in measures and _having(stored, series, name)]
    cells, sizes = len({one.labels[:3] for one in series}), len({one.cell.n for one in series})
    for measure in measures:
        own = _having(stored, series, measure)
        parts = _parts(method_labels(own), LINES_PER_PANEL)
        plate = partial(plate_of, stored, measure=measure, series=own)
        is_nested = cells > MAX_PANELS and nested_loop.holds([one for one in own if one.method.label in parts[0][1]])
        for factor in series[0].declared:
            # A slice through a large design says little beside the whole of it.
            if (chosen := _along(own, factor)) and not (is_nested and len(chosen) > 1):
                found = plate("against", where=where | chosen, factor=factor)
                yield replace(found, caption=found.caption + _only(chosen, factor))
        for plot in ["against"] * (sizes > 1 and len(populations) <= MAX_PANELS) + ["nested_loop"] * is_nested:
            for part, group in parts:
                found = plate(plot, where=where | {"method": group}, factor="n")
                yield replace(found, title=found.title + part)
        if len(labels) > 1 and len(populations) <= MAX_PANELS:
            yield plate("lollipop", where=where)
        if len(labels) > 1 and 4 <= cells <= _MOST_COLUMNS:
            yield plate("heat_map", where=where)
    if (covering := _having(stored, series, "coverage")) and len(populations) <= MAX_PANELS:
        for part, group in _parts(method_labels(covering), 10) if len(labels) > 1 else ():
            draw = partial(summaries.coverage_against_length, stored, where | {"method": group})
            yield Plate(f"Coverage against length{part}", _BARS, draw)
        yield Plate(
            "Miss rates", f"Dotted lines are the nominal rates. {_BARS}", partial(summaries.miss_rates, stored, where)
        )
        if any("mean_length" in stored.numbers[one.labels] for one in series):
            yield Plate("Mean intervals", _BARS, partial(summaries.mean_intervals, stored, where))
    yield from plates_of_replications(stored, series)


def headlines(stored: Stored, series: list[MethodInCell]) -> list[str]:
    """The plain statistic alone has a ratio of 1 to itself, which shows nothing."""
    is_plain = all(one.method.definition["name"] == "plain" for one in series)
    found = {headline(stored, one): None for one in series}
    return ["mse" if name == "mse_ratio" and is_plain else name for name in found]


def plate_of(
    stored: Stored, plot: str, series: list[MethodInCell], measure: str, where: dict[str, Any], factor: str = "n"
) -> Plate:
    """One of the four figures that show any measure."""
    words = describe(measure)[0].upper() + describe(measure)[1:]
    if measure == "rejection_rate" and all(one.method.kind == "interval" for one in series):
        words += " of the intervals"
    has_band = len({band for one in series if (band := bradley_band(one, measure))}) == 1
    line = "the nominal value" if measure_named(measure).is_proportion else "the neutral value"
    marks = f" The dotted line is {line}" + ", and the grey strip is Bradley's (1978) band" * has_band + "."
    marks *= bool(nominals(series, measure))
    loops = "Each step is a cell, and the staircases below give its factors (Rücker and Schwarzer 2014)."
    draw, ending, caption = {
        "against": (
            partial(curves.against, factor=factor),
            f"against {factor}",
            _BARS.replace("Bars", "Bands") + marks,
        ),
        "nested_loop": (partial(nested_loop.nested_loop), "in nested loops", loops + marks),
        "lollipop": (partial(summaries.lollipop), "by method", _BARS + marks),
        "heat_map": (partial(summaries.heat_map), "in every cell", ""),
    }[plot]
    caption = f"{measure_named(measure).meaning()} {caption}".strip()
    return Plate(f"{words} {ending}", caption, partial(draw, stored, measure, where=where))


def _only(chosen: dict[str, Any], factor: str) -> str:
    others = [level_in_words(name, value) for name, value in chosen.items() if name != factor]
    return f" It shows only {', '.join(others)}." * bool(others)


def _having(stored: Stored, series: list[MethodInCell], measure: str) -> list[MethodInCell]:
    return [one for one in series if measure in stored.numbers[one.labels]]


def _along(series: list[MethodInCell], factor: str) -> dict[str, Any]:
    """A selection that leaves few enough panels for curves against the factor; empty if it has one value."""
    series = [one for one in series if factor in one.factors]
    if len(values := list({one.factors[factor]: None for one in series})) < 2:
        return {}
    chosen: dict[str, Any] = {factor: values}
    for name in ("n", *(name for name in series[0].declared if name != factor), "distribution"):
        if len(curves.panel_titles(series, factor)) > MAX_PANELS and name in series[0].dimensions:
            chosen[name] = (series[0].dimensions | series[0].stems)[name]
            series = [one for one in series if (one.dimensions | one.stems).get(name) == chosen[name]]
    return chosen if len(curves.panel_titles(series, factor)) <= MAX_PANELS else {}


def _parts(labels: list[str], most: int) -> list[tuple[str, list[str]]]:
    """Groups of methods, each with the words that tell its figure from the others."""
    groups = method_groups(labels, most)
    return [(f", part {number} of {len(groups)}" * (len(groups) > 1), group) for number, group in enumerate(groups, 1)]


def _spread(series: list[MethodInCell]) -> dict[str, Any]:
    """The cell of these series, and as many of their methods as fit, taken evenly from the list."""
    picks = np.unique(np.linspace(0, len(series) - 1, MAX_PANELS).round().astype(int))
    cell = series[0].cell
    methods = [series[index].method.label for index in picks]
    return {"statistic": cell.statistic, "distribution": cell.distribution, "n": cell.n, "method": methods}


def plates_of_replications(stored: Stored, series: list[MethodInCell]) -> Iterator[Plate]:
    def by_cell(chosen: list[MethodInCell]) -> list[list[MethodInCell]]:
        return list(grouped(chosen, lambda one: one.labels[:3]).values())

    def shortfall(cell: list[MethodInCell]) -> float:
        return float(
            sum((nominal(one, "coverage") or 0) - stored.numbers[one.labels]["coverage"].value for one in cell)
        )

    if not (series := [one for one in series if stored.store.stored(one.cell.key, one.key)]):
        return
    if covering := _having(stored, series, "coverage"):
        caption = (
            f"The cell with the lowest coverage: its first {replications.ZIP_REPLICATIONS:,} intervals at most, "
            "ranked by how nearly they miss. For an exact method the misses begin at the dotted line."
        )
        yield Plate(
            "Zip plot", caption, partial(replications.zip_plot, stored, _spread(max(by_cell(covering), key=shortfall)))
        )
    if choosing := [one for one in series if replications.chooses_m(stored, one)]:
        draw = partial(replications.chosen_m, stored, _spread(by_cell(choosing)[0]))
        yield Plate("The chosen m", "In the first cell. The line is the mean.", draw)
    if series[0].method.kind == "estimator":
        draw = partial(replications.histogram, stored, _spread(by_cell(series)[0]))
        yield Plate("The estimates", "In the first cell.", draw)
    if series[0].method.kind != "selection":
        return
    for first, *_ in list(grouped(series, lambda one: (one.cell.n, one.method.label)).values())[:MAX_PANELS]:
        where = {"statistic": first.cell.statistic, "n": first.cell.n, "method": first.method.label}
        for p_values in (False, True)[: 2 - stored.outcomes(first, 100)["fit_p_value"].is_null().to_numpy().all()]:
            title = f"{'P-values' if p_values else 'Fit statistics'} of {first.method.label}, n = {first.cell.n}"
            caption = "Shading is a 95% Monte Carlo interval for each bin."
            yield Plate(title, caption, partial(replications.fit_densities, stored, p_values, where))
