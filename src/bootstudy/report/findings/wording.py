"""Sentences that several kinds of finding share. A `quantity` is a measure or a loss in words."""

import re
from collections.abc import Callable

import numpy as np

from bootstudy.components.text import counted, listed
from bootstudy.report.findings.contest import Contest
from bootstudy.report.findings.uncertainty import Drawn, format_drawn

MAX_RANGES = 4
_IN_FULL = {
    "sd": "standard deviation",
    "cv": "coefficient of variation",
    "indirect": "indirect effect",
    "min": "minimum",
    "max": "maximum",
    "iqr": "IQR",
    "mad": "MAD",
    "auc": "AUC",
}


def subject(statistic: str) -> str:
    """The label of a statistic as part of a sentence. A symbol, such as b or beta1, takes no article."""
    if re.fullmatch(r"([^\W\d]|alpha|beta|gamma|delta|theta|mu|rho|tau)_?\d*", statistic):
        return statistic
    name, options = statistic, ""
    if "=" in statistic:
        name, _, options = statistic.partition(" ")
    words = _IN_FULL.get(name, name.replace("_", " "))
    return f"the {words} ({options})" if options else f"the {words}"


def opening(contest: Contest, noun: str, qualifier: str) -> str:
    """The first sentence, such as: We compared 3 `noun`s `qualifier` in 6 cells, with 1,000 replications in each."""
    rows = [contest.stored.status(member) for member in contest.all_series]
    counts = sorted({row.replications + row.failures for row in rows})
    replications = counted(counts[-1], "replication")
    if len(counts) > 1:
        replications = f"{counts[0]:,} to {replications}"

    methods = list(contest.tried)
    action = f"compared {counted(len(methods), noun)}" if len(methods) > 1 else f"studied the {noun} {methods[0]}"
    n_cells = len({member.labels[:3] for member in contest.all_series})
    extent = f" in {n_cells:,} cells, with {replications} in each" if n_cells > 1 else f", with {replications}"
    return f"We {action} {qualifier}".rstrip() + f"{extent}; Monte Carlo standard errors are in brackets."


def ranges(contest: Contest, quantity: str) -> list[str]:
    """Sentences that give the least and the greatest value of each method, for use where there is no ranking."""
    sentences = []
    methods = [method for method, by_cell in contest.judged.items() if by_cell]
    for method in methods[:MAX_RANGES]:
        series = contest.judged[method].values()
        low = min(series, key=lambda member: contest.row(member).value)
        high = max(series, key=lambda member: contest.row(member).value)
        start = f"Its {quantity}" if contest.dimensions.has_one_method else f"The {quantity} of {method}"
        if low is high:
            sentences.append(f"{start} was {contest.describe_value(low)}.")
        else:
            ends = " to ".join(f"{contest.describe_value(end)} for {contest.describe_cell(end)}" for end in (low, high))
            sentences.append(f"{start} ranged from {ends}.")
    return sentences


def leaders(contest: Contest, start: str, describe_score: Callable[[str], str]) -> list[str]:
    """Sentences on the best methods and the next best.

    The name of the best follows `start`, and `describe_score` says how well a method did.
    """
    (best, *tied), *lower_tiers = contest.tiers
    first = f"{start} {best}, {describe_score(best)}"
    if tied and not lower_tiers:
        others = "all the others were" if len(tied) > 1 else f"{tied[0]} was"
        return [f"{first}, but {others} within Monte Carlo error of it."]
    if tied:
        verb = "were" if len(tied) > 1 else "was"
        first += f"; {listed(tied)} {verb} within Monte Carlo error of it"

    runner_up, *tied_with_runner_up = lower_tiers[0]
    second = f"Next came {runner_up}, {describe_score(runner_up)}"
    if tied_with_runner_up:
        second += f", tied with {listed(tied_with_runner_up)}"
    return [f"{first}.", f"{second}."]


def excess(contest: Contest, method: str) -> Drawn:
    """The percentage by which a method's geometric mean exceeds the leader's. The losses must be logarithms."""
    leader = contest.tiers[0][0]
    return as_percent(contest.means[method] - contest.means[leader])


def as_percent(log_ratio: Drawn) -> Drawn:
    """The percentage by which a ratio exceeds 1. A logarithm within rounding error of 0 gives 0."""
    return np.asarray(100 * np.expm1(np.where(np.abs(log_ratio) < 1e-9, 0, log_ratio)))


def format_percent(drawn: Drawn) -> str:
    """A percentage and its standard error, as in 12% (3)."""
    value, _, error = format_drawn(drawn).partition(" ")
    return f"{value}% {error}".rstrip()


def format_negated(loss: Drawn) -> str:
    """The value and the standard error of a measure whose negative is the loss."""
    return format_drawn(-loss)
