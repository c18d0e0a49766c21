"""The k-class estimators of the effect of x on y, with the instruments z."""

import numpy as np
from scipy.linalg import eigvalsh


def k_class(y, x, z, kind):
    """The estimate and its usual standard error. k is 0 for OLS, 1 for 2SLS, and the least root for LIML."""
    variables = np.column_stack([y - y.mean(), x - x.mean()])
    instruments = z - z.mean(axis=0)
    residuals = variables - instruments @ np.linalg.lstsq(instruments, variables)[0]
    total = variables.T @ variables
    unexplained = residuals.T @ residuals
    k = {"ols": 0, "2sls": 1, "liml": eigvalsh(total, unexplained)[0]}[kind]
    products = total - k * unexplained
    slope = products[0, 1] / products[1, 1]
    errors = variables @ [1, -slope]
    return {"estimate": slope, "se": np.sqrt(errors.var(ddof=2) / products[1, 1])}
