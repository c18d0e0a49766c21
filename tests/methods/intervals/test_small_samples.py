"""The symmetric bootstrap-t and the expanded percentile interval, against their formulas and exact theory."""

import numpy as np
import pytest
from helpers import CLUSTERS, COEFFICIENT, GROUPS, assert_near, batch_of, bound, drawn, number, outcomes, run
from scipy import stats

import bootstudy
from bootstudy import StudyWarning
from bootstudy.resampling.batch import Draw
from bootstudy.resampling.schemes.rows import Iid


def test_the_symmetric_bootstrap_t_reads_one_quantile_of_the_absolute_pivots(rng):
    x = rng.exponential(size=15)
    batch = batch_of(x)
    resamples = np.concatenate([values for _, _, values in Draw(Iid(), 15, 999).resamples(batch)])
    pivots = (resamples.mean(axis=1) - x.mean()) / stats.sem(resamples, axis=1)
    reach = np.sort(np.abs(pivots))[899] * stats.sem(x)  # rank 0.9 (B + 1)
    found = outcomes(batch, interval="studentized", two_sided="symmetric", level=0.9, resamples=999)
    np.testing.assert_allclose([found["lower"][0], found["upper"][0]], [x.mean() - reach, x.mean() + reach])


def test_with_normal_resamples_the_symmetric_bootstrap_t_is_exact():
    """The pivot then has Student's distribution in the sample and in every resample."""
    method = {"interval": "studentized", "two_sided": "symmetric", "scheme": "parametric", "resamples": 19}
    results = run(n=4, replications=4000, distributions="normal", methods=method)
    assert_near(number(results, "coverage"), 0.95)


def test_a_one_sided_bound_has_no_use_for_two_sided():
    with pytest.warns(StudyWarning, match="`two_sided` has no effect.*one-sided"):
        bootstudy.Study(
            n=9, distributions="normal", methods={"interval": "studentized", "side": "upper", "two_sided": "symmetric"}
        )


def test_two_sided_stays_with_a_function_that_had_it():
    def mine(x, two_sided):
        return (-1, 1) if two_sided == "mine" else (0, 0)

    methods = {"interval": ["studentized", mine], "two_sided": "mine"}
    results = run(n=9, replications=3, distributions="normal", methods=methods)
    assert set(results.summary.query("measure == 'mean_length'")["value"]) > {2}


# The tails of a 95% interval by Hesterberg's (2015) formula.
@pytest.mark.parametrize(("n", "tail"), [(5, 0.0010), (10, 0.0086), (20, 0.0159), (40, 0.0203), (80, 0.0226)])
def test_the_expanded_interval_reads_hesterbergs_tails(n, tail, rng):
    batch = batch_of(rng.normal(size=n))
    found = outcomes(batch, interval="expanded", resamples=99_999)
    (replicates,) = batch.replicates(Draw(Iid(), n, 99_999))
    # At n = 5 many replicates are tied, so the tail lies between the shares with and without the ties.
    for beyond in (found["lower"] - replicates, replicates - found["upper"]):
        assert np.mean(beyond > 1e-12) - 6e-5 <= tail <= np.mean(beyond > -1e-12) + 6e-5


@pytest.mark.parametrize(("distribution", "statistic"), [(GROUPS, "difference"), (CLUSTERS, COEFFICIENT)])
def test_the_expanded_interval_counts_clusters_or_the_smallest_group(distribution, statistic):
    batch = drawn(distribution, statistic, n=12)
    level = 2 * stats.norm.cdf(np.sqrt(12 / 11) * stats.t.ppf(0.975, 11)) - 1
    expanded = outcomes(batch, interval="expanded")
    percentile = outcomes(batch, interval="percentile", level=level)
    np.testing.assert_allclose([expanded["lower"], expanded["upper"]], [percentile["lower"], percentile["upper"]])


@pytest.mark.parametrize("scheme", ["parametric", "sieve", "moving_block"])
def test_the_expanded_interval_refuses_schemes_that_lack_its_narrowness(scheme, rng):
    with pytest.raises(ValueError, match=f"independent observations, which the scheme {scheme}"):
        bound(batch_of(rng.normal(size=30)), interval="expanded", scheme=scheme)
