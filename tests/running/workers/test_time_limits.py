"""A call of users' code that hangs or crashes costs its own replication, and nothing else."""

import json
import os
import signal
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from faulty_study import CRASHES, HANGS, SPEC, assert_only_the_two_failures, lay_out
from helpers import alive, assert_same, cli, computed, only_on_posix, real_cli, run, start, wait_until, write

import bootstudy
from bootstudy import InputError, StudyWarning
from bootstudy.errors import MachineFault
from bootstudy.processes.board import Board
from bootstudy.processes.worker import LONGEST_LOADING, Activity
from bootstudy.user_code import guarding

RUN = ("run", "study.yaml", "--out", "out")
SMALL = {"n": 5, "replications": 6, "distributions": "normal"}


def failures(folder="out"):
    failed = bootstudy.read_results(folder).replicates().dropna(subset="failure")
    return dict(zip(failed["replication"], failed["failure"], strict=True))


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_hang_and_a_crash_are_the_only_failures(jobs):
    sound = lay_out()
    done = cli(*RUN, "--jobs", jobs)
    assert_only_the_two_failures("out", sound)
    assert f"replication {HANGS} of fit (mean, normal, n = 10) counts as a failure" in done.stderr or (
        f"replication {CRASHES} of fit (mean, normal, n = 10) counts as a failure" in done.stderr
    )
    assert "failed in 2 of 60 replications" in done.stdout


@pytest.mark.slow
def test_replay_shows_both_samples_and_a_longer_limit_tries_only_the_timeout_again():
    sound = lay_out()
    cli(*RUN, "--jobs", 2)
    for replication, words in (
        (HANGS, "in fit\nTimeout: fit took longer than 0.5 s"),
        (CRASHES, "line 7 in fit\nCrash: fit"),
    ):
        shown = cli("replay", "out", "--replication", replication).stdout
        sample = np.array(json.loads(shown.partition("Sample:")[2].partition("It fails")[0]))
        assert sample.mean() == pytest.approx(sound.query("method == 'fit'")["estimate"].iloc[replication])
        assert words in shown
    cli("report", "out")
    Path("patient").touch()  # the fit that hung is now only slow
    write(Path("study.yaml"), SPEC.replace("timeout: 0.5", "timeout: 60"))
    done = cli(*RUN, "--jobs", 1)
    assert "trying 1 replication again" in done.stderr
    assert computed(done) == 1
    assert not Path("out/report.html").exists()
    assert list(failures()) == [CRASHES]
    rows = bootstudy.read_results("out").replicates()
    assert_same(*(frame.query(f"replication != {CRASHES}")[["estimate", "upper"]] for frame in (rows, sound)))


def never_returns_in_c(x):
    import re

    if x[0] > 1.2:
        re.match(r"(a+)+$", "a" * 200 + "b")  # which holds Python's lock throughout
    return {"estimate": x[0]}


def first_value(x):
    return {"estimate": x[0]}


@pytest.mark.slow
def test_a_methods_own_limit_stops_compiled_code_and_leaves_other_methods_alone():
    methods = [{"analysis": never_returns_in_c, "timeout": 0.2}, {"analysis": first_value}]
    rows = run(**SMALL | {"replications": 12}, methods=methods).replicates()
    stopped, whole = (rows[rows["method"] == name] for name in ("never_returns_in_c", "first_value"))
    is_large = (whole["estimate"] > 1.2).to_numpy()
    assert 0 < is_large.sum() < 4
    assert whole["failure"].isna().all()
    assert stopped["failure"].notna().tolist() == is_large.tolist()
    assert set(stopped["failure"].dropna()) == {"Timeout: never_returns_in_c took longer than 0.2 s"}


def rarely_fatal_sampler(rng, n):
    sample = rng.normal(size=n)
    if Path("armed").exists() and sample[0] == float(Path("armed").read_text()):
        os._exit(3)
    return sample


