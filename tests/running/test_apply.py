"""Methods on one's own data, from the command and from Python."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, cli, write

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
