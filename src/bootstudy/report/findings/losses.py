"""Estimators, standard errors, sampling distributions and selections, each ranked by one loss."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bootstudy.components.text import listed
from bootstudy.report.findings import wording
from bootstudy.report.findings.contest import Columns, Contest, Finding, logarithm, negative
from bootstudy.report.findings.effects import factors_that_matter
from bootstudy.report.findings.uncertainty import Drawn, format_drawn
from bootstudy.report.inference.dimensions import Dimensions
from bootstudy.report.inference.nominal import Z_95
from bootstudy.report.text.numbers import with_error
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import SavedResults, SummaryRow

_UNNAMED = "whose family is not named among the candidates"


def of_estimators(stored: SavedResults, series: list[MethodInCell], subject: str) -> Finding:
    """The finding on estimators. Mean squared errors differ in scale by cell, so their geometric means are compared."""
    contest = Contest.of(stored, series, "mse", logarithm, Dimensions(series))
    quantity = "mean squared error"

    def describe_score(method: str) -> str:
        if method != contest.tiers[0][0]:
            return f"where it was {wording.format_percent(wording.excess(contest, method))} larger"
        if len(contest.cells) == 1:
            return f"at {contest.describe_value(contest.series(method)[0])}"
        return "in geometric mean over the cells"

    sentences = [wording.opening(contest, "estimator", subject)]
    columns: Columns = {}
    if len(contest.methods) > 1:
        sentences += wording.leaders(contest, f"The {quantity} was least for", describe_score)
        columns = _mse_columns(contest)
    else:
        sentences += wording.ranges(contest, quantity)
    sentences += contest.caveats(quantity) + _largest_bias(contest)
    factors = factors_that_matter(contest, "geometric mean of the MSE", lambda loss: format_drawn(np.exp(loss)))
    return contest.finding(f"Estimators {subject}".strip(), [sentences, factors], columns)


def _mse_columns(contest: Contest) -> Columns:
    """The excess of each MSE over the leader's and, with several cells, its worst excess over the least of a cell."""
    columns = {"extra MSE (%)": {method: format_drawn(wording.excess(contest, method)) for method in contest.methods}}
    if len(contest.cells) > 1:
        least = np.min([contest.losses(method) for method in contest.methods], axis=0)
        worst = {method: (contest.losses(method) - least).max(axis=0) for method in contest.methods}
        columns["at worst, over the best of a cell (%)"] = {
            method: format_drawn(wording.as_percent(log_ratio)) for method, log_ratio in worst.items()
        }
    return columns


def _largest_bias(contest: Contest) -> list[str]:
    """A sentence on the bias that is largest against the spread of the estimates, if any estimates vary."""

    def bias(series: MethodInCell) -> SummaryRow:
        return contest.stored.summary_rows[series.labels]["bias"]

    def spread(series: MethodInCell) -> SummaryRow:
        return contest.stored.summary_rows[series.labels]["empirical_se"]

    def error_of_bias(series: MethodInCell) -> float:
        # The summary of an earlier release lacks the error of a simulated true value.
        return max(bias(series).mcse, series.cell.truth_error or 0)

    varying = [member for member in contest.judged_series if spread(member).value > 0]
    if not varying:
        return []
    # One bias of many must be further out to be more than chance.
    critical = Z_95 if len(varying) == 1 else math.sqrt(Z_95**2 + 2 * math.log(len(varying)))
    biased = [member for member in varying if abs(bias(member).value) > critical * error_of_bias(member)]
    if not biased:
        return ["No bias was beyond Monte Carlo error."]

    worst = max(biased, key=lambda member: abs(bias(member).value) / spread(member).value)
    case = ""
    if len(contest.judged) > 1:
        case += f" of {contest.dimensions.method(worst)}"
    if len(varying) > len(contest.judged):
        case += f" for {contest.describe_cell(worst)}"
    start = f"Relative to the spread, the largest bias was that{case}:" if case else "The bias was"
    bias_text = with_error(bias(worst).value, bias(worst).mcse)
    spread_text = with_error(spread(worst).value, spread(worst).mcse)
    return [f"{start} {bias_text}, beside an empirical standard error of {spread_text}."]


