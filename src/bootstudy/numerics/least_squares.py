"""Least squares for many samples at once, in an orthonormal basis whose last vector belongs to the coefficient wanted.

Nothing here multiplies matrices, so no number depends on BLAS or on the rest of the batch.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bootstudy.numerics.arrays import Array, total

# A regressor of which less than this share is left beside the others is one of their combinations.
COLLINEAR = 1e-10
# Such a regressor adds nothing if what is left is only rounding error: of its own values, or of far larger ones whose
# difference it is. Otherwise it is a real regressor that drowns in its offset, and no coefficient can be trusted.
ROUNDING, ROUNDING_OF_VARIATION = 1e-13, 1e-7


@dataclass(frozen=True)
class Regression:
    """All is NaN for a sample whose last regressor is collinear with the others.

    Any other regressor that adds nothing, such as a category that does not occur, has a basis vector of zeros.
    """

    basis: Array  # (R, k, rows)
    scale: Array  # (R,): the length of the last regressor beside the others
    estimate: Array  # (R,)
    residuals: Array  # (R, rows)
    response: Array  # (R, rows)
    rank: Array  # (R,): how many of the k regressors count
    dispersion: float | None = None  # the variance of the residuals, if the model fixes it

    @classmethod
    def least_squares(cls, regressors: Sequence[Array], y: Array) -> "Regression":
        basis, length = np.empty((len(y), len(regressors), y.shape[-1])), np.empty(0)
        rank = np.full(len(y), len(regressors))
        for j, column in enumerate(regressors):
            rest, _ = _beside(basis[:, :j], column)
            left, whole = np.sqrt(total(rest * rest)), np.sqrt(total(column * column))
            length = np.where(left > COLLINEAR * whole, left, np.nan)
            if j < len(regressors) - 1 and np.isnan(length).any():
                variation = np.std(column, axis=-1) * np.sqrt(y.shape[-1])
                is_rounding = left <= np.maximum(ROUNDING * whole, ROUNDING_OF_VARIATION * variation)
                length[np.isnan(length) & is_rounding] = np.inf
                rank -= np.isinf(length)
            np.divide(rest, length[:, None], out=basis[:, j])
        return cls(basis, length, length, y, y, rank).of_response(y)

    def of_response(self, y: Array) -> "Regression":
        """The fit of other responses: one for each sample, or any number if there is one sample."""
        residuals, last = _beside(self.basis, y)
        exact = total(residuals * residuals) <= 1e-28 * total(y * y)  # only rounding error is left
        return replace(self, estimate=last / self.scale, residuals=residuals * ~exact[:, None], response=y)

    def __getitem__(self, rows: slice) -> "Regression":
        own = (self.basis, self.scale, self.estimate, self.residuals, self.response, self.rank)
        return Regression(*(values[rows] for values in own), dispersion=self.dispersion)  # type: ignore[arg-type, misc]

    @property
    def nbytes(self) -> int:
        return self.basis.nbytes + 2 * self.residuals.nbytes

    @property
    def k(self) -> int:
        return int(self.basis.shape[1])

    @property
    def rows(self) -> int:
        return int(self.basis.shape[2])

    @property
    def influence(self) -> Array:
        """The weights of the responses in the estimate."""
        return np.asarray(self.basis[:, -1] / self.scale[:, None])

    @cached_property
    def leverage(self) -> Array:
        return np.asarray(sum(self.basis[:, j] ** 2 for j in range(self.k)))

    def restricted(self, value: float) -> Array:
        """The residuals of the fit in which the coefficient has this value."""
        return np.asarray(self.residuals + ((self.estimate - value) * self.scale)[:, None] * self.basis[:, -1])

    @property
    def vectors(self) -> list[Array]:
        return list(self.basis.swapaxes(0, 1))

    def squares(self) -> Iterator[Array]:
        """The products of the basis vectors: the lower triangle, row by row."""
        return (a * b for i, a in enumerate(self.vectors) for b in self.vectors[: i + 1])

    def cross_products(self) -> Iterator[Array]:
        """The terms whose sums over any rows give the fit to those."""
        return itertools.chain(self.squares(), (vector * self.residuals for vector in self.vectors))


def _beside(basis: Array, column: Array) -> tuple[Array, Array]:
    """What the basis leaves of a column, and the column's coordinate on its last vector.

    Gram and Schmidt's method is run twice, which leaves no more than rounding error (Giraud and others 2005).
    """
    rest, coordinates = np.array(column, dtype=float), np.zeros((basis.shape[1] + 1, len(column)))
    for j in [*range(basis.shape[1])] * 2:
        step = total(basis[:, j] * rest)
        rest -= step[:, None] * basis[:, j]
        coordinates[j + 1] += step
    return rest, coordinates[-1]
