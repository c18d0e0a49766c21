"""Groups, regression and clusters against their peers. Whole studies, on one core."""

import time
import tracemalloc
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numba import njit
from scipy import stats

import bootstudy
from benchmarks.factors import study
from benchmarks.timing import check_agreement, header, race, row, times

Peer = Callable[[np.random.Generator], Any]
GROUPS = {"name": "groups", "of": ["exponential", {"name": "exponential", "shift": 0.3}]}
REGRESSORS = dict.fromkeys(("a", "b", "c", "d"), "normal")
CLUSTERED = {
    "common": {"name": "normal", "per": "cluster"},
    "shock": {"name": "normal", "per": "cluster"},
    "x": {"name": "normal", "mean": "common"},
    "y": {"name": "normal", "mean": "0.2x + shock"},
}


def difference(x: np.ndarray, y: np.ndarray, axis: int) -> np.ndarray:
    return x.mean(axis) - y.mean(axis)


def two_groups(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    return rng.exponential(size=50), 0.3 + rng.exponential(size=50)


def scipy_difference(rng: np.random.Generator) -> Any:
    options = {"vectorized": True, "n_resamples": 1000, "method": "percentile", "rng": rng}
    return stats.bootstrap(two_groups(rng), difference, **options).confidence_interval


def scipy_permutation(rng: np.random.Generator) -> Any:
    return [stats.permutation_test(two_groups(rng), difference, vectorized=True, n_resamples=1000, rng=rng).pvalue]


def last_coefficient(*columns: np.ndarray, axis: int) -> np.ndarray:
    design = np.stack([np.ones(columns[0].shape), *columns[:-1]], axis=-2)
    return np.linalg.solve(design @ design.mT, design @ columns[-1][..., None])[..., -1, 0]


def scipy_coefficient(rng: np.random.Generator) -> Any:
    *regressors, error = rng.standard_normal((5, 100))
    options = {"paired": True, "vectorized": True, "n_resamples": 1000, "method": "percentile", "rng": rng}
    return stats.bootstrap(
        (*regressors, regressors[0] + regressors[3] + error), last_coefficient, **options
    ).confidence_interval


@cache
def wild_cluster_test() -> Any:
    """wildboottest compiles its inner loop anew at every call. Here it is spared that, which is most of its time."""
    module, compiled = import_module("wildboottest.wildboottest"), {}
    module.njit = lambda **options: lambda f: compiled.get(f.__code__) or compiled.setdefault(f.__code__, njit(f))
    return module.WildboottestCL


def wildboottest(rng: np.random.Generator) -> Any:
    cluster = np.repeat(np.arange(30), 30)
    x = rng.normal(rng.standard_normal(30)[cluster])
    y = rng.normal(0.2 * x + rng.standard_normal(30)[cluster])
    design = np.column_stack([np.ones(900), x])
    test = wild_cluster_test()(design, y, cluster, R=np.array([0, 1]), B=999, seed=int(rng.integers(2**31)))
    test.get_scores("11", impose_null=True)
    test.get_weights("rademacher")
    for step in (test.get_numer, test.get_denom, test.get_tboot, test.get_vcov, test.get_tstat, test.get_pvalue):
        step()
    return [np.ravel(test.pvalue)[0]]


PERCENTILE = {"interval": "percentile", "quantile_rule": "linear"}
RACES: list[tuple[str, str, Peer, int, dict[str, Any]]] = [
    (
        "difference of means, 50 and 50, percentile",
        "vectorised `scipy.stats.bootstrap`",
        scipy_difference,
        500,
        {"n": 50, "distributions": GROUPS, "methods": PERCENTILE},
    ),
    (
        "permutation test, 50 and 50",
        "vectorised `scipy.stats.permutation_test`",
        scipy_permutation,
        200,
        {"n": 50, "distributions": GROUPS, "methods": {"test": "permutation", "two_sided": "equal_tail"}},
    ),
    (
        "pairs bootstrap, five coefficients, n = 100",
        "vectorised `scipy.stats.bootstrap`",
        scipy_coefficient,
        200,
        {
            "n": 100,
            "distributions": {"name": "table", "columns": REGRESSORS | {"y": {"name": "normal", "mean": "a + d"}}},
            "statistic": {"name": "coefficient", "model": "y ~ .", "term": "d"},
            "methods": PERCENTILE,
        },
    ),
    (
        "wild cluster bootstrap-t, 30 clusters of 30",
        "wildboottest, compiled once",
        wildboottest,
        100,
        {
            "n": 30,
            "distributions": {"name": "table", "clusters": 30, "columns": CLUSTERED, "keep": ["x", "y"]},
            "statistic": {"name": "coefficient", "model": "y ~ x"},
            "methods": {"test": "bootstrap", "scheme": "wild", "se": "cr1", "null_value": 0, "resamples": 999},
        },
    ),
]


def looped(peer: Peer, count: int) -> np.ndarray:
    rng = np.random.default_rng(4)
    return np.array([peer(rng) for _ in range(count)], dtype=float)


def structure(folder: Path) -> None:
    header("Groups, regression and clusters", "Work", "Against", "Theirs (µs)", "Ours (µs)", "Ratio", "With `fast`")
    for work, name, peer, count, spec in RACES:
        ours = partial(study, folder, replications=10_000, **spec)
        runners = ours, partial(ours, fast=True), partial(looped, peer, count)
        (mine, fast, theirs), (*results, answers) = race(*runners, rounds=3)
        columns = ["p_value"] if "test" in spec["methods"] else ["lower", "upper"]
        for one in results:
            check_agreement(work, one.replicates()[columns].to_numpy(), answers)
        mine, fast, theirs = 1e6 * mine / 10_000, 1e6 * fast / 10_000, 1e6 * theirs / count
        row(work, name, f"{theirs:,.0f}", f"{mine:,.0f}", times(theirs / mine), times(theirs / fast))


def many_rows(folder: Path) -> None:
    header("Many rows in 50 clusters", "Rows", "From a DataFrame (s)", "Its peak memory (MB)", "From a CSV file (s)")
    options = {"model": "y ~ x + z", "term": "x", "cluster": "site", "test": "bootstrap", "scheme": "wild", "seed": 1}
    rng = np.random.default_rng(0)
    for rows in (10_000, 100_000, 1_000_000):
        data = pd.DataFrame(rng.standard_normal((rows, 3)).round(5), columns=["x", "z", "y"])
        data["site"] = [f"site {number}" for number in rng.integers(50, size=rows)]
        data.to_csv(folder / "rows.csv", index=False)
        (from_frame,), _ = race(partial(bootstudy.apply, data, **options), rounds=3)
        tracemalloc.start()
        bootstudy.apply(data, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        start = time.perf_counter()
        bootstudy.apply(folder / "rows.csv", **options)
        row(f"{rows:,}", f"{from_frame:.2f}", f"{peak / 1e6:.0f}", f"{time.perf_counter() - start:.1f}")
