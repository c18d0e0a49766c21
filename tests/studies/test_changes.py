"""Invariants 4 and 6: what is reused, what is recomputed, and what fails."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import ROOT, assert_same, cli, computed, number, run, summary, write

import bootstudy
from bootstudy.statistics.one_sample.moments import Mean

SPEC = {
    "replications": 300,
    "B": 99,
    "n": [10],
    "distributions": {"skewed": {"name": "gamma", "shape": 2}},
    "methods": [{"interval": ["t", "basic"]}],
}


def again(*options, code=0, **changes):
    path = write(Path("study.yaml"), yaml.safe_dump(SPEC | changes))
    return cli("run", path, "--out", "out", "--jobs", 1, *options, code=code)


def as_if_fresh(**changes):
    assert_same(summary("out"), run(**yaml.safe_load(yaml.safe_dump(SPEC | changes))).summary)


def test_growing_a_study_computes_only_what_is_new():
    assert computed(again()) == 600
    grown = {"replications": 450}
    assert computed(again(**grown)) == 300
    grown |= {"n": [5, 10], "distributions": {"flat": "uniform"} | SPEC["distributions"]}
    assert computed(again(**grown)) == 3 * 900
    grown |= {"methods": [{"interval": ["bca", "t", "basic"]}]}
    assert computed(again(**grown)) == 4 * 450
    as_if_fresh(**grown)
    assert len(list(Path("out/replicates").iterdir())) == 4
    assert computed(again("--replications", "1e2")) == 0
    as_if_fresh(replications=100)
    assert computed(again(**grown)) == 0


def test_renaming_recomputes_nothing_and_relabels_the_replicates():
    again()
    renamed = {
        "distributions": {"new": {"name": "gamma", "shape": 2.0, "rate": 1}},
        "methods": [{"interval": ["t", "hybrid"], "label": "my {interval}"}],
    }
    assert computed(again(**renamed)) == 0
    stored = pd.read_parquet("out/replicates")
    assert stored.groupby(["distribution", "method"]).size().to_dict() == {
        ("new", "my t"): 300,
        ("new", "my hybrid"): 300,
    }


@pytest.mark.parametrize(
    ("changes", "named", "count"),
    [
        ({"B": 199}, "resamples (B) changed from 99 to 199", 300),
        ({"seed": 5}, "seed changed from 0 to 5", 600),
        (
            {"distributions": {"skewed": {"name": "gamma", "shape": 3}}},
            "distribution skewed: shape changed from 2.0 to 3.0",
            600,
        ),
    ],
)
def test_a_change_is_named_recomputed_and_never_mixed(changes, named, count):
    again()
    done = again(**changes)
    assert named in done.stderr
    assert computed(done) == count
    as_if_fresh(**changes)
    assert len(pd.read_parquet("out/replicates")) == 600
    assert computed(again()) == 0


def test_edits_to_data_and_to_code_however_indirect_are_noticed(tmp_path):
    own = {
        "statistic": {"name": "my.py:f", "truth": 1},
        "distributions": {"d": {"name": "data", "file": "x.csv"}},
        "methods": [{"estimator": "plain"}],
    }
    write(tmp_path / "x.csv", "1\n2\n4\n")
    write(tmp_path / "helper.py", "def centre(x): return x.mean() * 1")
    write(tmp_path / "my.py", "import helper\ndef f(x): return helper.centre(x)")
    again(**own)
    before = summary("out")["value"][0]
    write(tmp_path / "my.py", "import helper\n\n# a comment\ndef f(x): return helper.centre(x)")
    assert computed(again(**own)) == 0
    write(tmp_path / "helper.py", "def centre(x): return x.mean() * 2")
    assert "has changed since the run" in cli("replay", "out", code=2).stderr
    assert "the code of a user's function changed" in again(**own).stderr
    assert summary("out")["value"][0] == pytest.approx(2 * before)
    write(tmp_path / "x.csv", "1\n2\n5\n")
    done = again(**own)
    assert "the data changed" in done.stderr
    assert computed(done) == 300


def test_fresh_removes_only_the_products_own_files():
    again(B=199)
    again()
    bootstudy.read_results("out").report()
    mine = [write(Path("out", name), "mine") for name in ("notes.txt", "replicates/mine.parquet", "figures/mine.svg")]
    assert computed(again("--fresh")) == 600
    assert all(path.read_text() == "mine" for path in mine)
    assert [path.name for path in Path("out/figures").iterdir()] == ["mine.svg"]
    assert not list(Path("out/unused").iterdir())


def test_a_folder_with_someone_elses_files_or_a_newer_format_is_refused():
    write(Path("out/manifest.json"), '{"name": "my web app"}')
    assert "not bootstudy's" in again("--fresh", code=2).stderr
    write(Path("out/manifest.json"), '{"format_version": 7}')
    for done in (again("--fresh", code=2), cli("show", "out", code=2)):
        assert "format version 7" in done.stderr
    assert [path.name for path in Path("out").iterdir()] == ["manifest.json"]


def test_damaged_files_are_reported_and_recomputed():
    again(n=[5, 10, 15])
    whole, (first, second, _) = summary("out"), Path("out/replicates").iterdir()
    first.write_bytes(first.read_bytes()[:1000])
    content = bytearray(second.read_bytes())
    content[2000] ^= 1
    second.write_bytes(content)
    Path("out/manifest.json").write_text("{")
    done = again(n=[5, 10, 15])
    assert f"{first} is truncated or corrupt" in done.stderr
    assert f"{second} is truncated or corrupt" in done.stderr
    assert computed(done) == 1200
    assert_same(summary("out"), whole)


def as_stored(frame, stored):
    """Without the measures that came later."""
    return frame[frame["measure"].isin(stored["measure"])].reset_index(drop=True)


def test_a_stored_folder_of_format_1_opens_whole_and_is_reused():
    shutil.copytree(ROOT / "tests/fixtures/format_1", "old")
    stored, results = summary("old/results"), bootstudy.read_results("old/results")
    assert json.loads(Path("old/results/manifest.json").read_text())["format_version"] == 1
    assert_same(results.summary, stored)
    assert results.replicates().groupby("method").size().tolist() == [40] * 5
    assert "0.72 (0.08)!" in results.tables()
    assert computed(cli("run", "old/study.yaml", "--out", "old/results", "--jobs", 1)) == 0
    # Equal numbers from a new run show that the random streams are still those of their version.
    new = bootstudy.load("old/study.yaml").run("new", jobs=1, progress=False).summary
    for frame in (summary("old/results"), new):
        frame = as_stored(frame, stored)
        pd.testing.assert_frame_equal(frame[stored.columns[:9]], stored[stored.columns[:9]], check_dtype=False)


PRECISE = {
    "replications": {"target_mcse": 0.006, "measure": "coverage", "max": 5000},
    "methods": [{"interval": "t", "level": [0.5, 0.9, 0.999999]}],
}


def test_a_target_precision_stops_each_method_at_the_same_count_for_any_workers():
    assert "short of the target 0.006" in " ".join(again(**PRECISE).stdout.split())
    half, usual, sure = (row for row in summary("out").query("measure == 'coverage'").itertuples())
    assert half.replications == 5000
    assert 0.006 / 1.1 < usual.mcse <= 0.006
    assert (sure.value, sure.replications) == (1, 500)
    cli("run", "study.yaml", "--out", "two", "--jobs", 2)
    assert_same(summary("two"), summary("out"))
    again("--replications", 6000, **PRECISE)
    assert computed(again(**PRECISE)) == 0
    assert_same(summary("two"), summary("out"))
    assert "--shard cannot be used with `target_mcse`" in again("--shard", "1/2", code=2, **PRECISE).stderr


def test_a_run_of_successes_does_not_stop_a_study_early():
    results = run(**SPEC | {"methods": {"interval": "t", "level": 1 - 1e-12}, "replications": {"target_mcse": 0.001}})
    row = number(results, "coverage")
    assert row.value == 1
    assert row.replications >= 2**0.5 / 0.001


FLAKY = """
def sometimes(x):
    if x[0] > 4:
        raise ValueError("too large")
    return x.min(), x.max()

