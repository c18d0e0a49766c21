"""The true value of a model's last coefficient in a population."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Monomial
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.population import Population
from bootstudy.statistics.regression.model import ModelFormula

# For each family, the name by which a population knows the function from the linear predictor to the mean.
_INVERSE_LINKS = {"linear": "", "logistic": "logistic", "poisson": "exp"}


def true_coefficient(model: ModelFormula, family: str, population: Population) -> float:
    """The coefficient in a population of rows or clusters, or `NotKnown`.

    If the model holds, it is read off the population's own equation. Otherwise a linear model has the coefficient of
    the least-squares projection, if the moments are known.
    """
    response = model.response_column
    polynomials = [regressor.polynomial() for regressor in model.regressors]
    if response is None or any(len(polynomial) != 1 for polynomial in polynomials):
        raise NotKnown
    monomials = [next(iter(polynomial)) for polynomial in polynomials]
    multiplier = polynomials[-1][monomials[-1]]  # such as the 2 of I(2x)

    try:
        equation = population.regression(response, model.columns[1:], _INVERSE_LINKS[family])
        if equation.keys() <= set(monomials):
            return equation.get(monomials[-1], 0.0) / multiplier
    except NotKnown:
        pass
    if family != "linear":
        raise NotKnown
    return _projection(model.columns, monomials, population) / multiplier


def _projection(columns: Sequence[str], monomials: Sequence[Monomial], population: Population) -> float:
    """The last coefficient of the projection of the first column on regressors that are columns or the constant."""
    # The places in the matrix of moments: the constant is at 0, and the response at 1.
    places: dict[Monomial, int] = {(): 0}
    for j, name in enumerate(columns):
        places[(name,)] = j + 1
    if not set(monomials) <= places.keys():
        raise NotKnown

    means, covariance = population.of_columns(tuple(range(len(columns)))).joint_moments()
    is_slope_beside_intercept = () in monomials and monomials[-1] != ()
    if is_slope_beside_intercept:  # it does not depend on the means
        means = np.zeros(len(means))
    moments = np.pad(covariance, (1, 0)) + np.outer([1, *means], [1, *means])

    used = [places[monomial] for monomial in monomials]
    gram = moments[np.ix_(used, used)]
    lengths = np.sqrt(moments[used, used])
    if np.linalg.matrix_rank(gram / np.outer(lengths, lengths)) < len(gram):
        raise ValueError("the regressors are collinear")
    return float(np.linalg.solve(gram, moments[used, 1])[-1])


def true_coefficient_of_groups(model: ModelFormula, family: str, population: Population) -> float:
    """The coefficient of a model of the groups alone. It fits their means if it has a coefficient for each."""
    groups = population.by_group()
    if len(model.regressors) != len(groups) or model.response_column is None:
        raise NotKnown
    link = {"linear": np.asarray, "logistic": special.logit, "poisson": np.log}[family]
    predictors = link([group.expectation() for group, _ in groups])
    row_per_group = np.array([[predictors, range(len(groups))]])
    return float(Regression.least_squares(*model.design(row_per_group)).estimate[0])
