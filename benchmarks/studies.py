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
from benchmarks.timing import ROUNDS, against, check_agreement, header, race, row


def log_mean(x: np.ndarray, axis: int = -1) -> np.ndarray:
    return np.log(np.mean(x, axis=axis))


@dataclass(frozen=True)
class Case:
    work: str
    peer_name: str
    peer: Callable[[np.ndarray], np.ndarray]
    target: float | None = None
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
    Case("mean, percentile", LOOP, scipy(), 25, theirs=10_000),
    Case("mean, percentile", "SciPy batched over replications", peers.scipy_batched, 6, theirs=2000),
    Case("mean, percentile", "R `boot`", peers.r_boot, 250, method={"interval": "percentile"}, theirs=100, needs="R"),
    Case("mean, BCa", LOOP, scipy(method="bca"), 20, method={"interval": "bca", "quantile_rule": "linear"}),
    Case("variance", LOOP, scipy(statistic=lambda x, axis: np.var(x, axis, ddof=1)), 20, "variance"),
    Case("median", LOOP, scipy(statistic=np.median), 20, "median"),
    Case("a NumPy function with `axis`", LOOP, scipy(statistic=log_mean), 6, {"name": log_mean, "truth": 0}),
    Case("`bgvz`", "NumPy with running sums", peers.numpy_bgvz, 6, method=BGVZ, ours=4000),
    Case("mean, percentile", "arch", peers.arch_loop, theirs=50, needs="arch"),
    Case("mean, percentile", "resample", peers.resample_loop, theirs=50, needs="resample"),
    Case("mean, percentile", "foostrap", peers.foostrap_loop, theirs=2000, needs="foostrap"),
    Case("mean, percentile, n = 20", LOOP, scipy(), n=20),
    Case("mean, percentile, n = 10,000", LOOP, scipy(), n=10_000, ours=100, theirs=20),
]


def our_study(case: Case, folder: Path, jobs: int = 1) -> bootstudy.Results:
    """From the spec to the summary and tables on disk."""
    spec = {"n": case.n, "statistic": case.statistic, "distributions": "exponential", "methods": case.method}
    return bootstudy.Study(replications=case.ours, **spec).run(tempfile.mkdtemp(dir=folder), jobs=jobs, progress=False)


def their_study(case: Case, folder: Path, count: int) -> pd.DataFrame:
    samples = np.random.default_rng(2).exponential(size=(count, case.n))
    limits = pd.DataFrame(case.peer(samples), columns=["lower", "upper"])
    limits.to_parquet(folder / "limits.parquet")
    return limits


def answers(limits: pd.DataFrame, truth: float, with_coverage: bool) -> np.ndarray:
    """Per replication: the upper limit, the length of a two-sided interval, and whether it covers."""
    length, covers = limits.upper - limits.lower, (limits.lower <= truth) & (truth <= limits.upper)
    return np.column_stack([limits.upper, *[length] * bool(np.isfinite(length).all()), *[covers] * with_coverage])


def against_peers(folder: Path) -> None:
    header("Whole studies", "Work", "Against", "Theirs (µs)", "Ours (µs)", "Ratio", "Target")
    for case in CASES:
        if case.needs and not (shutil.which("Rscript") if case.needs == "R" else importlib.util.find_spec(case.needs)):
            row(case.work, case.peer_name, "not installed", "", "", "")
            continue
        runners = [partial(our_study, case, folder), partial(their_study, case, folder, case.theirs)]
        runners += [partial(their_study, case, folder, 0)] * (case.needs == "R")
        (ours, theirs, *start_up), (results, limits, *_) = race(*runners, rounds=5 if case.theirs == 10_000 else ROUNDS)
        truth = results._stored.manifest.cells[0].truth
        # Under 200 replications there are too few misses for coverage to be compared.
        both = (answers(frame, truth, case.theirs >= 200) for frame in (results.replicates(), limits))
        check_agreement(f"{case.work} against {case.peer_name}", *both)
        ours, theirs = 1e6 * ours / case.ours, 1e6 * (theirs - sum(start_up)) / case.theirs
        row(case.work, case.peer_name, f"{theirs:,.0f}", f"{ours:,.0f}", *against(theirs / ours, case.target))

    case, rng = CASES[0], np.random.default_rng(3)
    bare = partial(
        peers.loads_and_adds, rng.random((case.ours, 100)), rng.integers(100, size=(40, 100), dtype=np.uint16)
    )
    ours, floor = (1e6 * time / case.ours for time in race(partial(our_study, case, folder), bare, rounds=15)[0])
    verdict = "at most 2x" + (", missed" if ours > 2 * floor else "")
    row(case.work, "bare loads and adds", f"{floor:.0f}", f"{ours:.0f}", f"{ours / floor:.2f}x its time", verdict)


def two_workers(folder: Path) -> None:
    case = Case("", "", scipy(), ours=200_000)
    (one, two), (first, second) = race(*(partial(our_study, case, folder, jobs) for jobs in (1, 2)), rounds=3)
    if not first.summary.equals(second.summary):
        raise SystemExit("two workers gave another summary than one")
    header("Two workers", "Replications", "One worker (s)", "Two workers (s)", "Ratio", "Target")
    row(f"{case.ours:,}", f"{one:.1f}", f"{two:.1f}", *against(one / two, 1.8))
