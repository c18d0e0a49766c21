"""Which numbers a table shows, and so what the spec has asked for."""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from bootstudy.methods.measure import Measure
from bootstudy.report.inference.hypotheses import REJECTION_RATE, Hypotheses, is_size
from bootstudy.report.inference.nominal import length_measure
from bootstudy.report.inference.reliability import has_meaningless_error
from bootstudy.report.tables.panels import PanelEntry
from bootstudy.report.text.names import names_of
from bootstudy.report.text.numbers import FAILED, HEAVY, INCOMPLETE
from bootstudy.results.measures import measures_in
from bootstudy.results.measures.diagnostics import MEAN_TRUTH
from bootstudy.results.storage.manifest import SIZE, TRUTH, MethodInCell, TableRecord, matches
from bootstudy.results.storage.store import Labels
from bootstudy.results.stored import SavedResults, SummaryRow
from bootstudy.results.views import needed_for

# For each kind of method, the title and the measures of its table if the spec names none.
USUAL_TABLES = {
    "interval": ("Intervals", ["coverage", "mean_length", "mean_m"]),
    "standard_error": ("Standard errors", ["mean_se", "empirical_se", "relative_error"]),
    "estimator": ("Estimators", ["bias", "empirical_se", "rmse"]),
    "test": ("Tests", ["rejection_rate", "mean_m"]),
    "sampling_distribution": ("Sampling distributions", ["kolmogorov_distance", "mean_m"]),
    "selection": ("Model selection", []),
    "analysis": ("Analyses", ["bias", "empirical_se", "model_se", "coverage", "rejection_rate"]),
}

# What is shown in the place of a measure that a method lacks. The summary of an earlier release has no RMSE.
_SUBSTITUTES = {"bias": "mean_estimate", "model_se": "rmse", "rmse": "mse"}
# The measures that come after all others, and their order.
_RANK_AT_END = {"mean_lower": 1, "mean_upper": 2, "mean_m": 3, "mean_block": 4}


class View(NamedTuple):
    """What one table shows."""

    id: str  # empty for a table that the spec does not name
    record: TableRecord
    series: list[MethodInCell]
    measures: list[str]


def named_view(stored: SavedResults, table_id: str) -> View:
    """The view of a table of the spec, or of one that only its reference file has."""
    manifest = stored.manifest
    record = manifest.tables.get(table_id)
    if record is None:
        return _view(stored, table_id, TableRecord(), needed_for(manifest, [table_id]))
    return _view(stored, table_id, record, [series for series in manifest.series() if matches(series, record.filter)])


def usual_views(stored: SavedResults) -> list[View]:
    """A view for each kind of method that the study has."""
    all_series = list(stored.manifest.series())
    views = []
    for kind, (title, _) in USUAL_TABLES.items():
        series = [member for member in all_series if member.method.kind == kind]
        if series:
            views.append(_view(stored, "", TableRecord(title=title), series))
    return views


def _view(stored: SavedResults, table_id: str, record: TableRecord, series: list[MethodInCell]) -> View:
    measures = record.measures or usual_measures(stored, series)
    if TRUTH not in measures and SIZE not in measures:  # a method that has none of the measures is left out
        of_each_kind = {(member.method.label, member.cell.truth_by_sample): member for member in series}.values()
        labels = {member.method.label for member in of_each_kind if measures_in(member, measures).keys() & measures}
        labels.update(member.method.label for member in series if _has_computed(stored, member, measures))
        series = [member for member in series if member.method.label in labels]
    return View(table_id, record, series, measures)


def _has_computed(stored: SavedResults, series: MethodInCell, measures: list[str]) -> bool:
    return not stored.summary_rows.get(series.labels, {}).keys().isdisjoint(measures)


def asked_for(stored: SavedResults) -> dict[Labels, list[str]]:
    """The measures that the study's tables and figures show of each series. Findings keep to these."""
    manifest = stored.manifest
    views = [named_view(stored, table_id) for table_id in manifest.tables] or usual_views(stored)
    shown = [(view.series, view.measures) for view in views]
    for figure in manifest.figures.values():
        if measure := figure.options.get("measure"):
            shown.append(([series for series in manifest.series() if matches(series, figure.filter)], [str(measure)]))
    asked: dict[Labels, dict[str, None]] = defaultdict(dict)
    for series, measures in shown:
        for member in series:
            computed = stored.summary_rows.get(member.labels, {})
            asked[member.labels] |= dict.fromkeys(measure for measure in measures if measure in computed)
    return {labels: list(measures) for labels, measures in asked.items() if measures}


