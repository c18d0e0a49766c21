"""Short ways to build components, apply methods and run commands."""

import io
import os
import shutil
import subprocess
import sys
import textwrap
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import psutil
import pytest
from forking import spawn
from scipy import stats

import bootstudy
from bootstudy.cli.app import execute
from bootstudy.components.component import FAMILIES
from bootstudy.engine.streams import Streams
from bootstudy.errors import MachineFault
from bootstudy.expressions.scope import Scope
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import KINDS
from bootstudy.methods.outcomes import Outcomes
from bootstudy.resampling.batch import Batch
from bootstudy.results.measuring import tally
from bootstudy.spec.grammar.entries import expand_method
from bootstudy.spec.grammar.grammar import Grammar
from bootstudy.spec.reading.items import Item
from bootstudy.statistics.clusters import bind_to_structure
from bootstudy.user_code.r.process import find_rscript

ROOT = Path(__file__).parents[1]
STUDIES = ROOT / "studies"
CHECKS = ROOT / "tests/fixtures/checks"
GROUPS = {
    "name": "groups",
    "of": [{"name": "gamma", "shape": 3}, {"name": "gamma", "shape": 2}],
    "sizes": ["n", "1.5n"],
}
CLUSTERS = {
    "name": "table",
    "clusters": [3, 5],
    "columns": {
        "common": {"name": "normal", "per": "cluster"},
        "x": {"name": "normal", "mean": "common"},
        "z": "exponential",
        "shock": {"name": "normal", "per": "cluster"},
        "y": {"name": "normal", "mean": "1 + 0.5x + shock"},
    },
    "keep": ["x", "z", "y"],
}
COEFFICIENT = {"name": "coefficient", "model": "y ~ x + z", "term": "x"}
# Summaries that were recorded before these measures existed have no rows for them.
LATER_MEASURES = ["rmse", "median_bias", "median_absolute_error", "mean_df"]
COMMAND = [sys.executable, "-m", "bootstudy"]
only_on_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal, limit or file")


def is_absent(program):
    """Whether to skip a test that needs this program. In CI it must be there."""
    return shutil.which(program) is None and not os.environ.get("CI")


@cache
def _r_packages():
    """The names of the installed packages of R, with R itself. There are none if R is not installed."""
    try:
        command = [find_rscript(), "-e", "cat('R', .packages(all.available = TRUE))"]
    except MachineFault:
        return set()
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def needs_r(*packages):
    """A mark that skips a test if R or one of these packages is not installed. In CI they must be."""
    lacking = [] if os.environ.get("CI") else [name for name in ("R", *packages) if name not in _r_packages()]
    return pytest.mark.skipif(bool(lacking), reason=f"{lacking[0] if lacking else 'R'} is not installed")


def in_r(code):
    """The numbers that some code gives in an R of its own, which bootstudy has no part in."""
    script = write(Path("expected.R"), f"cat(sprintf('%.17g', local({{\n{textwrap.dedent(code)}\n}})))")
    done = subprocess.run([find_rscript(), script], capture_output=True, text=True, check=True)
    return np.array([np.nan if word == "NA" else float(word) for word in done.stdout.split()])


def make(family, definition):
    (variant,) = Grammar(Path()).expand(FAMILIES[family], Item(definition, ()))
    return variant.component


def batch_of(samples, statistic="mean", key=1):
    samples = np.asarray(samples, dtype=float)
    samples = samples[None] if samples.ndim == 1 else samples
    return Batch(samples, make("statistic", statistic), Streams.of(key, np.arange(len(samples))))


def drawn(distribution, statistic, n, count=5, seed=0):
    """A batch from a distribution, which may have groups or clusters."""
    (variant,) = Grammar(Path()).within(Scope(n=n)).expand(FAMILIES["distribution"], Item(distribution, ()))
    samples = variant.component.draw(np.random.default_rng(seed), count, n)
    layout = variant.component.layout(samples)
    chosen, reads, *_ = bind_to_structure(make("statistic", statistic), layout, samples)
    return Batch(samples, chosen, Streams.of(1, np.arange(count)), None, layout, reads, n)


def truth_of(distribution, statistic, n=20):
    """The true value, and its standard error if it was simulated."""
    study = bootstudy.Study(n=n, distributions={"d": distribution}, statistic=statistic, methods={"estimator": "plain"})
    (cell,) = study._design.manifest.cells
    return cell.truth, cell.truth_error


def applied(*arguments, **options):
    """The one row of `apply`."""
    (row,) = bootstudy.apply(*arguments, **{"seed": 1} | options).itertuples()
    return row


def bound(batch, **entry):
    assert len(KINDS.keys() & entry.keys()) == 1
    ((_, variant),) = expand_method(Grammar(Path()), Item(entry, ()), {})
    trial = batch.source[0] if batch.layout.numbering else None
    return variant.component.bind(
        CellContext(batch.statistic, batch.n, layout=batch.layout, reads=batch.reads, trial=trial)
    )


def outcomes(batch, **entry):
    """A method's columns on a batch, with the reasons for failure under `failure`."""
    found = Outcomes(len(batch))
    found.evaluate(bound(batch, **entry), batch, np.arange(len(batch)))
    return found.columns | {"failure": found.failure}


def run(out=None, jobs=1, **spec):
    return bootstudy.Study(**spec).run(out, jobs=jobs, progress=False)


def number(results, measure, **labels):
    """The one row of the summary with this measure and these labels."""
    rows = results.summary
    for key, value in (labels | {"measure": measure}).items():
        rows = rows[rows[key] == value]
    assert len(rows) == 1
    return rows.iloc[0]


def assert_near(row, expected, expected_se=0.0):
    assert abs(row.value - expected) <= 4 * np.hypot(row.mcse, expected_se), (row.value, row.mcse, expected)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def cli(*arguments, code=0, env=None):
    """Run a command in this process, and check its exit code."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.dict(os.environ, {"COLUMNS": "80"} | (env or {})),
        redirect_stdout(out),
        redirect_stderr(err),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("default", bootstudy.StudyWarning)
        done = subprocess.CompletedProcess(arguments, execute([*map(str, arguments)]), out.getvalue(), err.getvalue())
    return _checked(done, code)


def real_cli(*arguments, code=0, env=None, **options):
    """The same in a new interpreter, for what depends on that: limits, locales, hash seeds and imports."""
    environment = os.environ | {"COLUMNS": "80"} | (env or {})
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", env=environment, timeout=240, **options
    )
    return _checked(done, code)


def _checked(done, code):
    assert code in (None, done.returncode), done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def start(*arguments, env=None):
    """Start a command in a process of its own, for what depends on that: signals and workers."""
    return spawn("bootstudy", *arguments, env=env)


def forked_cli(*arguments, code=0, env=None):
    """Start it and wait. Only its errors are kept."""
    process = start(*arguments, env=os.environ | {"COLUMNS": "80"} | (env or {}))
    errors = process.communicate(timeout=240)[1]
    return _checked(subprocess.CompletedProcess(arguments, process.returncode, "", errors), code)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def computed(done):
    """How many outcomes a run says that it computed."""
    if "nothing new" in done.stderr:
        return 0
    return int(done.stderr.split("computed ")[-1].split()[0].replace(",", ""))


def summary(folder):
    return pd.read_parquet(Path(folder) / "summary.parquet")


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.reset_index(drop=True), second.reset_index(drop=True), check_exact=True)


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) <= 4 * stats.sem(values, axis=None)


def evaluate(measure, successes, shared_by=1):
    return tally(measure.estimate, measure.among(successes), shared_by).result
