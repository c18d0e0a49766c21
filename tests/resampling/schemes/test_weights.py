"""The Bayesian, Poisson, balanced and smoothed bootstraps and the little bags, each against its exact law."""

import tracemalloc

import numpy as np
import pytest
from helpers import CLUSTERS, COEFFICIENT, GROUPS, applied, assert_mean, batch_of, bound, drawn, make
from scipy import stats

import bootstudy
from bootstudy.engine.kernels import counts
from bootstudy.engine.streams import Streams
from bootstudy.resampling.batch import Draw

X = np.random.default_rng(0).gamma(2, size=25)
KEYS = Streams.of(1, np.arange(20_000)).keys


def boot_of(scheme, x=X, statistic="mean", **options):
    batch = batch_of(x, statistic)
    return bound(batch, interval="basic", scheme=scheme, **{"resamples": 40_000} | options).bootstrap(batch)


def assert_law(values, law):
    """By chi-square, with the far tails in the outer classes."""
    low, high = map(int, law.ppf([0.001, 0.999]))
    found = np.bincount(np.clip(values, low, high).astype(int).ravel() - low, minlength=high - low + 1)
    assert stats.chisquare(found, values.size * np.diff([0, *law.cdf(np.arange(low, high)), 1])).pvalue > 1e-4


@pytest.mark.parametrize(
    ("distribution", "statistic"),
    [
        *(("exponential", name) for name in ("mean", "sd", "kurtosis", "median", "iqr", "trimmed_mean")),
        ("bivariate_normal", "correlation"),
        ("bivariate_normal", {"name": "difference", "of": "median"}),
        (GROUPS, "hedges_g"),
        ({"name": "groups", "of": {"name": "bernoulli", "p": 0.5}}, {"name": "odds_ratio", "added": 0.5}),
        (CLUSTERS, COEFFICIENT),
        (CLUSTERS, {"name": "variance", "column": "y"}),
        ("exponential", lambda x, weights: np.average(x, weights=weights)),
        ("bivariate_normal", lambda x, y, weights=None: np.average(x * y, weights=weights)),
    ],
    ids=lambda value: str(value)[:12],
)
def test_whole_weights_repeat_the_rows(distribution, statistic, rng):
    batch = drawn(distribution, statistic, 20, count=2)
    weights = rng.integers(4, size=(2, 3, batch.rows))
    repeated = [
        [batch.statistic.compute(np.repeat(x, one, axis=-1)[None])[0] for one in own]
        for x, own in zip(batch.sample, weights, strict=True)
    ]
    np.testing.assert_allclose(batch.statistic.weighted(batch.sample, weights.astype(float)), repeated)


def test_a_bayesian_share_has_the_beta_law_and_a_mean_the_variance_over_n_plus_1():
    assert stats.kstest(boot_of("bayesian", np.arange(10) < 3).values[0], stats.beta(3, 7).cdf).pvalue > 1e-4
    assert_mean(boot_of("bayesian").roots ** 2, X.var() / 26)


def test_groups_are_weighted_apart_and_clusters_as_wholes():
    scheme, streams = make("scheme", "bayesian"), Streams(KEYS[:5])
    units = drawn(GROUPS, "difference", 4).units
    np.testing.assert_allclose(units.sums(scheme.of_rows(streams, units)), [[4, 6]] * 5)
    units = drawn(CLUSTERS, COEFFICIENT, 4).units
    assert all(np.ptp(own, axis=-1).max() == 0 for own in units.split(scheme.of_rows(streams, units)))


def test_poisson_counts_and_the_variance_of_their_mean():
    found = counts.poisson(KEYS, 1.0, 4)
    assert_law(found, stats.poisson(1))
    assert_law(found.sum(axis=1), stats.poisson(4))
    sizes = np.arange(1, 200)
    assert_mean(boot_of("poisson").roots ** 2, X.var() * np.sum(stats.poisson.pmf(sizes, 25) / sizes))


@pytest.mark.parametrize("size", [3, 40, 100_000])
def test_counts_are_multinomial(size):
    found = counts.multinomial(KEYS, size, 5)
    assert (found.sum(axis=1) == size).all()
    assert_law(found[:, 4], stats.binom(size, 0.2))
    assert_law(found[:, :2].sum(axis=1), stats.binom(size, 0.4))


def test_little_bags_average_quantiles_whose_spread_is_that_of_size_n(rng):
    """A bag's variance is on average (m - 1)/m of the sample's, with divisor n - 1."""
    x, scheme = rng.normal(size=400), {"name": "little_bags", "bags": 1}
    roots = boot_of(scheme, np.tile(x, (400, 1)), m=5, resamples=100).roots
    assert_mean((roots**2).mean(axis=1), 0.8 * x.var(ddof=1) / 400)
    whole = boot_of(scheme | {"bags": 50}, np.arange(400) < 100, m="n", resamples=999)
    np.testing.assert_allclose(400 * whole.quantile(0.1), stats.binom.ppf(0.1, 400, 0.25), atol=1)


