"""The rules for m, and the non-regular cases (Santana 2009, chapters 3 and 4)."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_mean, assert_near, batch_of, bound, number, outcomes, run
from scipy import stats

import bootstudy
from bootstudy import StudyWarning
from bootstudy.methods.resampling import CHOOSING
from bootstudy.methods.sizes.cheung_lee import exact_quantile_variance
from bootstudy.numerics.distances import kolmogorov_distance
from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes.rows import Iid


def test_kolmogorov_distance_equals_scipys(rng):
    first, second = rng.poisson(3, (5, 40)).astype(float), rng.poisson(4, (5, 60)).astype(float)
    first[0, :7] = np.nan
    expected = [stats.ks_2samp(a[~np.isnan(a)], b).statistic for a, b in zip(first, second, strict=True)]
    np.testing.assert_allclose(kolmogorov_distance(first, second), expected)


@pytest.mark.parametrize(
    ("rule", "pairs"),  # in the order in which ties are settled
    [
        ({"name": "bickel_sakov", "q": 0.5}, [(40, 20), (20, 10), (10, 5), (5, 3), (3, 2)]),
        ({"name": "goetze_rackauskas", "grid": [7, "n/2", "n"]}, [(7, 3), (20, 10), (40, 20)]),
    ],
)
def test_rules_that_compare_laws_take_the_larger_size_of_the_nearest_pair(rule, pairs, rng):
    batch = batch_of(rng.exponential(size=(40, 40)))

    def roots(m, row):
        return m**0.5 * (batch.replicates(Draw(Iid(), m, 50, CHOOSING))[row] - batch.estimate[row])

    distances = np.array(
        [
            [round(stats.ks_2samp(roots(m, row), roots(k, row), method="asymp").statistic, 9) for m, k in pairs]
            for row in range(40)
        ]
    )
    assert ((distances == distances.min(axis=1, keepdims=True)).sum(axis=1) > 1).any()
    expected = [pairs[index][0] for index in np.argmin(distances, axis=1)]
    assert outcomes(batch, interval="basic", m=rule, resamples=50)["m"].tolist() == expected


MANY_RESAMPLES = 20_000
# A difference of two distances rests on four empirical distribution functions, each with a variance of at most 1/(4B).
SE_OF_A_DIFFERENCE = MANY_RESAMPLES**-0.5


def exact_roots_of_a_proportion(sample, m):
    """The values of the root of the mean of zeros and ones, and their binomial probabilities."""
    ones = np.arange(m + 1)
    return m**0.5 * (ones / m - sample.mean()), stats.binom.pmf(ones, m, sample.mean())


def exact_roots_of_the_maximum(sample, m):
    """The values of the root at the rate n, and their probabilities: m draws stay within the i least with (i/n)^m."""
    shares = np.arange(len(sample) + 1) / len(sample)
    return m * (np.sort(sample) - sample.max()), np.diff(shares**m)


def nearest_by_theory(exact_roots, sample, pairs):
    """The larger size of each pair whose exact Kolmogorov distance is within 4 Monte Carlo SEs of the least."""
    distances = {}
    for larger, smaller in pairs:
        values, chances = exact_roots(sample, larger)
        other_values, other_chances = exact_roots(sample, smaller)
        points = np.concatenate([values, other_values])[:, None]
        distances[larger] = np.abs((values <= points) @ chances - (other_values <= points) @ other_chances).max()
    return {m for m, distance in distances.items() if distance <= min(distances.values()) + 4 * SE_OF_A_DIFFERENCE}


def chosen_size(sample, statistic, rule, resamples=MANY_RESAMPLES, **options):
    (m,) = outcomes(batch_of(sample, statistic), interval="basic", m=rule, resamples=resamples, **options)["m"]
    return m


@pytest.mark.parametrize(
    ("rule", "pairs"),
    [
        ({"name": "goetze_rackauskas", "grid": [4, 6, 8, 10, 12]}, [(4, 2), (6, 3), (8, 4), (10, 5), (12, 6)]),
        ({"name": "bickel_sakov", "grid": [3, 4, 8, 10, 16]}, [(4, 3), (8, 4), (10, 8), (16, 10)]),
    ],
)
def test_rules_that_compare_distributions_find_the_nearest_pair_of_binomials(rule, pairs):
    """The distance between two lattices rises and falls with m, so that the best size is inside the grid."""
    sample = np.repeat([0.0, 1.0], [28, 13])
    assert nearest_by_theory(exact_roots_of_a_proportion, sample, pairs) == {10}
    assert chosen_size(sample, "mean", rule) == 10


HALVED = [(256, 128), (128, 64), (64, 32), (32, 16), (16, 8), (8, 4), (4, 2)]
HALVING_RULES = [{"name": "bickel_sakov", "q": 0.5}, {"name": "goetze_rackauskas", "grid": [m for m, _ in HALVED]}]


@pytest.mark.parametrize("rule", HALVING_RULES, ids=lambda rule: rule["name"])
def test_rules_that_compare_distributions_take_m_near_n_where_the_bootstrap_works(rule):
    sample = np.repeat([0.0, 1.0], [179, 77])
    expected = nearest_by_theory(exact_roots_of_a_proportion, sample, HALVED)
    assert min(expected) >= len(sample) / 2
    assert chosen_size(sample, "mean", rule) in expected


@pytest.mark.parametrize("rule", HALVING_RULES, ids=lambda rule: rule["name"])
def test_rules_that_compare_distributions_take_a_small_m_where_the_bootstrap_fails(rule, rng):
    """The root of the maximum has an atom of about 1 - exp(-m/n) at 0, which keeps the larger sizes apart."""
    sample = rng.uniform(size=256)
    expected = nearest_by_theory(exact_roots_of_the_maximum, sample, HALVED)
    assert max(expected) <= len(sample) / 8
    assert chosen_size(sample, "max", rule, tau="n") in expected


TENS = list(range(10, 130, 10))


@pytest.mark.parametrize("statistic", ["max", "min"])
@pytest.mark.parametrize(("level", "settled_from"), [(0.95, 40), (0.8, 30)])
@pytest.mark.parametrize(("window", "smoothing"), [(1, 0), (2, 0), (1, 2)])
def test_volatility_takes_the_first_size_about_which_the_limits_have_settled(
    statistic, level, settled_from, window, smoothing
):
    """A tenth of the sample has the extreme value, and a resample lacks it with the chance 0.9^m.

    One quantile of the root is always 0. The other is tau(m) from 0 until that chance falls below the tail's, and then
    0 too. So the volatility is 0 where neither window nor smoothing reaches an earlier size. Ties go to the least m.
    """
    resamples, tail = 5000, (1 - level) / 2
    before, after = 0.9 ** (settled_from - 10), 0.9**settled_from
    assert before - 4 * np.sqrt(before * (1 - before) / resamples) > tail
    assert after + 4 * np.sqrt(after * (1 - after) / resamples) < tail

    sample = np.repeat([0.0, 1.0 if statistic == "max" else -1.0], [180, 20])
    rule = {"name": "volatility", "grid": TENS, "window": window, "smoothing": smoothing}
    m = chosen_size(sample, statistic, rule, resamples, tau="n", level=level)
    assert m == settled_from + 10 * (window + smoothing)


@pytest.mark.parametrize(("tau", "flattest"), [("n^0.5", 110), ("n^2", 20)])
def test_volatility_takes_the_size_at_which_the_rescaled_limits_are_flattest(tau, flattest):
    """With one 1 among 199 zeros, the quantiles of the root of the maximum are -tau(m) and 0 at every size.

    That needs the chance of drawing the 1 between 0.025 and 0.975. It runs from 0.049, which is 7 SEs inside, to 0.45.
    A concave tau is flattest at the last size that has two neighbours, and a convex one at the first.
    """
    rule = {"name": "volatility", "grid": TENS, "window": 1, "smoothing": 0}
    assert chosen_size(np.repeat([0.0, 1.0], [199, 1]), "max", rule, resamples=5000, tau=tau) == flattest


@pytest.mark.parametrize("smoothing", [0, 1])
def test_minimum_volatility(smoothing, rng):
    batch, grid = batch_of(rng.exponential(size=(10, 60))), [5, 10, 15, 20, 25, 30]
    replicates = np.array([batch.replicates(Draw(Iid(), m, 199, CHOOSING)) for m in grid])
    ends = np.sqrt(grid)[:, None, None] * (np.sort(replicates)[..., [4, 194]] - batch.estimate[:, None])
    running = pd.DataFrame(ends.reshape(6, -1)).rolling(2 * smoothing + 1, center=True, min_periods=1).mean()
    smooth = running.to_numpy().reshape(ends.shape)
    volatility = [smooth[j - 1 : j + 2].std(axis=0).sum(axis=-1) for j in range(1, 5)]
    rule = {"name": "volatility", "grid": grid, "window": 1, "smoothing": smoothing}
    found = outcomes(batch, interval="basic", m=rule, resamples=199)
    assert found["m"].tolist() == [grid[1 + j] for j in np.argmin(volatility, axis=0)]


def test_volatility_takes_a_vanishing_share_of_n_and_repairs_the_maximum(rng):
    for n in (20, 1000, 100_000):
        batch = batch_of(rng.uniform(size=n), "mean")
        method = bound(batch, interval="basic", m="volatility")
        assert max(method.m.sizes(batch, method)) == int(n**0.6 + 1e-9)
    methods = {"interval": "basic", "m": "volatility"}
    results = run(n=800, replications=800, resamples=199, statistic="max", distributions="uniform", methods=methods)
    assert_near(number(results, "coverage"), 0.95)


def test_chung_and_lees_rule_warns_where_it_aims_at_a_handful():
    spec = {"level": 0.9, "distributions": "exponential", "methods": {"interval": "chung_lee", "side": "upper"}}
    with pytest.warns(StudyWarning, match="at n = 100 .* aims at m = 2, .* from n = 223"):  # 5/0.022476
        bootstudy.Study(n=[100, 223], **spec)
    assert len(bootstudy.Study(n=223, **spec).cells) == 1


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
    batch, pilots, best = batch_of(rng.laplace(size=(12, 60)), "median"), [10, 30], np.empty((12, 2))
    for column, pilot in enumerate(pilots):
        targets = exact_quantile_variance(batch.sample, 0.5, pilot)
        for row, _, resamples in Iid().resamples(batch, Draw(Iid(), pilot, 100, CHOOSING)):
            variances = [size / pilot * exact_quantile_variance(resamples, 0.5, size) for size in range(1, pilot + 1)]
            best[row, column] = 1 + np.argmin(np.square(variances - targets[row]).mean(axis=1))
    slope, intercept = np.polyfit(np.log(pilots), np.log(best.T), 1)
    as_described = np.minimum(60, np.floor(np.exp(intercept + slope * np.log(60)) + 1e-6))
    rule = {"name": "cheung_lee", "grid": pilots}
    free = outcomes(batch, standard_error="cheung_lee", m=rule | {"floor": 1, "steepest": 99})["m"]
    assert (slope > 0.5).any()
    assert free[slope >= 0].tolist() == as_described[slope >= 0].tolist()
    held = np.sqrt(best.prod(axis=1)) * (60 / 300**0.5) ** np.clip(slope, 0, 0.5)
    assert outcomes(batch, standard_error="cheung_lee", m=rule)["m"].tolist() == np.maximum(7, held // 1).tolist()


def test_cheung_and_lees_standard_error_of_a_normal_median_is_near_the_true_one():
    """The variance of the median of 121 is (pi/2n) (1 - (2 - pi/2)/n), to that order."""
    spec = {"statistic": "median", "distributions": "normal", "methods": {"standard_error": "cheung_lee"}}
    found, true = run(n=121, replications=60, **spec).replicates(), (np.pi / 242 * (1 - 0.43 / 121)) ** 0.5
    assert found["m"].min() == 11
    assert_mean(found["standard_error"], true)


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
