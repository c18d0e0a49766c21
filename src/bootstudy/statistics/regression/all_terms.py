"""One fit for all the coefficients of a model, where each is an estimand of its own.

The methods of a cell take the estimands in turn, on the same samples and resamples. So the last fit and the last
replicates are kept, and recognised by their data. The numbers are the same whether they are found there or not.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from bootstudy.numerics.arrays import Array, total
from bootstudy.numerics.least_squares import Regression

T = TypeVar("T")

# Replicates with more values than this are not kept.
MAX_KEPT = 2**24

# By purpose: a model, the data that it was last given, and the result.
_last: dict[str, tuple[Hashable, tuple[Any, ...], Any]] = {}


def remembered(purpose: str, model: Hashable, x: Array, others: tuple[Any, ...], compute: Callable[[], T]) -> T:
    """The result of `compute()`, which depends on the model, the samples `x` and the `others` alone."""
    last = _last.get(purpose)
    if last is not None and last[0] == model and all(map(_is_same, last[1], (x, *others))):
        return cast(T, last[2])
    _last.pop(purpose, None)
    result = compute()
    _last[purpose] = model, (x.copy(), *others), result
    return result


def _is_same(first: Any, second: Any) -> bool:
    """Whether two values are equal, which may be arrays or hold some."""
    if type(first) is not type(second):
        return False
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    if is_dataclass(first) and not isinstance(first, type):
        return all(_is_same(getattr(first, field.name), getattr(second, field.name)) for field in fields(first))
    return bool(first == second)


@dataclass(frozen=True)
class WholeFit:
    """The fits of R samples, with the regressors in the model's own order."""

    fit: Regression

    @cached_property
    def is_regular(self) -> Array:
        """The (R,) mask of the samples in which every regressor adds something. The others need a fit for each term."""
        return np.asarray(np.isfinite(self.fit.triangle).all(axis=(1, 2)))

    @cached_property
    def inverse(self) -> Array:
        """The (R, k, k) matrices that take coordinates on the basis to coefficients. NaN unless `is_regular`."""
        triangle = self.fit.triangle
        inverse = np.zeros(triangle.shape)
        for i in reversed(range(self.fit.k)):
            inverse[:, i, i] = 1
            inverse[:, i] -= (triangle[:, i, i + 1 :, None] * inverse[:, i + 1 :]).sum(axis=1)
            inverse[:, i] /= triangle[:, i, i, None]
        return np.where(self.is_regular[:, None, None], inverse, np.nan)

    @cached_property
    def coefficients(self) -> Array:
        """The (R, k) estimates. NaN unless `is_regular`."""
        return total(self.inverse * self.fit.coordinates[:, None])

    def of_term(self, position: int) -> Regression:
        """The fits for the coefficient at this position, as if its regressor came last. NaN unless `is_regular`.

        Householder's reflection turns the basis, so that its last vector is the one that gives this coefficient.
        """
        basis = self.fit.basis
        weights = self.inverse[:, position]
        scale = 1 / np.sqrt(total(weights * weights))
        unit = weights * scale[:, None]
        direction = (unit[:, :, None] * basis).sum(axis=1)
        sign = np.where(unit[:, -1:] < 0, -1.0, 1.0)
        mirror = (basis[:, -1] + sign * direction) / (1 + np.abs(unit[:, -1:]))
        turned = basis - (sign * unit)[:, :, None] * mirror[:, None]
        turned[:, -1] = direction
        return replace(self.fit, basis=turned, scale=scale, estimate=self.coefficients[:, position].copy())

    def moved(self, position: int, shifts: Array) -> Array:
        """The (R, B) values of one coefficient, where the coordinates on the basis move by (k, R, B) shifts."""
        moves = (self.inverse[:, position, j, None] * shift for j, shift in enumerate(shifts))
        return np.asarray(self.coefficients[:, position, None] + sum(moves))
