"""Which findings a study has: one for each statistic and each set of methods that can be compared."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bootstudy.report.findings import levels, losses, wording
from bootstudy.report.findings.contest import Finding
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.hypotheses import direction
from bootstudy.report.text.layout import text_grids, wrapped
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

UNPAIRED = (
    "The folder lacks its replications, so the methods are compared as if they had seen different samples. That "
    "usually finds too many ties."
)


class Question(NamedTuple):
    """Something to ask of a study's methods, such as how well its intervals cover."""

    measure: str  # which a series must have; empty if any will do
    kinds: tuple[str, ...]  # of the methods that it concerns
    # Takes comparable series and their subject.
    answer: Callable[[SavedResults, list[MethodInCell], str], Finding | None]
    preposition: str = "of"
    comparison_key: Callable[[MethodInCell], Any] = lambda _: None  # what methods must share to be compared

    def eligible(self, stored: SavedResults, series: list[MethodInCell]) -> list[MethodInCell]:
        """The series of which this can be asked."""
        series = [member for member in series if member.method.kind in self.kinds]
        if self.measure:
            series = [member for member in series if self.measure in stored.summary_rows[member.labels]]
        # A series that failed throughout has a row for every measure that its method might have given.
        succeeded = {member.method.label for member in series if stored.status(member).replications}
        return [member for member in series if member.method.label in succeeded or member.method.kind != "analysis"]

    def subject(self, statistic: str) -> str:
        """The words that follow the name of the methods, such as "of the mean"."""
        if statistic in ("", "estimate"):
            return ""
        return f"{self.preposition} {wording.subject(statistic)}"


QUESTIONS = [
    Question("mse", ("estimator", "analysis"), losses.of_estimators),
    Question(
        "coverage",
        ("interval", "analysis"),
        levels.of_intervals,
        preposition="for",
        comparison_key=lambda series: (series.method.level, series.method.side),
    ),
    Question(
        "rejection_rate",
        ("test", "interval", "analysis"),
        levels.of_tests,
        comparison_key=lambda series: (round(series.method.level, 12), direction(series)),
    ),
    Question("relative_error", ("standard_error",), losses.of_standard_errors),
    Question("kolmogorov_distance", ("sampling_distribution",), losses.of_sampling_distributions),
    Question("", ("selection",), losses.of_selections),
]


def findings(stored: SavedResults) -> list[Finding]:
    """All the findings of a study, statistic by statistic."""
    series = [member for member in stored.manifest.series() if stored.status(member)]
    all_findings = []
    for statistic, members in grouped(series, lambda member: member.stems["statistic"]).items():
        all_findings += _findings_on(stored, statistic, members)
    return all_findings


def _findings_on(stored: SavedResults, statistic: str, series: list[MethodInCell]) -> list[Finding]:
    """The findings on one statistic, in the order of the spec's methods."""
    positions = {method.label: index for index, method in enumerate(stored.manifest.methods)}
    answers = []
    for question in QUESTIONS:
        for comparable in grouped(question.eligible(stored, series), question.comparison_key).values():
            finding = question.answer(stored, comparable, question.subject(statistic))
            if finding is not None:
                answers.append((positions[comparable[0].method.label], finding))
    return [finding for _, finding in sorted(answers, key=lambda answer: answer[0])]


def describe_findings(stored: SavedResults, width: int) -> str:
    """The findings as text for the terminal. They are shown only under the default tables of a finished study."""
    if not stored.complete or stored.manifest.tables:
        return ""
    all_findings = findings(stored)
    blocks = []
    for finding in all_findings:
        blocks += [wrapped([text], width, indent="") for text in (f"Findings: {finding.title}", *finding.paragraphs)]
        if finding.table:
            blocks.append(text_grids(finding.table, finding.text_columns, width))
    if any(finding.has_unpaired_table for finding in all_findings):
        blocks.append(wrapped([UNPAIRED], width, indent=""))
    return "".join(f"\n{block}" for block in blocks)