@pytest.mark.slow
def test_a_sampler_that_crashes_fails_every_method_on_that_sample():
    spec = SMALL | {"distributions": rarely_fatal_sampler, "statistic": {"name": "mean", "truth": 0}}
    spec["methods"] = [{"analysis": first_value}, {"interval": "t"}]
    sound = run(**spec).replicates()
    Path("armed").write_text(repr(float(sound["estimate"][4])))
    rows = run(**spec).replicates()
    assert rows.dropna(subset="failure")["replication"].tolist() == [4, 4]
    assert set(rows["failure"].dropna()) == {
        "sampling failed: Crash: rarely_fatal_sampler killed its process (exit code 3)"
    }
    assert_same(*(frame.query("replication != 4")[["estimate", "lower"]] for frame in (rows, sound)))


def mean_unless_all_tied(x):
    if Path("armed").exists() and x.min() == x.max() > 1.6:
        os._exit(3)
    return x.mean()


@pytest.mark.slow
def test_a_statistic_that_crashes_on_a_resample_fails_only_the_method_that_resamples():
    spec = {"n": 3, "replications": 16, "resamples": 300, "distributions": "normal"}
    spec |= {"statistic": {"name": mean_unless_all_tied, "truth": 0}}
    spec["methods"] = [
        {"interval": "percentile"},
        {"estimator": "plain"},
        {"analysis": lambda x: {"estimate": x.max()}},
    ]
    sound = run(**spec).replicates()
    Path("armed").touch()
    rows = run(**spec).replicates()
    # 300 resamples of three values miss the one of the largest alone with probability 1e-5.
    doomed = sound.query("method == 'lambda' and estimate > 1.6")["replication"].tolist()
    failed = rows.dropna(subset="failure")
    assert doomed
    assert failed["replication"].tolist() == doomed
    assert set(failed["method"]) == {"percentile"}
    assert_same(*(frame.drop(failed.index)[["estimate", "lower", "upper"]] for frame in (rows, sound)))


def dies_once(x):
    if Path("unlucky").exists() and x[0] == float(Path("unlucky").read_text()):
        Path("unlucky").unlink()
        os._exit(9)
    return {"estimate": x[0]}


def test_a_death_that_does_not_come_again_is_not_stored(capsys):
    spec = SMALL | {"methods": {"analysis": dies_once}}
    sound = run(**spec).replicates()
    Path("unlucky").write_text(repr(float(sound["estimate"][4])))
    assert_same(run(**spec).replicates(), sound)
    assert "a worker died in replication 4" in capsys.readouterr().err


def test_a_worker_that_cannot_load_the_code_stops_a_run_on_two_and_leaves_one_job_unprotected():
    write(Path("my.py"), f"import os\nassert os.getpid() == {os.getpid()}\ndef fit(x): return x.mean()")
    study = bootstudy.load(
        write(Path("study.yaml"), "n: 5\nMC: 6\ndistributions: normal\nmethods: {analysis: 'my.py:fit'}")
    )
    with pytest.raises(MachineFault, match="a worker could not load"):
        study.run(jobs=2, progress=False)
    error = cli(*RUN, "--jobs", 1).stderr
    assert "a worker cannot load fit" in error
    assert "`timeout` does not hold" in error


def test_a_function_that_cannot_be_sent_is_said_to_be_unprotected(capsys):
    lock = threading.Lock()

    def guarded_mean(x):
        with lock:
            return x.mean()

    run(**SMALL, timeout=5, methods={"analysis": guarded_mean})
    assert "`timeout` does not hold, a stuck call is not named, and a crash ends the run" in capsys.readouterr().err


def test_a_function_that_needs_a_setting_of_this_process_keeps_its_numbers_with_one_job(monkeypatch, capsys):
    def reads_a_setting(x):
        import statistics

        return getattr(statistics, "shift", 0.0)

    monkeypatch.setattr("statistics.shift", 7.0, raising=False)
    assert set(run(**SMALL, methods={"analysis": reads_a_setting}).replicates()["estimate"]) == {7}
    assert "so it runs in this process alone" in capsys.readouterr().err
    with pytest.warns(StudyWarning, match="gives other numbers in a worker than here"):
        run(**SMALL, jobs=2, methods={"analysis": reads_a_setting})


