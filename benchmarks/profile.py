"""Where the time of a study goes, what the processor's vectors give, and what `fast` saves on the five sources."""

import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.studies import CASES, our_study
from benchmarks.timing import header, race, row, times
from bootstudy.distributions.univariate.textbook import Exponential
from bootstudy.engine.kernels import rows, shared
from bootstudy.numerics import quickselect
from bootstudy.running.blocks import Block
from bootstudy.running.runner import RunOptions, run
from bootstudy.spec.design import load_designs

STEPS = [
    ("kernel", rows, "term_means"),
    ("kernel", shared, "counted_means"),
    ("quantiles", quickselect, "select"),
    ("samples", Exponential, "draw"),
    ("blocks", Block, "compute"),
]
PROCESSORS = {"This one": None, "AVX2 (`haswell`)": "haswell", "SSE2 alone (`x86-64`)": "x86-64"}
SOURCES = ("cook2001", "santana2004", "smith_taylor2001", "thunarf2009", "santana2009")


def shares(folder: Path) -> None:
    spent = Counter[str]()

    def timed(step: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start, result = time.perf_counter(), function(*arguments)
            spent[step] += time.perf_counter() - start
            return result

        return call

    header("Microseconds by step", "Study", "Kernel", "Quantiles", "Samples", "Rest of a block", "Main process")
    case = replace(CASES[0], ours=300_000)
    with ExitStack() as stack:
        for step, owner, name in STEPS:
            stack.enter_context(mock.patch.object(owner, name, timed(step, getattr(owner, name))))
        for fast in (False, True):
            our_study(CASES[0], folder, fast=fast)
            spent.clear()
            (whole,), _ = race(partial(our_study, case, folder, fast=fast), rounds=1)
            known = [spent[step] for step in ("kernel", "quantiles", "samples")]
            seconds = [*known, spent["blocks"] - sum(known), whole - spent["blocks"]]
            row("With `fast`" if fast else "Plain", *(f"{1e6 * one / case.ours:.1f}" for one in seconds))


def on_this_processor(folder: str) -> None:
    """Prints a row's cells, and leaves the limits in the folder."""
    cases = [
        case
        for case in CASES
        if case.work in ("mean, percentile", "variance", "median") and case.peer_name == CASES[0].peer_name
    ]
    runners = [partial(our_study, case, Path(folder), fast=fast) for case in cases for fast in (False, True)]
    seconds, results = race(*runners, rounds=5)
    pd.concat(one.replicates()[["lower", "upper"]] for one in results).to_parquet(Path(folder, "limits.parquet"))
    print(*(f"{1e6 * one / cases[0].ours:.0f}" for one in seconds))


def processors(folder: Path) -> None:
    names = [f"{name}{mode}" for name in ("Mean", "Variance", "Median") for mode in ("", ", `fast`")]
    header("Microseconds by processor", "Compiled for", *names)
    first = None
    for title, name in PROCESSORS.items():
        own = {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(folder / name)} if name else {}
        code = f"from benchmarks.profile import on_this_processor; on_this_processor({str(folder)!r})"
        done = subprocess.run([sys.executable, "-c", code], env=os.environ | own, check=True, capture_output=True)
        limits = pd.read_parquet(folder / "limits.parquet")
        if not np.allclose(limits, first := limits if first is None else first, rtol=1e-12, atol=0):
            raise SystemExit(f"{title} gave other limits")
        row(title, *done.stdout.decode().split())


def sources(folder: Path) -> None:
    header("A tenth of the five sources", "Source", "Plain (s)", "With `fast` (s)", "Ratio")

    def tenth(source: str, fast: bool) -> None:
        for design in load_designs(Path("studies", source), {"fast": fast}):
            manifest = design.manifest
            fewer = [one.model_copy(update={"replications": -(-one.replications // 10)}) for one in manifest.methods]
            design = replace(design, manifest=manifest.model_copy(update={"methods": fewer}))
            run(design, folder / source / manifest.name, RunOptions(fresh=True), lambda _: "", quiet=True)

    seconds = {one: race(partial(tenth, one, False), partial(tenth, one, True), rounds=1)[0] for one in SOURCES}
    for name, (plain, fast) in (seconds | {"All": np.sum([*seconds.values()], axis=0)}).items():
        row(name, f"{plain:.0f}", f"{fast:.0f}", times(plain / fast))
