"""The one figure that answers a study's question, which is that of its commonest kind of method."""

from dataclasses import replace

from bootstudy.report.figures import curves, nested_loop
from bootstudy.report.figures.gallery import Plate, measures_to_show, plate_of, plates_of_kind, plates_of_replications
from bootstudy.report.figures.selection import LINES_PER_PANEL, count_cells, succeeded, with_measure
from bootstudy.report.findings.contest import Finding
from bootstudy.report.inference.dimensions import Dimensions, grouped, is_numeric, method_labels
from bootstudy.report.inference.hypotheses import REJECTION_RATE, Hypotheses
from bootstudy.report.tables.contents import asked_for
from bootstudy.report.text.names import Names, names_of
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

_MAX_PANELS = 6


def lead_plate(stored: SavedResults, findings: list[Finding]) -> Plate | None:
    """The figure that a report opens with, or None if its tables show no replication that succeeded."""
    names = names_of(stored)
    asked = asked_for(stored)
    all_series = [series for series in succeeded(stored) if series.labels in asked]
    if not all_series:
        return None
    of_main_kind = max(grouped(all_series, lambda member: member.method.kind).values(), key=len)
    kind = of_main_kind[0].method.kind
    if kind == "selection":
        return next(plates_of_kind(stored, of_main_kind))

    measure, effects = _question(stored, of_main_kind)
    series = with_measure(stored, all_series, measure)
    if kind != "standard_error":
        # A standard error comes with the plain estimate, which is not what it is judged by.
        series = [member for member in series if member.method.kind != "standard_error"]
    series, omission = _best_methods(names, series, findings)
    if len(series) == 1:  # one number would make a poor figure
        plate = next(plates_of_replications(stored, series), None)
        if plate is not None:
            return plate

    factor = _x_factor(names, series, effects)
    where = {"method": method_labels(series)}
    plate = plate_of(stored, _choose_plot(names, series, factor), series, measure, where=where, factor=factor)
    return replace(plate, caption=plate.caption + omission)


def _question(stored: SavedResults, series: list[MethodInCell]) -> tuple[str, list[str]]:
    """The measure to show and, for a power, the factors that make the null hypothesis false."""
    measures = measures_to_show(stored, series)
    effects = Hypotheses(stored, series).effects
    if series[0].method.kind != "analysis" and REJECTION_RATE in measures and effects:
        return REJECTION_RATE, effects
    return measures[0], []


def _best_methods(names: Names, series: list[MethodInCell], findings: list[Finding]) -> tuple[list[MethodInCell], str]:
    """The series of as many of the best methods as a panel holds, and a sentence if that leaves any out."""
    dimensions = Dimensions(series, names)
    methods = grouped(series, dimensions.method)
    if len(methods) <= LINES_PER_PANEL:
        return series, ""
    ranked = [label for finding in findings for label in finding.ranked]

    def rank(method: str) -> int:
        label = methods[method][0].method.label
        return ranked.index(label) if label in ranked else len(ranked)

    best = sorted(methods, key=rank)[:LINES_PER_PANEL]
    kept = [member for member in series if dimensions.method(member) in best]
    order = ", as they are ranked below" if ranked else ""
    return kept, f" These are the first {LINES_PER_PANEL} of the {len(methods):,} methods{order}."


def _x_factor(names: Names, series: list[MethodInCell], effects: list[str]) -> str:
    """The numeric factor to draw curves against: an effect, or else n, or else the one with the most values.

    It is empty if no number varies, or if some series lacks that factor.
    """
    values = Dimensions(series, names).varying(series)
    numeric = [name for name in values if is_numeric(values[name])]
    if not numeric:
        return ""
    factor = min(numeric, key=lambda name: (name not in effects, name != "n", -len(values[name])))
    return factor if all(factor in member.dimensions for member in series) else ""


def _choose_plot(names: Names, series: list[MethodInCell], factor: str) -> str:
    """The name of the plot: curves if they need few panels, or else dots if the cells are few, or else an overview."""
    if factor and curves.count_panels(names, series, factor) <= _MAX_PANELS:
        return "against"
    if count_cells(series) <= _MAX_PANELS:
        return "lollipop"
    return "nested_loop" if nested_loop.can_show(names, series) else "heat_map"
