"""Measures as smooth functions of averages over the replications.

Written in these terms, a measure is its formula, and its Monte Carlo standard error follows by the delta method. The
formula is kept apart from the values, so `results/tally.py` can sum those a part of the run at a time.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bootstudy.numerics.arrays import Array


class Term(NamedTuple):
    """The average of (values - origin)^power. About an origin among the values, it loses no digits."""

    values: Array
    origin: float = 0.0
    power: int = 1
    # Whether the values are already each replication's influence, and so have expectation 0.
    is_influence: bool = False


@dataclass(frozen=True)
class Estimate:
    """`formula(averages, count)` is given an average for each of the `terms`. It must work on complex numbers too."""

    terms: tuple[Term, ...]
    formula: Callable[[Any, int], Any]
    is_proportion: bool = False

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self._beside(other, operator.sub)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        return self._beside(other, operator.truediv)

    def affine(self, factor: float, shift: float = 0.0) -> "Estimate":
        formula = self.formula
        return Estimate(self.terms, lambda averages, count: factor * formula(averages, count) + shift)

    def root(self) -> "Estimate":
        formula = self.formula
        return Estimate(self.terms, lambda averages, count: np.sqrt(formula(averages, count)))

    def _beside(self, other: "Estimate", operation: Callable[[Any, Any], Any]) -> "Estimate":
        first, second, cut = self.formula, other.formula, len(self.terms)
        return Estimate(
            self.terms + other.terms,
            lambda averages, count: operation(first(averages[:cut], count), second(averages[cut:], count)),
        )


def mean(values: Array) -> Estimate:
    """A constant has its own value, and an error of exactly 0."""
    origin = _origin(values)
    return Estimate((Term(values, origin),), lambda averages, _: origin + averages[0])


def proportion(events: Array) -> Estimate:
    return Estimate((Term(events),), lambda averages, _: averages[0], is_proportion=True)


def variance(values: Array) -> Estimate:
    origin = _origin(values)
    origin += float(np.mean(values - origin))
    return Estimate(
        (Term(values, origin), Term(values, origin, 2)),
        lambda averages, count: (averages[1] - averages[0] ** 2) * (count / (count - 1) if count > 1 else np.nan),
    )


def known(value: float, influence: Array) -> Estimate:
    """For a value that no averages give, with each replication's influence on it."""
    return Estimate(
        (Term(influence, is_influence=True),),
        lambda averages, _: value + 1j * averages[0].imag if np.iscomplexobj(averages) else np.float64(value),
    )


def _origin(values: Array) -> float:
    return float(values[0]) if len(values) and np.isfinite(values[0]) else 0.0
