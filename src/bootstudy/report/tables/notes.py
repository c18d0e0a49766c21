"""The notes under a table: all that a reader must know before trusting its numbers."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from bootstudy.components.text import counted, listed, text_of
from bootstudy.errors import comma_list
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.hypotheses import REJECTION_RATE
from bootstudy.report.inference.nominal import has_round_level
from bootstudy.report.inference.reliability import is_dominated
from bootstudy.report.text.names import Names, names_of
from bootstudy.report.text.numbers import FAILED, HEAVY, INCOMPLETE
from bootstudy.results.measures import all_measures, measure_named
from bootstudy.results.storage.manifest import TRUTH_EFFECT, CellRecord, MethodInCell
from bootstudy.results.stored import SavedResults, SummaryRow, dominated_by_truth

# The most notes of one sort under a table.
MAX_NOTES = 5
_UNSTABLE = "Its standard error is unreliable, and another seed may give a very different value."
HEAVY_NOTE = f"{HEAVY} The population's tails give this measure an infinite variance. {_UNSTABLE}"
DOMINATED_NOTE = f"{HEAVY} A few replications dominate this number. {_UNSTABLE}"

# A series that has results, and the row with the counts of its replications.
Status = tuple[MethodInCell, SummaryRow]


def table_notes(
    stored: SavedResults, series: list[MethodInCell], measures: list[str], on_errors: str, explanations: list[str]
) -> list[str]:
    """The notes under a table of these series and measures. They concern nothing else.

    `on_errors` opens them, and the `explanations` follow the meanings of the measures.
    """
    statuses = [(member, stored.status(member)) for member in series]
    statuses = [(member, status) for member, status in statuses if status is not None]
    if not statuses:
        return ["Incomplete: nothing has been computed yet."]
    computed = [member for member, _ in statuses]
    names = names_of(stored)

    opening = [on_errors, _replications_note(statuses), *_nominal_values(stored, computed, measures)]
    notes = [" ".join(filter(None, opening))]
    for measure in map(stored.measure, measures):
        if measure.explained:
            notes.append(f"{names.measure_heading(measure.name)}: {measure.meaning()}")
    notes += explanations
    notes += _capped(_missed_target_notes(stored, statuses))
    if any(1 < _attempts(status) <= member.shared_by for member, status in statuses):
        notes.append(
            "All replications of a cell share one set of resamples, so the standard errors may be far too small."
        )
    if len(computed) < len(series):
        notes.append(
            f"Incomplete: {len(series) - len(computed)} of the {len(series)} method-cell pairs have not been run."
        )
    notes += _capped(_incomplete_note(names, member, status) for member, status in statuses if not status.complete)
    failing = [(member, status) for member, status in statuses if status.failures]
    notes += _capped(
        f"{FAILED} {describe_failures(names.method_in_cell(member), status)}" for member, status in failing
    )
    notes += _capped(_fewer_replications_notes(stored, statuses, measures))
    notes += _heavy_tail_notes(stored, computed, measures)
    notes += _capped(_prominent_assumptions(names, computed), rest_in="manifest.json")
    notes += _simulated_truth_notes(stored, computed, measures)
    return notes + warning_notes(stored, computed) + _alarm_notes(stored, computed)


def total_failures(stored: SavedResults) -> list[str]:
    """A line for each method that failed in every replication of a cell."""
    lines = []
    for series in stored.manifest.series():
        status = stored.status(series)
        if status is not None and not status.replications:
            lines.append(describe_failures(str(series), status))
    return lines


def assumptions(cells: list[CellRecord]) -> list[str]:
    """Sentences on all that was settled for the user in these cells."""
    return _by_population([(cell.distribution, list(cell.assumed)) for cell in cells])


def _prominent_assumptions(names: Names, series: list[MethodInCell]) -> list[str]:
    """The assumptions that must stand under a table, of those that concern these series."""
    pairs = []
    for member in series:
        cell, label = member.cell, member.method.label
        prominent = [sentence for sentence, is_prominent in cell.assumed.items() if is_prominent]
        of_method = [sentence for sentence in prominent if label in cell.assumed_for.get(sentence, [label])]
        pairs.append((names.value("distribution", cell.distribution), of_method))
    return _by_population(pairs)


def _by_population(pairs: list[tuple[str, list[str]]]) -> list[str]:
    """Each sentence once, from pairs of a population and its sentences. One that only some have names them."""
    populations_by_sentence: dict[str, dict[str, None]] = defaultdict(dict)
    for population, sentences in pairs:
        for sentence in sentences:
            populations_by_sentence[sentence][population] = None
    population_count = len({population for population, _ in pairs})
    notes = []
    for sentence, populations in populations_by_sentence.items():
        if len(populations) < population_count:
            notes.append(f"For {comma_list(list(populations), 12)}: {sentence}")
        else:
            notes.append(sentence)
    return notes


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
    return _capped(_warning_note(names_of(stored), warning, counts) for warning, counts in counts_by_warning.items())


def _warning_note(names: Names, warning: str, counts: list[_WarningCount]) -> str:
    where = names.method_in_cell(counts[0].series) if len(counts) == 1 else f"{len(counts)} method-cell pairs"
    warned = sum(count.warned for count in counts)
    attempts = sum(count.attempts for count in counts)
    return f"Your code warned in {warned:,} of {attempts:,} replications of {where}: {warning}"


def _attempts(status: SummaryRow) -> int:
    """The number of replications that were run, whether they succeeded or failed."""
    return status.replications + status.failures


def _replications_note(statuses: list[Status]) -> str:
    counts = [_attempts(status) for _, status in statuses]
    fewest, most = min(counts), max(counts)
    span = f"{fewest:,} to {most:,} replications" if most > fewest else counted(fewest, "replication")
    return f"Based on {span}."


def _tests_of_truth(names: Names, series: list[MethodInCell]) -> list[str]:
    """A sentence on the tests of the true value, where a reader would take them for tests of 0."""
    tests = [member for member in series if "rejected" in member.method.columns]
    if not any(member.method.kind == "analysis" or member.cell.term is not None for member in tests):
        return []
    of_truth = [test for test in tests if test.method.tests_truth and "null_value" not in test.method.options]
    if not of_truth:
        return []
    sentence = f"For {listed(names.methods(of_truth))}, the value tested is the true one, so the rate is a size."
    others = {test.method.options["null_value"] for test in tests if "null_value" in test.method.options}
    return [f"{sentence} For the others it is {text_of(others.pop())}." if len(others) == 1 else sentence]


def _nominal_values(stored: SavedResults, series: list[MethodInCell], measures: list[str]) -> list[str]:
    """Sentences with the nominal levels of the intervals and sizes of the tests, if the measures depend on them."""
    if not any({"lower", "upper", "rejected"} & set(stored.measure(name).needs) for name in measures):
        return []
    names = names_of(stored)
    with_level = [member for member in series if "level" in member.method.options]
    stated = [member.method for member in with_level if has_round_level(member)]
    levels = {method.level for method in stated if method.kind != "test"}
    sizes = {1 - method.level for method in stated if method.kind == "test"}
    sentences = []
    for noun, values in (("level", levels), ("size", sizes)):
        if values:
            subject = f"{noun}s are" if len(values) > 1 else f"{noun} is"
            sentences.append(f"The nominal {subject} {listed([f'{value:.10g}' for value in sorted(values)])}.")
    tested = {member.method.options.get("null_value") for member in series if "rejected" in member.method.columns}
    if REJECTION_RATE in measures and len(tested) == 1 and None not in tested:
        sentences.append(f"The value tested is {text_of(tested.pop())}.")
    elif REJECTION_RATE in measures and None in tested:
        sentences += _tests_of_truth(names, series)
    computed = [member for member in with_level if not has_round_level(member)]
    for method, members in grouped(computed, names.method).items():
        used = [member.method.level for member in members]
        span = f"between {min(used):.4g} and {max(used):.4g}" if min(used) < max(used) else f"{used[0]:.4g}"
        sentences.append(f"For {method}, the level is {span}.")
    return sentences


def _missed_target_notes(stored: SavedResults, statuses: list[Status]) -> list[str]:
    """A note for each series whose stopping rule ran into its maximum before its target."""
    names = names_of(stored)
    notes = []
    for series, status in statuses:
        rule = series.method.stopping
        if rule is None or not status.complete:
            continue
        row = stored.summary_rows[series.labels].get(rule.measure)
        if row is None or row.own_mcse <= rule.target_mcse:
            continue
        reached = f"an SE of {row.own_mcse:.2g} for {names.measure(rule.measure)}"
        notes.append(
            f"{names.method_in_cell(series)} stopped with {reached}, short of the target {rule.target_mcse:g}."
        )
    return notes


def _incomplete_note(names: Names, series: MethodInCell, status: SummaryRow) -> str:
    planned = f"{series.method.replications:,}"
    if series.method.stopping:
        planned = f"at most {planned}"
    return (
        f"{INCOMPLETE} Incomplete: {names.method_in_cell(series)} has {_attempts(status):,} of {planned} replications."
    )


def describe_failures(method_in_cell: str, status: SummaryRow) -> str:
    share = f"{status.failures:,} of {_attempts(status):,}"
    reasons = status.failure_reasons.removesuffix(f" ({status.failures})")  # a lone reason needs no count
    return f"{method_in_cell} failed in {share} replications: {reasons}."


def _fewer_replications_notes(stored: SavedResults, statuses: list[Status], measures: list[str]) -> list[str]:
    """A note for each measure that rests on an outcome which some successful replications lack."""
    names = names_of(stored)
    notes = []
    for series, status in statuses:
        for name, row in stored.summary_rows[series.labels].items():
            if name in measures and row.replications < status.replications:
                share = f"{row.replications:,} of {_attempts(status):,}"
                notes.append(
                    f"For {names.method_in_cell(series)}, the {names.measure(name)} rests on {share} replications."
                )
    return notes


def _alarm_notes(stored: SavedResults, series: list[MethodInCell]) -> list[str]:
    """A note for each measure that signals trouble and that any series has, whether or not the table shows it."""
    notes = []
    for name in (measure_class.names[0] for measure_class in all_measures() if measure_class.is_alarm):
        affected = [member for member in series if name in stored.summary_rows[member.labels]]
        if not affected:
            continue
        largest = max(stored.summary_rows[member.labels][name].value for member in affected)
        methods = listed(names_of(stored).methods(affected), 4)
        numbers = {"value": f"{largest:.3g}", "percent": f"{100 * largest:.3g}%"}
        notes.append(measure_named(name).note.format(methods=methods, **numbers))
    return notes


def advice_on(stored: SavedResults, series: list[MethodInCell]) -> list[str]:
    """What to do about each measure that signals trouble. That is for the study's author, and not for its readers."""
    computed = {name for member in series for name in stored.summary_rows.get(member.labels, ())}
    return [measure.advice for measure in all_measures() if measure.advice and measure.names[0] in computed]


