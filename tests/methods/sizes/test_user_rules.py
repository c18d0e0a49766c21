"""What a user's rule for m may ask for."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import GROUPS, applied, assert_same, run
from scipy import stats

import bootstudy
from bootstudy import InputError, StudyWarning

pytestmark = pytest.mark.usefixtures("in_process")
SMALL = {"n": 30, "replications": 12, "resamples": 100, "distributions": "exponential"}


def my_bickel_sakov(n, roots, q=0.75):
    sizes = []
    size = n
    while size > 1:
        if math.ceil(size) not in sizes:
            sizes.append(math.ceil(size))
        size *= q
    distances = []
    for m, next_m in pairwise(sizes):
        distances.append(stats.ks_2samp(roots(m), roots(next_m), method="asymp").statistic)
    return sizes[np.argmin(np.round(distances, 10))]


def sizes_chosen(results):
    return results.replicates().groupby("method", sort=False)["m"].agg(list).tolist()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"fast": True},
        {"statistic": "max", "distributions": "uniform"},
        {"methods": {"interval": "studentized"}},
        {"methods": {"standard_error": "corrected", "tau": "estimate"}},
    ],
)
def test_bickel_and_sakovs_rule_in_a_dozen_lines_gives_the_built_in_results(changes):
    spec = SMALL | {"methods": {"interval": "basic"}} | changes

    def replications(rule):
        results = run(**spec | {"methods": spec["methods"] | {"m": rule}})
        return results.replicates().drop(columns="method")

    built_in = replications("bickel_sakov")
    assert built_in["m"].nunique() > 2
    assert_same(replications(my_bickel_sakov), built_in)


def test_each_method_gives_the_rule_its_own_level_and_side():
    def rule(x, level, side):
        return round(20 * level) + (side == "upper")

    methods = {"interval": "basic", "m": rule, "level": [0.8, 0.9], "side": ["both", "upper"]}
    assert sorted(sizes[0] for sizes in sizes_chosen(run(**SMALL, methods=methods))) == [16, 17, 18, 19]


def test_each_method_gives_the_rule_its_own_roots():
    def rule(n, roots):
        return len(roots(n)) // 10

    methods = {"interval": "basic", "m": rule, "resamples": [100, 200]}
    assert sizes_chosen(run(**SMALL, methods=methods)) == [[10] * 12, [20] * 12]


def test_the_estimate_and_the_statistic_are_those_of_the_study(rng):
    x, y = rng.normal(size=(2, 30))
    seen = {}

    def rule(x, y, estimate, statistic):
        seen.update(estimate=estimate, columns=statistic(x[:9], y[:9]), array=statistic(np.column_stack([x, y])[:9]))
        return 10

    applied(np.column_stack([x, y]), "correlation", interval="basic", m=rule)
    of_nine = np.corrcoef(x[:9], y[:9])[0, 1]
    assert seen == pytest.approx({"estimate": np.corrcoef(x, y)[0, 1], "columns": of_nine, "array": of_nine})


@pytest.mark.parametrize("form", ["frame", "names"])
def test_statistic_takes_the_columns_as_the_rule_gets_them(form, rng):
    frame = pd.DataFrame(rng.normal(size=(30, 3)), columns=["a", "b", "c"])
    seen = []

    def of_frame(data, statistic):
        seen.append(statistic(data))
        return 10

    def of_names(b, a, c, statistic):
        seen.append(statistic(b, a, c))
        return 10

    applied(frame, None, model="c ~ b + a", term="a", interval="basic", m=of_frame if form == "frame" else of_names)
    expected = np.linalg.lstsq(np.column_stack([np.ones(30), frame["a"], frame["b"]]), frame["c"], rcond=None)[0][1]
    assert seen[-1] == pytest.approx(expected)


def test_a_rule_needs_no_parameter_for_the_sample():
    results = run(**SMALL, methods={"interval": "basic", "level": 0.5, "m": lambda n, level: n * level})
    assert sizes_chosen(results) == [[15] * 12]


def test_the_roots_of_a_mean_have_the_spread_of_its_standard_error(rng):
    x = rng.exponential(size=50)
    spreads = []

    def rule(roots):
        spreads.extend(roots(m).std() for m in (5, 50))
        return 10

    applied(x, interval="basic", m=rule, resamples=20_000)
    np.testing.assert_allclose(spreads, x.std() / math.sqrt(50), rtol=0.03)  # which is about 4 standard errors


def test_a_size_out_of_range_is_a_counted_failure():
    with pytest.warns(StudyWarning, match=r"failed in 12 of 12 .* roots\(m\) needs an m from 1 to 30, not 31"):
        run(**SMALL, methods={"interval": "basic", "m": lambda roots: len(roots(31))})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods": {"interval": "basic", "m": lambda x, tau: 5}}, "may also ask for n, rng, estimate, level, side"),
        ({"methods": {"interval": "basic", "m": lambda n, root, level: 5}}, "`root` of lambda would get the sample"),
        ({"methods": {"estimator": "brag1", "m": lambda x, level: 5}}, "`level`, which only an interval or a test has"),
        (
            {
                "methods": {"interval": "basic", "m": lambda a, b, statistic: 5},
                "distributions": GROUPS,
                "statistic": "difference",
            },
            "`statistic` of lambda is for independent rows",
        ),
    ],
)
def test_what_a_rule_cannot_have_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        bootstudy.Study(**SMALL | changes)


class TestTheReleasedMeaningWins:
    def test_an_option(self):
        rule = {"name": lambda x, level: level, "level": 7}
        assert sizes_chosen(run(**SMALL, methods={"interval": "basic", "m": rule})) == [[7] * 12]

    def test_a_default(self):
        with pytest.warns(StudyWarning, match="`level` of lambda keeps its default"):
            results = run(**SMALL, methods={"interval": "basic", "m": lambda x, level=7: level})
        assert sizes_chosen(results) == [[7] * 12]

    def test_a_column_by_its_name(self):
        table = {"name": "table", "columns": {"x": "normal", "level": "normal"}}
        spec = SMALL | {"distributions": table, "statistic": "correlation"}
        results = run(**spec, methods={"interval": "basic", "m": lambda x, level: len(level) // 2})
        assert sizes_chosen(results) == [[15] * 12]

    def test_a_column_by_its_position(self, rng):
        with pytest.warns(StudyWarning, match="`level` of lambda gets data of the sample"):
            row = applied(rng.normal(size=(30, 2)), "slope", interval="basic", m=lambda dose, level: len(level) // 2)
        assert row.m == 15
