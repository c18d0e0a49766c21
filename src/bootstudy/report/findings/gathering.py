"""Which findings a study has: one for each statistic and each set of methods that can be compared."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bootstudy.report.findings import levels, losses, wording
from bootstudy.report.findings.contest import Finding
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.hypotheses import direction
from bootstudy.report.text.layout import text_grids, wrapped
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored

UNPAIRED = (
    "The folder lacks its replications, so the methods are compared as if they had seen different samples. That "
    "usually finds too many ties."
)


class Question(NamedTuple):
    measure: str  # the series that have it are asked, if they are of one of the `kinds`
    kinds: tuple[str, ...]
    answer: Callable[[Stored, list[MethodInCell], str], Finding | None]
    preposition: str = "of"
    alike: Callable[[MethodInCell], Any] = lambda _: None  # what methods must share to be compared


QUESTIONS = [
    Question("mse", ("estimator", "analysis"), losses.of_estimators),
    Question(
        "coverage", ("interval", "analysis"), levels.of_intervals, "for", lambda s: (s.method.level, s.method.side)
    ),
    Question(
        "rejection_rate",
        ("test", "interval", "analysis"),
        levels.of_tests,
        alike=lambda one: (round(one.method.level, 12), direction(one)),
    ),
    Question("relative_error", ("standard_error",), losses.of_standard_errors),
    Question("kolmogorov_distance", ("sampling_distribution",), losses.of_sampling_distributions),
    Question("", ("selection",), losses.of_selections),
]


def findings(stored: Stored) -> list[Finding]:
    """In the order of the spec's methods."""
    series = [one for one in stored.manifest.series() if stored.status(one)]
    place = {method.label: index for index, method in enumerate(stored.manifest.methods)}
    found = []
    for statistic, own in grouped(series, lambda one: one.stems["statistic"]).items():
        answers = []
        for question in QUESTIONS:
            asked = [one for one in own if one.method.kind in question.kinds]
            asked = [one for one in asked if not question.measure or question.measure in stored.numbers[one.labels]]
            subject = f"{question.preposition} {wording.subject(statistic)}" * (statistic not in ("", "estimate"))
            # A series that failed throughout has a row for every measure that its method might have given.
            giving = {one.method.label for one in asked if stored.status(one).replications}
            asked = [one for one in asked if one.method.label in giving or one.method.kind != "analysis"]
            for alike in grouped(asked, question.alike).values():
                answers.append((place[alike[0].method.label], question.answer(stored, alike, subject)))
        found += [finding for _, finding in sorted(answers, key=lambda pair: pair[0]) if finding]
    return found


def describe_findings(stored: Stored, width: int) -> str:
    """For the terminal, under the default tables of a finished study."""
    found = findings(stored) if stored.complete and not stored.manifest.tables else []
    parts = [
        "\n".join(wrapped([text], width, indent="") for text in (f"Findings: {finding.title}", *finding.paragraphs))
        + (f"\n{text_grids(finding.table, finding.labels, width)}" if finding.table else "")
        for finding in found
    ]
    parts += [wrapped([UNPAIRED], width, indent="")] * any(finding.table and not finding.paired for finding in found)
    return "".join(f"\n{part}" for part in parts)
