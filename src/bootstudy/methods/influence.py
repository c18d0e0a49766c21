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
    """A function of averages over the replications.

    `formula(averages, count)` is given an average for each of the `terms`. It must work on complex numbers too.
    """

    terms: tuple[Term, ...]
    formula: Callable[[Any, int], Any]
    is_proportion: bool = False

    def __add__(self, other: "Estimate") -> "Estimate":
        return self._combined(other, operator.add)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self._combined(other, operator.sub)

    def __mul__(self, other: "Estimate") -> "Estimate":
        return self._combined(other, operator.mul)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        return self._combined(other, operator.truediv)

    def affine(self, factor: float, shift: float = 0.0) -> "Estimate":
        """The estimate times `factor`, plus `shift`."""
        formula = self.formula
        return Estimate(self.terms, lambda averages, count: factor * formula(averages, count) + shift)

    def root(self) -> "Estimate":
        """The square root of the estimate."""
        formula = self.formula
        return Estimate(self.terms, lambda averages, count: np.sqrt(formula(averages, count)))

    def _combined(self, other: "Estimate", operation: Callable[[Any, Any], Any]) -> "Estimate":
        first, second = self.formula, other.formula
        cut = len(self.terms)
        return Estimate(
            self.terms + other.terms,
            lambda averages, count: operation(first(averages[:cut], count), second(averages[cut:], count)),
        )


def mean(values: Array) -> Estimate:
    """The mean of the values. If they are all equal it is exactly that value, and its error is exactly 0."""
    origin = _origin(values)
    return Estimate((Term(values, origin),), lambda averages, _: origin + averages[0])


def proportion(events: Array) -> Estimate:
    """The share of replications with the event. Its standard error is the binomial one."""
    return Estimate((Term(events),), lambda averages, _: averages[0], is_proportion=True)


def variance(values: Array) -> Estimate:
    """The variance of the values, with the divisor count - 1."""
    origin = _origin(values)
    origin += float(np.mean(values - origin))

    def formula(averages: Any, count: int) -> Any:
        correction = count / (count - 1) if count > 1 else np.nan
        return (averages[1] - averages[0] ** 2) * correction

    return Estimate((Term(values, origin), Term(values, origin, power=2)), formula)


def known(value: float, influence: Array) -> Estimate:
    """An estimate whose value no averages give. Its error follows from each replication's `influence` on it."""

    def formula(averages: Any, count: int) -> Any:
        if np.iscomplexobj(averages):  # a derivative is being taken, and that in the mean influence is 1
            return value + 1j * averages[0].imag
        return np.float64(value)

    return Estimate((Term(influence, is_influence=True),), formula)


def _origin(values: Array) -> float:
    """The first value, or 0 if that is missing or not finite."""
    return float(values[0]) if len(values) and np.isfinite(values[0]) else 0.0
