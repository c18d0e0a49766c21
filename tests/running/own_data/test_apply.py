"""Methods on one's own data, from the command and from Python."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, cli, write
from scipy import stats

import bootstudy
from bootstudy import InputError, StudyWarning


def test_the_command_and_the_function_agree(tmp_path, rng):
    x = rng.exponential(size=40)
    pd.DataFrame({"x": x}).to_csv("d.csv", index=False)
    options = [
        "--statistic",
        "{name: quantile, p: 0.4}",
        "--m",
        "n/2",
        "--level",
        "0.9",
        "--resamples",
        "5e2",
        "--seed",
        3,
    ]
    done = cli(
        "apply",
        "d.csv",
        "--interval",
        "basic",
        "--interval",
        "percentile",
        *options,
        "--format",
        "csv",
        "--plot",
        "h.svg",
    )
    assert "quantile of column x, n = 40, level 0.9, seed 3" in done.stderr
    table = pd.read_csv(io.StringIO(done.stdout))
    assert list(table) == ["method", "estimate", "lower", "upper", "m"]
    ours = bootstudy.apply(
        x, {"name": "quantile", "p": 0.4}, interval=["basic", "percentile"], m="n/2", level=0.9, resamples=500, seed=3
    )
    pd.testing.assert_frame_equal(table, ours, check_dtype=False)
    assert "<svg" in (tmp_path / "h.svg").read_text()


def test_python_objects_and_seeds():
    x = [3, 1, 4, 1, 5, 9, 2, 6]
    table = bootstudy.apply(x, seed=1)
    for form in (
        tuple(x),
        iter(x),
        np.array(x),
        pd.Series(x, index=x),
        pd.DataFrame({"x": x, "name": "a"}),
        {"x": x},
        pd.array(x),
    ):
        assert_same(bootstudy.apply(form, seed=1), table)
    first, second = (bootstudy.apply(x, interval="normal", seed=np.random.default_rng(5)) for _ in range(2))
    assert_same(first, second)
    unseeded = bootstudy.apply(x, interval="normal")
    assert_same(bootstudy.apply(x, interval="normal", seed=unseeded.attrs["seed"]), unseeded)
    for bad in ([1, None, 3], np.array([1, np.nan, 3]), np.ma.array([1, 2, 3], mask=[0, 1, 0]), [1, "two", 3]):
        with pytest.raises(InputError, match="row 2 has"):
            bootstudy.apply(bad)


def test_a_failing_method_leaves_the_others_and_says_why(tmp_path):
    with pytest.warns(StudyWarning, match="bca failed: the jackknife values are all equal"):
        table = bootstudy.apply([1, 2, 2, 2, 2, 2, 3], "median", interval=["percentile", "bca"], seed=1)
    assert table["lower"].notna().tolist() == [True, False]
    write(tmp_path / "d.txt", "-1\n2\n3\n")
    assert "weibull cannot take zero or negative" in cli("apply", "d.txt", "--selection", "aic", code=1).stderr


def test_a_limit_at_the_most_extreme_replicate_draws_a_warning():
    x = [1, 1.5, 2, 2.2, 3, 3.1, 4, 4.5, 5, 90]
    with pytest.warns(StudyWarning, match="a limit of bca is the most extreme replicate"):
        table = bootstudy.apply(x, "variance", interval=["bca", "percentile"], level=0.99, seed=1)
    assert table["extreme_limit"].notna().tolist() == [True, False]


def test_a_p_value_of_zero_prints_as_less_than_one_over_b(tmp_path):
    path = write(tmp_path / "d.csv", "\n".join(map(str, range(100, 130))))
    options = [path, "--test", "bootstrap", "--null-value", 0, "--resamples", 200]
    assert "< 0.005" in cli("apply", *options).stdout
    assert pd.read_csv(io.StringIO(cli("apply", *options, "--format", "csv").stdout))["p_value"][0] == 0


def test_t_takes_a_users_statistics_error_from_the_jackknife(rng):
    x = rng.normal(size=15)
    row = bootstudy.apply(x, lambda x: x.mean(), interval="t").iloc[0]
    assert [row.lower, row.upper] == pytest.approx(stats.ttest_1samp(x, 0).confidence_interval())


def test_a_users_model_does_not_change_what_another_function_is_given():
    class Model:
        fit = staticmethod(lambda x: (x.mean(),))
        law = staticmethod(stats.norm)

    def interval(data):
        return data["w"].min(), data["w"].max()

    frame = pd.DataFrame({"who": list("abcdef"), "w": [1.0, 4, 2, 8, 5, 7]})
    averaged = {"name": "averaged", "models": ["normal", Model]}
    row = bootstudy.apply(frame, interval=interval, estimator=averaged, seed=1).iloc[0]
    assert (row["lower"], row["upper"]) == (1, 8)
