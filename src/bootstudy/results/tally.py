"""The sums over part of a run from which a measure and its Monte Carlo standard error follow. They add up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bootstudy.methods.influence import Estimate
from bootstudy.numerics.arrays import Array, total

# With fewer groups their spread is a poor guide, so the error that independent replications would have is a floor.
FEW_GROUPS = 20


class Result(NamedTuple):
    value: float
    mcse: float
    used: int


NOTHING = Result(math.nan, math.nan, 0)


@dataclass(frozen=True)
class Tally:
    formula: Callable[[Any, int], Any]
    is_proportion: bool
    origins: tuple[float, ...]
    # Powers of two by which the terms are divided, so that their squares neither overflow nor vanish.
    scales: Array
    is_influence: tuple[bool, ...]
    # The sums of the products of 1 and the terms; then the same for their sums over each group, if there are groups.
    products: Array
    by_group: Array | None
    groups: int

    @classmethod
    def of(cls, estimate: Estimate, groups: Array | None = None, like: "Tally | None" = None) -> "Tally":
        """`groups` numbers those of the replications, in ascending order. To be added, it must be `like` the first."""
        origins = like.origins if like else tuple(term.origin for term in estimate.terms)
        with np.errstate(all="ignore"):
            rows = _rows(estimate, origins)
            scales = like.scales if like else np.array([*map(_scale, rows)])
            rows = [row if scale == 1 else row / scale for row, scale in zip(rows, scales, strict=True)]
            by_group, starts = None, np.empty(0, int)
            if groups is not None:
                starts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1]))
                sizes = np.diff(starts, append=len(groups)).astype(float)
                by_group = _products([sizes, *(np.add.reduceat(row, starts) for row in rows)])[1:, 1:]
            flags = tuple(term.is_influence for term in estimate.terms)
            own = estimate.formula, estimate.is_proportion, origins, scales, flags
            return cls(*own, _products(rows), by_group, len(starts))

    def __add__(self, later: "Tally") -> "Tally":
        """No group may lie partly in each."""
        with np.errstate(all="ignore"):
            by_group = None if self.by_group is None or later.by_group is None else self.by_group + later.by_group
            return replace(
                self, products=self.products + later.products, by_group=by_group, groups=self.groups + later.groups
            )

    @property
    def result(self) -> Result:
        count = int(self.products[0, 0])
        with np.errstate(all="ignore"):
            averages = self.products[0, 1:] / count
            value, slopes = float(self.formula(averages * self.scales, count)), self._slopes(averages, count)
            weights = np.append(-total(slopes * np.where(self.is_influence, 0, averages)), slopes)
            variance = _variance(self.products, weights, count, count)
            if self.is_proportion:
                variance = value * (1 - value) / count
            if self.by_group is not None and self.groups > 1:
                grouped = _variance(self.by_group, weights, self.groups, count)
                variance = grouped if self.groups >= FEW_GROUPS else max(grouped, variance)
        return Result(value, math.sqrt(variance) if math.isfinite(value) else math.nan, count)

    def _slopes(self, averages: Array, count: int) -> Array:
        """A tiny imaginary step gives a derivative to full precision (Squire and Trapp 1998)."""
        steps = 1e-20 * np.sqrt(self.products.diagonal()[1:] / count)
        moved = self.formula((averages[:, None] + 1j * np.diag(steps)) * self.scales[:, None], count)
        return np.where(steps == 0, 0, np.imag(moved) / steps)


def influences(estimate: Estimate) -> Array:
    """Each replication's share in the error of the estimate, to first order."""
    tally = Tally.of(estimate)
    count = int(tally.products[0, 0])
    averages, rows = tally.products[0, 1:] / count, np.array(_rows(estimate, tally.origins))
    centred = rows / tally.scales[:, None] - averages[:, None]
    return np.asarray((tally._slopes(averages, count)[:, None] * centred).sum(axis=0) / count)


def _rows(estimate: Estimate, origins: tuple[float, ...]) -> list[Array]:
    pairs = zip(estimate.terms, origins, strict=True)
    rows = [np.subtract(term.values, origin, dtype=float) for term, origin in pairs]
    return [row * row if term.power == 2 else row for row, term in zip(rows, estimate.terms, strict=True)]


def _scale(row: Array) -> float:
    exponent = math.frexp(np.abs(row[:100]).max())[1]
    return 2.0**exponent if 100 < abs(exponent) < 1000 else 1.0


def _products(rows: list[Array]) -> Array:
    out = np.empty((len(rows) + 1,) * 2)
    out[0, 0] = len(rows[0])
    for i, row in enumerate(rows, 1):
        out[0, i] = out[i, 0] = row.sum()
        for j, other in enumerate(rows[:i], 1):
            out[i, j] = out[j, i] = (row * other).sum()
    return out


def _variance(products: Array, weights: Array, units: int, count: int) -> float:
    """Of an average of `count` influences, from their sums over so many independent units."""
    parts = weights[:, None] * products * weights
    squares = 0.0 if parts.sum() < 1e-14 * np.abs(parts).sum() else float(parts.sum())  # only rounding error is left
    return squares * units / (units - 1) / count**2 if units > 1 else math.nan
