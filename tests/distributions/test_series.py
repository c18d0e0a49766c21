"""ARMA and GARCH against statsmodels, closed forms and their own draws."""

import numpy as np
import pytest
from helpers import assert_mean, drawn, make, truth_of
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.arima_process import arma_acovf

import bootstudy

GARCH = {"name": "garch", "omega": 0.3, "alpha": 0.1, "beta": 0.75}


@given(st.lists(st.floats(-0.9, 0.9), max_size=3), st.lists(st.floats(-2, 2), max_size=3))
def test_autocovariances_are_those_of_statsmodels(roots, ma):
    polynomial = np.atleast_1d(np.poly(np.round(roots, 2)))
    options = {"ar": list(-polynomial[1:]), "ma": list(np.round(ma, 2))}
    series = make("distribution", {"name": "arma"} | {key: value for key, value in options.items() if value})
    expected = arma_acovf(polynomial, [1, *options["ma"]], nobs=6)
    ours = series.moment(2) * np.array([1, *map(series.autocorrelation, range(1, 6))])
    np.testing.assert_allclose(ours, expected, atol=1e-7 * expected[0])


def test_exact_true_values():
    pearson = {"name": "autocorrelation", "pearson": True}
    for phi, expected in ((0.2, 0.170302), (0.4, 0.355120)):  # by quadrature; Chandy and others give 0.170 and 0.355
        assert truth_of({"name": "arma", "ar": phi, "marginal": "exponential"}, pearson) == (
            pytest.approx(expected, abs=1e-6),
            None,
        )
    lognormal = {"name": "arma", "ar": 0.5, "marginal": "lognormal"}
    assert truth_of(lognormal, pearson)[0] == pytest.approx(np.expm1(0.5) / np.expm1(1))
    assert truth_of({"name": "arma", "ar": 0.6}, "sd") == (pytest.approx(1.25), None)
    assert truth_of({"name": "arma", "ar": 0.6, "standardize": True}, {"name": "quantile", "p": 0.975})[0] == (
        pytest.approx(1.959964)
    )
    assert truth_of("exponential", "autocorrelation") == (0, None)
    assert truth_of(GARCH, "kurtosis")[0] == pytest.approx(6 * 0.1**2 / (1 - 0.85**2 - 2 * 0.1**2))  # Bollerslev
    # Embrechts, Klueppelberg and Mikosch (1997) tabulate half the tail index of ARCH(1).
    assert make("distribution", {"name": "garch", "alpha": 0.5}).tail_index() == pytest.approx(2 * 2.37, abs=0.01)


def test_garch_innovations_keep_their_memory_in_an_arma(rng):
    series = make("distribution", {"name": "arma", "ar": 0.5, "innovations": {"name": "garch", "alpha": 0.2}})
    x = series.draw(rng, 100_000, 3)
    shocks = x[:, 1:] - 0.5 * x[:, :-1]
    assert_mean(x[:, 0] ** 2, 4 / 3)
    assert_mean(shocks[:, 0] ** 2 * shocks[:, 1] ** 2, 0.8 + 0.2 * 3 * 0.96 / 0.88)


def test_a_series_starts_afresh_in_each_cluster():
    table = {"name": "table", "clusters": [2, 3], "columns": {"e": {"name": "arma", "ar": 0.8, "standardize": True}}}
    x = drawn(table, "mean", 3, count=20_000).sample[:, 0]
    for row, expected in enumerate([0.8, 0, 0.8, 0.8, 0, 0.8]):
        assert_mean(x[:, row] * x[:, row + 1], expected)


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ({"name": "arma", "ar": 1}, "not stationary"),
        ({"name": "arma", "ar": [0.5, 0.5]}, "not stationary"),
        ({"name": "arma", "ar": -1.01}, "not stationary"),
        ({"name": "arma", "ar": 0.99999}, "the limit is 0.9999"),
        ({"name": "garch", "alpha": 0.2, "beta": 0.8}, "sum to 1, so the variance is not stationary"),
        ({"name": "garch", "alpha": 0.2, "innovations": {"name": "t", "df": 2}}, "no known variance"),
        ({"name": "arma", "innovations": "laplace", "marginal": "exponential"}, "normal innovations"),
        ({"name": "arma", "innovations": {"name": "arma", "ar": 0.5}}, "must be uncorrelated"),
        ({"name": "table", "clusters": 2, "columns": {"e": {"name": "arma", "per": "cluster"}}}, "along the rows"),
        (
            {
                "name": "table",
                "columns": {"x": "uniform", "e": {"name": "arma", "innovations": {"name": "t", "df": "x"}}},
            },
            "nothing in it can use a column",
        ),
    ],
)
def test_refusals(definition, message):
    with pytest.raises(bootstudy.InputError, match=message):
        truth_of(definition, "mean")
