"""Real processes and real signals: whatever stops a run, the same command finishes it with the same numbers."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from helpers import assert_same, cli, computed, real_cli, start, summary, wait_until, write

import bootstudy

# The sampler stops at the gate once some blocks are stored, so that a signal always comes midway.
SAMPLER = """
import glob, os, time

def draw(rng, n):
    folder = os.environ.get("GATED")
    while folder and n == 12 and os.path.exists(f"{folder}/gate") and len(glob.glob(f"{folder}/out/replicates/*")) > 2:
        open(f"{folder}/waiting-{os.getpid()}", "w").close()
        time.sleep(0.02)
    if n == 12 and os.environ.get("CRASH"):
        os._exit(1)
    return rng.exponential(size=n)
"""
SPEC = """
replications: 400
B: 99
n: [10, 12]
statistic: {name: mean, truth: 1}
distributions: {d: "my.py:draw"}
methods: [{interval: [t, bca]}]
"""
RUN = ("run", "study.yaml", "--out", "out")
TOTAL = 1600


@pytest.fixture
def unbroken(tmp_path):
    """Write the study, and return the summary of a run that nothing disturbs."""
    write(tmp_path / "my.py", SAMPLER)
    return bootstudy.load(write(tmp_path / "study.yaml", SPEC)).run("whole", jobs=1, progress=False).summary


def gated(tmp_path):
    (tmp_path / "gate").touch()
    return os.environ | {"GATED": str(tmp_path)}


def waiting_pid():
    wait_until(lambda: any(Path().glob("waiting-*")))
    return int(next(Path().glob("waiting-*")).name.partition("-")[2])


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("how", "jobs", "code"), [("SIGINT", 2, 130), ("SIGINT", 1, 130), ("SIGTERM", 2, 130), ("SIGKILL", 2, -9)]
)
def test_a_signal_loses_only_unfinished_blocks(how, jobs, code, unbroken, tmp_path):
    process = start(*RUN, "--jobs", jobs, env=gated(tmp_path))
    waiting_pid()
    children = psutil.Process(process.pid).children(recursive=True)
    assert len(children) >= 2 * (jobs - 1)
    (os.killpg if how == "SIGINT" else os.kill)(process.pid, getattr(signal, how))  # Ctrl-C reaches the whole group
    error = process.communicate(timeout=60)[1]
    assert process.returncode == code, error
    assert "Traceback" not in error
    wait_until(lambda: not any(map(alive, children)), 30)

    partial = bootstudy.read_results("out")
    stored = len(partial.replicates())
    assert 0 < stored < TOTAL
    assert partial.summary.query("measure == 'coverage'")["replications"].sum() == stored
    assert not partial.complete
    assert "Incomplete" in cli("show", "out").stdout
    assert computed(cli(*RUN, "--jobs", 1)) == TOTAL - stored
    assert_same(summary("out"), unbroken)
    assert len(list(Path("out/replicates").iterdir())) == 2


def test_a_full_disk_loses_only_unfinished_blocks(unbroken):
    """The kernel refuses to let a file grow past the limit, which blocks fit under and a whole cell does not."""
    error = real_cli(
        *RUN, "--jobs", 1, code=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000,) * 2)
    ).stderr
    assert "writing to out failed" in error
    assert not list(Path("out").rglob(".bootstudy-writing*"))
    assert computed(cli(*RUN, "--jobs", 1)) == TOTAL / 2
    assert_same(summary("out"), unbroken)


def test_a_dead_workers_block_is_retried_and_a_second_run_is_kept_out(unbroken, tmp_path):
    process = start(*RUN, "--jobs", 2, env=gated(tmp_path))
    worker = waiting_pid()
    assert "another run is writing" in cli(*RUN, "--fresh", code=2).stderr
    os.kill(worker, signal.SIGKILL)
    (tmp_path / "gate").unlink()
    error = process.communicate(timeout=120)[1]
    assert process.returncode == 0, error
    assert "a worker died" in error
    assert_same(summary("out"), unbroken)


def test_a_block_that_always_kills_its_worker_ends_the_run(unbroken):
    assert "workers died 3 times in a row" in real_cli(*RUN, "--jobs", 2, code=1, env={"CRASH": "1"}).stderr


@pytest.mark.parametrize("folders", [["out"] * 3, ["a", "b", "c"]], ids=["one folder", "copied together"])
def test_shards_give_the_outcomes_of_a_local_run(folders, unbroken):
    shards = [
        start("run", "study.yaml", "--out", out, "--shard", f"{i}/3", "--jobs", 1) for i, out in enumerate(folders, 1)
    ]
    counts = [computed(subprocess.CompletedProcess([], 0, "", shard.communicate()[1])) for shard in shards]
    assert sum(counts) == TOTAL
    assert min(counts) > TOTAL / 4
    for folder in set(folders) - {"out"}:
        shutil.copytree(folder, "out", dirs_exist_ok=True)
    assert computed(cli(*RUN)) == 0
    assert_same(summary("out"), unbroken)
    assert_same(*(bootstudy.read_results(folder).replicates() for folder in ("out", "whole")))


@pytest.mark.parametrize(
    "options", [["--shard", "0/2"], ["--shard", "3/2"], ["--shard", "1/2", "--fresh"], ["--table", "9"]]
)
def test_bad_options_are_refused(options, unbroken):
    assert "error: " in cli(*RUN, *options, code=2).stderr
    assert not Path("out").exists()


class TestDask:
    @pytest.fixture
    def cluster(self, tmp_path):
        """A scheduler on loopback, and a way to start one-thread workers in a folder without the study's files."""
        started, away, dask = [], tmp_path / "elsewhere", [sys.executable, "-m", "dask"]
        away.mkdir()

        def launch(*arguments, env=None):
            common = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                away / "scheduler.json",
            ]
            environment = (env or os.environ) | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
            started.append(
                subprocess.Popen([*dask, *arguments, *common], cwd=away, env=environment, stderr=subprocess.DEVNULL)
            )
            return started[-1]

        launch("scheduler", "--port", "0")
        wait_until(lambda: (away / "scheduler.json").exists() and (away / "scheduler.json").read_text().endswith("}"))
        address = json.loads((away / "scheduler.json").read_text())["address"]
        yield address, lambda env: launch("worker", "--nthreads", "1", "--no-nanny", env=env)
        for process in started:
            process.kill()
            process.wait()

    def test_a_run_survives_the_loss_of_a_worker(self, cluster, unbroken, tmp_path):
        """With no failures allowed the lost task ends in KilledWorker, on which joblib's own backend hangs."""
        address, add_worker = cluster
        workers = [add_worker(gated(tmp_path)) for _ in range(2)]
        process = start(*RUN, "--scheduler", address)
        wait_until(lambda: all(Path(f"waiting-{worker.pid}").exists() for worker in workers))
        (tmp_path / "my.py").unlink()
        workers[0].kill()
        (tmp_path / "gate").unlink()
        error = process.communicate(timeout=120)[1]
        assert process.returncode == 0, error
        assert "a worker died" in error
        assert "Traceback" not in error
        assert_same(summary("out"), unbroken)

    def test_a_one_thread_cluster_does_the_work_with_data_it_was_sent(self, cluster, tmp_path):
        address, add_worker = cluster
        worker = add_worker(None)
        write(tmp_path / "x.csv", "\n".join(map(str, range(5000))))
        write(tmp_path / "my.py", "import os\ndef where(x): return os.getpid() + x.max() / 5000")
        spec = "n: 5\nMC: 50\nstatistic: {name: 'my.py:where', truth: 0}\ndistributions: {name: data, file: x.csv}"
        write(tmp_path / "study.yaml", f"{spec}\nmethods: {{estimator: plain}}")
        cli(*RUN, "--scheduler", address)
        assert set(bootstudy.read_results("out").replicates()["estimate"] // 1) == {worker.pid}
