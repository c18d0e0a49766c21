"""Intervals and tests: first their accuracy, then the length or the power of the accurate ones."""

from dataclasses import replace
from functools import partial

import numpy as np

from bootstudy.components.text import counted, listed
from bootstudy.report.findings import wording
from bootstudy.report.findings.accuracy import Accuracy
from bootstudy.report.findings.contest import Columns, Contest, Finding, logarithm, negative
from bootstudy.report.findings.effects import factors_that_matter
from bootstudy.report.findings.uncertainty import Drawn, format_drawn
from bootstudy.report.inference.dimensions import Dimensions, grouped
from bootstudy.report.inference.hypotheses import REJECTION_RATE, Hypotheses, direction, is_size
from bootstudy.report.inference.nominal import is_accurate, length_measure
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults


def of_intervals(stored: SavedResults, series: list[MethodInCell], subject: str) -> Finding:
    """The finding on intervals that have one level and one side."""
    method = series[0].method
    noun = "interval" if method.side == "both" else f"{method.side} bound"
    level = f"{100 * method.level:.10g}%"
    accuracy = Accuracy.of(stored, series, "coverage", Dimensions(series))
    coverages = accuracy.contest
    length_sentences, length_columns = _compare_lengths(coverages)

    opening = wording.opening(coverages, noun, f"{subject} at the {level} level".strip())
    paragraphs = [[opening, *accuracy.ranking()], accuracy.verdicts() + length_sentences, accuracy.factors()]
    return coverages.finding(f"{level} {noun}s {subject}".strip(), paragraphs, accuracy.columns() | length_columns)


def _compare_lengths(coverages: Contest) -> tuple[list[str], Columns]:
    """The sentences and the column on the lengths of the intervals whose coverage is accurate."""
    stored, series, dimensions = coverages.stored, coverages.all_series, coverages.dimensions
    covers_accurately = partial(is_accurate, stored, measure="coverage")
    if len(coverages.judged) < 2:
        return [], {}
    accurate = [member for member in series if covers_accurately(member)]
    if not accurate:
        return [], {}

    sentences: list[str] = []
    columns: Columns = {}
    lengths = Contest.of(stored, series, length_measure(series[0]), _log_length, dimensions)
    fair = lengths.among(covers_accurately, order=list(coverages.ranks))
    if fair is not None:
        is_two_sided = series[0].method.side == "both"
        sentences += _describe_lengths(fair, coverages, is_two_sided)
        heading = "extra length (%)" if is_two_sided else "extra distance (%)"
        columns[heading] = {method: format_drawn(wording.excess(fair, method)) for method in fair.methods}

    infinite = [member for member in accurate if np.isinf(lengths.row(member).value)]
    if infinite:
        methods = listed(list(grouped(infinite, dimensions.method)))
        sentences.append(f"Some intervals of {methods} were infinite, so their length is not compared.")
    return sentences, columns


def _log_length(drawn: Drawn, series: MethodInCell) -> Drawn:
    """The loss of a mean length or a mean bound. A bound is the tighter, the nearer it lies to the true value."""
    if series.method.side == "both":
        return logarithm(drawn)
    above_truth = drawn - (series.cell.truth or 0)
    return logarithm(above_truth if series.method.side == "upper" else -above_truth)


def _describe_lengths(fair: Contest, coverages: Contest, is_two_sided: bool) -> list[str]:
    """Sentences on the ranking by length. `fair` is the contest between the accurate methods."""
    best, worse = ("shortest intervals", "longer") if is_two_sided else ("tightest bounds", "further from the truth")
    (leader, *tied), *lower_tiers = fair.tiers
    ties = f", tied with {listed(tied)}" if tied else ""
    sentences = [f"{_where_accurate(fair, coverages, 'cell')}, {leader} gave the {best}{ties}."]

    others = sorted((method for tier in lower_tiers for method in tier), key=lambda method: fair.means[method][0])
    if others:
        least = wording.format_percent(wording.excess(fair, others[0]))
        most = wording.format_percent(wording.excess(fair, others[-1]))
        if len(others) > 1:
            text = f"The others were from {least} {worse}, for {others[0]}, to {most}, for {others[-1]}"
        else:
            text = f"Those of {others[0]} were {least} {worse}"
        if len(fair.cells) > 1:
            text += ", in geometric mean over the cells"
        sentences.append(f"{text}.")

    if fair.has_infinite_variance:
        sentences.append("In some cells the length has an infinite variance, so another seed may give another order.")
    return sentences


def _where_accurate(fair: Contest, whole: Contest, cell_noun: str) -> str:
    """The start of a sentence, which says what part of the whole study the contest of accurate methods covers."""
    if len(fair.cells) == whole.n_tried_cells:
        return "Among the accurate methods"
    methods = f"all {len(fair.methods)} methods" if 2 < len(fair.methods) == len(whole.tried) else listed(fair.methods)
    cells = counted(len(fair.cells), cell_noun).removeprefix("1 ")
    return f"In the {cells} where {methods} were accurate"


