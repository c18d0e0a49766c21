"""The sums over part of a run from which a measure and its Monte Carlo standard error follow. They add up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bootstudy.methods.influence import FEW_GROUPS, Estimate
from bootstudy.numerics.arrays import Array, total


class Result(NamedTuple):
    """A measure, its Monte Carlo standard error, and the number of replications that it rests on."""

    value: float
    mcse: float
    used: int


NOTHING = Result(math.nan, math.nan, 0)


@dataclass(frozen=True)
class Tally:
    """The formula of an `Estimate`, with the sums of its terms over some replications in place of their values."""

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
    errors: Array | None  # of an estimate that was resampled

    @classmethod
    def of(cls, estimate: Estimate, groups: Array | None = None, like: "Tally | None" = None) -> "Tally":
        """Sum the terms of an estimate.

        `groups` has the number of each replication's group, in ascending order. A tally that is to be added to an
        earlier one must be `like` it, and so have the same origins and scales.
        """
        origins = like.origins if like else tuple(term.origin for term in estimate.terms)
        with np.errstate(all="ignore"):
            rows = _term_values(estimate, origins)
            scales = like.scales if like else np.array([_scale(row) for row in rows])
            rows = [row if scale == 1 else row / scale for row, scale in zip(rows, scales, strict=True)]
            by_group, group_count = (None, 0) if groups is None else _products_of_groups(rows, groups)
            return cls(
                formula=estimate.formula,
                is_proportion=estimate.is_proportion,
                origins=origins,
                scales=scales,
                is_influence=tuple(term.is_influence for term in estimate.terms),
                products=_products(rows),
                by_group=by_group,
                groups=group_count,
                errors=estimate.errors,
            )

    def __add__(self, later: "Tally") -> "Tally":
        """The tally of both parts. No group may lie partly in each."""
        with np.errstate(all="ignore"):
            products = self.products + later.products
            by_group = None if self.by_group is None or later.by_group is None else self.by_group + later.by_group
        return replace(self, products=products, by_group=by_group, groups=self.groups + later.groups)

    @property
    def result(self) -> Result:
        """The value of the formula, with its standard error by the delta method unless it was resampled."""
        count = int(self.products[0, 0])
        with np.errstate(all="ignore"):
            averages = self.products[0, 1:] / count
            value = float(self.formula(averages * self.scales, count))
            slopes = self._slopes(averages, count)
            # A replication's influence is the sum of 1 and its terms with these weights. The first centres it.
            weights = np.append(-total(slopes * np.where(self.is_influence, 0, averages)), slopes)
            if self.is_proportion:
                variance = value * (1 - value) / count
            else:
                variance = _variance(self.products, weights, units=count, count=count)
            if self.by_group is not None and self.groups > 1:
                grouped = _variance(self.by_group, weights, units=self.groups, count=count)
                variance = grouped if self.groups >= FEW_GROUPS else max(grouped, variance)
            if self.errors is not None:
                variance = float(self.errors.var(axis=1, ddof=1).max())
        mcse = math.sqrt(variance) if math.isfinite(value) else math.nan
        return Result(value, mcse, count)

    def _slopes(self, averages: Array, count: int) -> Array:
        """The derivatives of the formula. A tiny imaginary step gives full precision (Squire and Trapp 1998)."""
        steps = 1e-20 * np.sqrt(self.products.diagonal()[1:] / count)
        moved = self.formula((averages[:, None] + 1j * np.diag(steps)) * self.scales[:, None], count)
        return np.where(steps == 0, 0, np.imag(moved) / steps)


def influences(estimate: Estimate) -> Array:
    """Each replication's share in the error of the estimate, to first order."""
    tally = Tally.of(estimate)
    count = int(tally.products[0, 0])
    averages = tally.products[0, 1:] / count
    rows = np.array(_term_values(estimate, tally.origins))
    centred = rows / tally.scales[:, None] - averages[:, None]
    return np.asarray((tally._slopes(averages, count)[:, None] * centred).sum(axis=0) / count)


def _term_values(estimate: Estimate, origins: tuple[float, ...]) -> list[Array]:
    """A row for each term, with its value in each replication."""
    rows = []
    for term, origin in zip(estimate.terms, origins, strict=True):
        row = np.subtract(term.values, origin, dtype=float)
        rows.append(row * row if term.power == 2 else row)
    return rows


def _scale(row: Array) -> float:
    """A power of two near the size of the first values if that is extreme, and otherwise 1."""
    exponent = math.frexp(np.abs(row[:100]).max())[1]
    return 2.0**exponent if 100 < abs(exponent) < 1000 else 1.0


def _products(rows: list[Array]) -> Array:
    """The sums of the products of a row of ones and k rows, in pairs: shape (k + 1, k + 1)."""
    out = np.empty((len(rows) + 1,) * 2)
    out[0, 0] = len(rows[0])
    for i, row in enumerate(rows, 1):
        out[0, i] = out[i, 0] = row.sum()
        for j, other in enumerate(rows[:i], 1):
            out[i, j] = out[j, i] = (row * other).sum()
    return out


def _products_of_groups(rows: list[Array], groups: Array) -> tuple[Array, int]:
    """The `_products` of the sums over each group, where the ones sum to its size; and the number of groups."""
    starts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1]))
    sizes = np.diff(starts, append=len(groups)).astype(float)
    sums = [np.add.reduceat(row, starts) for row in rows]
    return _products([sizes, *sums])[1:, 1:], len(starts)


def _variance(products: Array, weights: Array, units: int, count: int) -> float:
    """The variance of an average of `count` influences, from their sums over so many independent units."""
    if units < 2:
        return math.nan
    summands = weights[:, None] * products * weights
    squares = float(summands.sum())
    if squares < 1e-14 * np.abs(summands).sum():  # only rounding error is left
        squares = 0.0
    return squares * units / (units - 1) / count**2