def test_a_stuck_call_is_named_while_it_runs_and_on_an_interruption(monkeypatch):
    lay_out()
    write(
        Path("study.yaml"), SPEC.replace("timeout: 0.5", "").replace("replications: 60", f"replications: {HANGS + 1}")
    )
    monkeypatch.setattr(guarding, "STUCK_SECONDS", 1.0)
    notes = []

    def interrupt_when_told(_, text):
        notes.append(text)
        if "has been running" in text:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("bootstudy.running.progress.Progress.note", interrupt_when_told)
    with pytest.raises(KeyboardInterrupt):
        bootstudy.load("study.yaml").run("out", jobs=1, progress=False)
    where = f"in replication {HANGS} of fit (mean, normal, n = 10)"
    assert [where in note for note in notes] == [True, True]
    assert "press Ctrl-C and set a `timeout`" in notes[0]
    assert "had been running" in notes[1]


@pytest.mark.parametrize("own_code", [True, False])
@pytest.mark.slow
def test_workers_end_with_a_parent_that_is_killed(own_code):
    stuck = "import re\ndef fit(x):\n    open('begun', 'w').close()\n    re.match(r'(a+)+$', 'a' * 200 + 'b')"
    write(Path("my.py"), stuck)
    method = "{analysis: 'my.py:fit'}" if own_code else "{interval: t}"
    write(Path("study.yaml"), f"n: 500\nMC: 10000000\ndistributions: normal\nmethods: {method}")
    process = start(*RUN, "--jobs", 2)
    wait_until(lambda: Path("begun").exists() or any(Path("out").glob("replicates/*.parquet")))
    # On Windows, the command may be a launcher with Python as its child.
    children = psutil.Process(process.pid).children(recursive=True)
    assert len(children) >= 2
    process.kill()
    process.communicate(timeout=60)
    wait_until(lambda: not any(map(alive, children)), 30)


@pytest.mark.slow
def test_check_survives_a_function_that_always_crashes():
    write(Path("my.py"), "import os\ndef fit(x): os._exit(3)")
    write(Path("study.yaml"), "n: 5\ndistributions: normal\nmethods: {analysis: 'my.py:fit'}")
    assert "fit killed its process (exit code 3)" in cli("check", "study.yaml").stderr


def hangs_on_large_samples(x):
    while len(x) > 1000:
        pass
    return x.mean()


def test_a_simulated_true_value_is_limited_too():
    with pytest.raises(InputError, match="hangs_on_large_samples took longer than 0.2 s"):
        bootstudy.Study(**SMALL, timeout=0.2, statistic=hangs_on_large_samples, methods={"estimator": "plain"})


def has_a_timeout_of_its_own(x, timeout=1):
    return {"estimate": timeout}


def test_a_parameter_called_timeout_stays_the_functions():
    results = run(**SMALL, methods={"analysis": has_a_timeout_of_its_own, "timeout": [0, 7]})
    assert results.replicates()["estimate"].tolist() == [0] * 6 + [7] * 6


@pytest.mark.parametrize("value", [0, -1, "soon", 1e7, True])
def test_a_bad_limit_is_refused(value):
    for spec in (
        {"timeout": value, "methods": {"analysis": first_value}},
        {"methods": {"analysis": first_value, "timeout": value}},
    ):
        with pytest.raises(InputError, match="timeout"):
            bootstudy.Study(**SMALL, **spec)


@pytest.mark.parametrize(
    "spec", [{"timeout": 5, "methods": {"interval": "t"}}, {"methods": {"interval": "t", "timeout": 5}}]
)
def test_a_limit_without_users_code_draws_a_warning(spec):
    with pytest.warns(StudyWarning, match="`timeout` has no effect"):
        bootstudy.Study(**SMALL, **spec)


@only_on_posix
def test_what_users_code_prints_stays_out_of_the_tables():
    code = """
        import os

        print("chatter on loading")
        os.system("echo chatter of a child")

        def fit(x):
            print("chatter of Python")
            os.write(1, b"chatter of compiled code\\n")
            return x.mean()
    """
    write(Path("my.py"), code)
    write(Path("study.yaml"), "n: 5\nMC: 3\ndistributions: normal\nmethods: {analysis: 'my.py:fit'}")
    done = real_cli(*RUN, "--jobs", 1)
    assert "chatter" not in done.stdout
    assert "bias" in done.stdout
    for source in ("on loading", "of a child", "of Python", "of compiled code"):
        assert f"chatter {source}" in done.stderr


