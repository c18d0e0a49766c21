"""Standard errors, the rules for m, and the non-regular cases (Santana 2009, chapters 2 to 4)."""

import itertools

import numpy as np
import pytest
from helpers import assert_near, batch_of, bound, number, outcomes, run
from scipy import stats

from bootstudy.methods.resampling import CHOOSING
from bootstudy.methods.sizes.cheung_lee import exact_quantile_variance
from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes import Iid
from bootstudy.statistics.distances import kolmogorov_distance

X = [1, 2, 4, 8, 16]
MANY = 400_000


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) <= 4 * stats.sem(values, axis=None)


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


def test_kolmogorov_distance_equals_scipys(rng):
    first, second = rng.poisson(3, (5, 40)).astype(float), rng.poisson(4, (5, 60)).astype(float)
    first[0, :7] = np.nan
    expected = [stats.ks_2samp(a[~np.isnan(a)], b).statistic for a, b in zip(first, second, strict=True)]
    np.testing.assert_allclose(kolmogorov_distance(first, second), expected)


@pytest.mark.parametrize(
    ("rule", "pairs"),
    [
        ({"name": "bickel_sakov", "q": 0.5}, [(5, 2), (10, 5), (20, 10), (40, 20)]),
        ({"name": "goetze_rackauskas", "grid": [7, "n/2", "n"]}, [(7, 3), (20, 10), (40, 20)]),
    ],
)
def test_rules_that_compare_laws_take_the_larger_size_of_the_nearest_pair(rule, pairs, rng):
    batch = batch_of(rng.exponential(size=(25, 40)))

    def roots(m, row):
        return m**0.5 * (batch.replicates(Draw(Iid(), m, 200, CHOOSING))[row] - batch.estimate[row])

    distances = [
        [round(stats.ks_2samp(roots(m, row), roots(k, row), method="asymp").statistic, 9) for m, k in pairs]
        for row in range(25)
    ]
    expected = [pairs[index][0] for index in np.argmin(distances, axis=1)]
    assert outcomes(batch, interval="basic", m=rule, resamples=200)["m"].tolist() == expected


def test_minimum_volatility(rng):
    batch, grid = batch_of(rng.exponential(size=(10, 60))), [5, 10, 15, 20, 25, 30]
    replicates = np.array([batch.replicates(Draw(Iid(), m, 199, CHOOSING)) for m in grid])
    ends = np.sqrt(grid)[:, None, None] * (np.sort(replicates)[..., [4, 194]] - batch.estimate[:, None])
    volatility = [ends[j - 1 : j + 2].std(axis=0).sum(axis=-1) for j in range(1, 5)]
    found = outcomes(batch, interval="basic", m={"name": "volatility", "grid": grid, "window": 1}, resamples=199)
    assert found["m"].tolist() == [grid[1 + j] for j in np.argmin(volatility, axis=0)]


def test_closed_form_rules(rng):
    batch = batch_of(rng.normal(size=1_000_000))
    for level, share in [(0.9, 0.022476), (0.95, 0.070772), (0.975, 0.107091)]:
        m = bound(batch, interval="chung_lee", side="upper", level=level).chosen_size(batch)
        assert m[0] / batch.n == pytest.approx(share, abs=2e-6)
    assert outcomes(batch_of(np.arange(20)), interval="basic", m="swanepoel")["m"] == 13
    near_and_far = batch_of(np.linspace(-1, 1, 100) + np.array([[0.3], [0.33]]), "hodges")
    assert outcomes(near_and_far, interval="basic", m="samworth")["m"].tolist() == [10, 100]


def test_chung_and_lees_double_bootstrap_approaches_the_closed_form():
    """With many resamples of a large skewed sample it must find delta = 1 and an m far below n."""
    batch = batch_of(np.tile(stats.expon.ppf((np.arange(400) + 0.5) / 400), (3, 1)))
    rule = {"name": "chung_lee_double", "pilot": 40, "ratios": [0.1, 0.9], "outer": 10_000, "inner": 400}
    share, delta = bound(batch, interval="chung_lee", m=rule, side="upper").m.size_and_direction(batch, 0.95)
    assert delta.tolist() == [1, 1, 1]
    assert (share < 0.25).all()


def test_cheung_and_lee_extrapolate_the_best_pilot_sizes(rng):
    batch, pilots, best = batch_of(rng.normal(size=60), "median"), [10, 30], []
    for pilot in pilots:
        ((*_, resamples),) = Iid().resamples(batch, Draw(Iid(), pilot, 100, CHOOSING))
        target = exact_quantile_variance(batch.sample, 0.5, pilot)
        errors = [size / pilot * exact_quantile_variance(resamples, 0.5, size) - target for size in range(1, pilot + 1)]
        best.append(1 + np.argmin(np.square(errors).mean(axis=1)))
    expected = np.exp(np.polyval(np.polyfit(np.log(pilots), np.log(best), 1), np.log(60)))
    assert outcomes(batch, standard_error="cheung_lee", m={"name": "cheung_lee", "grid": pilots})["m"] == min(
        60, int(expected + 1e-6)
    )


@pytest.mark.parametrize(("statistic", "exponent"), [("mean", 0.5), ("max", 1)])
def test_the_estimated_rate_tells_root_n_from_n(statistic, exponent):
    methods = {"interval": "basic", "m": "n^0.5", "tau": "estimate"}
    results = run(n=2000, replications=60, statistic=statistic, distributions="uniform", methods=methods)
    assert_near(number(results, "mean_rate_exponent"), exponent)


def test_exact_laws_of_the_non_regular_statistics():
    n, plain = 30, {"methods": {"estimator": "plain"}, "replications": 40_000}
    maximum = run(n=n, statistic="max", distributions="uniform", **plain)
    assert_near(number(maximum, "bias"), -1 / (n + 1))
    assert_near(number(maximum, "empirical_se"), (n / (n + 1) ** 2 / (n + 2)) ** 0.5)
    results, c = run(n=n, statistic=["squared_mean", "u_statistic", "hodges"], distributions="normal", **plain), n**0.25
    assert_near(number(results, "bias", statistic="squared_mean"), 1 / n)
    assert_near(number(results, "mse", statistic="u_statistic"), 2 / (n * (n - 1)))
    assert_near(
        number(results, "mse", statistic="hodges"), (0.25 + 1.5 * (c * stats.norm.pdf(c) + stats.norm.sf(c))) / n
    )


def test_the_maximum_needs_a_small_m_and_the_populations_own_rate():
    methods = [
        {"interval": "basic", "m": ["n", "n^0.5"]},
        {"interval": "basic", "m": "n^0.5", "tau": "n", "label": "rate n"},
    ]
    laws = {"flat": "uniform", "beta": {"name": "beta", "a": 2, "b": 2}}
    results = run(n=1000, replications=1000, resamples=400, statistic="max", distributions=laws, methods=methods)
    repaired = number(results, "coverage", distribution="flat", method="basic m=n^0.5")
    assert_near(repaired, 0.95)
    assert number(results, "coverage", distribution="flat", method="basic m=n").value < 0.95 - 4 * repaired.mcse
    assert number(results, "coverage", distribution="beta", method="rate n").value < 0.5
    assert number(results, "coverage", distribution="beta", method="basic m=n^0.5").value > 0.9
