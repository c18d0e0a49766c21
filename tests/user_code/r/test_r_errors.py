"""What is missing or wrong in R is named."""

from pathlib import Path

import pytest
from helpers import cli, needs_r, write

import bootstudy

SPEC = '{n: 10, replications: 40, distributions: normal, methods: {analysis: "fits.R:fit"}}'


def refusal(code, command="check", **options):
    write(Path("fits.R"), code)
    write(Path("study.yaml"), SPEC)
    done = cli(command, "study.yaml", code=None, **options)
    assert done.returncode
    return " ".join(done.stderr.split())


def test_without_r_the_error_says_how_to_find_it(tmp_path):
    code = "fit <- function(x) mean(x)"
    assert "Rscript is not on the path" in refusal(code, env={"PATH": str(tmp_path), "BOOTSTUDY_RSCRIPT": ""})
    assert "BOOTSTUDY_RSCRIPT is nowhere, which is not a program" in refusal(code, env={"BOOTSTUDY_RSCRIPT": "nowhere"})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("fit.R:fit", "fit.R: no such file; did you mean 'fits.R'"),
        ("fits.R", 'name the function too, as in "fits.R:my_function"'),
        ("stats::median", "write median <- stats::median in a file"),
    ],
)
def test_a_wrong_name_is_refused_without_r(name, message):
    write(Path("fits.R"), "")
    with pytest.raises(bootstudy.InputError, match=message):
        bootstudy.Study(n=10, distributions="normal", methods={"analysis": name})


@needs_r()
@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("fits <- function(x) 1", "fits.R: unknown function 'fit'; did you mean 'fits'"),
        ("x <- 1\n\nfit <- function(x) mean(x))", "fits.R has a syntax error at line 3: unexpected ')'"),
        ("x <- 1\nstop('not ready')", "fits.R, line 2: not ready"),
        ("library(nowhere)", 'R has no package nowhere; install it in R with install.packages("nowhere")'),
        ("fit <- function(x) nowhere::fit(x)", "R has no package nowhere"),
        ("source('helper.R')", "helper.R: no such file"),
        ("d <- read.csv('absent.csv')", "cannot open file 'absent.csv'"),
        ("fit <- function(condition, dat, fixed_objects) 1", "`fixed_objects`, but only SimDesign fills that in"),
        ("fit <- function(data, indices) 1", "`indices`, but only the package boot fills that in"),
        ("quit(status = 3)", "it ended R (exit code 3)"),
        ("fit <- function(x) x$y", "failed on all 40 trial samples: RError: $ operator is invalid"),
    ],
)
def test_a_fault_of_the_file_is_named(code, message):
    assert message in refusal(code)


@needs_r()
def test_an_error_costs_its_replication_and_replay_shows_the_traceback_of_r(capfd):
    write(Path("helper.R"), "check <- function(value) {\n  if (value > 1) stop('too large')\n}")
    write(
        Path("fits.R"),
        """
        source("helper.R")
        fit <- function(x) {
          check(x[1])
          if (x[1] < -1) warning("too small")
          message("a message"); print("printed")
          x[1]
        }
        first <- function(x) x[1]
    """,
    )
    write(Path("study.yaml"), SPEC.replace('"fits.R:fit"', '["fits.R:fit", "fits.R:first"]'))
    done = cli("run", "study.yaml", "--out", "out", "--jobs", 1)
    rows = bootstudy.read_results("out").replicates()
    first = rows.query("method == 'first'")["estimate"].to_numpy()
    failures = rows.query("method == 'fit'")["failure"]
    assert failures.notna().tolist() == (first > 1).tolist()
    assert set(failures.dropna()) == {"RError: too large"}
    assert f"warned in {(first < -1).sum()} of 40" in done.stdout
    assert "printed" not in done.stdout + capfd.readouterr().out

    shown = cli("replay", "out").stdout
    assert '3: stop("too large") at helper.R#2\n2: check(x[1]) at fits.R#3\n1: fit(x)\nRError: too large' in shown
    assert ".py" not in shown


@needs_r()
@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"distributions": "own.R:seeded"}, "the same sample for every seed; it should set no seed"),
        (
            {"methods": {"interval": "percentile", "scheme": {"name": "buckland", "models": ["gamma", "own.R:fit"]}}},
            "a model is a class in Python",
        ),
    ],
)
def test_a_sampler_that_sets_a_seed_and_a_candidate_model_are_refused(spec, message, in_process):
    write(Path("own.R"), "seeded <- function(n) { set.seed(1); rexp(n) }\nfit <- function(x) mean(x)")
    usual = {"distributions": "exponential", "statistic": {"name": "mean", "truth": 1}, "methods": {"interval": "t"}}
    with pytest.raises(bootstudy.InputError, match=message):
        bootstudy.Study(n=10, **usual | spec)


@needs_r()
@pytest.mark.slow
def test_a_seventeenth_file_is_refused(in_process):
    names = [f"{write(Path(f'own{number}.R'), 'fit <- function(x) 1')}:fit" for number in range(17)]
    methods = [{"analysis": name, "label": f"fit {number}"} for number, name in enumerate(names)]
    with pytest.raises(bootstudy.InputError, match="a spec may name 16 files of R"):
        bootstudy.Study(n=10, distributions="normal", methods=methods)


@needs_r()
@pytest.mark.slow
def test_a_package_that_is_loaded_as_r_ends_prints_no_error():
    write(Path("fits.R"), "reg.finalizer(globalenv(), function(e) tools::toTitleCase('a'), TRUE)\nfit <- function(x) 1")
    write(Path("study.yaml"), SPEC)
    assert "Error" not in cli("run", "study.yaml", "--jobs", 1).stderr
