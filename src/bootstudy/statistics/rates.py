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
    return Formula.parse(f"n^{exponent:.12f}".rstrip("0").rstrip("."))


@dataclass(frozen=True)
class Rate:
    """A rate tau, and a clause that says when it holds."""

    tau: Formula
    condition: str
    verified: bool = True

    def __str__(self) -> str:
        return re.sub(r"(\.\d{3})\d+", r"\1", self.tau.text).removesuffix("^1")


class RateWarning(NamedTuple):
    """What in a sample speaks against a statistic's usual rate, and a method that does without it, if there is one."""

    evidence: str
    remedy: str = ""


def rate_of_mean(tail_index: float, terms: str) -> Rate:
    """A mean of terms with tail index k < 2 converges at n^(1 - 1/k), to a stable law."""
    if tail_index > 2:
        return Rate(ROOT_N, f"{terms} have a finite variance")
    if tail_index == 2:
        condition = f"{terms} have a finite variance; here it is just infinite, so a factor sqrt(log n) is left out"
        return Rate(ROOT_N, condition, verified=False)
    if tail_index <= 1:
        raise NotKnown
    return Rate(power_of_n(1 - 1 / tail_index), f"{terms} have the tail index {tail_index:.3g}")


def growth(distance: Callable[[float], float], steps: Array | list[float]) -> float:
    """The e for which `distance(h)` is of order h^e as h shrinks through `steps`; a simple fraction if near one.

    `NotKnown` if it does not settle, or if there is a jump.
    """
    with np.errstate(all="ignore"):
        exponents = np.diff(np.log(np.abs([distance(h) for h in steps]))) / np.diff(np.log(steps))
    # The smallest steps come nearest the limit, unless rounding has the better of them.
    for coarse, fine in reversed([*pairwise(exponents)]):
        if abs(coarse - fine) < 0.02 * min(1, fine) and fine > 0.01:
            simple = float(Fraction(fine).limit_denominator(6))
            return simple if abs(fine - simple) < 0.02 * min(1, fine) else float(round(fine, 2))
    raise NotKnown


def quantile_growth(population: Population, p: float) -> float:
    """How the quantile function leaves its value at p, on its steeper side: 1 where the density is positive."""
    if population.discrete:
        raise NotKnown
    if population.is_regular_at(p):
        return 1
    here, steps = population.quantile(p), min(p, 1 - p) * 10.0 ** -np.arange(3, 8)
    return min(growth(partial(_rise, population, p, here, sign), steps) for sign in (-1, 1))


def _rise(population: Population, p: float, here: float, sign: int, step: float) -> float:
    return population.quantile(p + sign * step) - here


def atoms(population: Population, most: int) -> Array | None:
    """The values of a population that has no more than `most` of them."""
    if not population.discrete:
        return None
    values = np.unique(population.draw(np.random.default_rng(0), 2000, 1))  # a small one has no sample of 2000
    return values if len(values) <= most else None


def heavy_tails(sample: Array, order: float) -> RateWarning | None:
    """Says so if Hill's (1975) estimate from the root of n largest deviations lies clearly below `order`.

    It is low for exponential tails too, so the estimate of Dekkers, Einmahl and de Haan (1989) must reject those.
    """
    count = math.isqrt(sample.shape[-1])
    for column in np.atleast_2d(sample) if count >= 10 else ():
        top = np.sort(np.abs(column - np.median(column)))[-count - 1 :]
        if 0 < top[0] < top[1] < top[-1]:  # tied values say nothing of a tail
            logs, margin = np.log(top[1:] / top[0]), 2 / math.sqrt(count)
            index, shape = 1 / logs.mean(), logs.mean() + 1 - np.mean(logs**2) / (2 * logs.var())
            if index * (1 + margin) < order and shape > margin:
                return RateWarning(
                    f"the tails look too heavy for that: their index is about {index:.1f}, not above {order:g}",
                    "use `studentized` with a small m, which needs no rate (--interval studentized --m n^0.5)",
                )
    return None


def irregular_quantile(sample: Array, p: float) -> RateWarning | None:
    """Says so if values tie at the p-quantile or, in a large sample, thin out or crowd towards it."""
    if np.sum(sample == np.quantile(sample, p, method="lower")) > max(2, 0.05 * len(sample)):
        return RateWarning(f"many values tie at the {p:g} quantile")
    step = min(p, 1 - p) / 50
    if step * len(sample) < 200:
        return None
    far_low, low, high, far_high = np.quantile(sample, p + step * np.array([-4, -1, 1, 4]))
    if not 2.8 * (high - low) < far_high - far_low < 5.7 * (high - low):
        return RateWarning(f"the density looks to be 0 or infinite at the {p:g} quantile")
    return None
