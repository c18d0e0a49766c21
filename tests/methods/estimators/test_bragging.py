"""BRAGGing estimators and their rules for m (Santana 2009, chapter 5)."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_near, batch_of, bound, make, number, outcomes, run
from scipy import stats

from bootstudy import InputError
from bootstudy.methods.estimators.aggregates import skewness_statistic
from bootstudy.methods.resampling import CHOOSING
from bootstudy.methods.sizes.bragging import first_order_bias, moment_products, second_order_bias
from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes.rows import Iid

X = [-1.2, -0.7, -0.5, -0.3, -0.1, 0, 0.2, 0.4, 0.9, 1.1, 1.6, 5]


@pytest.mark.parametrize(
    ("rule", "raw"),
    [
        ("nb", 4.545712),
        ("bc0", -19.671129),
        ("bc1", -1.184647),
        ("unbc1", 0.987234),
        ("bc2", -0.204922),
        ("unbc2", 0.593777),
        ({"name": "bc2", "coefficient": "thesis"}, -5.799236),
        ({"name": "unbc2", "coefficient": "thesis"}, -1.256713),
    ],
)
def test_check_values_at_any_scale(rule, raw):
    batch = batch_of([X, np.array(X) * 1e60, np.array(X) * 1e-60, np.array(X) + 1e6])
    np.testing.assert_allclose(make("m", rule).raw(batch), raw, atol=1e-6)


def test_truncation_and_the_size_for_brag2():
    def m(estimator, rule, floor):
        return outcomes(batch_of(X), estimator=estimator, m={"name": rule, "floor": floor})["m"][0]

    assert [m("brag1", "nb", 0.1), m("brag1", "bc0", 0.1), m("brag1", "bc0", 0.3)] == [5, 1, 4]
    assert [m("brag2", "nb", 0.1), m("brag2", "bc0", 0.1)] == [2, 1]


def test_the_moment_corrections_against_exact_enumeration():
    """n^12 E[p] is a polynomial in n of degree at most 12, so thirteen exact expectations give all its coefficients."""
    values, chances = [0, 1, 4], [Fraction(1, 2), Fraction(1, 3), Fraction(1, 6)]

    def products(weights):
        mean = sum(w * v for w, v in zip(weights, values, strict=True))
        return moment_products(
            [sum(w * (v - mean) ** k for w, v in zip(weights, values, strict=True)) for k in range(2, 9)]
        )

    def expectation(n):
        counts = [(a, b, n - a - b) for a in range(n + 1) for b in range(n + 1 - a)]
        return sum(
            math.factorial(n)
            * math.prod(p**c / math.factorial(c) for p, c in zip(chances, own, strict=True))
            * products([Fraction(c, n) for c in own])[0]
            for own in counts
        )

    def at_zero(points):
        """Lagrange's polynomial in 1/n through the points, at 1/n = 0."""
        return sum(y * math.prod(Fraction(n, n - k) for k in points if k != n) for n, y in points.items())

    p, q = products(chances)
    exact = {n: expectation(n) for n in range(1, 14)}
    assert at_zero(exact).tolist() == p.tolist()
    f = at_zero({n: (e - p) * n for n, e in exact.items()})
    g = at_zero({n: ((e - p) * n - f) * n for n, e in exact.items()})
    assert first_order_bias(p, q).tolist() == f.tolist()
    assert second_order_bias(p, q)[[0, 2, 3]].tolist() == g[[0, 2, 3]].tolist()
    assert first_order_bias(p, q, c=18)[4] != f[4]


def test_the_bootstrap_rule_against_all_resamples():
    x = np.array([0.0, 1, 2, 3, 11])
    every = np.array(list(itertools.product(x, repeat=5)))
    m2, m3 = stats.moment(every[every.std(axis=1) > 0], [2, 3], axis=1)
    shift = every[every.std(axis=1) > 0].mean(axis=1) - x.mean()
    raw = make("m", {"name": "bs3", "resamples": 100_000}).raw(batch_of(np.tile(x, (20, 1))))
    assert abs(raw.mean() - np.sum((m3 / m2) ** 2) / (6 * np.sum(shift * m3 / m2))) < 4 * stats.sem(raw)


def test_rules_choose_with_other_resamples_than_the_estimator_uses():
    batch = batch_of(X)
    own = bound(batch, estimator="brag1").bootstrap(batch).values
    assert not np.array_equal(own, batch.replicates(Draw(Iid(), 12, 1000, CHOOSING)))


@pytest.mark.parametrize("statistic", ["mean", "sd"])
def test_estimators_from_their_replicates(statistic, rng):
    batch = batch_of([rng.lognormal(size=30), np.linspace(-1, 1, 30), np.full(30, 3.0)], statistic)
    values, t = batch.replicates(Draw(Iid(), 10, 2000)), batch.estimate
    shift = (np.median(values, axis=1) - t) / 3**0.5
    skewed = [abs(skewness_statistic(row[None])[0]) > 1.96 for row in values[:2]] + [False]
    expected = {"bag": values.mean(axis=1), "brag1": np.median(values, axis=1), "brag2": t + shift, "brag3": t - shift}
    expected["brag4"] = np.where(skewed, t + shift, t - shift)
    assert skewed[0]
    for name, estimates in expected.items():
        np.testing.assert_allclose(
            outcomes(batch, estimator=name, m=10, resamples=2000)["estimate"], estimates, atol=1e-12
        )


def test_the_symmetry_statistic_is_standard_normal_under_symmetry(rng):
    assert stats.kstest(skewness_statistic(rng.uniform(size=(2000, 1000))), "norm").pvalue > 1e-4


def test_bagging_a_mean_only_adds_the_noise_of_resampling():
    results = run(n=20, replications=20_000, resamples=10, distributions="normal", methods={"estimator": "bag", "m": 5})
    assert_near(number(results, "mse_ratio"), (1 / 20) / (1 / 20 + 0.95 / (5 * 10)))


def test_the_rules_are_for_the_mean_only():
    with pytest.raises(ValueError, match="for the mean only"):
        outcomes(batch_of(X, "median"), estimator="brag1", m="bc2")
    with pytest.raises(InputError, match="unknown key 'coefficient'"):
        make("m", {"name": "bc1", "coefficient": "thesis"})
