"""Least squares for many samples at once, in an orthonormal basis whose last vector belongs to the coefficient wanted.

Nothing here multiplies matrices, so no number depends on BLAS or on the rest of the batch.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bootstudy.numerics.arrays import Array, total

# A regressor of which less than this share is left beside the others is one of their combinations.
COLLINEAR = 1e-10
# Such a regressor adds nothing if what is left is only rounding error: of its own values, or of far larger ones whose
# difference it is. Otherwise it is a real regressor that drowns in its offset, and no coefficient can be trusted.
ROUNDING = 1e-13
ROUNDING_OF_VARIATION = 1e-7


@dataclass(frozen=True)
class Regression:
    """The least-squares fits of R samples, for the coefficient of the last regressor.

    All is NaN for a sample whose last regressor is collinear with the others.
    Any other regressor that adds nothing, such as a category that does not occur, has a basis vector of zeros.
    """

    basis: Array  # (R, k, rows)
    scale: Array  # (R,): the length of the last regressor beside the others
    estimate: Array  # (R,)
    residuals: Array  # (R, rows)
    response: Array  # (R, rows)
    rank: Array  # (R,): how many of the k regressors count
    # The coordinates on the basis as it was first found: (R, k, k) of the regressors, and (R, k) of the response.
    triangle: Array
    coordinates: Array
    dispersion: float | None = None  # the variance of the residuals, if the model fixes it

    @classmethod
    def least_squares(cls, regressors: Sequence[Array], y: Array) -> "Regression":
        """The fits of (R, rows) responses on k regressors of that shape."""
        basis = np.empty((len(y), len(regressors), y.shape[-1]))
        rank = np.full(len(y), len(regressors))
        length = np.empty(0)
        triangle = np.zeros((len(y), len(regressors), len(regressors)))
        for j, column in enumerate(regressors):
            remainder, triangle[:, :j, j] = _project_out(basis[:, :j], column)
            remainder_norm = np.sqrt(total(remainder * remainder))
            column_norm = np.sqrt(total(column * column))
            length = np.where(remainder_norm > COLLINEAR * column_norm, remainder_norm, np.nan)
            if j < len(regressors) - 1 and np.isnan(length).any():
                variation = np.std(column, axis=-1) * np.sqrt(y.shape[-1])
                is_rounding = remainder_norm <= np.maximum(ROUNDING * column_norm, ROUNDING_OF_VARIATION * variation)
                length[np.isnan(length) & is_rounding] = np.inf  # which gives a basis vector of zeros
                rank -= np.isinf(length)
            np.divide(remainder, length[:, None], out=basis[:, j])
            triangle[:, j, j] = length
        # `of_response` fills in the estimate and the residuals.
        unfitted = cls(
            basis, length, estimate=length, residuals=y, response=y, rank=rank, triangle=triangle, coordinates=length
        )
        return unfitted.of_response(y)

    def of_response(self, y: Array) -> "Regression":
        """The fit of other responses: one for each sample, or any number if there is one sample."""
        residuals, coordinates = _project_out(self.basis, y)
        is_exact = total(residuals * residuals) <= 1e-28 * total(y * y)  # only rounding error is left
        estimate = coordinates[:, -1] / self.scale
        residuals = residuals * ~is_exact[:, None]
        return replace(self, estimate=estimate, residuals=residuals, response=y, coordinates=coordinates)

    def __getitem__(self, rows: slice) -> "Regression":
        return Regression(
            basis=self.basis[rows],
            scale=self.scale[rows],
            estimate=self.estimate[rows],
            residuals=self.residuals[rows],
            response=self.response[rows],
            rank=self.rank[rows],
            triangle=self.triangle[rows],
            coordinates=self.coordinates[rows],
            dispersion=self.dispersion,
        )

    def with_samples_of(self, other: "Regression", rows: Array) -> "Regression":
        """These fits, with those of the `other` in place of the ones that the mask marks."""
        changed: dict[str, Any] = {}
        for name in ("basis", "scale", "estimate", "residuals", "response", "rank"):
            changed[name] = np.array(getattr(self, name))
            changed[name][rows] = getattr(other, name)
        return replace(self, **changed)

    @property
    def nbytes(self) -> int:
        return self.basis.nbytes + 2 * self.residuals.nbytes

    @property
    def k(self) -> int:
        """The number of regressors, with those that add nothing."""
        return int(self.basis.shape[1])

    @property
    def rows(self) -> int:
        return int(self.basis.shape[2])

    @property
    def influence(self) -> Array:
        """The (R, rows) weights of the responses in the estimate."""
        return np.asarray(self.basis[:, -1] / self.scale[:, None])

    @cached_property
    def leverage(self) -> Array:
        """The (R, rows) diagonal of the hat matrix."""
        return np.asarray(sum(self.basis[:, j] ** 2 for j in range(self.k)))

    def restricted(self, value: float) -> Array:
        """The residuals of the fit in which the coefficient has this value."""
        return np.asarray(self.residuals + ((self.estimate - value) * self.scale)[:, None] * self.basis[:, -1])

    @property
    def vectors(self) -> list[Array]:
        """The k basis vectors, each (R, rows)."""
        return list(self.basis.swapaxes(0, 1))

    def squares(self) -> Iterator[Array]:
        """The products of the basis vectors: the lower triangle, row by row."""
        return (a * b for i, a in enumerate(self.vectors) for b in self.vectors[: i + 1])

    def cross_products(self) -> Iterator[Array]:
        """The (R, rows) terms whose sums over any rows give the fit to those rows."""
        return itertools.chain(self.squares(), (vector * self.residuals for vector in self.vectors))


def _project_out(basis: Array, column: Array) -> tuple[Array, Array]:
    """What the basis leaves of a column, and the column's (R, k) coordinates on it.

    Gram and Schmidt's method is run twice, which leaves no more than rounding error (Giraud and others 2005).
    """
    remainder = np.array(column, dtype=float)
    k = basis.shape[1]
    coordinates = np.zeros((k, len(column)))
    for _ in range(2):
        for j in range(k):
            coordinate = total(basis[:, j] * remainder)
            remainder -= coordinate[:, None] * basis[:, j]
            coordinates[j] += coordinate
    return remainder, coordinates.T
