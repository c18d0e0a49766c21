"""`summarise` on files with a column for each method, a row for each term, or a true value for each row."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cli, number, summary

import bootstudy


@pytest.fixture
def runs(rng):
    effect = rng.normal(size=50)
    columns = {"effect": effect, "b1": effect + rng.normal(size=50), "b2": effect + 1 + rng.normal(size=50)}
    errors = {"se1": rng.uniform(0.5, 1, 50), "se2": rng.uniform(1, 2, 50)}
    return pd.DataFrame(columns | errors | {"steps": rng.poisson(4, 50), "converged": rng.random(50) < 0.8})


def test_each_estimate_is_held_against_the_true_value_in_its_row(runs):
    results = bootstudy.summarise(runs, estimate="b1", se="se1", truth="effect")
    error = runs.b1 - runs.effect
    assert number(results, "bias").value == pytest.approx(error.mean())
    assert number(results, "mse").value == pytest.approx((error**2).mean())
    assert number(results, "empirical_se").value == pytest.approx(error.std())
    assert number(results, "coverage").value == (error.abs() <= 1.959964 * runs.se1).mean()


def test_a_column_for_each_method_gives_the_numbers_of_the_long_file(runs):
    runs.loc[3, "b2"] = np.nan
    runs.to_csv("wide.csv", index=False)
    options = ["--estimate", "b1", "--se", "se1", "--estimate", "b2", "--se", "se2", "--truth", "effect"]
    cli("summarise", "wide.csv", *options, "--out", "wide")
    parts = [runs.assign(model=f"b{j}", estimate=runs[f"b{j}"], se=runs[f"se{j}"]) for j in (1, 2)]
    long = bootstudy.summarise(pd.concat(parts), estimate="estimate", se="se", truth="effect", method="model")
    shared = ["method", "measure", "value", "mcse", "replications", "failures"]
    pd.testing.assert_frame_equal(summary("wide")[shared], long.summary[shared])
    assert number(long, "bias", method="b2").failures == 1


def test_one_column_of_standard_errors_does_not_serve_two_methods(runs):
    with pytest.raises(bootstudy.InputError, match="one of each for every method"):
        bootstudy.summarise(runs, estimate=["b1", "b2"], se="se1", truth=0)


def test_each_term_has_its_own_true_value(runs):
    pd.concat([runs.assign(term="age", b=runs.b1), runs.assign(term="sex", b=runs.b2)]).to_csv("terms.csv", index=False)
    options = ["summarise", "terms.csv", "--estimate", "b", "--term", "term"]
    cli(*options, "--truth", "age=0", "--truth", "sex=1", "--out", "out")
    biases = summary("out").query("measure == 'bias'").set_index("statistic").value
    assert biases.to_dict() == pytest.approx({"age": runs.b1.mean(), "sex": runs.b2.mean() - 1})
    assert "agee" in cli(*options, "--truth", "agee=0", code=2).stderr


def test_further_numbers_and_own_measures(runs):
    runs.replace({True: "TRUE", False: "FALSE"}).assign(steps=runs.steps).to_csv("runs.csv", index=False)
    others = ["--other", "steps", "--other", "converged"]
    measures = ["--measure", "q90=quantile(estimate - truth, 0.9)", "--measure", "quick=mean(steps <= 3)"]
    cli("summarise", "runs.csv", "--estimate", "b1", "--truth", "effect", *others, *measures, "--out", "out")
    values = summary("out").set_index("measure").value
    assert values["mean_steps"] == pytest.approx(runs.steps.mean())
    assert values["mean_converged"] == pytest.approx(runs.converged.mean())
    assert values["q90"] == pytest.approx(np.quantile(runs.b1 - runs.effect, 0.9))
    assert values["quick"] == pytest.approx((runs.steps <= 3).mean())


def test_a_measure_of_an_unknown_column_is_refused(runs):
    with pytest.raises(bootstudy.InputError, match="seconds"):
        bootstudy.summarise(runs, estimate="b1", measures={"slow": "median(seconds)"}, out="out")
    assert not Path("out").exists()
