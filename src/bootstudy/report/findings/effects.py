"""Which factors of the design matter, by the range of the mean loss over a factor's values with all else held equal."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bootstudy.components.text import listed
from bootstudy.report.findings.contest import Contest, Margin
from bootstudy.report.findings.uncertainty import Drawn, format_drawn
from bootstudy.report.inference.dimensions import level_in_words

MAX_FACTORS = 3
_ALPHA = 0.05
_IN_FULL = {"distribution": "the population", "n": "the sample size"}


class _Effect(NamedTuple):
    """An effect that is beyond Monte Carlo error. Effects sort by their size."""

    size: float  # the range of a method's mean loss, averaged over the methods
    factor: str  # in words
    ends: str  # such as: 0.02 for n = 10 to 0.01 for n = 50
    method: str  # whose losses those are; empty for the average over the methods


def factors_that_matter(
    contest: Contest, quantity: str, format_loss: Callable[[Drawn], str] = format_drawn, among: str = "the methods"
) -> list[str]:
    """Sentences on the factors with the largest effects, and on those whose effect is within Monte Carlo error.

    `quantity` is the loss in words, and `among` names the methods that it is averaged over.
    """
    effects, unclear_factors = [], []
    for margin in contest.margins():
        effect = _clear_effect(contest, margin, format_loss)
        if effect is None:
            unclear_factors.append(_in_full(margin.factor))
        else:
            effects.append(effect)

    has_rivals = len(contest.methods) > 1
    full_quantity = quantity
    if len(contest.methods) == 1 and not contest.dimensions.has_one_method:
        full_quantity = f"{quantity} of {contest.methods[0]}"
    start = f"Averaged over {among}, the {quantity}" if has_rivals else f"The {full_quantity}"
    has_several_factors = len(effects) + len(unclear_factors) > 1

    sentences: list[str] = []
    follows_an_average = False
    for _, factor, ends, method in sorted(effects, reverse=True)[:MAX_FACTORS]:
        if method:
            sentence = f"The methods differed in the effect of {factor}: the {quantity} of {method} went from {ends}."
        elif follows_an_average:
            sentence = f"With {factor} it went from {ends}."
        elif has_several_factors and not sentences:
            sentence = f"{start} depended most on {factor}, going from {ends}."
        else:
            sentence = f"{start} depended on {factor}, going from {ends}."
        sentences.append(sentence)
        follows_an_average = not method

    if unclear_factors:
        noun, verb = ("effect", "was") if len(unclear_factors) == 1 else ("effects", "were")
        factors = listed(unclear_factors)
        sentences.append(f"The {noun} of {factors} on the {full_quantity} {verb} within Monte Carlo error.")
    if sentences and has_rivals and contest.left_out:
        sentences.append(f"That leaves out {contest.left_out}, where not every method is judged.")
    return sentences


def _in_full(factor: str) -> str:
    return _IN_FULL.get(factor, factor)


def _clear_effect(contest: Contest, margin: Margin, format_loss: Callable[[Drawn], str]) -> _Effect | None:
    """The effect of a factor, or None if it is within Monte Carlo error on average and for every method."""
    ranges = np.ptp(margin.means[..., 0], axis=1)
    average = margin.means.mean(axis=0)
    is_clear_on_average = _is_beyond_chance(average, _ALPHA)
    is_typical = is_clear_on_average and np.ptp(average[:, 0]) > ranges.mean() / 2
    alpha_per_method = _ALPHA / len(contest.methods)
    affected = [row for row in np.argsort(-ranges) if _is_beyond_chance(margin.means[row], alpha_per_method)]

    if affected and not is_typical:
        # Effects of opposite sign cancel in the average, so the method with the largest is described.
        means, method = margin.means[affected[0]], contest.methods[affected[0]]
    elif is_clear_on_average:
        means, method = average, ""
    else:
        return None

    extremes = sorted((means[:, 0].argmin(), means[:, 0].argmax()))
    ends = " to ".join(
        f"{format_loss(means[index])} for {level_in_words(margin.factor, margin.values[index])}" for index in extremes
    )
    if margin.n_cells < len(contest.cells):
        ends += f", in the {margin.n_cells:,} cells that allow the comparison"
    return _Effect(ranges.mean(), _in_full(margin.factor), ends, method)


def _is_beyond_chance(means: Drawn, alpha: float) -> bool:
    """Whether the range of the means, (values, draws), exceeds what their errors alone give with chance alpha."""
    errors = means[:, 1:] - means[:, 1:].mean(axis=1, keepdims=True)
    return bool(np.ptp(means[:, 0]) > np.quantile(np.ptp(errors, axis=0), 1 - alpha) + 1e-12)
