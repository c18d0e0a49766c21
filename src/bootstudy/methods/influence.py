"""Measures as smooth functions of averages over the replications.

Written in these terms, a measure is its formula, and its Monte Carlo standard error follows by the delta method. The
formula is kept apart from the values, so `results/tally.py` can sum those a part of the run at a time.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from bootstudy.numerics.arrays import Array

# With fewer groups their spread is a poor guide, so the error that independent replications would have is a floor.
FEW_GROUPS = 20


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
    # Rows of draws of its error, if resampling gives those. The most variable row then gives the standard error.
    errors: Array | None = None

    def __add__(self, other: "Estimate") -> "Estimate":
        return function_of(operator.add, [self, other])

    def __sub__(self, other: "Estimate") -> "Estimate":
        difference = function_of(operator.sub, [self, other])
        if self.errors is None or other.errors is None:
            return difference
        return replace(difference, errors=self.errors - other.errors)

    def __mul__(self, other: "Estimate") -> "Estimate":
        return function_of(operator.mul, [self, other])

    def __truediv__(self, other: "Estimate") -> "Estimate":
        return function_of(operator.truediv, [self, other])

    def affine(self, factor: float, shift: float = 0.0) -> "Estimate":
        """The estimate times `factor`, plus `shift`."""
        formula = self.formula
        return Estimate(self.terms, lambda averages, count: factor * formula(averages, count) + shift)

    def root(self) -> "Estimate":
        """The square root of the estimate."""
        formula = self.formula
        return Estimate(self.terms, lambda averages, count: np.sqrt(formula(averages, count)))


def function_of(function: Callable[..., Any], estimates: Sequence[Estimate]) -> Estimate:
    """The function of these estimates. It must work on complex numbers too."""
    formulas = [estimate.formula for estimate in estimates]
    cuts = list(pairwise(accumulate((len(estimate.terms) for estimate in estimates), initial=0)))

    def formula(averages: Any, count: int) -> Any:
        parts = zip(formulas, cuts, strict=True)
        return function(*(of_part(averages[start:stop], count) for of_part, (start, stop) in parts))

    return Estimate(tuple(term for estimate in estimates for term in estimate.terms), formula)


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


def resampled(value: float, errors: Array, count: int) -> Estimate:
    """An estimate whose value and `errors` are known from the whole run, for a part of so many replications."""
    return replace(known(value, np.zeros(count)), errors=errors)


def moments(values: Array) -> tuple[int, float, float]:
    """The count, the mean and the variance of the values, with the divisor count."""
    origin = _origin(values)
    shifted = values - origin
    return len(values), origin + shifted.mean(), shifted.var()


def pooled_moments(of_parts: Iterable[tuple[int, float, float]]) -> tuple[int, float, float]:
    """The `moments` of all the values, from those of one or more parts."""
    counts, means, variances = np.transpose(list(of_parts))
    count = counts.sum()
    origin = _origin(means)
    pooled_mean = origin + np.sum(counts / count * (means - origin))
    return int(count), float(pooled_mean), float(np.average(variances + (means - pooled_mean) ** 2, weights=counts))


def _origin(values: Array) -> float:
    """The first value, or 0 if that is missing or not finite."""
    return float(values[0]) if len(values) and np.isfinite(values[0]) else 0.0
