"""Which numbers a table shows."""

from functools import cached_property

from bootstudy.methods.measure import Measure
from bootstudy.report.inference.hypotheses import REJECTION_RATE, Hypotheses
from bootstudy.report.inference.nominal import length_measure
from bootstudy.results.storage.manifest import SIZE, TRUTH, MethodInCell
from bootstudy.results.storage.store import Labels
from bootstudy.results.stored import SavedResults, SummaryRow

# For each kind of method, the title and the measures of its table if the spec names none.
USUAL_TABLES = {
    "interval": ("Intervals", ["coverage", "mean_length", "mean_m"]),
    "standard_error": ("Standard errors", ["mean_se", "empirical_se", "relative_error"]),
    "estimator": ("Estimators", ["bias", "empirical_se", "mse_ratio"]),
    "test": ("Tests", ["rejection_rate", "mean_m"]),
    "sampling_distribution": ("Sampling distributions", ["kolmogorov_distance", "mean_m"]),
    "selection": ("Model selection", []),
    "analysis": ("Analyses", ["bias", "empirical_se", "model_se", "coverage", "rejection_rate"]),
}

# What is shown in the place of a measure that needs a true value, or a statistic.
_SUBSTITUTES = {"bias": "mean_estimate", "mse_ratio": "mse"}
# The measures that come after all others, and their order.
_RANK_AT_END = {"mean_lower": 1, "mean_upper": 2, "mean_m": 3, "mean_block": 4}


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

    def row(self, series: MethodInCell, measure: str) -> SummaryRow | None:
        """The value of a measure for a series, with its error and counts; None if there is none."""
        rows = self.stored.summary_rows.get(series.labels, {})
        cell = series.cell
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
            notes.append(
                "size: The rejection rate of the same test in the nearest null cell, or the largest of several."
            )
        return notes


def usual_measures(stored: SavedResults, series: list[MethodInCell]) -> list[str]:
    """The measures that a table of these series shows if the spec names none."""
    measures = list(dict.fromkeys(measure for member in series for measure in _usual_measures_of(stored, member)))
    if all(member.method.definition["name"] == "plain" for member in series):  # whose ratio to itself is 1
        measures = ["mse" if name == "mse_ratio" else name for name in measures]
    return sorted(measures, key=lambda measure: _RANK_AT_END.get(measure, 0))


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
        names = _among_computed(names, computed)
    is_m_chosen_by_rule = isinstance(method.definition.get("m"), dict)
    if not is_m_chosen_by_rule:  # a size that the spec states is in the label already
        names = [name for name in names if name != "mean_m"]
    return names


def _among_computed(wanted: list[str], computed: list[str]) -> list[str]:
    """The wanted measures that were computed, or their substitutes, and then the means of a method's further outcomes.

    If that leaves nothing, the first computed measure is shown.
    """
    names = [name if name in computed else _SUBSTITUTES.get(name, name) for name in wanted]
    for name in computed:
        if name.startswith("mean_") and name != "mean_statistic" and name not in Measure.registry:
            names.append(name)
    return [name for name in names if name in computed] or computed[:1]
