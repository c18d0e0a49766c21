"""Block bootstraps against arch and R's tsboot, and the little bags on many values."""

import importlib.util
import shutil
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

import bootstudy
from benchmarks import peers
from benchmarks.factors import study
from benchmarks.timing import check_agreement, header, race, row, times

N, BLOCK, OURS, THEIRS = 400, 8, 10_000, 40


def ar1(count: int) -> np.ndarray:
    return signal.lfilter([1], [1, -0.5], np.random.default_rng(2).standard_normal((count, N + 100)))[:, 100:].copy()


def arch_loop(samples: np.ndarray, scheme: str) -> np.ndarray:
    from arch import bootstrap

    rng, kind = np.random.default_rng(1), {"circular_block": "CircularBlock", "stationary": "Stationary"}[scheme]
    each = (getattr(bootstrap, f"{kind}Bootstrap")(BLOCK, x, seed=rng) for x in samples)
    return np.array([one.conf_int(np.mean, peers.B, method="percentile")[:, 0] for one in each])


def r_tsboot(samples: np.ndarray, scheme: str) -> np.ndarray:
    kind = {"circular_block": "fixed", "stationary": "geom"}[scheme]
    return peers.in_r(samples, f'tsboot(x, mean, {peers.B}, l = {BLOCK}, sim = "{kind}")')


def blocks(folder: Path) -> None:
    header("A series", "Scheme", "Against", "Theirs (µs)", "Ours (µs)", "Ratio", "With `fast`")
    others = [("arch", arch_loop, importlib.util.find_spec("arch")), ("R `tsboot`", r_tsboot, shutil.which("Rscript"))]
    for scheme in ("circular_block", "stationary"):
        methods = {"interval": "percentile", "scheme": {"name": scheme, "block": BLOCK}}
        ours = partial(
            study, folder, replications=OURS, n=N, distributions={"name": "arma", "ar": 0.5}, methods=methods
        )
        for name, peer, is_installed in others:
            if not is_installed:
                row(f"`{scheme}`", name, "not installed", "", "", "")
                continue
            runners = (partial(peer, ar1(count), scheme) for count in (THEIRS + 1, 1))  # the second is the start-up
            (mine, fast, theirs, start), (results, _, limits, _) = race(
                ours, partial(ours, fast=True), *runners, rounds=3
            )
            both = results.replicates()[["lower", "upper"]].to_numpy(), limits
            check_agreement(f"{scheme} against {name}", *(np.column_stack([one, np.diff(one)]) for one in both))
            mine, fast, theirs = 1e6 * mine / OURS, 1e6 * fast / OURS, 1e6 * (theirs - start) / THEIRS
            row(f"`{scheme}`", name, f"{theirs:,.0f}", f"{mine:,.0f}", times(theirs / mine), times(theirs / fast))


def little_bags(folder: Path) -> None:
    header("Little bags", "Values", "m", "Seconds", "Peak memory (MB)", "Over the data", "SE over s/sqrt(n)")
    options = {"standard_error": "bootstrap", "scheme": "little_bags", "seed": 1}
    bootstudy.apply(np.arange(100), **options)
    for n in (10**5, 10**6, 10**7):
        x, start = np.random.default_rng(0).exponential(size=n), time.perf_counter()
        tracemalloc.start()
        found = bootstudy.apply(x, **options).iloc[0]
        peak, seconds = tracemalloc.get_traced_memory()[1], time.perf_counter() - start
        tracemalloc.stop()
        accuracy = f"{found.standard_error * n**0.5 / x.std():.3f}"
        row(f"{n:,}", f"{found.m:,}", f"{seconds:.1f}", f"{peak / 1e6:.0f}", times(peak / x.nbytes), accuracy)
