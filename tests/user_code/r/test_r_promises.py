"""Functions in R keep the promises of a run: the same numbers, resuming, time limits, and no process left behind."""

import json
import os
import pickle
import shutil
import signal
from pathlib import Path

import psutil
import pytest
from helpers import alive, assert_same, cli, computed, in_r, needs_r, only_on_posix, run, start, wait_until, write

import bootstudy
from bootstudy.user_code.finding import Finder
from bootstudy.user_code.function import UserFunction
from bootstudy.user_code.r.script import close_sessions

pytestmark = needs_r()
RUN = ("run", "study.yaml", "--out", "out")
RANDOM = """
    drawn_at_top <- runif(1)
    draw <- function(n) rexp(n)
    noisy <- function(x) {
      if (x[1] > 2) stop("too large")
      if (x[1] > 1) RNGkind("Wichmann-Hill")
      mean(x) + rnorm(1) + drawn_at_top
    }
"""
SPEC = """
    n: [5, 10]
    replications: 300
    distributions: "own.R:draw"
    statistic: {name: mean, truth: 1}
    methods: {analysis: "own.R:noisy"}
"""


def rows_of(folder="out"):
    return bootstudy.read_results(folder).replicates()


@pytest.mark.slow
def test_the_numbers_are_the_same_with_any_workers_in_shards_and_when_resumed():
    write(Path("own.R"), RANDOM)
    write(Path("study.yaml"), SPEC)
    cli(*RUN, "--jobs", 1)
    expected = rows_of()
    assert expected["estimate"].dropna().is_unique

    cli("run", "study.yaml", "--out", "two", "--jobs", 2)
    cli("run", "study.yaml", "--out", "here", env={"BOOTSTUDY_IN_PROCESS": "1"})
    cli("run", "study.yaml", "--out", "resumed", "--jobs", 1, "--replications", 77)
    assert computed(cli("run", "study.yaml", "--out", "resumed", "--jobs", 2)) == 2 * (300 - 77)
    for shard in ("2/2", "1/2"):
        cli("run", "study.yaml", "--out", "shards", "--jobs", 1, "--shard", shard)
    assert computed(cli("run", "study.yaml", "--out", "shards", "--jobs", 1)) == 0
    for folder in ("two", "here", "resumed", "shards"):
        assert_same(rows_of(folder), expected)


def test_an_edit_of_code_or_data_changes_the_digest_and_a_comment_does_not():
    files = {
        "lib/own.R": "source('helper.R')\nsource('k.R')\nfit <- function(x) { source('late.R'); k }",
        "lib/helper.R": "scale <- 0.1",
        "lib/k.csv": "k\n3\n",
        "k.R": "k <- read.csv('k.csv')$k + read.csv('lib/k.csv')$k",
        "late.R": "shift <- 1",
        "k.csv": "k\n1\n",
    }

    def digest(**options):
        for name, text in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(text.encode())
        return UserFunction(Finder(Path()).find("lib/own.R:fit"), options).digest

    digests = [digest()]
    files["lib/helper.R"] = "\ufeff# Größe\r\n\r\nscale<-0.1  # as saved on Windows\r\n"
    assert digest() == digests[0]
    for name, text in {
        "lib/helper.R": "scale <- 0.10000000000000002",
        "late.R": "shift <- 1L",
        "k.csv": "k\n2\n",
    }.items():
        files[name] = text
        digests.append(digest())
    assert len({*digests, digest(x=1)}) == 5


def test_a_copy_for_workers_needs_none_of_the_files(in_process):
    write(Path("study/helper.R"), "k <- 7")
    write(Path("study/own.R"), "source('helper.R')\nscaled <- function(x) k * x")
    packed = pickle.dumps(UserFunction(Finder(Path("study")).find("own.R:scaled"), {}))
    close_sessions()
    shutil.rmtree("study")
    assert pickle.loads(packed)(2.0) == 14


@pytest.mark.slow
def test_a_run_recomputes_after_an_edit_and_records_the_versions():
    write(Path("own.R"), RANDOM)
    write(Path("study.yaml"), SPEC)
    cli(*RUN, "--jobs", 1)
    before = rows_of()["estimate"]
    assert computed(cli(*RUN, "--jobs", 1)) == 0
    write(Path("own.R"), RANDOM.replace("+ drawn_at_top", "+ drawn_at_top + 1"))
    assert computed(cli(*RUN, "--jobs", 1)) == 600
    assert (rows_of()["estimate"] - before).dropna().round(9).unique().tolist() == [1]
    version = json.loads(Path("out/manifest.json").read_text())["versions"]["R"]
    assert [int(part) for part in version.split(".")] == in_r("unlist(getRversion())").tolist()


@pytest.mark.slow
@needs_r("survival")
def test_loading_a_package_is_recorded_and_does_not_count_as_time():
    write(
        Path("own.R"),
        """
        named <- function(x) if (FALSE) survival::Surv(x) else x[1]
    """,
    )
    write(Path("late.R"), "late <- function(x) { loadNamespace(paste0('surv', 'ival')); x[1] }")
    methods = {"analysis": ["own.R:named", "late.R:late"]}
    run("out", n=5, replications=5, timeout=0.2, distributions="normal", methods=methods)
    assert rows_of()["failure"].isna().all()
    assert "R package survival" in json.loads(Path("out/manifest.json").read_text())["versions"]


