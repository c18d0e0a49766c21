"""The sieve bootstrap with wild weights (Gonçalves and Kilian 2004)."""

import numpy as np
import pytest
from helpers import assert_mean, assert_same, batch_of, bound, make, run
from scipy import signal

from bootstudy.resampling.batch import Draw


def resamples_of(x, count, **options):
    scheme = make("scheme", {"name": "sieve", **options})
    return np.concatenate([values for _, _, values in Draw(scheme, len(x), count).resamples(batch_of(x))])


@pytest.fixture
def series(rng):
    """An autoregression whose innovations are five times as large in the second half."""
    return 7 + signal.lfilter([1], [1, -0.6], rng.normal(size=60) * np.repeat([1, 5], 30))


def fitted(x):
    """Yule and Walker's coefficient of order 1, and the residuals from a start at the mean."""
    centred = x - x.mean()
    phi = centred[1:] @ centred[:-1] / (centred @ centred)
    return phi, signal.lfilter([1, -phi], [1], centred)


def test_each_residual_stays_at_its_time_with_a_random_sign(series):
    phi, residuals = fitted(series)
    resamples = resamples_of(series, 2000, order=1, weights="rademacher")
    signs = signal.lfilter([1, -phi], [1], resamples - series.mean()) / residuals
    np.testing.assert_allclose(np.abs(signs), 1)
    assert_mean(signs[:, 0], 0)
    assert_mean(signs[:, 5] * signs[:, 6], 0)


@pytest.mark.parametrize("weights", ["rademacher", "mammen", "webb", "normal"])
def test_the_variance_of_the_mean_is_that_of_the_weighted_residuals(weights, series):
    phi, residuals = fitted(series)
    effects_on_sum = (1 - phi ** np.arange(60, 0, -1)) / (1 - phi)
    means = resamples_of(series, 20_000, order=1, weights=weights).mean(axis=1)
    assert_mean((means - series.mean()) ** 2, np.sum((effects_on_sum * residuals) ** 2) / 60**2)


def test_it_sees_the_heteroskedasticity_that_the_plain_sieve_misses(rng):
    """White noise whose variance is 25 times as large in a fifth of the series.

    The first autocorrelation then has the variance mean(s^4)/mean(s^2)^2 / n, and not 1/n.
    """
    n = 2000
    scales = np.repeat([1, 5], [1600, 400])
    batch = batch_of(rng.normal(size=(40, n)) * scales, "autocorrelation")
    inflation = np.mean(scales**4) / np.mean(scales**2) ** 2
    for options, expected in (({"weights": "rademacher"}, inflation), ({}, 1)):
        scheme = make("scheme", {"name": "sieve", "order": 1, **options})
        assert_mean(n * batch.replicates(Draw(scheme, n, 100)).var(axis=1, ddof=1), expected)


@pytest.mark.parametrize(
    ("statistic", "m", "message"),
    [("variance", "n", "not variance"), ("median", "n", "not median"), ("mean", "n/2", "needs m = n")],
)
def test_what_wild_weights_cannot_imitate_is_refused(statistic, m, message, series):
    with pytest.raises(ValueError, match=message):
        bound(batch_of(series, statistic), interval="basic", m=m, scheme={"name": "sieve", "weights": "mammen"})


@pytest.mark.usefixtures("in_process")
def test_weights_stay_with_a_scheme_of_ones_own_that_had_them():
    def mine(x, rng, weights):
        return rng.choice(x, len(x))

    def sieve_results(scheme):
        methods = {"interval": "basic", "scheme": scheme, "resamples": 40}
        summary = run(n=30, replications=3, distributions={"name": "arma", "ar": 0.5}, methods=methods).summary
        return summary.loc[summary["scheme"] == "sieve", ["measure", "value"]]

    assert_same(sieve_results({"name": ["sieve", mine], "weights": "mammen"}), sieve_results("sieve"))