def of_standard_errors(stored: SavedResults, series: list[MethodInCell], subject: str) -> Finding:
    """The finding on standard errors, which are ranked by their absolute relative error."""
    contest = Contest.of_distance(stored, series, "relative_error", 0, Dimensions(series))
    return _by_mean_loss(
        contest, "standard error", subject, quantity="absolute relative error", format_loss=wording.format_percent
    )


def of_sampling_distributions(stored: SavedResults, series: list[MethodInCell], subject: str) -> Finding:
    """The finding on estimated sampling distributions, which are ranked by their distance from the true one."""
    contest = Contest.of(stored, series, "kolmogorov_distance", lambda drawn, _: drawn, Dimensions(series))
    return _by_mean_loss(contest, "sampling distribution", subject, quantity="Kolmogorov distance from the true one")


def of_selections(stored: SavedResults, series: list[MethodInCell], _: str) -> Finding:
    """The finding on selection rules. Where the true family is a candidate, they are ranked by how often it wins."""

    def has_true_family(member: MethodInCell) -> bool:
        return _true_family_measure(member) in stored.summary_rows[member.labels]

    rankable = [member for member in series if has_true_family(member)]
    if not rankable:
        return _unranked_selections(stored, series)
    finding = _by_mean_loss(
        Contest.of(stored, rankable, _true_family_measure, negative, Dimensions(rankable)),
        "selection rule",
        subject="",
        quantity="rate of selecting the true family",
        format_loss=wording.format_negated,
        superlative="highest",
    )
    left_out = listed(list(dict.fromkeys(member.cell.distribution for member in series if not has_true_family(member))))
    if not left_out:
        return finding
    return replace(finding, paragraphs=[*finding.paragraphs, f"This leaves out {left_out}, {_UNNAMED}."])


def _true_family_measure(series: MethodInCell) -> str:
    """The name of the measure that says how often the population's own family is selected."""
    return f"selected_{series.cell.definition['distribution'].get('name')}"


def _unranked_selections(stored: SavedResults, series: list[MethodInCell]) -> Finding:
    """A table of the model that each rule selects most often in each cell."""
    table = [["cell", "method", "selects most often", "share"]]
    for member in series:
        shares = {model: stored.summary_rows[member.labels][f"selected_{model}"] for model in member.method.models}
        model, share = max(shares.items(), key=lambda pair: pair[1].value)
        cell = f"{member.cell.distribution}, n = {member.cell.n}"
        table.append([cell, member.method.label, model, with_error(share.value, share.mcse)])
    return Finding("Selection rules", [f"Nothing is ranked for these populations, {_UNNAMED}."], table, text_columns=3)


def _by_mean_loss(
    contest: Contest,
    noun: str,
    subject: str,
    *,
    quantity: str,
    format_loss: Callable[[Drawn], str] = format_drawn,
    superlative: str = "least",
) -> Finding:
    """The finding that gives each method's mean loss and, if there are several cells, its worst."""
    has_one_cell = all(len(cells) == 1 for cells in contest.tried.values())
    means = {method: format_loss(mean) for method, mean in contest.means.items()}
    if has_one_cell:
        scores = {method: f"at {mean}" for method, mean in means.items()}
        columns = {quantity: means}
    else:
        worst = {method: format_loss(contest.worst(method)) for method in contest.methods}
        scores = {method: f"at {mean} on average and {worst[method]} at worst" for method, mean in means.items()}
        columns = {"mean": means, "worst": worst}

    sentences = [wording.opening(contest, noun, subject)]
    if len(contest.methods) > 1:
        sentences += wording.leaders(contest, f"The {quantity} was {superlative} for", lambda method: scores[method])
    else:  # a single value has its sign
        sentences += wording.ranges(contest, quantity.replace("absolute relative error", "relative error in percent"))
    paragraphs = [sentences + contest.caveats(quantity), factors_that_matter(contest, quantity, format_loss)]
    return contest.finding(f"{noun.capitalize()}s {subject}".strip(), paragraphs, columns)
