"""The sampler of every registered distribution against theory. A new distribution needs a case in one of the lists."""

import itertools
import math

import numpy as np
import pytest
from helpers import assert_mean, drawn, make
from scipy import stats

from bootstudy.distributions.base import Distribution
from bootstudy.distributions.truth import true_value

CONTAMINATED = {
    "name": "mixture",
    "weights": [0.75, 0.25],
    "components": ["normal", {"name": "normal", "mean": 1, "sd": 0.1}],
}
# Each with its mean and variance, from the textbook formulas.
ONE_COLUMN = [
    ({"name": "normal", "mean": 4, "sd": 3}, 4, 9),
    ({"name": "exponential", "rate": 0.5}, 2, 4),
    ({"name": "gamma", "shape": 4, "rate": 7}, 4 / 7, 4 / 49),
    ({"name": "weibull", "shape": 0.5, "scale": 3}, 6, 180),
    ({"name": "lognormal", "meanlog": 1, "sdlog": 0.5}, math.exp(1.125), math.exp(2.5) - math.exp(2.25)),
    ({"name": "chi2", "df": 4}, 4, 8),
    ({"name": "f", "df1": 5, "df2": 8}, 4 / 3, 88 / 45),
    ({"name": "t", "df": 5, "location": 1, "scale": 2}, 1, 20 / 3),
    ({"name": "laplace", "location": 4, "scale": 2}, 4, 8),
    ({"name": "uniform", "low": 1, "high": 4}, 2.5, 0.75),
    ({"name": "beta", "a": 2, "b": 3}, 0.4, 0.04),
    ({"name": "pareto", "shape": 3, "scale": 2}, 3, 3),
    ({"name": "poisson", "mean": 3}, 3, 3),
    ({"name": "bernoulli", "p": 0.2}, 0.2, 0.16),
    ({"name": "binomial", "size": 7, "p": 0.3}, 2.1, 1.47),
    ({"name": "negative_binomial", "size": 2.5, "mean": 10}, 10, 50),
    ({"name": "categorical", "p": [0.2, 0.45, 0.35], "values": [5, 0, 2]}, 1.7, 3.51),
    ({"name": "g_and_h", "g": 0.5}, 2 * math.expm1(0.125), 4 * (math.exp(0.5) - math.exp(0.25))),
    ({"name": "logistic", "loc": 1, "scale": 2}, 1, 4 * math.pi**2 / 3),
    ({"name": "scipy.binom", "n": 10, "p": 0.3}, 3, 2.1),
    ({"name": "data", "values": [1, 2, 4, 8, 16]}, 6.2, 29.76),
    (stats.gamma(2, scale=3), 6, 18),
    (CONTAMINATED, 0.25, 0.94),
]
# Each with its characteristic function, since it has no variance.
HEAVY_TAILED = [
    ({"name": "stable", "alpha": 1.5, "location": 1, "scale": 2}, lambda t: np.exp(1j * t - abs(2 * t) ** 1.5)),
]
# Each with its means and its covariance matrix.
SEVERAL_COLUMNS = [
    ({"name": "bivariate_normal", "rho": -0.4, "mean_y": 2, "sd_x": 2}, [0, 2], [[4, -0.8], [-0.8, 1]]),
    (
        {"name": "linear_model", "intercept": 1, "slope": 2, "x": {"name": "uniform", "high": 6}, "error": "laplace"},
        [3, 7],
        [[3, 6], [6, 14]],
    ),
    (
        {"name": "multivariate_normal", "mean": [1, 2, 3], "sd": [1, 2, 3], "rho": 0.5},
        [1, 2, 3],
        [[1, 1, 1.5], [1, 4, 3], [1.5, 3, 9]],
    ),
    (
        {"name": "table", "columns": {"x": "exponential", "y": {"name": "laplace", "location": "1 - 2x"}}},
        [1, -1],
        [[1, -2], [-2, 6]],
    ),
]
# Each with the size at n = 10, the mean and the variance of every group.
GROUPED = [
    (
        {"name": "groups", "of": [{"name": "normal", "sd": 3}, {"name": "poisson", "mean": 2}], "sizes": ["n", "2n"]},
        [(10, 0, 9), (20, 2, 2)],
    ),
]
SKEWED_ARMA = {"name": "arma", "ar": [0.9, -0.2], "ma": 0.5, "innovations": "exponential"}
# `test_series.py` compares the moments that these state with statsmodels and with closed forms.
TIME_SERIES = [
    {"name": "arma", "ar": [1.2, -0.3], "ma": [0.3, 0.1], "innovations": {"name": "normal", "mean": 1, "sd": 2}},
    SKEWED_ARMA,
    {"name": "arma", "ar": -0.6, "marginal": {"name": "gamma", "shape": 2}},
    {"name": "garch", "omega": 0.3, "alpha": 0.1, "beta": 0.75},
    {"name": "garch", "alpha": [0.05, 0.1], "beta": [0.2, 0.3], "innovations": "uniform"},
    {"name": "table", "columns": {"u": SKEWED_ARMA, "e": "laplace", "y": "2u - e"}, "keep": "y"},
]


