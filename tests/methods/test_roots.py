"""Methods that read the roots as they are: sampling distributions, Sherman and Carlstein's, and Sakov's tests."""

import numpy as np
import pytest
from helpers import applied, assert_near, batch_of, bound, number, outcomes, run
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bootstudy
from bootstudy.methods.sizes.chung_lee import edgeworth_terms
from bootstudy.numerics.distances import distance_from_reference

SMALL = st.lists(st.integers(0, 6), min_size=2, max_size=30)


@given(SMALL, SMALL)
def test_the_distance_from_a_law_is_kolmogorovs_with_ties_too(values, law):
    grid = np.arange(7)[:, None]
    expected = np.abs((np.array(values) <= grid).mean(axis=1) - (np.array(law) <= grid).mean(axis=1)).max()
    assert distance_from_reference(np.array([[*values, np.nan]]), np.sort(law))[0] == pytest.approx(expected)


def test_the_distance_shows_the_atom_of_the_maximum_and_its_repair(rng):
    """A resample's maximum is at most the j-th value with chance (j/n)^n, and the root at most r with (1 + r)^n."""
    x, steps = np.sort(rng.random((5000, 100))), (np.arange(101) / 100) ** 100
    true = (1 + x - x[:, -1:]) ** 100
    ideal = np.maximum(steps[1:] - true, true - steps[:-1]).max(axis=1)
    methods = {"sampling_distribution": "root", "m": ["n", 10]}
    results = run(n=100, replications=200, statistic="max", distributions="uniform", methods=methods)
    assert_near(number(results, "kolmogorov_distance", method="root m=n"), ideal.mean(), stats.sem(ideal))
    assert number(results, "kolmogorov_distance", method="root m=10").value < 0.3


def test_an_exact_pivot_is_as_far_as_any_sample_of_b_values():
    methods = {"sampling_distribution": "studentized", "scheme": "parametric", "resamples": 50}
    results = run(n=5, replications=500, distributions="normal", methods=methods)
    assert_near(number(results, "kolmogorov_distance"), stats.kstwo(50).mean(), 0.87 / 500_000**0.5)


def test_ones_own_quantiles_of_the_root_give_the_basic_interval(rng):
    x = rng.exponential(size=40)
    law, basic = applied(x, sampling_distribution="root", m=15), applied(x, interval="basic", m=15)
    assert (law.estimate - law.q975, law.estimate - law.q025) == pytest.approx((basic.lower, basic.upper))


def test_sherman_and_carlstein_on_windows_is_the_basic_interval_of_the_first(rng):
    x = rng.exponential(size=100)
    medians = np.median(np.lib.stride_tricks.sliding_window_view(x, 9), axis=1)
    ours = applied(x, "median", interval="sherman_carlstein", scheme="block_subsample", m=9, quantile_rule="linear")
    np.testing.assert_allclose(
        [ours.lower, ours.upper], medians[0] - np.quantile(medians - np.median(x), [0.975, 0.025])
    )


def test_sherman_and_carlstein_need_no_rate():
    statistic = {"name": lambda x, axis: x.max(axis), "truth": 1}
    methods = {"interval": "sherman_carlstein", "m": 10, "scheme": "subsample", "side": "upper", "resamples": 199}
    results = run(n=1000, level=0.9, replications=1000, statistic=statistic, distributions="uniform", methods=methods)
    assert_near(number(results, "coverage"), 0.9)


def test_their_rule_finds_where_the_coverage_of_a_normal_mean_falls_short(rng):
    """Without replacement it is 2 Phi(z sqrt(1 - m/n)) - 1, which is 0.90 at m = 0.3n."""
    batch, rule = batch_of(rng.normal(size=(6, 200))), {"name": "sherman_carlstein", "grid": [10, 20, 130, 160]}
    method = bound(batch, interval="sherman_carlstein", scheme="subsample", m=rule)
    found = method.m.coverage(batch, method, 130)
    assert abs(found.mean() - (2 * stats.norm.cdf(1.96 * 0.35**0.5) - 1)) < 4 * stats.sem(found)
    assert (method.chosen_size(batch) == 20).all()


@pytest.mark.parametrize(("ddof", "bias"), [(0, -1), (1, 0)])
def test_the_edgeworth_terms_of_a_variance_are_halls(ddof, bias, rng):
    """Hall (1992), section 2.6, with the moments of the sample."""
    x = rng.gamma(3, size=5000)
    m3, m4, m6 = (np.mean(stats.zscore(x) ** k) for k in (3, 4, 6))
    v, third, z = m4 - 1, m6 - 3 * m4 + 2, 1.645
    p = -bias / v**0.5 - (third - 6 * m3**2) / v**1.5 * (z * z - 1) / 6
    q = -(bias / v**0.5 - (third - 4 * m3**2) / (2 * v**1.5)) + (2 * third - 6 * m3**2) / v**1.5 * (z * z - 1) / 6
    batch = batch_of(x, {"name": "variance", "ddof": ddof})
    np.testing.assert_allclose(np.ravel(edgeworth_terms(batch, z)) * 5000**0.5, [p, q], rtol=2e-3)
    m = outcomes(batch, interval="chung_lee", side="upper", resamples=50)["m"][0]
    assert m == pytest.approx(5000 * (p / q) ** 2, rel=0.01)


def test_the_edgeworth_terms_of_a_mean_give_its_closed_form(rng):
    p, q = edgeworth_terms(batch_of(rng.exponential(size=50)), stats.norm.ppf(0.95))
    assert (p[0] / q[0]) ** 2 == pytest.approx(0.070772, abs=1e-6)


def test_the_unstudentized_test_rejects_where_the_basic_interval_misses(rng):
    batch, shared = batch_of(rng.gamma(3, size=(200, 30))), {"null_value": 2.5, "m": 12, "resamples": 199}
    test = outcomes(batch, test="unstudentized", two_sided="equal_tail", **shared)["rejected"]
    np.testing.assert_array_equal(test, outcomes(batch, interval="basic", **shared)["rejected"])
    assert 0.1 < test.mean() < 0.9


def test_sakovs_size_for_a_normal_mean():
    """It rejects if Z > z + sqrt(m/n) Z."""
    methods = {"test": "sakov", "m": 25, "side": "right", "alpha": 0.2, "resamples": 499}
    results = run(n=400, replications=3000, distributions="normal", methods=methods)
    assert_near(number(results, "rejection_rate"), stats.norm.sf(stats.norm.ppf(0.8) / 0.75))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": "sakov", "null_value": 1}, "could never reject"),
        ({"interval": "sherman_carlstein"}, "needs m < n"),
        ({"test": "unstudentized", "null_value": 1, "m": "ks"}, "for tests only"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(bootstudy.InputError, match=message):
        bootstudy.apply(np.arange(30.0), **options)


@pytest.mark.parametrize("rule", ["sakov_critical", "sakov_p", "samworth", "bickel_sakov"])
def test_a_rule_keeps_sakovs_m_small_enough_to_reject(rule, rng):
    found = outcomes(batch_of(rng.normal(1, size=(20, 100))), test="sakov", null_value=0, m=rule, resamples=99)
    assert found["rejected"].all()
