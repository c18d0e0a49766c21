"""The one figure that answers a study's question, which is that of its commonest kind of method."""

from dataclasses import replace

from bootstudy.report.figures import curves, nested_loop
from bootstudy.report.figures.gallery import Plate, headlines, plate_of, plates_of_kind, plates_of_replications
from bootstudy.report.figures.selection import LINES_PER_PANEL
from bootstudy.report.findings.contest import Finding
from bootstudy.report.inference.dimensions import Dimensions, grouped, is_numeric, method_labels
from bootstudy.report.inference.hypotheses import RATE, Hypotheses
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored

_MOST_PANELS = 6


def lead_plate(stored: Stored, findings: list[Finding]) -> Plate | None:
    """Curves if they need few panels, a nested loop if they need many, and dots if no number varies."""
    if not (series := [one for one in stored.manifest.series() if (row := stored.status(one)) and row.replications]):
        return None
    main = max(grouped(series, lambda one: one.method.kind).values(), key=len)
    if main[0].method.kind == "selection":
        return next(plates_of_kind(stored, main))
    measure, effects = _question(stored, main)
    # A standard error comes with the plain estimate, which is not what it is judged by.
    rivals = [one for one in series if one.method.kind != "standard_error" or one.method.kind == main[0].method.kind]
    series, omitted = _few_methods([one for one in rivals if measure in stored.numbers[one.labels]], findings)
    if len(series) == 1 and (single := next(plates_of_replications(stored, series), None)):
        return single  # one number would make a poor figure
    factors, cells = Dimensions(series).varying(series), len({one.labels[:3] for one in series})
    numeric = [name for name, values in factors.items() if is_numeric(values)]
    numeric.sort(key=lambda name: (name not in effects, name != "n", -len(factors[name])))
    axis = next((name for name in numeric[:1] if all(name in one.dimensions for one in series)), "")
    if axis and len(curves.panel_titles(series, axis)) <= _MOST_PANELS:
        plot = "against"
    else:
        plot = "lollipop" if cells <= _MOST_PANELS else "nested_loop" if nested_loop.holds(series) else "heat_map"
    plate = plate_of(stored, plot, series, measure, {"method": method_labels(series)}, axis)
    return replace(plate, caption=plate.caption + omitted)


def _question(stored: Stored, series: list[MethodInCell]) -> tuple[str, list[str]]:
    """The measure, and for a power the factors that make the null hypothesis false."""
    first, tests = series[0], Hypotheses(stored, series)
    if first.method.kind != "analysis" and RATE in stored.numbers[first.labels] and tests.effects:
        return RATE, tests.effects
    return headlines(stored, series)[0], []


def _few_methods(series: list[MethodInCell], findings: list[Finding]) -> tuple[list[MethodInCell], str]:
    """The best of too many, with a sentence that says so."""
    dimensions, ranked = Dimensions(series), [label for finding in findings for label in finding.ranked]
    methods = grouped(series, dimensions.method)
    if len(methods) <= LINES_PER_PANEL:
        return series, ""
    place = {label: ranked.index(label) if label in ranked else len(ranked) for label in method_labels(series)}
    best = sorted(methods, key=lambda name: place[methods[name][0].method.label])[:LINES_PER_PANEL]
    chosen = [one for one in series if dimensions.method(one) in best]
    return chosen, f" These are the first {LINES_PER_PANEL} of the {len(methods):,} methods, as they are ranked below."
