"""Reductions and the functions of distributions, against NumPy and SciPy, and the parser on any text."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from bootstudy.expressions.scope import Scope

SCOPE = Scope(n=7, columns=("x", "z1", "z2", "z"), vectors={"z": ("z1", "z2")})
SAMPLES = arrays(float, (3, 7), elements=st.integers(-5, 5).map(lambda k: k / 2))


def value_of(text, x):
    columns = {"x": x, "z1": x + 1, "z2": x**2}
    return SCOPE.fresh().row_formula(text, calls_first=True)(columns, x.shape[-1])


@settings(max_examples=30)
@given(SAMPLES, st.integers(0, 100), st.integers(1, 7))
def test_reductions_are_those_of_numpy(x, percent, k):
    expected = {
        "mean(2x + 1)": 2 * x.mean(axis=1) + 1,
        "sd(x)": x.std(axis=1, ddof=1),
        "var(abs(x))": np.abs(x).var(axis=1, ddof=1),
        "median(x)": np.median(x, axis=1),
        f"quantile(x, {percent / 100})": np.quantile(x, percent / 100, axis=1),
        f"smallest(x, {k})": np.sort(x)[:, k - 1],
        "median(abs(x - median(x)))": stats.median_abs_deviation(x, axis=1),
        "mean(dot(z, 2, -1))": (2 * (x + 1) - x**2).mean(axis=1),
    }
    for text, values in expected.items():
        np.testing.assert_allclose(value_of(text, x)[:, 0], values, atol=1e-12, err_msg=text)


def test_the_functions_of_distributions_are_those_of_scipy():
    p = np.array([[0.001, 0.3, 0.5, 0.975]])
    expected = {
        "qnorm(x)": stats.norm.ppf(p),
        "pt(x, 2.5)": stats.t.cdf(p, 2.5),
        "qt(x, n - 1)": stats.t.ppf(p, 6),
        "qchisq(x, 3)": stats.chi2.ppf(p, 3),
    }
    for text, values in expected.items():
        np.testing.assert_allclose(value_of(text, p), values, atol=1e-12, err_msg=text)


@pytest.mark.parametrize("text", ["median(log(x))", "quantile(log(x), 0.9)", "smallest(log(x), 1)"])
def test_an_undefined_value_makes_an_order_statistic_undefined(text):
    assert np.isnan(value_of(text, np.array([[-1.0, 1, 2, 3, 4, 5, 6]]))).all()


WORDS = 'x z z1 n 0 0.5 2 1e300 ( ( ) ) , + - * / ^ < == if( mean( var( quantile( smallest( dot( qt( qnorm( "a"'


@settings(max_examples=400)
@given(st.lists(st.sampled_from(WORDS.split()), max_size=12).map(" ".join))
def test_any_text_gives_a_value_for_each_row_or_sample_or_a_refusal(text):
    with suppress(ValueError):
        assert np.broadcast_to(value_of(text, np.arange(14.0).reshape(2, 7)), (2, 7)).dtype == float
