"""What many cells cost beside one, and the indirect effect against SciPy. Whole studies, on one core."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import bootstudy
from benchmarks.timing import check_agreement, header, race, row, times

MEDIATION = {"x": "normal", "w": {"name": "normal", "mean": "0.39x"}, "y": {"name": "normal", "mean": "0.39w"}}


def study(folder: Path, **spec: Any) -> bootstudy.Results:
    return bootstudy.Study(**spec).run(tempfile.mkdtemp(dir=folder), jobs=1, progress=False)


def power_study(folder: Path, tests: list[str], cells: int, replications: int) -> bootstudy.Results:
    return study(
        folder,
        n=50,
        replications=replications // cells,
        factors={"delta": np.linspace(0, 1, cells).round(6)},
        distributions={"name": "normal", "mean": "delta"},
        methods={"test": tests, "null_value": 0},
    )


def indirect(x: np.ndarray, w: np.ndarray, y: np.ndarray, axis: int = -1) -> np.ndarray:
    x, w, y = (column - column.mean(axis, keepdims=True) for column in (x, w, y))
    xx, xw, xy, ww, wy = (np.vecdot(*pair, axis=axis) for pair in ((x, x), (x, w), (x, y), (w, w), (w, y)))
    return xw / xx * (xx * wy - xw * xy) / (xx * ww - xw * xw)


def scipy_indirect(count: int, n: int) -> np.ndarray:
    rng, limits = np.random.default_rng(4), []
    for _ in range(count):
        x, first, second = rng.standard_normal((3, n))
        data = x, (w := 0.39 * x + first), 0.39 * w + second
        found = stats.bootstrap(
            data, indirect, paired=True, vectorized=True, n_resamples=1000, method="percentile", rng=rng
        )
        limits.append(found.confidence_interval)
    return np.array(limits)


def factors(folder: Path) -> None:
    header("Power studies", "Tests", "Replications in all", "One cell (µs)", "200 cells (µs)", "Ratio")
    for tests, total in ((["t", "bootstrap"], 200_000), (["t"], 2_000_000), (["t"], 200_000)):
        seconds, _ = race(*(partial(power_study, folder, tests, cells, total) for cells in (1, 200)), rounds=3)
        one, many = (1e6 * each / total for each in seconds)
        row(" and ".join(tests), f"{total:,}", f"{one:.1f}", f"{many:.1f}", times(many / one))

    spec = {
        "n": 100,
        "replications": 5000,
        "statistic": "indirect",
        "distributions": {"name": "table", "columns": MEDIATION},
    }
    ours = partial(study, folder, methods={"interval": "percentile", "quantile_rule": "linear"}, **spec)
    (mine, theirs), (results, limits) = race(ours, partial(scipy_indirect, 500, 100))
    check_agreement("indirect", results.replicates()[["lower", "upper"]].to_numpy(), limits)
    mine, theirs = 1e6 * mine / 5000, 1e6 * theirs / 500
    header("The indirect effect", "Work", "Against", "Theirs (µs)", "Ours (µs)", "Ratio")
    row(
        "`indirect`, percentile",
        "vectorised `scipy.stats.bootstrap`",
        f"{theirs:,.0f}",
        f"{mine:,.0f}",
        times(theirs / mine),
    )
