"""Rates of convergence, the conditions that they rest on, and signs in a sample that those fail."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bootstudy.errors import NotKnown
from bootstudy.expressions.formula import Formula
from bootstudy.numerics.arrays import Array
from bootstudy.samples.population import Population

ROOT_N = Formula.parse("n^0.5")


def power_of_n(exponent: float) -> Formula:
    """The formula n^exponent, written with up to 12 decimals."""
    return Formula.parse(f"n^{exponent:.12f}".rstrip("0").rstrip("."))


@dataclass(frozen=True)
class Rate:
    """A rate tau, and a clause that says when it holds."""

    tau: Formula
    condition: str
    verified: bool = True  # False if the condition is not known to hold

    def __str__(self) -> str:
        """The formula, cut to three decimals."""
        return re.sub(r"(\.\d{3})\d+", r"\1", self.tau.text).removesuffix("^1")


class RateWarning(NamedTuple):
    """What in a sample speaks against a statistic's usual rate, and a method that does without it, if there is one."""

    evidence: str
    remedy: str = ""


def rate_of_mean(tail_index: float, terms: str) -> Rate:
    """The rate of a mean of the `terms`, which are given in words.

    With a tail index k < 2 it converges at n^(1 - 1/k), to a stable distribution.
    """
    if tail_index > 2:
        return Rate(ROOT_N, f"{terms} have a finite variance")
    if tail_index == 2:
        condition = f"{terms} have a finite variance; here it is just infinite, so a factor sqrt(log n) is left out"
        return Rate(ROOT_N, condition, verified=False)
    if tail_index <= 1:
        raise NotKnown
    return Rate(power_of_n(1 - 1 / tail_index), f"{terms} have the tail index {tail_index:.3g}")


def growth_exponent(distance: Callable[[float], float], steps: Array | list[float]) -> float:
    """The e for which `distance(h)` is of order h^e as h shrinks through `steps`; a simple fraction if near one.

    `NotKnown` if it does not settle, or if there is a jump.
    """
    with np.errstate(all="ignore"):
        exponents = np.diff(np.log(np.abs([distance(h) for h in steps]))) / np.diff(np.log(steps))
    # The smallest steps come nearest the limit, unless rounding has the better of them.
    for coarse, fine in reversed(list(pairwise(exponents))):
        tolerance = 0.02 * min(1, fine)
        if abs(coarse - fine) < tolerance and fine > 0.01:
            simple = float(Fraction(fine).limit_denominator(6))
            return simple if abs(fine - simple) < tolerance else float(round(fine, 2))
    raise NotKnown


def quantile_growth(population: Population, p: float) -> float:
    """The `growth` of the quantile function from p, on its steeper side. It is 1 where the density is positive."""
    if population.discrete:
        raise NotKnown
    if population.is_regular_at(p):
        return 1
    quantile = population.quantile(p)
    steps = min(p, 1 - p) * 10.0 ** -np.arange(3, 8)

    def rise(sign: int, step: float) -> float:
        return population.quantile(p + sign * step) - quantile

    return min(growth_exponent(partial(rise, sign), steps) for sign in (-1, 1))


def atoms(population: Population, at_most: int) -> Array | None:
    """The values of a discrete population, or None if it has more than `at_most` of them."""
    if not population.discrete:
        return None
    # These are 2000 samples of one value, since a small finite population has no sample of 2000.
    values = np.unique(population.draw(np.random.default_rng(0), 2000, 1))
    return values if len(values) <= at_most else None


def heavy_tails(sample: Array, order: float) -> RateWarning | None:
    """A warning, if Hill's (1975) estimate from the root of n largest deviations lies clearly below `order`.

    It is low for exponential tails too, so the estimate of Dekkers, Einmahl and de Haan (1989) must reject those.
    """
    count = math.isqrt(sample.shape[-1])
    if count < 10:
        return None
    margin = 2 / math.sqrt(count)
    for column in np.atleast_2d(sample):
        largest = np.sort(np.abs(column - np.median(column)))[-count - 1 :]
        if not 0 < largest[0] < largest[1] < largest[-1]:  # tied values say nothing of a tail
            continue
        logs = np.log(largest[1:] / largest[0])
        hill_index = 1 / logs.mean()
        dekkers_shape = logs.mean() + 1 - np.mean(logs**2) / (2 * logs.var())
        if hill_index * (1 + margin) < order and dekkers_shape > margin:
            return RateWarning(
                f"the tails look too heavy for that: their index is about {hill_index:.1f}, not above {order:g}",
                "use `studentized` with a small m, which needs no rate (--interval studentized --m n^0.5)",
            )
    return None


def irregular_quantile(sample: Array, p: float) -> RateWarning | None:
    """A warning, if values tie at the p-quantile or, in a large sample, thin out or crowd towards it."""
    ties = np.sum(sample == np.quantile(sample, p, method="lower"))
    if ties > max(2, 0.05 * len(sample)):
        return RateWarning(f"many values tie at the {p:g} quantile")
    step = min(p, 1 - p) / 50
    if step * len(sample) < 200:
        return None
    # Where the density is positive and finite, four times the probability spans about four times the length.
    far_low, low, high, far_high = np.quantile(sample, p + step * np.array([-4, -1, 1, 4]))
    if not 2.8 * (high - low) < far_high - far_low < 5.7 * (high - low):
        return RateWarning(f"the density looks to be 0 or infinite at the {p:g} quantile")
    return None
