"""Three estimators of the mean of y, which is missing at random. Each of their models is `right` or `wrong`."""

import numpy as np
from scipy.special import expit

COVARIATES = {"right": ["z1", "z2", "z3", "z4"], "wrong": ["x1", "x2", "x3", "x4"]}


def weighting(data, propensity):
    """The mean of the respondents, each weighted by the inverse of the chance to respond."""
    responded = data.y.notna()
    return np.average(data.y[responded], weights=1 / chance_to_respond(data, propensity)[responded])


def regression(data, outcome):
    """The mean of the predictions for everyone."""
    return predictions(data, outcome).mean()


def doubly_robust(data, propensity, outcome):
    """The mean of the predictions, plus the weighted mean of the respondents' residuals."""
    predicted = predictions(data, outcome)
    return predicted.mean() + weighting(data.assign(y=data.y - predicted), propensity)


def design(data, model):
    covariates = data[COVARIATES[model]].to_numpy()
    return np.column_stack([np.ones(len(data)), covariates - covariates.mean(axis=0)])


def predictions(data, model):
    x = design(data, model)
    responded = data.y.notna().to_numpy()
    return x @ np.linalg.lstsq(x[responded], data.y[responded])[0]


def chance_to_respond(data, model):
    """The fitted values of a logistic regression, by Newton's method."""
    x = design(data, model)
    responded = data.y.notna().to_numpy()
    coefficients = np.zeros(x.shape[1])
    for _ in range(50):
        chance = expit(x @ coefficients)
        step = np.linalg.solve(x.T * chance * (1 - chance) @ x, x.T @ (responded - chance))
        coefficients += step
        if np.abs(x @ step).max() < 1e-8:
            return chance
    raise ArithmeticError("the logistic regression did not converge")