def test_every_registered_distribution_has_a_case():
    definitions = [case[0] for case in ONE_COLUMN + HEAVY_TAILED + SEVERAL_COLUMNS + GROUPED] + TIME_SERIES
    tested = {definition["name"] for definition in definitions if isinstance(definition, dict)}
    untested = {cls.names[0] for cls in Distribution.registry.values() if tested.isdisjoint(cls.names)}
    assert not untested, "add a case for each of these to a list in this file"


@pytest.mark.parametrize(("definition", "mean", "variance"), ONE_COLUMN)
def test_true_moments_and_the_sampler_describe_one_distribution(definition, mean, variance, rng):
    distribution = make("distribution", definition)
    assert true_value(make("statistic", "mean"), distribution).value == pytest.approx(mean)
    assert true_value(make("statistic", "variance"), distribution).value == pytest.approx(variance)
    sample = distribution.draw(rng, 100, 1000).ravel()
    assert abs(sample.mean() - mean) < 4 * math.sqrt(variance / len(sample))
    for p in (0.1, 0.5, 0.9):
        x = distribution.quantile(p)
        assert abs(np.mean(sample <= x) - distribution.cdf(x)) < 4 * 0.5 / math.sqrt(len(sample))


@pytest.mark.parametrize(("definition", "characteristic_function"), HEAVY_TAILED)
def test_heavy_tailed_samples_have_their_characteristic_function(definition, characteristic_function, rng):
    sample = make("distribution", definition).draw(rng, 100, 1000)
    for t in (0.1, 0.3, 1):
        assert_mean(np.cos(t * sample), characteristic_function(t).real)
        assert_mean(np.sin(t * sample), characteristic_function(t).imag)


@pytest.mark.parametrize(("definition", "means", "covariance"), SEVERAL_COLUMNS)
def test_columns_have_their_joint_moments(definition, means, covariance, rng):
    distribution = make("distribution", definition)
    stated_means, stated_covariance = distribution.joint_moments()
    np.testing.assert_allclose(stated_means, means)
    np.testing.assert_allclose(stated_covariance, covariance)
    deviations = distribution.draw(rng, 1, 100_000)[0] - stated_means[:, None]
    for column in deviations:
        assert_mean(column, 0)
    for i, j in itertools.combinations_with_replacement(range(len(means)), 2):
        assert_mean(deviations[i] * deviations[j], covariance[i][j])


@pytest.mark.parametrize(("definition", "groups"), GROUPED)
def test_each_group_has_its_size_and_moments(definition, groups):
    samples = drawn(definition, {"name": "difference", "of": "mean"}, n=10, count=5000).sample
    for number, (size, mean, variance) in enumerate(groups):
        values = samples[:, 0, samples[0, 1] == number]
        assert values.shape[1] == size
        assert_mean(values, mean)
        assert_mean((values - mean) ** 2, variance)


@pytest.mark.parametrize("definition", TIME_SERIES, ids=lambda definition: definition["name"])
def test_the_first_values_of_a_time_series_have_the_stationary_moments(definition, rng):
    series = make("distribution", definition)
    deviations = series.draw(rng, 30_000, 4) - series.expectation()
    for t in (0, 3):
        assert_mean(deviations[:, t], 0)
        for order in (2, 3, 4):
            assert_mean(deviations[:, t] ** order, series.moment(order))
    for lag in (1, 2, 3):
        assert_mean(deviations[:, 0] * deviations[:, lag], series.moment(2) * series.autocorrelation(lag))
