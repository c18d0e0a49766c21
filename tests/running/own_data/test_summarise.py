"""Estimates that another program simulated."""

import numpy as np
import pandas as pd
import pytest
from helpers import cli, number, run, summary, write
from scipy import stats

import bootstudy
from bootstudy import InputError, StudyWarning

ROLES = {"estimate": "b", "se": "se", "truth": "theta", "method": "model", "by": ["theta", "n"], "replication": "rep"}


@pytest.fixture
def frame(rng):
    index = pd.MultiIndex.from_product(
        [[0.5, 0], [20], range(1, 51), ["mean", "median"]], names=["theta", "n", "rep", "model"]
    )
    frame = index.to_frame(index=False)
    return frame.assign(b=frame["theta"] + rng.normal(size=200) / 4, se=rng.uniform(0.2, 0.3, 200)).round(5)


def test_the_measures_follow_their_definitions(frame):
    results = bootstudy.summarise(frame.assign(v=7), **ROLES, df="v", level=0.9)
    own = frame.query("theta == 0.5 and model == 'median'")
    critical = stats.t(7).ppf(0.95)
    expected = {
        "bias": own.b.mean() - 0.5,
        "empirical_se": own.b.std(),
        "model_se": np.sqrt(np.mean(own.se**2)),
        "coverage": (abs(own.b - 0.5) <= critical * own.se).mean(),
        "rejection_rate": (abs(own.b) > critical * own.se).mean(),
    }
    for measure, value in expected.items():
        assert number(results, measure, theta=0.5, n=20, method="median").value == pytest.approx(value)
    shuffled = bootstudy.summarise(frame.sample(frac=1, random_state=1), **ROLES, level=0.9)
    paired = (frame.query("theta == 0 and model == @name").b.to_numpy() for name in ("mean", "median"))
    assert shuffled.difference("mean", "median", "bias")["mcse"][0] == pytest.approx(stats.sem(np.subtract(*paired)))


def test_a_studys_own_replicates_give_its_summary():
    ours = run(n=9, replications=200, distributions="exponential", methods={"interval": ["t", "z"]})
    theirs = bootstudy.summarise(
        ours.replicates(), estimate="estimate", lower="lower", upper="upper", truth=1, method="method", by="n"
    )
    both = ours.summary.merge(theirs.summary, on=["n", "method", "measure"])
    assert len(both) == len(ours.summary.query("measure != 'mean_df'"))
    np.testing.assert_allclose(both[["value_x", "mcse_x"]], both[["value_y", "mcse_y"]])


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv("e.csv", na_rep="NA"),
        lambda frame: frame.to_csv("e.csv", index=False, sep=";", decimal=",", encoding="utf-16"),
        lambda frame: frame.to_csv("e.csv", index=False, sep="\t", na_rep="."),
        lambda frame: frame.to_parquet("e.csv"),
    ],
)
def test_missing_values_and_rows_are_failures_in_any_file(save, frame):
    frame.loc[[0, 2], "b"], frame.loc[4, "se"] = np.nan, -1
    save(frame.drop(index=6))
    flags = [
        "--estimate",
        "b",
        "--se",
        "se",
        "--truth",
        "theta",
        "--method",
        "model",
        "--by",
        "theta",
        "--replication",
        "rep",
    ]
    assert "failed in 4 of 50" in cli("summarise", "e.csv", *flags).stdout
    row = summary("results/e").query("theta == 0.5 and method == 'mean' and measure == 'bias'").iloc[0]
    assert (row.n, row.value) == (0, pytest.approx(frame.b[8:100:2].mean() - 0.5))
    assert (
        row.failure_reasons
        == "`estimate` is missing (2); `standard_error` is negative or infinite (1); the replication has no row (1)"
    )
    assert "n = " not in cli("show", "results/e").stdout
    assert "another program" in cli("replay", "results/e", code=2).stderr


def test_a_method_without_standard_errors_keeps_its_estimates(frame):
    results = bootstudy.summarise(frame.assign(se=frame["se"].where(frame["model"] == "mean")), **ROLES)
    assert number(results, "bias", theta=0, method="median").failures == 0
    assert "coverage" not in set(results.summary.query("method == 'median'")["measure"])
    assert "median has no value of se" in results.tables()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"by": "n"}, "rows 1 and 101 are both replication 1 of mean"),
        ({"se": "model"}, "row 1 has 'mean' in column 'model'"),
        ({"estimate": "bb"}, "did you mean 'b'"),
        ({"estimate": None}, "name the column of estimates"),
        ({"by": "model"}, "named twice"),
        ({"level": 95}, "not the percentage"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*different true values")
def test_refusals(changes, message, frame):
    with pytest.raises(InputError, match=message):
        bootstudy.summarise(frame, **ROLES | changes)


def test_a_few_true_values_in_one_cell_suggest_a_missing_factor(frame):
    with pytest.warns(StudyWarning, match="2 different true values, and are pooled; is a `by`"):
        bootstudy.summarise(frame, **ROLES | {"by": "n", "replication": None})


def test_unequal_counts_without_replications_draw_a_warning(frame):
    with pytest.warns(StudyWarning, match="fewer rows"):
        bootstudy.summarise(frame[1:], **ROLES | {"replication": None})


def test_a_folder_is_replaced_only_if_it_holds_such_results(frame, tmp_path):
    bootstudy.summarise(frame, out="out", **ROLES)
    assert (
        len(bootstudy.summarise(frame[:10], out="out", **ROLES).replicates())
        == len(pd.read_parquet("out/replicates"))
        == 10
    )
    cli("run", write(tmp_path / "s.yaml", "n: 5\ndistributions: normal\nmethods: {interval: t}"), "--jobs", 1)
    with pytest.raises(InputError, match="holds the results of a study"):
        bootstudy.summarise(frame, out="results/s", **ROLES)


def test_the_report(frame):
    page = bootstudy.summarise(frame, **ROLES).report().read_text()
    assert "Another program simulated" in page
    assert "Coverage against theta" in page


def test_an_empty_row_is_a_failure_and_pi_is_a_column(tmp_path):
    file = write(tmp_path / "e.csv", "b,pi\n0.1,0.3\n,\n0.3,0.3\n0.2,0.3\n,\n")
    row = number(bootstudy.summarise(file, estimate="b", truth="pi"), "bias")
    assert (row.value, row.replications, row.failures) == (pytest.approx(-0.1), 3, 2)


def test_a_method_without_rows_in_a_cell_is_noted(frame):
    assert (
        "For theta=0: median has no rows in some cells."
        in bootstudy.summarise(frame.query("theta > 0 or model == 'mean'"), **ROLES).tables()
    )
