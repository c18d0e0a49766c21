"""Whole studies, writing included, against other tools. Times are per replication, on one core."""

import importlib.util
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bootstudy
from benchmarks import peers
from benchmarks.timing import check_agreement, header, race, row, times


def log_mean(x: np.ndarray, axis: int = -1) -> np.ndarray:
    return np.log(np.mean(x, axis=axis))


def cv(x: np.ndarray, axis: int = -1) -> np.ndarray:
    return np.std(x, axis=axis) / np.mean(x, axis=axis)


COMPILED = {"name": cv, "compile": True, "truth": 1}


@dataclass(frozen=True)
class Case:
    work: str
    peer_name: str
    peer: Callable[[np.ndarray], np.ndarray]
    statistic: Any = "mean"
    method: dict[str, Any] = field(default_factory=lambda: {"interval": "percentile", "quantile_rule": "linear"})
    n: int = 100
    ours: int = 10_000
    theirs: int = 500
    needs: str = ""


def scipy(**options: Any) -> Callable[[np.ndarray], np.ndarray]:
    return partial(peers.scipy_loop, **options)


LOOP = "a loop over `scipy.stats.bootstrap`"
BGVZ = {"interval": "backwards", "side": "upper", "m": "bgvz", "quantile_rule": "floor_b"}
CASES = [
    Case("mean, percentile", LOOP, scipy(), theirs=2000),
    Case("mean, percentile", "SciPy batched over replications", peers.scipy_batched, theirs=2000),
    Case("mean, percentile", "R `boot`", peers.r_boot, method={"interval": "percentile"}, theirs=100, needs="R"),
    Case("mean, BCa", LOOP, scipy(method="bca"), method={"interval": "bca", "quantile_rule": "linear"}),
    Case("variance", LOOP, scipy(statistic=lambda x, axis: np.var(x, axis, ddof=1)), "variance"),
    Case("median", LOOP, scipy(statistic=np.median), "median", theirs=250),
    Case("a NumPy function with `axis`", LOOP, scipy(statistic=log_mean), {"name": log_mean, "truth": 0}, ours=4000),
    Case("a user's coefficient of variation, compiled", LOOP, scipy(statistic=cv), COMPILED),
    Case("the same", "that loop, if the function has no `axis`", scipy(statistic=lambda x: cv(x)), COMPILED, theirs=30),
    Case("`bgvz`", "NumPy with running sums", peers.numpy_bgvz, method=BGVZ, ours=2000),
    Case("mean, percentile", "arch", peers.arch_loop, theirs=50, needs="arch"),
    Case("mean, percentile", "resample", peers.resample_loop, theirs=50, needs="resample"),
    Case("mean, percentile", "foostrap", peers.foostrap_loop, theirs=1000, needs="foostrap"),
    Case("mean, percentile, n = 20", LOOP, scipy(), n=20),
    Case("mean, percentile, n = 10,000", LOOP, scipy(), n=10_000, ours=128, theirs=12),
]


def our_study(case: Case, folder: Path, jobs: int = 1, *, fast: bool = False) -> bootstudy.Results:
    """From the spec to the summary and tables on disk."""
    spec = {"n": case.n, "statistic": case.statistic, "distributions": "exponential", "methods": case.method}
    study = bootstudy.Study(replications=case.ours, fast=fast, **spec)
    return study.run(tempfile.mkdtemp(dir=folder), jobs=jobs, progress=False)


def their_study(case: Case, folder: Path, count: int) -> pd.DataFrame:
    samples = np.random.default_rng(2).exponential(size=(count, case.n))
    limits = pd.DataFrame(case.peer(samples), columns=["lower", "upper"])
    limits.to_parquet(folder / "limits.parquet")
    return limits


def answers(limits: pd.DataFrame, truth: float, with_coverage: bool) -> np.ndarray:
    """Per replication: the upper limit, the length of a two-sided interval, and whether it covers."""
    length, covers = limits.upper - limits.lower, (limits.lower <= truth) & (truth <= limits.upper)
    return np.column_stack([limits.upper, *[length] * bool(np.isfinite(length).all()), *[covers] * with_coverage])


def against_peers(folder: Path, cases: list[Case] = CASES) -> None:
    header("Whole studies", "Work", "Against", "Theirs (µs)", "Ours (µs)", "Ratio", "With `fast` (µs)", "Ratio")
    for case in cases:
        if case.needs and not (shutil.which("Rscript") if case.needs == "R" else importlib.util.find_spec(case.needs)):
            row(case.work, case.peer_name, "not installed", *[""] * 4)
            continue
        runners = [partial(our_study, case, folder, fast=fast) for fast in (False, True)]
        runners += [partial(their_study, case, folder, count) for count in (case.theirs, 0)[: 1 + (case.needs == "R")]]
        (plain, fast, theirs, *start_up), found = race(*runners, rounds=5)
        truth = found[0]._stored.manifest.cells[0].truth
        for results in found[:2]:
            # Under 200 replications there are too few misses for coverage to be compared.
            both = (answers(frame, truth, case.theirs >= 200) for frame in (results.replicates(), found[2]))
            check_agreement(f"{case.work} against {case.peer_name}", *both)
        theirs, ours = 1e6 * (theirs - sum(start_up)) / case.theirs, [1e6 * one / case.ours for one in (plain, fast)]
        row(
            case.work,
            case.peer_name,
            f"{theirs:,.0f}",
            *(x for one in ours for x in (f"{one:,.0f}", times(theirs / one))),
        )


def two_workers(folder: Path) -> None:
    header("Two workers", "Study", "Replications", "One worker (s)", "Two workers (s)", "Ratio")
    for fast, count in ((False, 200_000), (True, 600_000)):
        runners = [partial(our_study, Case("", "", scipy(), ours=count), folder, jobs, fast=fast) for jobs in (1, 2)]
        (one, two), (first, second) = race(*runners, rounds=3)
        if not first.summary.equals(second.summary):
            raise SystemExit("two workers gave another summary than one")
        row("With `fast`" if fast else "Plain", f"{count:,}", f"{one:.1f}", f"{two:.1f}", times(one / two))
