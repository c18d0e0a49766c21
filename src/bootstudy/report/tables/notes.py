"""The notes under a table: all that a reader must know before trusting its numbers."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from bootstudy.components.text import listed
from bootstudy.errors import comma_list
from bootstudy.report.inference.dimensions import method_labels
from bootstudy.report.text.numbers import FAILED, HEAVY, INCOMPLETE
from bootstudy.results.measures import all_measures, measure_named
from bootstudy.results.storage.manifest import TRUTH_EFFECT, CellRecord, MethodInCell
from bootstudy.results.stored import SavedResults, SummaryRow, dominated_by_truth

# The most notes of one sort under a table.
MAX_NOTES = 5
HEAVY_NOTE = (
    f"{HEAVY} The population's tails give this measure an infinite variance. Its standard error means nothing, and "
    "another seed may give a very different value."
)

# A series that has results, and the row with the counts of its replications.
Status = tuple[MethodInCell, SummaryRow]


def table_notes(
    stored: SavedResults, series: list[MethodInCell], measures: list[str], explanations: list[str]
) -> list[str]:
    """The notes under a table of these series and measures. `explanations` follow the meanings of the measures."""
    statuses = [(member, stored.status(member)) for member in series]
    statuses = [(member, status) for member, status in statuses if status is not None]
    if not statuses:
        return ["Incomplete: nothing has been computed yet."]
    computed = [member for member, _ in statuses]

    notes = [_replications_note(statuses) + _nominal_values(computed)]
    notes += [f"{measure.name}: {measure.meaning()}" for measure in map(measure_named, measures) if measure.explained]
    notes += explanations
    notes += _capped(_missed_target_notes(stored, statuses))
    if any(1 < _attempts(status) <= member.shared_by for member, status in statuses):
        notes.append(
            "All replications of a series share one set of resamples, so its standard errors may be far too small."
        )
    if len(computed) < len(series):
        notes.append(f"Incomplete: {len(series) - len(computed)} of the {len(series)} series have not been run.")
    notes += _capped(_incomplete_note(member, status) for member, status in statuses if not status.complete)
    notes += _capped(failure_note(member, status) for member, status in statuses if status.failures)
    notes += _capped(_fewer_replications_notes(stored, statuses, measures))
    notes += _alarm_notes(stored, computed)
    if any(_has_infinite_variance(stored, member, measures) for member in computed):
        notes.append(HEAVY_NOTE)
    notes += _capped(assumptions([member.cell for member in computed], prominent_only=True), rest_in="the manifest")
    notes += _simulated_truth_notes(stored, computed, measures)
    return notes


def failure_note(series: MethodInCell, status: SummaryRow) -> str:
    """The note that explains the mark of failures on the numbers of a series."""
    return f"{FAILED} {describe_failures(series, status)}"


def total_failures(stored: SavedResults) -> list[str]:
    """A line for each method that failed in every replication of a cell."""
    lines = []
    for series in stored.manifest.series():
        status = stored.status(series)
        if status is not None and not status.replications:
            lines.append(describe_failures(series, status))
    return lines


def assumptions(cells: list[CellRecord], *, prominent_only: bool = False) -> list[str]:
    """Sentences on what was settled for the user. One that holds for some populations only names them."""
    populations_by_sentence: dict[str, dict[str, None]] = defaultdict(dict)
    for cell in cells:
        for sentence, is_prominent in cell.assumed.items():
            if is_prominent or not prominent_only:
                populations_by_sentence[sentence][cell.distribution] = None
    population_count = len({cell.distribution for cell in cells})
    sentences = []
    for sentence, populations in populations_by_sentence.items():
        if len(populations) < population_count:
            sentences.append(f"For {comma_list(list(populations), 12)}: {sentence}")
        else:
            sentences.append(sentence)
    return sentences


class _WarningCount(NamedTuple):
    """In how many of the replications of a series one warning was given."""

    series: MethodInCell
    warned: int
    attempts: int


def warning_notes(stored: SavedResults, series: Iterable[MethodInCell]) -> list[str]:
    """A note for each distinct warning of users' code, with the number of replications that it touched."""
    counts_by_warning: dict[str, list[_WarningCount]] = defaultdict(list)
    for member in series:
        status = stored.status(member)
        if status is None:
            continue
        for line in status.warnings.splitlines():  # each reads "the warning (12)"
            warning, _, count = line.removesuffix(")").rpartition(" (")
            counts_by_warning[warning].append(_WarningCount(member, int(count), _attempts(status)))
    return _capped(_warning_note(warning, counts) for warning, counts in counts_by_warning.items())


def _warning_note(warning: str, counts: list[_WarningCount]) -> str:
    where = counts[0].series if len(counts) == 1 else f"{len(counts)} series together"
    warned = sum(count.warned for count in counts)
    attempts = sum(count.attempts for count in counts)
    return f"Your code warned in {warned:,} of {attempts:,} replications of {where}: {warning}"


