"""Numbers that carry each replication's influence through their arithmetic.

Most measures are smooth functions of averages. Written in these terms, a measure is its formula, and its Monte
Carlo standard error follows by the delta method.
"""

import math
from dataclasses import dataclass

import numpy as np

from bootstudy.engine.arrays import Array


@dataclass(frozen=True)
class Estimate:
    """A number, and each replication's influence on it: to first order its error is their average."""

    value: float
    influence: Array

    @property
    def mcse(self) -> float:
        count = len(self.influence)
        return math.sqrt(float(np.mean(self.influence**2)) / (count - 1)) if count > 1 else math.nan

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.influence - other.influence)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        value = np.float64(self.value) / other.value
        return Estimate(float(value), (self.influence - value * other.influence) / other.value)

    def affine(self, factor: float, shift: float = 0.0) -> "Estimate":
        return Estimate(factor * self.value + shift, factor * self.influence)

    def root(self) -> "Estimate":
        value = math.sqrt(self.value)
        return Estimate(value, self.influence / (2 * value) if value else self.influence)


class Proportion(Estimate):
    @property
    def mcse(self) -> float:
        return math.sqrt(self.value * (1 - self.value) / len(self.influence))


def mean(values: Array) -> Estimate:
    if np.isinf(values).any():
        return Estimate(float(values.mean()), np.full(len(values), np.nan))
    shifted = values - values[0]  # a constant then has its own value, and an error of exactly 0
    offset = float(shifted.mean())
    return Estimate(float(values[0]) + offset, shifted - offset)


def proportion(events: Array) -> Estimate:
    share = float(np.mean(events))
    return Proportion(share, events - share)


def variance(values: Array) -> Estimate:
    count = len(values)
    return mean(mean(values).influence ** 2).affine(count / (count - 1) if count > 1 else math.nan)


def median(values: Array) -> Estimate:
    """The density at the median is read from the order statistics two standard errors to each side."""
    reach = min(0.5, 1 / math.sqrt(len(values)))
    low, high = np.quantile(values, [0.5 - reach, 0.5 + reach], method="closest_observation")
    middle = np.median(values)
    return Estimate(float(middle), np.where(values > middle, 0.5, -0.5) * (high - low) / (2 * reach))
