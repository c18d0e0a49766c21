"""The rank correlations, the measures of spread and the indirect effect, against other implementations."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import batch_of, make
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes.rows import Iid


def paths(sample):
    x, w, y = sample
    first, second = sm.OLS(w, sm.add_constant(x)).fit(), sm.OLS(y, sm.add_constant(np.c_[w, x])).fit()
    return first.params[1], second.params[1], first.bse[1], second.bse[1]


REFERENCES = {
    "spearman": (2, lambda s: stats.spearmanr(*s).statistic),
    "kendall": (2, lambda s: stats.kendalltau(*s).statistic),
    "cv": (1, lambda x: stats.variation(x, ddof=1)),
    "gini": (1, lambda x: np.abs(x[:, None] - x).mean() / (2 * x.mean())),
    "mad": (1, stats.median_abs_deviation),
    "indirect": (3, lambda s: np.prod(paths(s)[:2])),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_on_samples_resamples_and_the_jackknife(name, rng):
    columns, reference = REFERENCES[name]
    batch = batch_of(rng.gamma(3, size=(2, columns, 17)).squeeze().round(1) + 1, name)
    np.testing.assert_allclose(batch.estimate, [*map(reference, batch.sample)])
    draw = Draw(Iid(), 12, 8)
    for row, part, values in Iid().resamples(batch, draw):
        np.testing.assert_allclose(batch.replicates(draw)[row, part], [*map(reference, values)], atol=1e-12)
    without = [reference(np.delete(batch.sample[0], i, axis=-1)) for i in range(17)]
    np.testing.assert_allclose(np.sort(batch.statistic.jackknife(batch.sample)[0]), np.sort(without))


@pytest.mark.filterwarnings("ignore")
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 5)), min_size=3, max_size=30))
def test_rank_correlations_with_any_ties(pairs):
    sample = np.array(pairs, dtype=float).T
    for name in ("spearman", "kendall"):
        np.testing.assert_allclose(
            make("statistic", name).compute(sample[None]), REFERENCES[name][1](sample), atol=1e-12
        )


def test_sobels_standard_error(rng):
    sample = rng.normal(1e3, size=(3, 20)).cumsum(axis=0)
    a, b, error_a, error_b = paths(sample)
    assert make("statistic", "indirect").standard_error.compute(sample[None]) == pytest.approx(
        np.hypot(a * error_b, b * error_a)
    )


def test_a_mediator_that_is_a_line_in_x_gives_no_number(rng):
    x, y = rng.normal(size=(2, 9))
    assert np.isnan(make("statistic", "indirect").compute(np.array([[x, 3 * x + 1, y]])))


@pytest.mark.parametrize(
    ("name", "distribution", "expected"),
    [
        ("gini", "exponential", 0.5),
        ("gini", {"name": "pareto", "shape": 1.5}, 1 / (2 * 1.5 - 1)),
        ("gini", "lognormal", 2 * stats.norm.cdf(0.5**0.5) - 1),
        ("mad", "normal", stats.norm.ppf(0.75)),
        ("mad", "exponential", np.arcsinh(0.5)),
        ("cv", {"name": "gamma", "shape": 4}, 0.5),
        ("spearman", {"name": "bivariate_normal", "rho": 2 * np.sin(np.pi / 12)}, 0.5),
    ],
)
def test_true_values(name, distribution, expected):
    assert make("statistic", name).truth(make("distribution", distribution)) == pytest.approx(expected, rel=1e-6)