def _attempts(status: SummaryRow) -> int:
    """The number of replications that were run, whether they succeeded or failed."""
    return status.replications + status.failures


def _replications_note(statuses: list[Status]) -> str:
    counts = [_attempts(status) for _, status in statuses]
    fewest, most = min(counts), max(counts)
    span = f"{fewest:,} to {most:,}" if most > fewest else f"{fewest:,}"
    return f"Monte Carlo standard errors in brackets; {span} replications."


def _nominal_values(series: list[MethodInCell]) -> str:
    """Sentences with the nominal sizes of the tests and the nominal levels of the rest, each after a blank."""
    methods = [member.method for member in series if "level" in member.method.options]
    levels = {method.level for method in methods if method.kind != "test"}
    levels_of_tests = {method.level for method in methods if method.kind == "test"}
    text = ""
    if levels:
        text += f" Nominal level {_ascending(levels)}."
    if levels_of_tests:
        text += f" Nominal size {_ascending(1 - level for level in levels_of_tests)}."
    return text


def _ascending(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.10g}" for value in sorted(values))


def _missed_target_notes(stored: SavedResults, statuses: list[Status]) -> list[str]:
    """A note for each series whose stopping rule ran into its maximum before its target."""
    notes = []
    for series, status in statuses:
        rule = series.method.stopping
        if rule is None or not status.complete:
            continue
        row = stored.summary_rows[series.labels].get(rule.measure)
        if row is None or row.own_mcse <= rule.target_mcse:
            continue
        reached = f"an SE of {row.own_mcse:.2g} for {rule.measure}"
        notes.append(f"{series} stopped with {reached}, short of the target {rule.target_mcse:g}.")
    return notes


def _incomplete_note(series: MethodInCell, status: SummaryRow) -> str:
    planned = f"{series.method.replications:,}"
    if series.method.stopping:
        planned = f"at most {planned}"
    return f"{INCOMPLETE} Incomplete: {series} has {_attempts(status):,} of {planned} replications."


def describe_failures(series: MethodInCell, status: SummaryRow) -> str:
    return f"{series} failed in {status.failures:,} of {_attempts(status):,} replications: {status.failure_reasons}."


def _fewer_replications_notes(stored: SavedResults, statuses: list[Status], measures: list[str]) -> list[str]:
    """A note for each measure that rests on an outcome which some successful replications lack."""
    notes = []
    for series, status in statuses:
        for name, row in stored.summary_rows[series.labels].items():
            if name in measures and row.replications < status.replications:
                share = f"{row.replications:,} of {_attempts(status):,}"
                notes.append(f"For {series}, {name} rests on {share} replications.")
    return notes


def _alarm_notes(stored: SavedResults, series: list[MethodInCell]) -> list[str]:
    """A note for each measure that signals trouble and that any series has, whether or not the table shows it."""
    notes = []
    for name in (measure_class.names[0] for measure_class in all_measures() if measure_class.is_alarm):
        affected = [member for member in series if name in stored.summary_rows[member.labels]]
        if not affected:
            continue
        measure = measure_named(name)
        first_sentence = measure.meaning().partition(".")[0]
        largest = max(stored.summary_rows[member.labels][name].value for member in affected)
        methods = listed(method_labels(affected), 4)
        notes.append(f"{first_sentence} is up to {largest:.3g}, for {methods} ({name}). {measure.advice}".strip())
    return notes


def _has_infinite_variance(stored: SavedResults, series: MethodInCell, measures: list[str]) -> bool:
    return any(row.infinite_variance for name, row in stored.summary_rows[series.labels].items() if name in measures)


def _simulated_truth_notes(stored: SavedResults, series: list[MethodInCell], measures: list[str]) -> list[str]:
    """Notes on the error of the true values that were simulated, if any were."""
    errors = [member.cell.truth_error for member in series if member.cell.truth_error]
    if not errors:
        return []
    notes = [f"Some true values are simulated, with a standard error of up to {max(errors):.1g}."]
    if TRUTH_EFFECT not in stored.table.column_names:
        notes.append("An earlier release left that error out of the standard errors; run the study again to add it.")
    dominated = dominated_by_truth(stored, series, measures)
    if dominated:
        notes.append(f"That error exceeds the error of the replications for {dominated}.")
    return notes


def _capped(notes: Iterable[str], rest_in: str = "the summary") -> list[str]:
    """The first few of these notes, and one that says where the rest are."""
    notes = list(notes)
    if len(notes) <= MAX_NOTES:
        return notes
    return [*notes[:MAX_NOTES], f"And {len(notes) - MAX_NOTES} more like these; {rest_in} has them all."]
