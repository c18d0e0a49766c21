"""Estimators, standard errors, sampling distributions and selections, each ranked by one loss."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bootstudy.components.text import listed
from bootstudy.report.findings import wording
from bootstudy.report.findings.contest import Contest, Finding, logarithm
from bootstudy.report.findings.uncertainty import Drawn, shown
from bootstudy.report.inference.dimensions import Dimensions
from bootstudy.report.inference.nominal import BAND
from bootstudy.report.text.numbers import with_error
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.stored import Stored

_UNNAMED = "whose family is not named among the candidates"


def of_estimators(stored: Stored, series: list[MethodInCell], subject: str) -> Finding:
    """Mean squared errors differ in scale from cell to cell, so their geometric means are compared."""
    contest, what = Contest.of(stored, series, "mse", logarithm, by=Dimensions(series)), "mean squared error"
    sentences, columns = [wording.opening(contest, "estimator", subject)], {}
    if len(contest.methods) > 1:
        first, is_single = contest.tiers[0][0], len(contest.cells) == 1
        extra = {name: wording.excess(contest, name) for name in contest.methods}

        def told(name: str) -> str:
            if name != first:
                return f"where it was {wording.percent(extra[name])} larger"
            return f"at {contest.shown(contest.series(name)[0])}" if is_single else "in geometric mean over the cells"

        sentences += wording.leaders(contest, f"The {what} was least for", told)
        columns["extra MSE (%)"] = {name: shown(own) for name, own in extra.items()}
        if not is_single:
            least = np.min([contest.losses(name) for name in contest.methods], axis=0)
            worst = {name: (contest.losses(name) - least).max(axis=0) for name in contest.methods}
            columns["at worst, over the best of a cell (%)"] = {
                m: shown(wording.as_percent(own)) for m, own in worst.items()
            }
    else:
        sentences += wording.spans(contest, what)
    factors = wording.factors_that_matter(contest, "geometric mean of the MSE", lambda drawn: shown(np.exp(drawn)))
    paragraphs = [sentences + contest.caveats(what) + _bias(contest), factors]
    return contest.finding(f"Estimators {subject}".strip(), paragraphs, columns)


def _bias(contest: Contest) -> list[str]:
    """The largest against the spread of the estimates. One of many must be further out to be more than chance."""
    rows = [(one, contest.stored.numbers[one.labels]) for own in contest.entries.values() for one in own.values()]
    if not (rows := [(one, own) for one, own in rows if own["empirical_se"].value > 0]):
        return []
    reach = BAND if len(rows) == 1 else math.sqrt(BAND**2 + 2 * math.log(len(rows)))
    # The summary of an earlier release lacks the error of a simulated true value.
    errors = {series.labels: max(row["bias"].mcse, series.cell.truth_error or 0) for series, row in rows}
    if not (clear := [(one, own) for one, own in rows if abs(own["bias"].value) > reach * errors[one.labels]]):
        return ["No bias was beyond Monte Carlo error."]
    one, own = max(clear, key=lambda pair: abs(pair[1]["bias"].value) / pair[1]["empirical_se"].value)
    bias, spread = (with_error(own[name].value, own[name].mcse) for name in ("bias", "empirical_se"))
    who = f" of {contest.dimensions.method(one)}" * (len(contest.entries) > 1)
    where = f" for {contest.where(one)}" * (len(rows) > len(contest.entries))
    lead = f"Relative to the spread, the largest bias was that{who}{where}:" if who or where else "The bias was"
    return [f"{lead} {bias}, beside an empirical standard error of {spread}."]


def of_standard_errors(stored: Stored, series: list[MethodInCell], subject: str) -> Finding:
    contest = Contest.of_distance(stored, series, "relative_error", 0, Dimensions(series))
    return _by_mean(contest, "standard error", subject, "absolute relative error", wording.percent)


def of_sampling_distributions(stored: Stored, series: list[MethodInCell], subject: str) -> Finding:
    contest = Contest.of(stored, series, "kolmogorov_distance", lambda drawn, _: drawn, by=Dimensions(series))
    return _by_mean(contest, "sampling distribution", subject, "Kolmogorov distance from the true one")


def of_selections(stored: Stored, series: list[MethodInCell], _: str) -> Finding:
    """Where the population's own family is a candidate, by how often it is missed."""

    def right(one: MethodInCell) -> str:
        return f"selected_{one.cell.definition['distribution'].get('name')}"

    if known := [one for one in series if right(one) in stored.numbers[one.labels]]:
        contest = Contest.of(stored, known, right, wording.gain, by=Dimensions(known))
        found = _by_mean(contest, "selection rule", "", "rate of selecting the true family", wording.negated, "highest")
        others = listed(
            list({one.cell.distribution: None for one in series if right(one) not in stored.numbers[one.labels]})
        )
        return replace(found, paragraphs=found.paragraphs + [f"This leaves out {others}, {_UNNAMED}."] * bool(others))
    rows = [["cell", "method", "selects most often", "share"]]
    for one in series:
        shares = {model: stored.numbers[one.labels][f"selected_{model}"] for model in one.method.models}
        model, row = max(shares.items(), key=lambda pair: pair[1].value)
        rows.append([f"{one.cell.distribution}, n = {one.cell.n}", one.method.label, model, with_error(*row[1:3])])
    return Finding("Selection rules", [f"Nothing is ranked for these populations, {_UNNAMED}."], rows, 3)


def _by_mean(
    contest: Contest, noun: str, subject: str, what: str, tell: Callable[[Drawn], str] = shown, best: str = "least"
) -> Finding:
    sentences, is_single = (
        [wording.opening(contest, noun, subject)],
        all(len(own) == 1 for own in contest.tried.values()),
    )
    means = {name: tell(mean) for name, mean in contest.means.items()}
    worst = {name: tell(contest.worst(name)) for name in contest.methods if not is_single}

    def told(name: str) -> str:
        return f"at {means[name]}" if is_single else f"at {means[name]} on average and {worst[name]} at worst"

    if len(contest.methods) > 1:
        sentences += wording.leaders(contest, f"The {what} was {best} for", told)
    else:  # a single value has its sign
        sentences += wording.spans(contest, what.replace("absolute relative error", "relative error in percent"))
    paragraphs = [sentences + contest.caveats(what), wording.factors_that_matter(contest, what, tell)]
    columns = {what if is_single else "mean": means, "worst": worst}
    return contest.finding(f"{noun.capitalize()}s {subject}".strip(), paragraphs, columns)