OWN_GENERATOR = """
import time
import numpy as np

generator = np.random.default_rng(1)

def seeded(x):
    return {"estimate": generator.normal(), "clock": time.time_ns() % 10**6}

def timed(x):
    return {"estimate": x.mean(), "clock": time.time_ns() % 10**6}
"""


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_function_with_a_generator_of_its_own_never_repeats_its_numbers(jobs, capsys):
    write(Path("my.py"), OWN_GENERATOR)
    rows = run(
        jobs=jobs, **SMALL | {"n": [5, 6], "replications": 50}, methods={"analysis": "my.py:seeded"}
    ).replicates()
    assert rows["estimate"].tolist() == np.random.default_rng(1).normal(size=100).tolist()
    assert "a random generator of its own, so it runs in this process alone" in capsys.readouterr().err


def test_an_object_with_a_generator_of_its_own_is_not_started_afresh_at_each_checkpoint():
    generator, rule = np.random.default_rng(1), {"target_mcse": 0.04, "measure": "bias", "min": 100, "max": 1000}
    rows = run(**SMALL | {"replications": rule}, methods={"analysis": lambda x: generator.normal()}).replicates()
    assert rows["estimate"].nunique() == len(rows) > 400


def test_a_function_that_only_tells_the_time_stays_in_a_worker(capsys):
    write(Path("my.py"), OWN_GENERATOR)
    run(**SMALL, methods={"analysis": "my.py:timed"})
    assert "this process alone" not in capsys.readouterr().err


def short_of_memory(x):
    if Path("crowded").exists() and x[0] == float(Path("crowded").read_text()):
        os._exit(137)
    return {"estimate": x[0]}


def test_a_saved_crash_that_does_not_come_again_is_computed_again(capsys):
    spec = SMALL | {"methods": {"analysis": short_of_memory}}
    sound = run(**spec).replicates()
    Path("crowded").write_text(repr(float(sound["estimate"][2])))
    run("out", **spec)
    assert list(failures()) == [2]
    Path("crowded").unlink()
    assert_same(run("out", **spec).replicates(), sound)
    assert "trying 1 replication again" in capsys.readouterr().err


def runs_a_study_first(x):
    inner = {"n": 5, "replications": 40, "distributions": "normal", "methods": {"interval": ["z", "t"]}}
    if Path("armed").exists() and x[0] == float(Path("armed").read_text()):
        bootstudy.Study(**inner).run(jobs=1, progress=False)
        os._exit(3)
    return {"estimate": x[0]}


@pytest.mark.slow
def test_a_study_inside_a_function_does_not_hide_which_replication_crashed():
    spec = SMALL | {"methods": {"analysis": runs_a_study_first}}
    Path("armed").write_text(repr(float(run(**spec).replicates()["estimate"][2])))
    run("out", **spec)
    assert list(failures()) == [2]


def test_a_breakpoint_says_how_to_debug():
    with pytest.raises(MachineFault, match="BOOTSTUDY_IN_PROCESS=1"):
        run(**SMALL, methods={"analysis": lambda x: breakpoint()})


def test_time_spent_importing_counts_only_once_it_is_endless():
    board = Board(calls=1, function=b"fit", is_busy=1, loading=1)
    activity = Activity().followed_by(board, 0.0)
    for _ in range(int(LONGEST_LOADING)):
        activity = activity.followed_by(board, 1.0)
    assert activity.call_seconds == 0
    assert activity.followed_by(board, 1.0).call_seconds == 1


def test_a_crash_while_a_file_loads_is_not_silent():
    write(Path("my.py"), "import faulthandler\nfaulthandler._sigsegv()")
    write(Path("study.yaml"), "n: 5\ndistributions: normal\nmethods: {analysis: 'my.py:fit'}")
    assert 'my.py", line 2' in real_cli("check", "study.yaml", code=None).stderr
