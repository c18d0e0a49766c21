"""Runs on a Dask cluster."""

import json
import logging
import os
import signal
import subprocess
from pathlib import Path

import distributed  # noqa: F401  (which sets the level of its log)
import faulty_study
import psutil
import pytest
from forking import spawn
from gated_study import RUN, gated
from helpers import alive, assert_same, forked_cli, needs_r, only_on_posix, start, summary, wait_until, write

import bootstudy
from bootstudy.results.storage.versions import versions


class TestDask:
    @pytest.fixture
    def cluster(self, tmp_path):
        """A scheduler on loopback, and a way to start workers in a folder without the study's files."""
        started, away = [], tmp_path / "elsewhere"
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
            started.append(spawn("dask", *arguments, *common, cwd=away, env=environment, stderr=subprocess.DEVNULL))
            return started[-1]

        launch("scheduler", "--port", "0")
        wait_until(lambda: (away / "scheduler.json").exists() and (away / "scheduler.json").read_text().endswith("}"))
        address = json.loads((away / "scheduler.json").read_text())["address"]
        yield address, lambda env, threads=1: launch("worker", "--nthreads", str(threads), "--no-nanny", env=env)
        for process in started:
            process.kill()
            process.wait()

    @pytest.mark.slow
    @needs_r()
    def test_functions_in_r_give_the_numbers_of_a_local_run(self, cluster):
        write(Path("study/helper.R"), "noise <- function() rnorm(1)")
        write(
            Path("study/own.R"),
            """
            source("helper.R")
            draw <- function(n) rexp(n)
            noisy <- function(x) mean(x) + noise()
        """,
        )
        write(
            Path("study/s.yaml"),
            """
            {n: 5, replications: 200, distributions: "own.R:draw", statistic: {name: mean, truth: 1},
             methods: {analysis: "own.R:noisy"}}
        """,
        )
        study = bootstudy.load("study/s.yaml")
        local = study.run(jobs=1, progress=False)
        address, add_worker = cluster
        add_worker(None, threads=2)
        assert_same(study.run(scheduler=address, progress=False).replicates(), local.replicates())

    @pytest.mark.slow
    def test_a_run_survives_the_loss_of_a_worker(self, cluster, unbroken, tmp_path):
        """With no failures allowed the lost task ends in KilledWorker, on which joblib's own backend hangs."""
        address, add_worker = cluster
        workers = [add_worker(gated(tmp_path)) for _ in range(2)]
        process = start(*RUN, "--scheduler", address)
        wait_until(lambda: len(list(Path().glob("waiting-*"))) == len(workers))
        (tmp_path / "my.py").unlink()
        workers[0].kill()
        (tmp_path / "gate").unlink()
        error = process.communicate(timeout=120)[1]
        assert process.returncode == 0, error
        assert "a worker died" in error
        assert "Traceback" not in error
        assert_same(summary("out"), unbroken)

    @pytest.mark.slow
    def test_a_one_thread_cluster_does_the_work_with_data_it_was_sent(self, cluster, tmp_path):
        address, add_worker = cluster
        worker = add_worker(None)
        write(tmp_path / "x.csv", "\n".join(map(str, range(5000))))
        write(tmp_path / "my.py", "import os\ndef where(x): return os.getpid() + x.max() / 5000")
        spec = "n: 5\nMC: 50\nstatistic: {name: 'my.py:where', truth: 0}\ndistributions: {name: data, file: x.csv}"
        write(tmp_path / "study.yaml", f"{spec}\nmethods: {{estimator: plain}}")
        forked_cli(*RUN, "--scheduler", address)
        children = {child.pid for child in psutil.Process(worker.pid).children(recursive=True)}
        assert set(bootstudy.read_results("out").replicates()["estimate"] // 1) <= children

    @pytest.mark.slow
    def test_a_sampler_on_the_global_generator_is_reproducible_on_several_threads(self, cluster, tmp_path):
        address, add_worker = cluster
        add_worker(None, threads=4)
        code = "import time, numpy\ndef draw(n): return [time.sleep(1e-5) or numpy.random.rand() for _ in range(n)]"
        write(tmp_path / "my.py", code)
        spec = "n: 10\nMC: 200\nstatistic: {name: mean, truth: 0.5}\ndistributions: 'my.py:draw'"
        write(tmp_path / "study.yaml", f"{spec}\nmethods: {{interval: t}}")
        forked_cli(*RUN, "--scheduler", address)
        alone = bootstudy.load("study.yaml").run(jobs=1, progress=False)
        assert_same(bootstudy.read_results("out").replicates(), alone.replicates())

    @pytest.mark.slow
    def test_a_hang_and_a_crash_are_the_only_failures(self, cluster):
        address, add_worker = cluster
        worker = add_worker(None)
        sound = faulty_study.lay_out()
        assert "counts as a failure" in forked_cli(*RUN, "--scheduler", address).stderr
        faulty_study.assert_only_the_two_failures("out", sound)
        assert alive(psutil.Process(worker.pid))

    @only_on_posix
    @pytest.mark.slow
    def test_a_stuck_call_ends_when_the_client_is_interrupted(self, cluster, unbroken, tmp_path):
        address, add_worker = cluster
        add_worker(gated(tmp_path))
        process = start(*RUN, "--scheduler", address)
        wait_until(lambda: any(Path().glob("waiting-*")))
        stuck = psutil.Process(int(next(Path().glob("waiting-*")).name.partition("-")[2]))
        os.kill(process.pid, signal.SIGINT)
        process.communicate(timeout=60)
        wait_until(lambda: not alive(stuck), 30)

    def test_a_worker_with_another_numpy_is_refused_and_dasks_log_is_left_as_it_was(self, cluster, monkeypatch):
        address, add_worker = cluster
        add_worker(None)
        theirs = versions()
        monkeypatch.setattr("bootstudy.running.workers.cluster.versions", lambda: theirs | {"numpy": "1.0"})
        level = logging.getLogger("distributed").level
        study = bootstudy.Study(n=5, replications=10, distributions="normal", methods={"interval": "t"})
        with pytest.raises(bootstudy.RunError, match=f"has numpy {theirs['numpy']} and the client has 1.0"):
            study.run("out", scheduler=address, progress=False)
        assert not list(Path("out").rglob("*.parquet"))
        assert logging.getLogger("distributed").level == level