class TableNumbers:
    """The numbers that a table can show: those of the summary, true values, and the size that belongs to a power."""

    def __init__(self, stored: SavedResults) -> None:
        self.stored = stored

    @cached_property
    def _hypotheses(self) -> Hypotheses:
        return Hypotheses(self.stored, list(self.stored.manifest.series()))

    @cached_property
    def size_by_power(self) -> dict[Labels, MethodInCell]:
        """For the labels of each power, the series whose rejection rate is its size."""
        return self._hypotheses.size_by_power()

    def entries(self, series: list[MethodInCell], measures: list[str]) -> list[tuple[MethodInCell, PanelEntry]]:
        """The numbers of a table, each with its series."""
        entries = []
        for member in series:
            for measure in measures:
                row = self._row(member, measure)
                if row is not None:
                    marks = self._marks(member, measure, row)
                    entries.append((member, PanelEntry(member.labels, measure, row.value, row.mcse, marks)))
        return _without_repeats_of_plain(entries)

    def _marks(self, series: MethodInCell, measure: str, row: SummaryRow) -> str:
        """The signs after a number that refer to the notes under its table."""
        marks = ""
        if not row.complete:
            marks += INCOMPLETE
        if row.failures:
            marks += FAILED
        if has_meaningless_error(self.stored.summary_rows[series.labels], measure):
            marks += HEAVY
        return marks

    def _row(self, series: MethodInCell, measure: str) -> SummaryRow | None:
        """The value of a measure for a series, with its error and counts; None if there is none."""
        rows = self.stored.summary_rows.get(series.labels, {})
        cell = series.cell
        if measure == TRUTH and cell.truth_by_sample:
            return rows.get(MEAN_TRUTH)
        if measure == TRUTH and rows and cell.truth is not None:
            return SummaryRow(
                measure=TRUTH,
                value=cell.truth,
                mcse=cell.truth_error or 0.0,
                replications=0,
                failures=0,
                complete=True,
                failure_reasons="",
            )
        if measure == SIZE and series.labels in self.size_by_power:
            null = self.size_by_power[series.labels]
            return self.stored.summary_rows[null.labels][REJECTION_RATE]
        return rows.get(measure)

    def notes_on_sizes(self, series: list[MethodInCell], measures: list[str]) -> list[str]:
        """The notes that say where the sizes are, if the table has powers."""
        if REJECTION_RATE not in measures and SIZE not in measures:
            return []
        if not any(member.labels in self.size_by_power for member in series):
            return []
        notes = []
        if REJECTION_RATE in measures:
            condition = self._hypotheses.where_null()
            if condition:
                notes.append(f"The rejection rate is a size where {condition}.")
        if SIZE in measures:
            size = names_of(self.stored).measure_heading(SIZE)
            notes.append(
                f"{size}: The rejection rate of the same test in the most similar cell with a true null hypothesis."
            )
        return notes


def _without_repeats_of_plain(entries: list[tuple[MethodInCell, PanelEntry]]) -> list[tuple[MethodInCell, PanelEntry]]:
    """The entries, less the empirical SE of a standard error's estimates where the plain estimator's is the same."""
    of_plain = {
        (member.labels[:3], entry.value)
        for member, entry in entries
        if entry.measure == "empirical_se" and member.method.definition["name"] == "plain"
    }

    def repeats(member: MethodInCell, entry: PanelEntry) -> bool:
        is_of_estimates = member.method.kind == "standard_error" and entry.measure == "empirical_se"
        return is_of_estimates and (member.labels[:3], entry.value) in of_plain

    return [(member, entry) for member, entry in entries if not repeats(member, entry)]


def usual_measures(stored: SavedResults, series: list[MethodInCell]) -> list[str]:
    """The measures that a table of these series shows if the spec names none."""
    measures = list(dict.fromkeys(measure for member in series for measure in _usual_measures_of(stored, member)))
    if "coverage" in measures and not any(map(_is_test_wanted, series)):
        measures = [name for name in measures if name != REJECTION_RATE]
    own_measures = stored.manifest.measures
    return sorted(
        measures, key=lambda measure: len(_RANK_AT_END) + 1 if measure in own_measures else _RANK_AT_END.get(measure, 0)
    )


def _is_test_wanted(series: MethodInCell) -> bool:
    """Whether a test is of interest: the spec has asked for it, or its null hypothesis is true in this cell."""
    return not series.method.tests_unasked or is_size(series)


def _usual_measures_of(stored: SavedResults, series: MethodInCell) -> list[str]:
    method = series.method
    if method.kind == "selection":
        return [f"selected_{model}" for model in method.models]
    _, usual = USUAL_TABLES[method.kind]
    names = [length_measure(series) if name == "mean_length" else name for name in usual]
    if "rejected" in method.columns:
        names.append(REJECTION_RATE)
    if method.options.get("scheme.block") == "politis_white":
        names.append("mean_block")
    computed = list(stored.summary_rows.get(series.labels, {}))
    if computed:
        names = _among_computed(names, computed, series.own_measures)
    is_m_chosen_by_rule = isinstance(method.definition.get("m"), dict)
    if not is_m_chosen_by_rule:  # a size that the spec states is in the label already
        names = [name for name in names if name != "mean_m"]
    return names


def _among_computed(wanted: list[str], computed: list[str], own_measures: Collection[str]) -> list[str]:
    """The wanted measures that were computed, or their substitutes, the means of further outcomes, and the study's own.

    If that leaves nothing, the first computed measure is shown.
    """
    names = [name if name in computed else _SUBSTITUTES.get(name, name) for name in wanted]
    for name in computed:
        is_mean_of_other = name.startswith("mean_") and name != "mean_statistic" and name not in Measure.registry
        if is_mean_of_other or name in own_measures:
            names.append(name)
    return [name for name in names if name in computed] or computed[:1]
