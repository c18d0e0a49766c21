"""Histograms and distribution functions of the estimates."""

import numpy as np
import pytest
from helpers import run
from scipy import stats

import bootstudy
from bootstudy import InputError, plots

CAUCHY = {"n": 2, "replications": 2000, "distributions": {"name": "t", "df": 1}, "statistic": "median"}


@pytest.fixture(scope="module")
def heavy(tmp_path_factory):
    """The median of two Cauchy values is their mean, and so has the Cauchy distribution itself."""
    figures = {1: {"plot": "histogram", "range": [-1, 2]}, 2: {"plot": "ecdf", "range": [-3, 3]}}
    return run(tmp_path_factory.mktemp("heavy"), **CAUCHY, methods={"estimator": "plain"}, figures=figures)


def test_the_default_range_survives_heavy_tails_and_counts_what_it_leaves_out(heavy):
    (ax,) = plots.histogram(heavy).axes
    heights = [bar.get_height() for bar in ax.patches]
    assert max(heights) < 0.2 * 2000
    assert f"({2000 - int(sum(heights))} of 2,000 outside the range)" in ax.get_title()


def test_a_range_from_the_spec_or_from_a_keyword(heavy):
    expected, _ = np.histogram(heavy.replicates()["estimate"], 30, (-1, 2))
    for figure in (plots.named(heavy, "1"), plots.histogram(heavy, range=(-1, 2))):
        assert [bar.get_height() for bar in figure.axes[0].patches] == list(expected)
        assert figure.axes[0].get_xlim() == (-1, 2)


def test_the_ecdf_counts_the_estimates_outside_its_range(heavy):
    x, shares = plots.named(heavy, "2").axes[0].lines[0].get_data()
    assert (x[0], x[-1]) == (-3, 3)
    assert np.abs(shares - stats.cauchy.cdf(x)).max() < stats.kstwo.isf(1e-4, 2000)


@pytest.mark.parametrize("ends", [[2, 1], [1], [0, 1, 2]])
def test_a_range_needs_two_ends_in_order(ends, heavy):
    with pytest.raises(InputError, match="the lower end and then the upper"):
        bootstudy.Study(**CAUCHY, methods={"estimator": "plain"}, figures={1: {"plot": "ecdf", "range": ends}})
    with pytest.raises(InputError, match="the lower end and then the upper"):
        plots.ecdf(heavy, range=ends)


def test_a_factor_called_range_still_selects():
    distribution = {"name": "uniform", "high": "range"}
    spec = {"n": 2, "replications": 50, "factors": {"range": [1, 100]}, "distributions": distribution}
    assert plots.histogram(run(**spec, methods={"estimator": "plain"}), range=100).axes[0].get_xlim()[1] > 50
