"""Santana's (2009, section 5.5.2) rule for m, for any smooth function of means."""

import numpy as np
import pytest
from helpers import batch_of, bound, outcomes
from scipy import stats

from bootstudy.methods.resampling import CHOOSING
from bootstudy.methods.sizes.bragging import _q_of_smooth_statistic
from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes.rows import Iid


def q_of_variance(x, ddof):
    """From the moments: the mean of a resample's variance less its median is skew/(6 m), and its bias -m2/m or 0."""
    squares = (x - x.mean(axis=-1, keepdims=True)) ** 2
    bias = 0 if ddof else -squares.mean(axis=-1)
    third = stats.moment(squares, 3, axis=-1) - 6 * stats.moment(x, 3, axis=-1) ** 2
    return third / squares.var(axis=-1) - 6 * bias


def test_for_a_mean_the_general_term_is_the_third_moment_over_the_second(rng):
    x = rng.exponential(size=(5, 30))
    expected = stats.moment(x, 3, axis=1) / stats.moment(x, 2, axis=1)
    np.testing.assert_allclose(_q_of_smooth_statistic(batch_of(x), 0), expected, rtol=1e-5)


@pytest.mark.parametrize("statistic", ["variance", {"name": "sd", "ddof": 0}, "correlation"])
def test_the_term_gives_the_median_of_the_replicates(statistic, rng):
    x = rng.uniform(size=(2, 400)) ** 2
    x[1] += x[0]
    batch = batch_of(x[None] if statistic == "correlation" else x[0], statistic)
    m, count = 100, 400_000
    (replicates,) = batch.replicates(Draw(Iid(), m, count))
    (move,) = -_q_of_smooth_statistic(batch, 0) / (6 * m)
    (plug_in,) = batch.statistic.plug_in(batch.sample)
    error = 0.5 / np.sqrt(count)
    assert abs(np.mean(replicates < plug_in) - 0.5) > 4 * error
    assert abs(np.mean(replicates < plug_in + move) - 0.5) < 4 * error


@pytest.mark.parametrize("ddof", [0, 1])
def test_the_rule_for_a_variance_takes_the_m_with_the_least_estimated_mse(ddof, rng):
    x = rng.exponential(size=(12, 150))
    batch = batch_of(x, {"name": "variance", "ddof": ddof})
    chosen = outcomes(batch, estimator="brag1", m={"name": "bs2", "resamples": 200})["m"]
    sizes = np.arange(15, 151)
    for row, _, resamples in Draw(Iid(), 100, 200, CHOOSING).resamples(batch):
        q = q_of_variance(resamples, ddof)
        if ddof:  # the term in 1/m of a statistic of 100 rows is taken at that size
            q -= 6 * resamples.var(axis=1) / 99
        errors = resamples.var(axis=1) - x[row].var() - q / (6 * sizes[:, None])
        assert abs(chosen[row] - sizes[np.mean(errors**2, axis=1).argmin()]) <= 1
    assert chosen.min() < chosen.max() == 150


@pytest.mark.parametrize(
    ("statistic", "rule", "message"),
    [("variance", "bc1", "for variance use bs1, bs2 or bs3"), ("median", "bs1", "needs a smooth function of means")],
)
def test_a_statistic_for_which_a_rule_is_not_derived_is_refused(statistic, rule, message, rng):
    with pytest.raises(ValueError, match=message):
        bound(batch_of(rng.normal(size=30), statistic), estimator="brag1", m=rule)
