"""Sentences that several kinds of finding share."""

import re
from collections.abc import Callable

import numpy as np

from bootstudy.components.text import counted, listed
from bootstudy.report.findings.contest import Contest
from bootstudy.report.findings.uncertainty import Drawn, shown
from bootstudy.report.inference.dimensions import level_in_words
from bootstudy.results.storage.manifest import MethodInCell

MAX_FACTORS, MAX_SPANS = 3, 4
_IN_FULL = {"sd": "standard deviation", "cv": "coefficient of variation", "indirect": "indirect effect"}
_IN_FULL |= {"min": "minimum", "max": "maximum", "iqr": "IQR", "mad": "MAD", "auc": "AUC"}


def subject(statistic: str) -> str:
    """The label of a statistic as part of a sentence. A symbol, such as b or beta1, takes no article."""
    if re.fullmatch(r"([^\W\d]|alpha|beta|gamma|delta|theta|mu|rho|tau)_?\d*", statistic):
        return statistic
    name, _, options = statistic.partition(" ") if "=" in statistic else (statistic, "", "")
    return f"the {_IN_FULL.get(name, name.replace('_', ' '))}" + f" ({options})" * bool(options)


def gain(drawn: Drawn, _: MethodInCell) -> Drawn:
    """A gain is ranked as a negative loss."""
    return -drawn


def negated(drawn: Drawn) -> str:
    return shown(-drawn)


def opening(contest: Contest, noun: str, rest: str) -> str:
    """Such as: We compared 3 `noun`s `rest` in 6 cells, with 1,000 replications in each."""
    rows = [contest.stored.status(one) for one in contest.everything]
    counts = sorted({row.replications + row.failures for row in rows})
    span = f"{counts[0]:,} to " * (len(counts) > 1) + counted(counts[-1], "replication")
    methods, cells = list(contest.tried), len({one.labels[:3] for one in contest.everything})
    who = f"compared {counted(len(methods), noun)}" if len(methods) > 1 else f"studied the {noun} {methods[0]}"
    where = f" in {cells:,} cells, with {span} in each" if cells > 1 else f", with {span}"
    return f"We {who} {rest}".rstrip() + f"{where}; Monte Carlo standard errors are in brackets."


def spans(contest: Contest, what: str) -> list[str]:
    """Where there is no ranking: the least and the greatest value of each method."""
    found = []
    for name, own in [(name, own) for name, own in contest.entries.items() if own][:MAX_SPANS]:
        low, high = (pick(own.values(), key=lambda one: contest.row(one).value) for pick in (min, max))
        whose = f"Its {what}" if contest.dimensions.has_one_method else f"The {what} of {name}"
        ends = " to ".join(f"{contest.shown(one)} for {contest.where(one)}" for one in (low, high))
        found.append(f"{whose} was {contest.shown(low)}." if low is high else f"{whose} ranged from {ends}.")
    return found


def leaders(contest: Contest, best: str, told: Callable[[str], str]) -> list[str]:
    """`best` is followed by the names of the leaders, and `told` says how well a method did."""
    (first, *tied), *rest = contest.tiers
    if tied and not rest:
        others = "all the others were" if len(tied) > 1 else f"{tied[0]} was"
        return [f"{best} {first}, {told(first)}, but {others} within Monte Carlo error of it."]
    ties = f"; {listed(tied)} {'were' if len(tied) > 1 else 'was'} within Monte Carlo error of it" * bool(tied)
    second, *beside = rest[0]
    return [
        f"{best} {first}, {told(first)}{ties}.",
        f"Next came {second}, {told(second)}" + f", tied with {listed(beside)}" * bool(beside) + ".",
    ]


def excess(contest: Contest, method: str) -> Drawn:
    """For losses that are logarithms: the percentage by which the geometric mean exceeds the leader's."""
    return as_percent(contest.means[method] - contest.means[contest.tiers[0][0]])


def as_percent(logarithm: Drawn) -> Drawn:
    return np.asarray(100 * np.expm1(np.where(np.abs(logarithm) < 1e-9, 0, logarithm)))  # the rest is rounding


def percent(drawn: Drawn) -> str:
    value, _, error = shown(drawn).partition(" ")
    return f"{value}% {error}".rstrip()


def factors_that_matter(
    contest: Contest, what: str, tell: Callable[[Drawn], str] = shown, among: str = "the methods"
) -> list[str]:
    """By the range of a method's mean loss over a factor's values, with all else held equal."""
    clear, unclear, count = [], [], len(contest.methods)
    own = f"{what} of {contest.methods[0]}" if count == 1 and not contest.dimensions.has_one_method else what
    for name, values, means, used in contest.margins():
        factor = {"distribution": "the population", "n": "the sample size"}.get(name, name)
        ranges, average, whose = np.ptp(means[..., 0], axis=1), means.mean(axis=0), ""
        # Effects of opposite sign would cancel in the average, and then the method with the largest is told.
        moving = [row for row in np.argsort(-ranges) if _is_beyond_chance(means[row], 0.05 / count)]
        if moving and not (_is_beyond_chance(average, 0.05) and np.ptp(average[:, 0]) > ranges.mean() / 2):
            average, whose = means[moving[0]], contest.methods[moving[0]]
        elif not _is_beyond_chance(average, 0.05):
            unclear.append(factor)
            continue
        ends = sorted((average[:, 0].argmin(), average[:, 0].argmax()))
        told = " to ".join(f"{tell(average[at])} for {level_in_words(name, values[at])}" for at in ends)
        told += f", in the {used:,} cells that allow the comparison" * (used < len(contest.cells))
        clear.append((ranges.mean(), factor, told, whose))
    found: list[str] = []
    most, is_averaged = "most " * (len(clear) + len(unclear) > 1), False
    for _, factor, told, whose in sorted(clear, reverse=True)[:MAX_FACTORS]:
        if whose:
            found.append(f"The methods differed in the effect of {factor}: the {what} of {whose} went from {told}.")
        elif is_averaged:
            found.append(f"With {factor} it went from {told}.")
        else:
            over = f"Averaged over {among}, the {what}" if count > 1 else f"The {own}"
            found.append(f"{over} depended {most * (not found)}on {factor}, going from {told}.")
        is_averaged = not whose
    effects = "The effect of {} on the {} was" if len(unclear) == 1 else "The effects of {} on the {} were"
    found += [f"{effects.format(listed(unclear), own)} within Monte Carlo error."] * bool(unclear)
    if found and count > 1 and contest.left_out:
        found.append(f"That leaves out {contest.left_out}, where not every method is judged.")
    return found


def _is_beyond_chance(means: Drawn, chance: float) -> bool:
    """Whether the range of these numbers exceeds what their errors alone give with that chance."""
    errors = means[:, 1:] - means[:, 1:].mean(axis=1, keepdims=True)
    return bool(np.ptp(means[:, 0]) > np.quantile(np.ptp(errors, axis=0), 1 - chance) + 1e-12)
