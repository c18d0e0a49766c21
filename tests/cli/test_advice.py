"""A message's advice is right for the case at hand."""

from pathlib import Path

import pytest
from helpers import cli, run, write
from scipy import stats

import bootstudy

X = [3, 12, 2, 5, 41, 4, 7, 1, 9, 3, 18, 6]


def test_two_arrays_of_one_length_are_told_how_to_be_groups():
    groups = (X[:6], X[6:])
    with pytest.raises(bootstudy.InputError, match="set `paired` to false"):
        bootstudy.apply(groups, interval="t")
    assert bootstudy.apply(groups, interval="t", paired=False).estimate.item() == pytest.approx((67 - 44) / 6)


@pytest.mark.parametrize(("statistic", "advice", "m"), [("variance", "use bs1", "bs1"), ("median", "a fixed m", 6)])
def test_a_rule_for_the_mean_suggests_an_m_that_the_statistic_takes(statistic, advice, m):
    with pytest.raises(bootstudy.InputError, match=advice):
        bootstudy.apply(X, statistic, estimator="brag1", m="bc1")
    assert bootstudy.apply(X, statistic, estimator="brag1", m=m, seed=1).estimate.notna().all()


def test_a_null_value_of_0_that_the_function_is_not_told_gets_a_note(in_process):
    method = {"analysis": lambda x: stats.ttest_1samp(x, 5), "null_value": 0}
    tables = run(n=10, replications=5, distributions="normal", methods=method).tables()
    assert "may test another value" in " ".join(tables.split())


@pytest.mark.parametrize(("replications", "is_said"), [("{target_mcse: 0.01}", True), (100, False)])
def test_check_says_when_its_time_is_for_the_most_replications(replications, is_said):
    spec = f"{{n: 10, distributions: normal, methods: {{interval: t}}, replications: {replications}}}"
    assert ("for `max` replications" in cli("check", write(Path("s.yaml"), spec)).stdout) == is_said
