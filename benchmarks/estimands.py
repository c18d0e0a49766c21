"""What estimands, a user's analysis and random cluster sizes cost, each beside its plain counterpart."""

import runpy
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bootstudy
from benchmarks.timing import check_agreement, header, race, row, times
from bootstudy.spec.cell import Cell

SLOPES = 20
CODE = f"""
import numpy as np

TERMS = [f"z{{j + 1}}" for j in range({SLOPES})]

def least_squares(z, y):
    inverse = np.linalg.inv(z.T @ z)
    slopes = inverse @ (z.T @ y)
    variance = np.sum((y - z @ slopes) ** 2) / (len(y) - len(slopes))
    return {{"term": TERMS, "estimate": slopes, "se": np.sqrt(variance * np.diag(inverse))}}

def statsmodels(data):
    from statsmodels.api import OLS
    return OLS(data["y"], data[TERMS]).fit()

def of_array(x):
    return {{"estimate": x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5}}

def of_frame(data):
    return {{"estimate": data["y"].mean(), "se": data["y"].sem()}}
"""
REGRESSION = {"name": "table", "columns": {"z": {"name": "normal", "count": SLOPES}, "y": "normal"}}
FIVE_COLUMNS = {"name": "table", "columns": dict.fromkeys("abcdy", "normal")}


def runner(**spec: Any) -> Callable[[], bootstudy.Results]:
    """A whole run with one job, from the checked spec to the tables on disk."""
    study = bootstudy.Study(**spec)
    study.run(jobs=1, progress=False, replications=20)  # loads the kernels, and starts the worker
    return partial(study.run, jobs=1, progress=False)


def estimands(folder: Path) -> None:
    code = folder / "my.py"
    code.write_text(CODE)
    _many_estimands(code)
    _calls(code)
    _cluster_sizes()
    _memory()


def _many_estimands(code: Path) -> None:
    header("Twenty estimands", "Method", "Replications", "One estimand (µs)", "Twenty (µs)", "Ratio")
    model = {"name": "coefficient", "model": "y ~ z"}
    methods = {
        "An analysis that fits by statsmodels": ({"analysis": f"{code}:statsmodels"}, 1000),
        "An analysis of four lines of NumPy": ({"analysis": f"{code}:least_squares"}, 10_000),
        "`percentile` of a `coefficient`, B = 99": (
            {"interval": "percentile", "statistic": model, "resamples": 99},
            20,
        ),
    }
    for name, (method, replications) in methods.items():
        spec = {"n": 200, "replications": replications, "distributions": REGRESSION, "methods": method}
        runners = [runner(estimands={f"z{j + 1}": 0 for j in range(count)}, **spec) for count in (1, SLOPES)]
        (one, twenty), results = race(*runners, rounds=5)
        np.testing.assert_allclose(*(result.replicates(statistic="z1")["upper"] for result in results))
        each = [f"{1e6 * seconds / replications:,.0f}" for seconds in (one, twenty)]
        row(name, f"{replications:,}", *each, times(twenty / one))


def _calls(code: Path) -> None:
    header("Calling an analysis", "It takes", "A plain loop (µs)", "A whole run (µs)", "Added (µs)")
    functions = runpy.run_path(str(code))
    n, replications = 50, 20_000
    rng = np.random.default_rng(1)
    samples = {
        "An array": ("of_array", "normal", lambda: rng.normal(size=n)),
        "A DataFrame": ("of_frame", FIVE_COLUMNS, lambda: pd.DataFrame({k: rng.normal(size=n) for k in "abcdy"})),
    }
    for name, (function, distribution, draw) in samples.items():
        study = {"distributions": distribution, "estimands": {"mean": 0}, "methods": {"analysis": f"{code}:{function}"}}
        loop = partial(_plain_loop, functions[function], draw, replications)
        (plain, ours), (looped, results) = race(loop, runner(n=n, replications=replications, **study), rounds=5)
        check_agreement(name, results.replicates()[["estimate", "standard_error"]].to_numpy(), looped.to_numpy())
        row(name, *(f"{1e6 * seconds / replications:,.0f}" for seconds in (plain, ours, ours - plain)))


def _plain_loop(analysis: Callable[[Any], Any], draw: Callable[[], Any], replications: int) -> pd.DataFrame:
    return pd.DataFrame([analysis(draw()) for _ in range(replications)])


def _cluster_sizes() -> None:
    header("Random cluster sizes", "Work", "Sizes of 10 (µs)", "Poisson sizes (µs)", "Ratio")
    columns = {"a": {"name": "normal", "per": "cluster"}, "x": "normal", "y": {"name": "normal", "mean": "a + x"}}
    replications = 5000
    spec = {"n": 30, "replications": replications, "statistic": {"name": "mean", "column": "y", "truth": 0}}
    tables = [{"name": "table", "columns": columns, "clusters": size} for size in (10, {"name": "poisson", "mean": 10})]
    cells = [bootstudy.Study(distributions=one, methods={"interval": "t"}, **spec)._design.cells[0] for one in tables]
    jobs = {
        "Drawing 30 clusters": [partial(_draw, cell, replications) for cell in cells],
        "A whole run of `percentile`": [
            runner(distributions=one, methods={"interval": "percentile"}, **spec) for one in tables
        ],
    }
    for name, runners in jobs.items():
        fixed, random = race(*runners, rounds=5)[0]
        row(name, f"{1e6 * fixed / replications:,.0f}", f"{1e6 * random / replications:,.0f}", times(random / fixed))


def _draw(cell: Cell, replications: int) -> None:
    for chunk in range(replications // cell.chunk_size):
        cell.stacks(chunk)


def _memory() -> None:
    header("Memory with estimands and measures", "Replications", "Peak allocated (MB)", "Ratio")
    spec = {
        "n": 10,
        "distributions": "normal",
        "estimands": {"centre": 0, "middle": "median(x)"},
        "methods": {"estimator": "plain", "statistic": "mean"},
        "measures": {"q90": "quantile(estimate - truth, 0.9)", "scaled": "mean(estimate - truth)/sd(estimate)"},
    }
    peaks = []
    for replications in (300_000, 3_000_000):
        run = runner(replications=replications, **spec)
        tracemalloc.start()
        run()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
        row(f"{replications:,}", f"{peaks[-1]:.0f}", times(peaks[-1] / peaks[0]))
