"""Which numbers a table shows."""

from functools import cached_property

from bootstudy.methods.measure import Measure
from bootstudy.report.inference.hypotheses import RATE, Hypotheses
from bootstudy.report.inference.nominal import length_measure
from bootstudy.results.storage.manifest import SIZE, TRUTH, MethodInCell
from bootstudy.results.storage.store import Labels
from bootstudy.results.stored import Stored, SummaryRow

USUAL = {
    "interval": ("Intervals", ["coverage", "mean_length", "mean_m"]),
    "standard_error": ("Standard errors", ["mean_se", "empirical_se", "relative_error"]),
    "estimator": ("Estimators", ["bias", "empirical_se", "mse_ratio"]),
    "test": ("Tests", ["rejection_rate", "mean_m"]),
    "sampling_distribution": ("Sampling distributions", ["kolmogorov_distance", "mean_m"]),
    "selection": ("Model selection", []),
    "analysis": ("Analyses", ["bias", "empirical_se", "model_se", "coverage", "rejection_rate"]),
}

# What is shown in the place of a measure that needs a true value, or a statistic.
_OTHERWISE = {"bias": "mean_estimate", "mse_ratio": "mse"}
_LAST = {"mean_lower": 1, "mean_upper": 2, "mean_m": 3, "mean_block": 4}


class Numbers:
    """Those of the summary, and beside them the true value of a series and the size that belongs to its power."""

    def __init__(self, stored: Stored) -> None:
        self.stored = stored

    @cached_property
    def _tests(self) -> Hypotheses:
        return Hypotheses(self.stored, list(self.stored.manifest.series()))

    @cached_property
    def sizes(self) -> dict[Labels, MethodInCell]:
        return self._tests.size_by_power()

    def row(self, series: MethodInCell, measure: str) -> SummaryRow | None:
        own, cell = self.stored.numbers.get(series.labels, {}), series.cell
        if measure == TRUTH and own and cell.truth is not None:
            return SummaryRow(TRUTH, cell.truth, cell.truth_error or 0.0, 0, 0, True, "")
        if measure == SIZE and series.labels in self.sizes:
            return self.stored.numbers[self.sizes[series.labels].labels][RATE]
        return own.get(measure)

    def notes(self, series: list[MethodInCell], measures: list[str]) -> list[str]:
        if not {RATE, SIZE} & set(measures) or not any(one.labels in self.sizes for one in series):
            return []
        found = []
        if RATE in measures and (where := self._tests.where_null()):
            found.append(f"The rejection rate is a size where {where}.")
        if SIZE in measures:
            found.append(
                "size: The rejection rate of the same test in the nearest null cell, or the largest of several."
            )
        return found


def usual_measures(stored: Stored, series: list[MethodInCell]) -> list[str]:
    measures = list({measure: None for one in series for measure in _usual(stored, one)})
    if all(one.method.definition["name"] == "plain" for one in series):  # whose ratio to itself is 1
        measures = ["mse" if name == "mse_ratio" else name for name in measures]
    return sorted(measures, key=lambda measure: _LAST.get(measure, 0))


def _usual(stored: Stored, series: MethodInCell) -> list[str]:
    method, present = series.method, stored.numbers.get(series.labels, {})
    if method.kind == "selection":
        return [f"selected_{model}" for model in method.models]
    names = [length_measure(series) if name == "mean_length" else name for name in USUAL[method.kind][1]]
    names += [RATE] * ("rejected" in method.columns)
    names += ["mean_block"] * (method.options.get("scheme.block") == "politis_white")
    if present:
        names = [_OTHERWISE.get(name, name) if name not in present else name for name in names]
        names += [
            name for name in present if name not in (*Measure.registry, "mean_statistic") and name.startswith("mean_")
        ]
        names = [name for name in names if name in present] or [next(iter(present))]
    # A size that the spec states is in the label already.
    return [name for name in names if name != "mean_m" or isinstance(method.definition.get("m"), dict)]