def test_what_one_file_sets_does_not_reach_another(in_process):
    write(Path("a.R"), "options(digits = 3); shared <- 1; fit <- function(x) getOption('digits') + shared")
    write(Path("b.R"), "shared <- 10; fit <- function(x) getOption('digits') + shared")
    methods = [{"analysis": f"{name}.R:fit", "label": name} for name in "ab"]
    estimates = run(n=5, replications=2, distributions="normal", methods=methods).replicates()["estimate"]
    assert estimates.tolist() == [4, 4, 17, 17]


@pytest.mark.slow
def test_a_hang_a_crash_and_a_quit_are_the_only_failures():
    write(
        Path("own.R"),
        """
        first <- function(x) x[1]
        faulty <- function(x) {
          Sys.sleep(0.02)  # so that the calls of one message together take longer than the limit
          if (x[1] > 1.8) repeat {}
          if (x[1] < -1.8) tools::pskill(Sys.getpid(), tools::SIGKILL)
          if (abs(x[1]) < 0.05) quit()
          x[1]
        }
    """,
    )
    methods = {"analysis": ["own.R:first", "own.R:faulty"]}
    rows = run("out", n=5, replications=100, timeout=0.5, distributions="normal", methods=methods).replicates()
    first, faulty = (rows.query("method == @name").reset_index() for name in ("first", "faulty"))
    expected = {
        "Timeout: faulty took longer than 0.5 s": first["estimate"] > 1.8,
        "Crash: faulty killed its process": (first["estimate"] < -1.8) | (first["estimate"].abs() < 0.05),
    }
    for reason, is_expected in expected.items():
        assert is_expected.any()
        assert faulty["failure"].str.startswith(reason, na=False).tolist() == is_expected.tolist()
    is_sound = faulty["failure"].isna()
    assert faulty["estimate"][is_sound].tolist() == first["estimate"][is_sound].tolist()


@pytest.mark.slow
def test_a_sampler_that_fails_warns_or_hangs_affects_only_that_replication():
    write(
        Path("own.R"),
        """
        first <- function(x) x[1]
        draw <- function(n, faulty) {
          x <- rnorm(n)
          if (faulty && n == 5) {
            if (abs(x[1] - 2) < 0.1) repeat {}
            if (x[1] < -1.8) stop("too small")
            if (abs(x[1]) < 0.1) warning("near 0")
          }
          x
        }
    """,
    )
    sampler = {"name": "own.R:draw", "faulty": "faulty"}
    spec = {"n": 5, "replications": 300, "timeout": 0.5, "methods": {"analysis": "own.R:first"}}
    with pytest.warns(bootstudy.StudyWarning) as heard:
        rows = run("out", factors={"faulty": [0, 1]}, distributions={"own": sampler}, **spec).replicates()
    sound, faulty = (rows.query("faulty == @value").reset_index() for value in (0, 1))
    expected = {"Timeout": (sound["estimate"] - 2).abs() < 0.1, "too small": sound["estimate"] < -1.8}
    for reason, is_expected in expected.items():
        assert is_expected.any()
        assert faulty["failure"].str.contains(reason, na=False).tolist() == is_expected.tolist()
    near_zero = (sound["estimate"].abs() < 0.1).sum()
    assert any(f"warned in {near_zero} of 300" in str(warning.message) for warning in heard)
    is_kept = faulty["failure"].isna()
    assert faulty["estimate"][is_kept].tolist() == sound["estimate"][is_kept].tolist()


def test_a_sample_drawn_alone_is_the_one_that_the_run_had(in_process):
    write(Path("own.R"), "draw <- function(n) rexp(n)\nfirst <- function(x) x[1]")
    study = bootstudy.Study(n=3, replications=300, distributions="own.R:draw", methods={"analysis": "own.R:first"})
    in_run = study.run(progress=False).replicates()["estimate"]
    (cell,) = study._design.cells
    alone = [cell.stacks(replication)[0].observed[0, 0] for replication in range(300)]
    assert in_run.tolist() == alone


@pytest.mark.slow
@only_on_posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
@pytest.mark.parametrize("here", ["0", "1"])
def test_no_r_is_left_after_a_signal(how, here):
    write(
        Path("own.R"),
        """
        draw <- function(n) rexp(n)
        noisy <- function(x) {
          if (length(x) == 10 && x[1] > 3) { file.create(paste0("stuck-", Sys.getpid())); repeat {} }
          x[1]
        }
    """,
    )
    write(Path("study.yaml"), SPEC)
    process = start(*RUN, "--jobs", 2, env=os.environ | {"BOOTSTUDY_IN_PROCESS": here})
    wait_until(lambda: any(Path().glob("stuck-*")))
    descendants = psutil.Process(process.pid).children(recursive=True)
    assert {int(path.name.removeprefix("stuck-")) for path in Path().glob("stuck-*")} & {one.pid for one in descendants}
    os.kill(process.pid, getattr(signal, how))
    process.communicate(timeout=60)
    wait_until(lambda: not any(map(alive, descendants)), seconds=10)