def never(x):
    return 1 / 0
"""


def test_failures_are_counted_shown_and_replayed(tmp_path):
    write(tmp_path / "my.py", FLAKY)
    done = again(methods=[{"interval": ["t", "my.py:sometimes"]}])
    rows = summary("out").query("measure == 'coverage'").set_index("method")
    failed = rows.failures["sometimes"]
    assert abs(failed / 300 - 0.0916) < 4 * (0.0916 * 0.9084 / 300) ** 0.5  # P(gamma(2) > 4) = 5 exp(-4)
    assert rows.replications.to_dict() == {"t": 300, "sometimes": 300 - failed}
    assert rows.failure_reasons.to_dict() == {"t": "", "sometimes": f"ValueError: too large ({failed})"}
    assert f"failed in {failed} of 300 replications" in " ".join(done.stdout.split())
    replayed = cli("replay", "out").stdout
    assert float(replayed.split("[")[1].split(",")[0]) > 4
    assert 'raise ValueError("too large")' in replayed
    stored = bootstudy.read_results("out").replicates(method="t").iloc[7]
    assert f"upper: {stored.upper}" in cli("replay", "out", "--method", "t", "--replication", 7).stdout


def test_a_method_that_always_fails_makes_the_run_exit_1(tmp_path):
    write(tmp_path / "my.py", FLAKY)
    error = again(methods=[{"interval": ["t", "my.py:never"]}], code=1).stderr
    assert "never (mean, skewed, n = 10) failed in 300 of 300 replications: ZeroDivisionError" in error
    assert summary("out").query("method == 't'")["replications"].eq(300).all()


def test_a_folder_of_format_1_grows_without_recomputing():
    shutil.copytree(ROOT / "tests/fixtures/format_1", "old")
    before = bootstudy.read_results("old/results").replicates()
    with Path("old/study.yaml").open("a") as spec:
        spec.write("  - {interval: studentized}\n")
    options = ["old/study.yaml", "--replications", 60, "--jobs", 1]
    assert computed(cli("run", *options, "--out", "old/results")) == 5 * 20 + 60
    cli("run", *options, "--out", "new")
    grown, new = (bootstudy.read_results(folder).replicates() for folder in ("old/results", "new"))
    pd.testing.assert_frame_equal(grown[before.columns], new[before.columns])
    kept = grown.query("replication < 40 and method != 'studentized'")
    assert_same(kept[["method", "estimate", "p_value"]], before[["method", "estimate", "p_value"]])


def test_a_stored_folder_of_format_2_opens_whole_and_gives_its_numbers_again():
    shutil.copytree(ROOT / "tests/fixtures/format_2", "old")
    stored, results = summary("old/results"), bootstudy.read_results("old/results")
    assert json.loads(Path("old/results/manifest.json").read_text())["format_version"] == 2
    assert_same(results.summary, stored)
    assert stored["infinite_variance"].any()
    assert "extreme_limits" in set(stored["measure"])
    assert results.replicates().groupby("method").size().tolist() == [30] * 3
    assert "UserWarning: a wide sample" in results.tables()
    cli("run", "old/study.yaml", "--out", "old/results", "--jobs", 1)
    pd.testing.assert_frame_equal(as_stored(summary("old/results"), stored)[stored.columns], stored)


def test_a_stored_folder_of_format_3_opens_whole_and_gives_its_numbers_again():
    shutil.copytree(ROOT / "tests/fixtures/format_3", "old")
    stored, results = summary("old/results"), bootstudy.read_results("old/results")
    assert json.loads(Path("old/results/manifest.json").read_text())["format_version"] == 3
    assert_same(results.summary, stored)
    assert results.replicates(method="centre", delta=0.5)["top"].notna().sum() == 60
    assert results.replicates().groupby(["distribution", "method"]).size().tolist() == [30] * 17
    assert "Mean of top" in results.tables(format="markdown")
    Path("old/results/summary.parquet").unlink()
    pd.testing.assert_frame_equal(
        as_stored(bootstudy.read_results("old/results").summary, stored)[stored.columns], stored
    )
    new = bootstudy.load("old/study.yaml").run("new", jobs=1, progress=False).summary
    pd.testing.assert_frame_equal(as_stored(new, stored)[stored.columns], stored)


def test_a_stored_folder_of_format_4_opens_whole_and_gives_its_numbers_again():
    shutil.copytree(ROOT / "tests/fixtures/format_4", "old")
    stored, results = summary("old/results"), bootstudy.read_results("old/results")
    assert json.loads(Path("old/results/manifest.json").read_text())["format_version"] == 4
    assert_same(results.summary, stored)
    assert results.replicates().groupby("method").size().tolist() == [700] * 2
    Path("old/results/summary.parquet").unlink()
    for now in (bootstudy.read_results("old/results"), bootstudy.load("old/study.yaml").run("new", jobs=1)):
        pd.testing.assert_frame_equal(as_stored(now.summary, stored)[stored.columns], stored)


def test_a_stored_folder_of_format_5_opens_whole_and_gives_its_numbers_again(in_process):
    shutil.copytree(ROOT / "tests/fixtures/format_5", "old")
    stored, results = summary("old/results"), bootstudy.read_results("old/results")
    assert json.loads(Path("old/results/manifest.json").read_text())["format_version"] == 5
    assert_same(results.summary, stored)
    assert results.replicates(statistic="z2", method="t")["truth"].nunique() == 60
    assert "first_slope does not give z2" in results.tables()
    Path("old/results/summary.parquet").unlink()
    for now in (bootstudy.read_results("old/results"), bootstudy.load("old/study.yaml").run("new", jobs=1)):
        pd.testing.assert_frame_equal(as_stored(now.summary, stored)[stored.columns], stored)


def test_replay_of_older_work_names_a_correction_only_if_the_outcome_differs(monkeypatch):
    shutil.copytree(ROOT / "tests/fixtures/format_1", "old")
    monkeypatch.setattr(Mean, "revision", 1)
    monkeypatch.setattr(Mean, "correction", "it was halved")
    assert not cli("replay", "old/results", "--method", "brag1").stderr
    monkeypatch.setattr(Mean, "compute", lambda self, x: 2 * x.mean(axis=-1))
    assert "mean was corrected: it was halved" in cli("replay", "old/results", "--method", "brag1").stderr