def test_little_bags_need_no_memory_for_the_resamples(rng):
    x, options = rng.exponential(size=1_000_000), {"scheme": {"name": "little_bags", "bags": 2}, "resamples": 400}
    applied(x[:100], standard_error="bootstrap", **options)
    tracemalloc.start()
    ours = applied(x, standard_error="bootstrap", **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ours.m == 15_848
    assert ours.standard_error == pytest.approx(1e-3, rel=4 / np.sqrt(2 * 800))
    assert peak < 10 * x.nbytes


def test_balanced_resamples_are_one_shuffle_of_all_the_copies():
    scheme, batch = make("scheme", "balanced"), batch_of(np.arange(25))
    rows = np.concatenate([values for *_, values in scheme.resamples(batch, Draw(scheme, 25, 12_000))]).astype(int)
    assert (np.bincount(rows.ravel()) == 12_000).all()
    assert_law((rows == 3).sum(axis=1), stats.hypergeom(25 * 12_000, 12_000, 25))
    assert applied(X, standard_error="bootstrap", scheme="balanced").bias == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("shrink", [True, False])
def test_smoothed_values_come_from_the_kernel_estimate(shrink):
    kernel, scheme = stats.gaussian_kde(X, "silverman"), make("scheme", {"name": "smoothed", "shrink": shrink})
    values = np.concatenate([one for *_, one in scheme.resamples(batch_of(X), Draw(scheme, 25, 800))]).ravel()
    stretch = np.hypot(1, kernel.factor) if shrink else 1

    def cdf(v):
        return stats.norm.cdf(X.mean() + stretch * (v[:, None] - X.mean()), X, kernel.factor * X.std()).mean(axis=1)

    assert stats.kstest(values, cdf).pvalue > 1e-4
    centre = boot_of({"name": "smoothed", "shrink": shrink}, statistic="median").centre
    assert cdf(centre)[0] == pytest.approx(0.5, abs=0.002)
    centre = boot_of({"name": "smoothed", "shrink": shrink}, statistic={"name": "variance", "ddof": 0}).centre
    assert centre[0] == pytest.approx(X.var() * (1 + kernel.factor**2) / stretch**2)


def test_smoothing_keeps_the_covariance(rng):
    x, scheme = np.array([X, 100 * (X + rng.normal(size=25))]), make("scheme", {"name": "smoothed", "bandwidth": 1})
    batch = batch_of(x[None], "correlation")
    d = np.concatenate([one for *_, one in scheme.resamples(batch, Draw(scheme, 25, 2000))]) - x.mean(1)[:, None]
    assert_mean(d[:, 0] * d[:, 1], np.cov(x, ddof=0)[0, 1])


def no_weights(x):
    return x.mean()


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        ("shorth", {"scheme": "bayesian"}, "shorth takes no weights"),
        (no_weights, {"scheme": "little_bags"}, "no_weights takes no weights; give it a parameter `weights`"),
        ("max", {"scheme": "bayesian"}, "max takes no weights"),
        (lambda x, weights=None: x.mean(), {"scheme": "poisson"}, "on the rows repeated so often, and does not"),
        (lambda x, weights: x @ weights / 25 + weights.var(), {"scheme": "poisson"}, "and does not"),
        ("mean", {"scheme": "little_bags", "interval": "bca"}, "bca has no meaning under the scheme little_bags"),
        ("mean", {"scheme": "poisson", "m": 5}, "needs m = n"),
        ("mean", {"scheme": "balanced", "m": 5}, "needs m = n"),
        ("mean", {"scheme": "little_bags", "m": "bickel_sakov"}, "a fixed m"),
        ("mean", {"scheme": "little_bags", "interval": "studentized"}, "own standard error"),
        ("skewness", {"scheme": "bayesian", "interval": "studentized"}, "jackknife takes no weights"),
        ("max", {"scheme": "smoothed"}, "has no end"),
    ],
)
def test_refusals(statistic, options, message):
    with pytest.raises(bootstudy.InputError, match=message):
        bootstudy.apply(X, statistic, **options)


def test_a_column_for_a_parameter_called_weights_is_still_a_column(tmp_path):
    def weighted(x, weights):
        return np.average(x, weights=weights)

    np.savetxt(tmp_path / "two.csv", both := np.column_stack([X, X[::-1]]), delimiter=",", header="a,b", comments="")
    for data in (both, tmp_path / "two.csv"):
        assert applied(data, weighted).estimate == pytest.approx(weighted(X, X[::-1]))
    assert applied(X, weighted, scheme="bayesian").lower == pytest.approx(applied(X, scheme="bayesian").lower)
    one = applied(tmp_path / "two.csv", weighted, column="a", scheme="bayesian")
    assert one.lower == pytest.approx(applied(X, scheme="bayesian").lower)


@pytest.mark.parametrize("scheme", ["smoothed", "sieve"])
@pytest.mark.parametrize("statistic", [np.sum, lambda x: x.std() / len(x) ** 0.5])
def test_a_statistic_that_depends_on_the_size_has_no_centre(statistic, scheme, rng):
    with pytest.warns(bootstudy.StudyWarning, match="depends on the size of the sample"):
        bootstudy.apply(stats.zscore(rng.normal(size=200)), statistic, interval="basic", scheme=scheme)


def test_a_percentile_interval_that_smoothing_moves_draws_a_warning():
    with pytest.warns(bootstudy.StudyWarning, match="smoothing moves median"):
        bootstudy.apply(X, "median", scheme="smoothed")


def test_the_trial_of_weights_sees_all_of_sorted_data(rng):
    def gap(x, y, weights=None):
        w = np.ones(len(x)) if weights is None else weights
        return np.average(x, weights=w * y) - np.average(x, weights=w * (1 - y))

    data = (rng.normal(size=600), np.repeat([0, 1], 300))
    ours = applied(data, gap, standard_error="bootstrap", scheme="bayesian")
    assert ours.standard_error == pytest.approx((2 / 300) ** 0.5, rel=4 * np.hypot(1200**-0.5, 2000**-0.5))
