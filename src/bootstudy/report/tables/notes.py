"""The notes under a table: all that a reader must know before trusting its numbers."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from bootstudy.components.text import listed
from bootstudy.errors import some_of
from bootstudy.report.inference.dimensions import method_labels
from bootstudy.report.text.numbers import FAILED, HEAVY, INCOMPLETE
from bootstudy.results.measures import all_measures, measure_named
from bootstudy.results.storage.manifest import TRUTH_EFFECT, CellRecord, MethodInCell
from bootstudy.results.stored import Stored, dominated_by_truth

MAX_NOTES = 5
HEAVY_NOTE = (
    f"{HEAVY} The population's tails give this measure an infinite variance. Its standard error means nothing, and "
    "another seed may give a very different value."
)


def notes(stored: Stored, series: list[MethodInCell], measures: list[str], explanations: list[str]) -> list[str]:
    """The counts behind the numbers, and all that a reader must know before trusting them."""
    rows = [(one, row) for one in series if (row := stored.status(one)) is not None]
    if not rows:
        return ["Incomplete: nothing has been computed yet."]
    counts = [row.replications + row.failures for _, row in rows]
    span = f"{min(counts):,}" + (f" to {max(counts):,}" if max(counts) > min(counts) else "")
    found = [f"Monte Carlo standard errors in brackets; {span} replications."]
    levels = {(one.method.kind == "test", one.method.level) for one, _ in rows if "level" in one.method.options}
    for is_test, words in ((False, "level"), (True, "size")):
        if own := sorted(1 - level if is_test else level for kind, level in levels if kind == is_test):
            found[0] += f" Nominal {words} {', '.join(f'{value:.10g}' for value in own)}."
    found += [f"{measure.name}: {measure.meaning()}" for measure in map(measure_named, measures) if measure.explained]
    found += explanations
    found += _capped(filter(None, (_imprecise(stored, one) for one, row in rows if row.complete)))
    if any(1 < row.replications + row.failures <= one.shared_by for one, row in rows):
        found.append(
            "All replications of a series share one set of resamples, so its standard errors may be far too small."
        )
    if len(rows) < len(series):
        found.append(f"Incomplete: {len(series) - len(rows)} of the {len(series)} series have not been run.")
    found += _capped(
        f"{INCOMPLETE} Incomplete: {one} has {row.replications + row.failures:,} of "
        f"{'at most ' * bool(one.method.stopping)}{one.method.replications:,} replications."
        for one, row in rows
        if not row.complete
    )
    found += _capped(failure_note(one, row) for one, row in rows if row.failures)
    found += _capped(note for one, _ in rows for note in _on_fewer(stored, one, measures))
    for measure in (cls.names[0] for cls in all_measures() if cls.is_alarm):
        if alarms := [(one, row.value) for one, _ in rows if (row := stored.numbers[one.labels].get(measure))]:
            meaning, advice = measure_named(measure).meaning().partition(".")[0], measure_named(measure).advice
            most, who = max(value for _, value in alarms), listed(method_labels(one for one, _ in alarms), 4)
            found.append(f"{meaning} is up to {most:.3g}, for {who} ({measure}). {advice}".strip())
    shown = (row for one, _ in rows for name, row in stored.numbers[one.labels].items() if name in measures)
    found += [HEAVY_NOTE] * any(row.infinite_variance for row in shown)
    found += _capped(assumptions([one.cell for one, _ in rows], prominent_only=True), "the manifest")
    if errors := [one.cell.truth_error for one, _ in rows if one.cell.truth_error]:
        found.append(f"Some true values are simulated, with a standard error of up to {max(errors):.1g}.")
        if TRUTH_EFFECT not in stored.table.column_names:
            found.append(
                "An earlier release left that error out of the standard errors; run the study again to add it."
            )
        if dominated := dominated_by_truth(stored, [one for one, _ in rows], measures):
            found.append(f"That error exceeds the error of the replications for {dominated}.")
    return found


def _on_fewer(stored: Stored, series: MethodInCell, measures: list[str]) -> list[str]:
    """A note for each measure of a number that some successful replications lack."""
    status = stored.status(series)
    return [
        f"For {series}, {name} rests on {row.replications:,} of {status.replications + status.failures:,} replications."
        for name, row in stored.numbers[series.labels].items()
        if name in measures and row.replications < status.replications
    ]


def _imprecise(stored: Stored, series: MethodInCell) -> str | None:
    """A note if a stopping rule ran into its maximum before its target."""
    rule = series.method.stopping
    row = stored.numbers[series.labels].get(rule.measure) if rule else None
    if rule is None or row is None or row.own_mcse <= rule.target_mcse:
        return None
    reached = f"an SE of {row.own_mcse:.2g} for {rule.measure}"
    return f"{series} stopped with {reached}, short of the target {rule.target_mcse:g}."


def failure_note(series: MethodInCell, row: Any) -> str:
    total = row.failures + row.replications
    return f"{FAILED} {series} failed in {row.failures:,} of {total:,} replications: {row.failure_reasons}."


def assumptions(cells: list[CellRecord], *, prominent_only: bool = False) -> list[str]:
    """What was settled for the user. A sentence that holds for some populations only names them."""
    where: dict[str, dict[str, None]] = defaultdict(dict)
    for cell in cells:
        for sentence, prominent in cell.assumed.items():
            if prominent or not prominent_only:
                where[sentence][cell.distribution] = None
    count = len({cell.distribution for cell in cells})
    return [
        f"For {some_of(list(labels), 12)}: " * (len(labels) < count) + sentence for sentence, labels in where.items()
    ]


def _capped(lines: Iterable[str], rest_in: str = "the summary") -> list[str]:
    lines = list(lines)
    more = len(lines) - MAX_NOTES
    return lines[:MAX_NOTES] + [f"And {more} more like these; {rest_in} has them all."] * (more > 0)


def total_failures(stored: Stored) -> list[str]:
    """A line for each method that failed in every replication of a cell."""
    rows = ((series, stored.status(series)) for series in stored.manifest.series())
    return [failure_note(series, row)[2:] for series, row in rows if row is not None and not row.replications]


def warning_notes(stored: Stored, series: Iterable[MethodInCell]) -> list[str]:
    """Each warning of users' code once, with the replications that it touched."""
    touched: dict[str, list[tuple[MethodInCell, int, int]]] = defaultdict(list)
    for one in series:
        for line in row.warnings.splitlines() if (row := stored.status(one)) else ():
            text, _, count = line.rpartition(" (")
            touched[text].append((one, int(count[:-1]), row.replications + row.failures))

    def note(text: str, own: list[tuple[MethodInCell, int, int]]) -> str:
        where = own[0][0] if len(own) == 1 else f"{len(own)} series together"
        count, total = sum(count for _, count, _ in own), sum(total for *_, total in own)
        return f"Your code warned in {count:,} of {total:,} replications of {where}: {text}"

    return _capped(note(*pair) for pair in touched.items())
