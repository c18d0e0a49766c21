"""Logistic and Poisson regression by maximum likelihood."""

from dataclasses import replace

import numpy as np
from scipy import special

from bootstudy.numerics.arrays import Array
from bootstudy.numerics.least_squares import Regression


def last_step(regressors: list[Array], y: Array, *, logistic: bool) -> Regression:
    """The weighted least squares of the last step to the maximum.

    If a category's responses are all 0, its own coefficient is infinite and its rows are fitted exactly. The other
    coefficients are then those of the remaining rows. So the last one is NaN only if those rows cannot tell it.
    """
    eta, runaway, rank = _linear_predictors(regressors, y, logistic)
    kept = ~runaway  # multiplying by it takes the separated rows out of a fit
    is_separated = runaway.any(axis=-1)
    if is_separated.any():
        remaining = [(column * kept)[is_separated] for column in regressors]
        eta[is_separated] = _linear_predictors(remaining, (y * kept)[is_separated], logistic)[0]

    if logistic:
        mean = special.expit(eta)
        variance = mean * special.expit(-eta)
    else:
        mean = variance = np.exp(eta)
    sd = np.sqrt(np.maximum(variance, 1e-300))
    working_response = (sd * eta + (y - mean) / sd) * kept
    fit = Regression.least_squares([sd * kept * column for column in regressors], working_response)
    return replace(fit, dispersion=1.0, rank=rank)


def _linear_predictors(regressors: list[Array], y: Array, logistic: bool) -> tuple[Array, Array, Array]:
    """The predictors, the rows that are separated from the others, and the rank of each sample's regressors."""
    from bootstudy.statistics.regression import kernels  # not at the top, since it loads Numba

    rough = Regression.least_squares(regressors, np.zeros(y.shape) if logistic else np.log(y + 0.5))
    runaway = np.zeros(y.shape, bool)
    start = rough.response - rough.residuals
    eta = kernels.maximum_likelihood(rough.basis, np.array(y), start, logistic, runaway)
    return eta, runaway, rough.rank