def _heavy_tail_notes(stored: SavedResults, series: list[MethodInCell], measures: list[str]) -> list[str]:
    """The notes on the mark of a standard error that means nothing, for each of its two causes."""
    notes: dict[str, None] = {}
    for member in series:
        rows = stored.summary_rows[member.labels]
        for measure in rows.keys() & measures:
            if rows[measure].infinite_variance:
                notes[HEAVY_NOTE] = None
            elif is_dominated(rows, measure):
                notes[DOMINATED_NOTE] = None
    if len(notes) > 1:
        return [f"{HEAVY} This number has an infinite variance, or a few replications dominate it. {_UNSTABLE}"]
    return list(notes)


def _simulated_truth_notes(stored: SavedResults, series: list[MethodInCell], measures: list[str]) -> list[str]:
    """Notes on the error of the true values that were simulated, if any were."""
    errors = [member.cell.truth_error for member in series if member.cell.truth_error]
    if not errors or not any(_uses_truth(stored, member, measures) for member in series):
        return []
    notes = [f"Some true values are simulated, with a standard error of up to {max(errors):.1g}."]
    if TRUTH_EFFECT not in stored.table.column_names:
        notes.append("An earlier release left that error out of the standard errors; run the study again to add it.")
    dominated = dominated_by_truth(stored, series, measures)
    if dominated:
        notes.append(f"That error exceeds the error of the replications for {dominated}.")
    return notes


def _uses_truth(stored: SavedResults, series: MethodInCell, measures: list[str]) -> bool:
    """Whether the true value enters any of the measures, or else is all that the table shows."""
    rows = stored.summary_rows[series.labels]
    shown = [rows[name] for name in measures if name in rows]
    return not shown or any(row.truth_effect or row.definition.needs_truth for row in shown)


def _capped(notes: Iterable[str], rest_in: str = "summary.parquet") -> list[str]:
    """The first few of these notes, and one that says where the rest are."""
    notes = list(notes)
    if len(notes) <= MAX_NOTES:
        return notes
    return [*notes[:MAX_NOTES], f"And {len(notes) - MAX_NOTES} more; {rest_in} has them all."]
