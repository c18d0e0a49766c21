"""Which findings a study has: one for each statistic and each set of methods that can be compared.

A finding rests only on numbers that the study's tables or figures show.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from bootstudy.components.text import listed
from bootstudy.report.findings import levels, losses
from bootstudy.report.findings.contest import Finding
from bootstudy.report.findings.uncertainty import Number
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.hypotheses import direction
from bootstudy.report.inference.nominal import has_round_level
from bootstudy.report.tables.contents import asked_for
from bootstudy.report.text.formulas import as_text
from bootstudy.report.text.layout import wrapped
from bootstudy.report.text.names import Names, names_of
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults

MAX_LINES = 15
UNPAIRED = "The folder lacks its replications, so the methods are compared as if they had seen different samples."
_MORE = "`bootstudy report` has more findings."
_STATISTICS_IN_FULL = {"SD": "standard deviation", "min": "minimum", "max": "maximum", "indirect": "indirect effect"}


class Question(NamedTuple):
    """Something to ask of a study's methods, such as how well its intervals cover."""

    measures: str  # a pattern for those that it is answered from
    kinds: tuple[str, ...]  # of the methods that it concerns
    # Takes the numbers of comparable methods, and their subject.
    answer: Callable[[SavedResults, list[Number], str], Finding | None]
    preposition: str = "of"
    comparison_key: Callable[[MethodInCell], Any] = lambda _: None  # what methods must share to be compared
    needs_round_level: bool = False

    def concerns(self, number: Number) -> bool:
        series, measure = number
        is_built_in = measure not in series.own_measures
        return is_built_in and series.method.kind in self.kinds and re.fullmatch(self.measures, measure) is not None


QUESTIONS = [
    Question("bias|mse|rmse|mse_ratio", ("estimator", "analysis"), losses.of_estimators),
    Question(
        "coverage|miss_left|miss_right|mean_length",
        ("interval", "analysis"),
        levels.of_intervals,
        preposition="for",
        comparison_key=lambda series: (round(series.method.level, 12), series.method.side),
        needs_round_level=True,
    ),
    Question(
        "rejection_rate",
        ("test", "interval", "analysis"),
        levels.of_tests,
        comparison_key=lambda series: (round(series.method.level, 12), direction(series)),
    ),
    Question("relative_error", ("standard_error",), losses.of_standard_errors),
    Question("kolmogorov_distance", ("sampling_distribution",), losses.of_sampling_distributions),
    Question("selected_.*", ("selection",), losses.of_selections),
]


def findings(stored: SavedResults) -> Iterator[Finding]:
    """The findings of a study, statistic by statistic. Each is worked out only when it is asked for."""
    asked = asked_for(stored)
    all_series = list(stored.manifest.series())
    # An analysis that failed throughout has a row for every measure that it might have given.
    working = {
        series.method.label for series in all_series if (status := stored.status(series)) and status.replications
    }
    numbers = [
        (series, measure)
        for series in all_series
        if series.method.label in working or series.method.kind != "analysis"
        for measure in asked.get(series.labels, ())
    ]
    by_statistic = (
        finding
        for statistic, of_statistic in grouped(numbers, lambda number: number[0].stems["statistic"]).items()
        for question in QUESTIONS
        for finding in _answers(stored, question, list(filter(question.concerns, of_statistic)), statistic)
    )
    yield from _joined(by_statistic) if stored.manifest.estimands else by_statistic


def _joined(by_statistic: Iterable[Finding]) -> Iterator[Finding]:
    """The findings, with one for all the estimands of which the same is said."""

    def around_estimand(finding: Finding) -> tuple[str, str]:
        """The parts of the title before and after the name of the estimand."""
        if finding.estimand is None:
            return finding.title, ""
        words = re.search(rf" (of|for) {re.escape(finding.estimand)}", finding.title)
        assert words is not None
        return finding.title[: words.end(1) + 1], finding.title[words.end() :]

    for alike in grouped(
        by_statistic, lambda finding: (around_estimand(finding), finding.text, str(finding.table))
    ).values():
        before, after = around_estimand(alike[0])
        estimands = [finding.estimand for finding in alike if finding.estimand is not None]
        yield replace(alike[0], title=before + listed(estimands, 3) + after)


def _answers(stored: SavedResults, question: Question, numbers: list[Number], statistic: str) -> Iterator[Finding]:
    """A finding for each set of comparable methods."""
    names = names_of(stored)
    unjudged = []
    if question.needs_round_level:
        unjudged = names.methods(series for series, _ in numbers if not has_round_level(series))
    numbers = [number for number in numbers if names.method(number[0]) not in unjudged]
    is_estimand = any(series.cell.term is not None for series, _ in numbers)
    subject = _subject(names, statistic, question.preposition, is_estimand=is_estimand)
    for comparable in grouped(numbers, lambda number: question.comparison_key(number[0])).values():
        finding = question.answer(stored, comparable, subject)
        if finding is None or not finding.sentences:
            continue
        if is_estimand and subject:
            finding = replace(finding, estimand=names.value("statistic", statistic))
        if _leaves_out_cells(stored, comparable):
            finding = replace(finding, title=f"{finding.title}, in the cells that the tables show")
        if unjudged:
            note = f"There is no verdict on {listed(unjudged, 3)}, whose level is not a round number such as 0.95."
            finding = replace(finding, sentences=[*finding.sentences, note])
        yield finding


def _leaves_out_cells(stored: SavedResults, numbers: list[Number]) -> bool:
    """Whether some measure among these numbers is also known, for the same method and statistic, in another cell."""
    shown = {(series.labels, measure) for series, measure in numbers}
    measures_by_method = defaultdict(set)
    for series, measure in numbers:
        measures_by_method[series.stems["statistic"], series.method.label].add(measure)
    for series in stored.manifest.series():
        computed = stored.summary_rows.get(series.labels, {})
        for measure in measures_by_method[series.stems["statistic"], series.method.label]:
            if measure in computed and (series.labels, measure) not in shown:
                return True
    return False


def _subject(names: Names, statistic: str, preposition: str, *, is_estimand: bool) -> str:
    """The words that follow the name of the methods, such as "of the mean". A symbol or estimand has no article."""
    if statistic in ("", "estimate"):
        return ""
    name = names.value("statistic", statistic)
    if is_estimand or re.fullmatch(
        r"([^\W\d]|alpha|beta|gamma|delta|theta|mu|rho|tau)\W?_?\d*|\S+'s .*", as_text(name)
    ):
        return f"{preposition} {name}"
    return f"{preposition} the {_STATISTICS_IN_FULL.get(name, name)}"


def describe_findings(stored: SavedResults, width: int) -> str:
    """The text of a finished study's findings for the terminal: as many whole ones as fit into `MAX_LINES`."""
    if not stored.complete:
        return ""
    ending = wrapped([_MORE], width, indent="")
    blocks: list[str] = []
    is_paired = True
    for finding in findings(stored):
        text = f"{finding.title}. {finding.text}"
        if is_paired and not finding.paired:
            text += f" {UNPAIRED}"
            is_paired = False
        blocks.append(wrapped([text], width))
        if _line_count(blocks) > MAX_LINES:
            while blocks and _line_count([*blocks, ending]) > MAX_LINES:
                blocks.pop()
            blocks.append(ending)
            break
    return "\nFindings\n" + "".join(blocks) if blocks else ""


def _line_count(blocks: list[str]) -> int:
    """The lines of these blocks, with the heading above them."""
    return 1 + sum(block.count("\n") for block in blocks)
