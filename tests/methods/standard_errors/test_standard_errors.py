"""Standard errors and biases (Santana 2009, chapters 2 and 4)."""

import itertools

import numpy as np
import pytest
from helpers import assert_mean, assert_near, batch_of, number, outcomes, run
from scipy import stats

from bootstudy.methods.sizes.cheung_lee import exact_quantile_variance
from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes.rows import Iid

X = [1, 2, 4, 8, 16]
MANY = 400_000


def test_ideal_standard_errors_of_a_mean():
    naive, corrected = (
        outcomes(batch_of(X), standard_error=name, m=3, resamples=MANY) for name in ("naive", "corrected")
    )
    assert naive["standard_error"][0] == pytest.approx(3.149603, rel=4 / (2 * MANY) ** 0.5)
    assert corrected["standard_error"][0] == pytest.approx(2.439672, rel=4 / (2 * MANY) ** 0.5)
    assert corrected["mse"][0] == pytest.approx(3 / 5 * naive["mse"][0])


def test_bootstrap_expectations():
    assert_mean(batch_of(X, "max").replicates(Draw(Iid(), 3, MANY)), 10.904)
    assert_mean(batch_of(X, "u_statistic").replicates(Draw(Iid(), 3, MANY)), 38.44)
    for m, atom in [(100, 0.633968), (10, 0.095618)]:
        assert_mean(batch_of(np.arange(100), "max").replicates(Draw(Iid(), m, 100_000)) == 99, atom)


@pytest.mark.parametrize(("ddof", "bias"), [(0, -29.76 / 5), (1, 0)])
def test_bias_is_measured_from_the_plug_in_value(ddof, bias):
    batch = batch_of(X, {"name": "variance", "ddof": ddof})
    found = outcomes(batch, standard_error="traditional", resamples=MANY)
    assert abs(found["bias"][0] - bias) < 4 * found["standard_error"][0] / MANY**0.5


def test_the_jackknife_is_exact_for_the_mean_and_for_the_bias_of_a_variance():
    assert outcomes(batch_of(X), standard_error="jackknife")["standard_error"][0] == pytest.approx(stats.sem(X))
    found = outcomes(batch_of(X, {"name": "variance", "ddof": 0}), standard_error="jackknife")
    assert found["estimate"][0] - found["bias"][0] == pytest.approx(np.var(X, ddof=1))


@pytest.mark.parametrize(("n", "offset"), [(5, 0), (1000, 0), (30, 1e9), (100_000, 0.1)])
def test_the_jackknife_bias_of_an_unbiased_statistic_is_zero_and_a_small_true_one_is_kept(n, offset, rng):
    x = offset + rng.normal(size=(5, n))
    for statistic in ("mean", "variance"):
        assert not outcomes(batch_of(x, statistic), standard_error="jackknife")["bias"].any()
    biased = outcomes(batch_of(x, {"name": "variance", "ddof": 0}), standard_error="jackknife")["bias"]
    np.testing.assert_allclose(biased, -x.var(axis=1, ddof=1) / n, rtol=1e-3)


def test_the_standard_error_of_a_standard_error():
    ideal = np.std(np.std(list(itertools.product(X, repeat=5)), axis=1) / 5**0.5)
    found = outcomes(batch_of(np.tile(X, (20, 1))), standard_error="double", resamples=300, inner=3000)
    assert_mean(found["se_of_se"], ideal)


def test_the_exact_variance_of_a_median():
    assert exact_quantile_variance(np.array([X], float), 0.5, 3)[0] == pytest.approx(20.872)
    found = outcomes(batch_of(X, "median"), standard_error="cheung_lee", m=3)
    assert found["standard_error"][0] ** 2 == pytest.approx(12.5232)


def test_true_standard_errors_of_tables_4_1_and_4_2():
    parts = [{"name": "normal", "sd": 2.5}, {"name": "normal", "mean": 0.5, "sd": 3.5}]
    laws = {
        "a": {"name": "exponential", "rate": 0.5},
        "b": {"name": "mixture", "weights": [0.5, 0.5], "components": parts},
    }
    results = run(
        n=101, replications=20_000, statistic=["mean", "median"], distributions=laws, methods={"estimator": "plain"}
    )
    for law, statistic, expected in [
        ("a", "mean", 0.199007),
        ("a", "median", 0.199491),
        ("b", "mean", 0.303649),
        ("b", "median", 0.364467),
    ]:
        assert_near(number(results, "empirical_se", statistic=statistic, distribution=law), expected)


@pytest.mark.parametrize("scheme", ["subsample", "split"])
def test_drawing_without_replacement_is_unbiased_for_the_variance_of_a_mean(scheme, rng):
    batch = batch_of(rng.normal(size=(4000, 40)))
    errors = outcomes(batch, standard_error="corrected", scheme=scheme, m=10, resamples=200)["standard_error"]
    assert_mean(errors**2, 1 / 40)
