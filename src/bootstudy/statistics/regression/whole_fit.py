"""One fit for all the coefficients of a model, from which the fit for each term follows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bootstudy.numerics.arrays import Array, total
from bootstudy.numerics.least_squares import Regression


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
