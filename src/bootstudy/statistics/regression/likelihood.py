"""Logistic and Poisson regression by maximum likelihood."""

from dataclasses import replace

import numpy as np
from scipy import special

from bootstudy.numerics.arrays import Array
from bootstudy.numerics.least_squares import Regression


def last_step(regressors: list[Array], y: Array, *, logistic: bool) -> Regression:
    """The weighted least squares of the last step to the maximum.

    If a category's responses are all 0, its own coefficient is infinite and its rows are fitted exactly. The other
    coefficients are then those of the remaining rows. So the last one is NaN only if those rows cannot
    tell it.
    """
    eta, runaway, rank = _linear_predictors(regressors, y, logistic)
    if (separated := runaway.any(axis=-1)).any():
        remaining = [(column * ~runaway)[separated] for column in regressors]
        eta[separated] = _linear_predictors(remaining, (y * ~runaway)[separated], logistic)[0]
    mean = special.expit(eta) if logistic else np.exp(eta)
    root = np.sqrt(np.maximum(mean * special.expit(-eta) if logistic else mean, 1e-300))
    working = (root * eta + (y - mean) / root) * ~runaway
    fit = Regression.least_squares([root * ~runaway * column for column in regressors], working)
    return replace(fit, dispersion=1.0, rank=rank)


def _linear_predictors(regressors: list[Array], y: Array, logistic: bool) -> tuple[Array, Array, Array]:
    """The predictors, the rows that are separated from the others, and the rank of each sample's regressors."""
    from bootstudy.statistics.regression import kernels  # not at the top, since it loads Numba

    rough = Regression.least_squares(regressors, np.zeros(y.shape) if logistic else np.log(y + 0.5))
    runaway = np.zeros(y.shape, bool)
    eta = kernels.maximum_likelihood(rough.basis, np.array(y), rough.response - rough.residuals, logistic, runaway)
    return eta, runaway, rough.rank