def of_tests(stored: SavedResults, series: list[MethodInCell], subject: str) -> Finding | None:
    """The finding on tests that have one level and one direction; None if nothing is known of their null hypotheses."""
    hypotheses = Hypotheses(stored, series)
    dimensions = hypotheses.dimensions
    accuracy = sizes = powers = None
    if hypotheses.sizes:
        accuracy = Accuracy.of(stored, hypotheses.sizes, REJECTION_RATE, dimensions)
        sizes = accuracy.contest
    if hypotheses.powers:
        powers = Contest.of(stored, hypotheses.powers, REJECTION_RATE, negative, dimensions)
    ranking = sizes or powers
    if ranking is None:
        return None

    method = series[0].method
    noun = "test" if method.side == "both" else f"{direction(series[0])}-sided test"
    qualifier = f"{subject} at the {100 - 100 * method.level:.10g}% level".strip()
    opening = wording.opening(replace(ranking, all_series=series), noun, qualifier)
    if accuracy is None:
        paragraphs = [[opening]]
        columns = Columns()
    else:
        verdicts = accuracy.verdicts() + _methods_without_size(series, dimensions)
        paragraphs = [[opening, *accuracy.ranking()], verdicts + accuracy.factors()]
        columns = accuracy.columns()
    if powers is not None:
        paragraphs.append(_describe_powers(powers, hypotheses, sizes) + powers.caveats("power"))
        columns = _with_power_columns(columns, powers, sizes)
    return ranking.finding(f"{noun.capitalize()}s {qualifier}", paragraphs, columns)


def _methods_without_size(series: list[MethodInCell], dimensions: Dimensions) -> list[str]:
    """A sentence on the tests that have no null cell, if there are any."""
    by_method = grouped(series, dimensions.method)
    methods = listed([method for method, members in by_method.items() if not any(map(is_size, members))])
    if not methods:
        return []
    return [f"We give no size for {methods}, whose null hypothesis is not known to hold in any cell."]


def _with_power_columns(columns: Columns, powers: Contest, sizes: Contest | None) -> Columns:
    """The columns, followed by the size and the power side by side."""
    columns = dict(columns)
    if "size" in columns:
        columns["size"] = columns.pop("size")  # moves it to the end
    elif sizes is not None:
        columns["mean size"] = {method: _format_mean(sizes, sizes.series(method)) for method in sizes.methods}
    heading = "mean power" if len(powers.cells) > 1 else "power"
    columns[heading] = {method: wording.format_negated(loss) for method, loss in powers.means.items()}
    return columns


def _format_mean(contest: Contest, series: list[MethodInCell]) -> str:
    """The mean of the contest's measure over these series, with its standard error."""
    return format_drawn(np.mean([contest.draws[member] for member in series], axis=0))


def _describe_powers(powers: Contest, hypotheses: Hypotheses, sizes: Contest | None) -> list[str]:
    """Sentences that rank the tests by power, where possible only among those that hold their size."""

    def holds_its_size(power: MethodInCell) -> bool:
        nulls = hypotheses.nulls_of(power)
        return bool(nulls) and all(is_accurate(powers.stored, null, REJECTION_RATE) for null in nulls)

    def describe_score(contest: Contest, method: str) -> str:
        text = f"at {wording.format_negated(contest.means[method])}"
        if len(contest.cells) > 1:
            text += " on average"
        nulls = {null.labels: null for power in contest.series(method) for null in hypotheses.nulls_of(power)}
        if sizes is not None and nulls:
            text += f" with a size of {_format_mean(sizes, list(nulls.values()))}"
        return text

    has_matching_nulls = any(hypotheses.nulls_of(power) for power in hypotheses.powers)
    # The effects of the factors are averaged over this contest, whose methods `among` names.
    averaged, among = powers, "the methods"
    if len(powers.methods) < 2:
        sentences = wording.ranges(powers, "power")
    elif sizes is None or not has_matching_nulls:
        sentences = wording.leaders(powers, "The power was greatest for", partial(describe_score, powers))
    else:
        fair = powers.among(holds_its_size, order=list(sizes.ranks))
        if fair is None:
            sentences = ["In no non-null cell are two tests known to hold their size, so the powers are not ranked."]
            among = "all of them"
        else:
            start = f"{_where_accurate(fair, powers, 'non-null cell')}, the power was greatest for"
            sentences = wording.leaders(fair, start, partial(describe_score, fair))
            if len(fair.cells) == len(powers.cells):
                averaged, among = fair, "these methods"
            else:
                among = "all the methods and cells"
                sentences += _cells_without_size(powers, fair, hypotheses)

    if not has_matching_nulls:
        sentences.append("No cell with a true null matches these, so a high power may come from too large a size.")
    sentences += _differing_hypotheses(powers)
    return sentences + factors_that_matter(averaged, "power", wording.format_negated, among)


def _cells_without_size(powers: Contest, fair: Contest, hypotheses: Hypotheses) -> list[str]:
    """A sentence on any cells that a ranking of powers leaves out although no test was found inaccurate there."""
    unmatched = []
    for cell in powers.cells:
        tests = [powers.judged[method][cell] for method in fair.methods if cell in powers.judged[method]]
        if cell not in fair.cells and not all(hypotheses.nulls_of(test) for test in tests):
            unmatched.append(powers.describe_cell(tests[0]))
    if not unmatched:
        return []
    return [f"That leaves out {listed(unmatched, 4)}, where no null cell gives the size."]


def _differing_hypotheses(powers: Contest) -> list[str]:
    """A sentence on any tests that have null hypotheses of their own.

    A test of SciPy may be of spreads or of whole distributions, whatever the study's statistic is.
    """
    records = {method: powers.series(method)[0].method for method in powers.methods}
    differing = [
        method for method, record in records.items() if "function_name" in record.definition and not record.tests_truth
    ]
    if not differing or len({record.definition["name"] for record in records.values()}) < 2:
        return []
    predicate = "have null hypotheses of their own" if len(differing) > 1 else "has a null hypothesis of its own"
    return [f"Since {listed(differing)} {predicate}, these powers may answer different questions."]
