"""The notes under a table: all that a reader must know before trusting its numbers."""

from typing import Any

from bootstudy.report.numbers import FAILED, INCOMPLETE
from bootstudy.results.manifest import Series
from bootstudy.results.measures import all_measures, measure_named
from bootstudy.results.stored import Stored

MAX_NOTES = 5


def notes(stored: Stored, series: list[Series], measures: list[str]) -> list[str]:
    """The counts behind the numbers, and all that a reader must know before trusting them."""
    rows = [(one, row) for one in series if (row := stored.status(one)) is not None]
    if not rows:
        return ["Incomplete: nothing has been computed yet."]
    counts = [row.replications + row.failures for _, row in rows]
    span = f"{min(counts):,}" + (f" to {max(counts):,}" if max(counts) > min(counts) else "")
    found = [f"Monte Carlo standard errors in brackets; {span} replications."]
    if levels := sorted({one.method.level for one, _ in rows if "level" in one.method.options}):
        found[0] += f" Nominal level {', '.join(f'{level:.10g}' for level in levels)}."
    found += [f"{measure.name}: {measure.meaning()}" for measure in map(measure_named, measures) if measure.explained]
    found += _capped(filter(None, (_imprecise(stored, one) for one, row in rows if row.complete)))
    if len(rows) < len(series):
        found.append(f"Incomplete: {len(series) - len(rows)} of the {len(series)} series have not been run.")
    found += _capped(
        f"{INCOMPLETE} Incomplete: {one} has {row.replications + row.failures:,} of "
        f"{'at most ' * bool(one.method.stopping)}{one.method.replications:,} replications."
        for one, row in rows
        if not row.complete
    )
    found += _capped(failure_note(one, row) for one, row in rows if row.failures)
    for measure in (cls.names[0] for cls in all_measures() if cls.is_alarm):
        if values := [row.value for one, _ in rows if (row := stored.numbers[one.labels].get(measure))]:
            meaning = measure_named(measure).meaning().partition(".")[0]
            found.append(f"{meaning} is up to {max(values):.3g}, in {len(values)} series ({measure}).")
    if errors := [one.cell.truth_error for one, _ in rows if one.cell.truth_error]:
        found.append(f"Some true values are simulated, with a standard error of up to {max(errors):.1g}.")
    return found


def _imprecise(stored: Stored, series: Series) -> str | None:
    """A note if a stopping rule ran into its maximum before its target."""
    rule = series.method.stopping
    row = stored.numbers[series.labels].get(rule.measure) if rule else None
    if rule is None or row is None or row.mcse <= rule.target_mcse:
        return None
    return (
        f"{series} stopped with an SE of {row.mcse:.2g} for {rule.measure}, short of the target {rule.target_mcse:g}."
    )


def failure_note(series: Series, row: Any) -> str:
    total = row.failures + row.replications
    return f"{FAILED} {series} failed in {row.failures:,} of {total:,} replications: {row.failure_reasons}."


def _capped(lines: Any) -> list[str]:
    lines = list(lines)
    more = len(lines) - MAX_NOTES
    return lines[:MAX_NOTES] + [f"And {more} more like these; the summary has them all."] * (more > 0) if lines else []


def total_failures(stored: Stored) -> list[str]:
    """A line for each method that failed in every replication of a cell."""
    rows = ((series, stored.status(series)) for series in stored.manifest.series())
    return [failure_note(series, row)[2:] for series, row in rows if row is not None and not row.replications]
