"""The figures that suit a study, for its report."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bootstudy.report.figures import curves, estimates, nested_loop, replications, summaries
from bootstudy.report.figures.selection import (
    LINES_PER_PANEL,
    MAX_PANELS,
    common_bradley_band,
    count_cells,
    method_groups,
    nominals,
    succeeded,
    with_measure,
)
from bootstudy.report.inference.dimensions import grouped, method_labels
from bootstudy.report.inference.nominal import headline, nominal
from bootstudy.report.tables.contents import asked_for
from bootstudy.report.text.names import Names, names_of
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

_BARS = "Bars are 95% Monte Carlo intervals."
_BANDS = "Bands are 95% Monte Carlo intervals."
_MAX_COLUMNS = 40  # of a heat map, whose labels are not read beyond that
_MAX_OWN_MEASURES = 2


@dataclass(frozen=True)
class Plate:
    """A figure that is not drawn yet, with its title and its caption."""

    title: str
    caption: str
    draw: Callable[[], Figure]


def plates(stored: SavedResults) -> Iterator[Plate]:
    """All the figures that suit a study, by statistic and then by kind of method."""
    series = succeeded(stored)
    by_statistic = grouped(series, _statistic_of)
    for statistic, members in by_statistic.items():
        suffix = f" ({names_of(stored).value('statistic', statistic)})" if len(by_statistic) > 1 else ""
        for of_one_kind in grouped(members, lambda member: member.method.kind).values():
            for plate in plates_of_kind(stored, of_one_kind):
                yield replace(plate, title=plate.title + suffix)
    if stored.manifest.reference and series:
        caption = "Each point is a published value. Bars are 95% intervals from the combined standard error."
        yield Plate("Ours against published", caption, partial(summaries.against_published, stored))


def _statistic_of(series: MethodInCell) -> str:
    """The label of the statistic, without the values of any factors of the study."""
    return series.stems["statistic"] if series.declared else series.cell.statistic


def plates_of_kind(stored: SavedResults, series: list[MethodInCell]) -> Iterator[Plate]:
    """The figures for series that have one statistic and one kind of method."""
    statistics = list(dict.fromkeys(member.cell.statistic for member in series))
    where = {"statistic": statistics, "method": method_labels(series)}
    if series[0].method.kind == "selection":
        caption = "The parts of a bar show how often the rule selects each model."
        yield Plate("The selected models", caption, partial(summaries.selections, stored, where))
    else:
        for measure in measures_to_show(stored, series):
            yield from _plates_of_measure(stored, series, measure, where)
    if _has_few_populations(series) and _asks_for_coverage(stored, series):
        yield from _plates_of_intervals(stored, series, where)
    yield from plates_of_replications(stored, series)


def _has_few_populations(series: list[MethodInCell]) -> bool:
    """Whether each population can have a panel."""
    return len({member.cell.distribution for member in series}) <= MAX_PANELS


def measures_to_show(stored: SavedResults, series: list[MethodInCell]) -> list[str]:
    """The main ones of the measures that the spec has asked for, or else its first two, and then some of its own."""
    asked = _asked_of(stored, series)
    headlines = list(dict.fromkeys(headline(stored, member) for member in series))
    if all(member.method.definition["name"] == "plain" for member in series):
        # The plain statistic alone has a ratio of 1 to itself, which shows nothing.
        headlines = ["mse" if measure == "mse_ratio" else measure for measure in headlines]
    usual = ["bias", "rejection_rate"] if series[0].method.kind == "analysis" else ["rejection_rate"]
    main = [measure for measure in dict.fromkeys([*headlines, "rmse", *usual]) if measure in asked]
    own_measures = [measure for measure in asked if measure in stored.manifest.measures]
    return list(dict.fromkeys([*(main or asked[:2]), *own_measures[:_MAX_OWN_MEASURES]]))


def _asked_of(stored: SavedResults, series: list[MethodInCell]) -> list[str]:
    asked = asked_for(stored)
    return list(dict.fromkeys(measure for member in series for measure in asked.get(member.labels, ())))


def _asks_for_coverage(stored: SavedResults, series: list[MethodInCell]) -> bool:
    return not {"coverage", "miss_left", "miss_right"}.isdisjoint(_asked_of(stored, series))


def _plates_of_measure(
    stored: SavedResults, series: list[MethodInCell], measure: str, where: dict[str, Any]
) -> Iterator[Plate]:
    """Curves against each factor and against n, and then the figures that compare methods cell by cell."""
    names = names_of(stored)
    measured = with_measure(stored, series, measure)
    make_plate = partial(plate_of, stored, series=measured, measure=measure)
    n_cells = count_cells(series)
    groups = _titled_groups(names, measured, LINES_PER_PANEL)
    _, first_group = groups[0]
    in_first_group = [member for member in measured if member.method.label in first_group]
    has_nested_loop = n_cells > MAX_PANELS and nested_loop.can_show(names, in_first_group)

    for factor in series[0].declared:
        selection = _slice_along(names, measured, factor)
        fixed = [names.level(name, value) for name, value in selection.items() if name != factor]
        # A slice through a large design says little beside the whole of it.
        if not selection or (fixed and has_nested_loop):
            continue
        plate = make_plate("against", where=where | selection, factor=factor)
        if fixed:
            plate = replace(plate, caption=f"{plate.caption} It shows only {', '.join(fixed)}.")
        yield plate

    plots_by_group = []
    if len({member.cell.n for member in series}) > 1 and _has_few_populations(series):
        plots_by_group.append("against")
    if has_nested_loop:
        plots_by_group.append("nested_loop")
    for plot in plots_by_group:
        for suffix, group in groups:
            plate = make_plate(plot, where=where | {"method": group}, factor="n")
            yield replace(plate, title=plate.title + suffix)

    if len(method_labels(series)) > 1:
        if _has_few_populations(series):
            yield make_plate("lollipop", where=where)
        if 4 <= n_cells <= _MAX_COLUMNS:
            yield make_plate("heat_map", where=where)


def _plates_of_intervals(stored: SavedResults, series: list[MethodInCell], where: dict[str, Any]) -> Iterator[Plate]:
    """The figures of lengths, misses and limits, if any series has a coverage."""
    intervals = with_measure(stored, series, "coverage")
    if not intervals:
        return
    asks_for_length = not {"mean_length", "mean_lower", "mean_upper"}.isdisjoint(_asked_of(stored, series))
    if asks_for_length and len(method_labels(series)) > 1:
        for suffix, group in _titled_groups(names_of(stored), intervals, 10):
            draw = partial(summaries.coverage_against_length, stored, where | {"method": group})
            yield Plate(f"Coverage against length{suffix}", _BARS, draw)
    caption = f"Dotted lines are the nominal rates. {_BARS}"
    yield Plate("Miss rates", caption, partial(summaries.miss_rates, stored, where))
    if asks_for_length and with_measure(stored, series, "mean_length"):
        yield Plate("Mean intervals", _BARS, partial(summaries.mean_intervals, stored, where))


def plate_of(
    stored: SavedResults,
    plot: str,
    series: list[MethodInCell],
    measure: str,
    *,
    where: dict[str, Any],
    factor: str = "n",
) -> Plate:
    """One of the four figures that show any measure: `against`, `nested_loop`, `lollipop` or `heat_map`."""
    names = names_of(stored)
    subject = names.measure_heading(measure)
    if measure == "rejection_rate" and all(member.method.kind == "interval" for member in series):
        subject += " of the intervals"
    marks = _describe_marks(stored, series, measure)

    draw: Callable[..., Figure]
    if plot == "against":
        draw = partial(curves.against, factor=factor)
        title = f"{subject} against {names.column(factor)}"
        key = _BANDS + marks
    elif plot == "nested_loop":
        draw = nested_loop.nested_loop
        title = f"{subject} in nested loops"
        key = f"Each step is a cell, and the staircases below give its factors (Rücker and Schwarzer 2014).{marks}"
    elif plot == "lollipop":
        draw = summaries.lollipop
        title = f"{subject} by method"
        key = _BARS + marks
    else:
        draw = summaries.heat_map
        title = f"{subject} in every cell"
        key = ""
    caption = f"{stored.measure(measure).explanation} {key}".strip()
    return Plate(title, caption, partial(draw, stored, measure, where=where))


def _describe_marks(stored: SavedResults, series: list[MethodInCell], measure: str) -> str:
    """The sentence of a caption on what `mark_nominal` draws, after a space; empty if it draws no line."""
    if not nominals(series, measure):
        return ""
    line = "the nominal value" if stored.measure(measure).is_proportion else "the neutral value"
    if common_bradley_band(series, measure) is None:
        return f" The dotted line is {line}."
    return f" The dotted line is {line}, and the grey strip is Bradley's (1978) band."


def _slice_along(names: Names, series: list[MethodInCell], factor: str) -> dict[str, Any]:
    """A selection that leaves few enough panels for curves against the factor.

    It fixes other dimensions at their first values, one by one. It is empty if the factor has one value, or if that
    does not suffice.
    """
    series = [member for member in series if factor in member.factors]
    if not any(factor in member.cell.factors or _label_shows_factors(names, member) for member in series):
        return {}  # it only helps to set an option
    values = list(dict.fromkeys(member.factors[factor] for member in series))
    if len(values) < 2:
        return {}
    selection: dict[str, Any] = {factor: values}
    other_factors = [name for name in series[0].declared if name != factor]
    for name in ("n", *other_factors, "distribution"):
        if curves.count_panels(names, series, factor) > MAX_PANELS and name in series[0].dimensions:
            selection[name] = curves.levels_of(series[0])[name]
            series = [member for member in series if curves.levels_of(member).get(name) == selection[name]]
    return selection if curves.count_panels(names, series, factor) <= MAX_PANELS else {}


def _label_shows_factors(names: Names, series: MethodInCell) -> bool:
    return names.short_labels(series)["method"] != series.stems["method"]


def _titled_groups(names: Names, series: list[MethodInCell], max_size: int) -> list[tuple[str, list[str]]]:
    """Pairs of a title suffix, which tells a figure from the others, and the labels of a group of methods."""
    by_name = grouped(series, names.method)
    groups = [
        method_labels(member for name in group for member in by_name[name])
        for group in method_groups(list(by_name), max_size)
    ]
    if len(groups) == 1:
        return [("", groups[0])]
    return [(f", part {number} of {len(groups)}", group) for number, group in enumerate(groups, 1)]


def plates_of_replications(stored: SavedResults, series: list[MethodInCell]) -> Iterator[Plate]:
    """The figures of single replications, for those series of one kind of method whose replications are saved."""
    series = [member for member in series if stored.store.stored(member.cell.key, member.key)]
    if not series:
        return

    intervals = with_measure(stored, series, "coverage")
    if intervals and _asks_for_coverage(stored, series):
        worst_cell = max(_by_cell(intervals), key=partial(_coverage_shortfall, stored))
        caption = (
            f"The cell with the lowest coverage: its first {replications.ZIP_REPLICATIONS:,} intervals at most, "
            "ranked by how nearly they miss. For an exact method the misses begin at the dotted line."
        )
        yield Plate("Zip plot", caption, partial(replications.zip_plot, stored, _cell_selection(worst_cell)))

    choosing = [member for member in series if replications.chooses_m(stored, member)]
    if choosing:
        draw = partial(replications.chosen_m, stored, _cell_selection(_by_cell(choosing)[0]))
        yield Plate("The chosen m", "In the first cell. The line is the mean.", draw)

    kind = series[0].method.kind
    if kind == "estimator":
        draw = partial(estimates.histogram, stored, _cell_selection(_by_cell(series)[0]))
        yield Plate("The estimates", "In the first cell.", draw)
    elif kind == "selection":
        yield from _plates_of_fits(stored, series)


def _plates_of_fits(stored: SavedResults, series: list[MethodInCell]) -> Iterator[Plate]:
    """For each selection rule and n, the densities of its statistics and, if it has them, of its p-values."""
    caption = "Shading is a 95% Monte Carlo interval for each bin."
    groups = list(grouped(series, lambda member: (member.cell.n, member.method.label)).values())
    for first, *_ in groups[:MAX_PANELS]:
        where = {"statistic": first.cell.statistic, "n": first.cell.n, "method": first.method.label}
        rule = f"{names_of(stored).method(first)}, n = {first.cell.n}"
        has_p_values = stored.outcomes(first, 100)["fit_p_value"].is_valid().to_numpy().any()
        draw = partial(replications.fit_densities, stored, where=where)
        yield Plate(f"Fit statistics of {rule}", caption, partial(draw, p_values=False))
        if has_p_values:
            yield Plate(f"P-values of {rule}", caption, partial(draw, p_values=True))


def _by_cell(series: list[MethodInCell]) -> list[list[MethodInCell]]:
    return list(grouped(series, lambda member: member.labels[:3]).values())


def _coverage_shortfall(stored: SavedResults, series: list[MethodInCell]) -> float:
    """The total by which the coverages of these series fall short of their nominal values."""
    return sum(
        (nominal(member, "coverage") or 0) - stored.summary_rows[member.labels]["coverage"].value for member in series
    )


def _cell_selection(series: list[MethodInCell]) -> dict[str, Any]:
    """A selection of the cell of these series, and of as many of their methods as fit, taken evenly from the list."""
    picks = np.unique(np.linspace(0, len(series) - 1, MAX_PANELS).round().astype(int))
    cell = series[0].cell
    methods = [series[index].method.label for index in picks]
    return {"statistic": cell.statistic, "distribution": cell.distribution, "n": cell.n, "method": methods}
