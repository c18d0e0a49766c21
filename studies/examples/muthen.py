"""A confirmatory factor analysis of ten indicators: the first five measure one factor, and the others a second."""

import numpy as np

LOADS_ON = np.repeat(np.eye(2), 5, axis=0)  # for each indicator, a 1 under its factor


def factor_analysis(data):
    """Maximum likelihood by Fisher scoring, with a row for each loading, each residual variance and the correlation."""
    observed = np.cov(data, rowvar=False, ddof=0)
    parameters = np.concatenate([np.full(10, 0.7), np.full(10, 0.5), [0.0]])
    for _ in range(100):
        implied, derivatives = implied_covariance(parameters)
        inverse = np.linalg.inv(implied)
        scaled = inverse @ derivatives
        information = np.einsum("aij,bji->ab", scaled, scaled) / 2
        score = np.einsum("aij,ji->a", scaled, inverse @ (observed - implied)) / 2
        step = np.linalg.solve(information, score)
        parameters += step
        if np.abs(step).max() < 1e-6:
            break
    else:
        raise ArithmeticError("the fit did not converge")

    terms = [f"{kind}_{name}" for kind in ("loading", "residual") for name in data.columns]
    errors = np.sqrt(np.diag(np.linalg.inv(information)) / len(data))
    return {"term": [*terms, "correlation"], "estimate": parameters, "se": errors}


def implied_covariance(parameters):
    """The covariance matrix of the indicators, and its derivative in each of the 21 parameters."""
    loadings = LOADS_ON * parameters[:10, None]
    correlations = np.array([[1, parameters[20]], [parameters[20], 1]])
    implied = loadings @ correlations @ loadings.T + np.diag(parameters[10:20])
    halves = np.zeros((21, 10, 10))  # each derivative is one of these plus its transpose
    indicators = np.arange(10)
    halves[indicators, indicators] = LOADS_ON @ correlations @ loadings.T
    halves[10 + indicators, indicators, indicators] = 0.5
    halves[20] = np.outer(*loadings.T)
    return implied, halves + halves.transpose(0, 2, 1)
