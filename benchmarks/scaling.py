"""Start-up, and how time and peak memory grow. Each run is the real command in a process of its own."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.timing import header, race, row

BASE = {"n": 100, "resamples": 1000, "replications": 30_000}
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def peak_megabytes(*arguments: str | Path) -> float:
    """A child starts with its parent's peak, so a small process in between does the measuring."""
    done = subprocess.run([sys.executable, "-c", MEASURE, sys.executable, *arguments], check=True, capture_output=True)
    return int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3)


def study(folder: Path, **sizes: int) -> float:
    lines = [f"{key}: {value}" for key, value in sizes.items()]
    (spec := folder / "study.yaml").write_text(
        "\n".join([*lines, "distributions: exponential", "methods: {interval: percentile}"])
    )
    return peak_megabytes("-m", "bootstudy", "run", spec, "--out", folder / "out", "--fresh", "--jobs", "1")


def start_up(folder: Path) -> None:
    runners = {
        "`bootstudy --help`": partial(command, "-m", "bootstudy", "--help"),
        "`bootstudy run` of one replication": partial(study, folder, n=100, replications=1),
        "`bootstudy show` of that run": partial(command, "-m", "bootstudy", "show", folder / "out"),
        "importing `scipy.stats` and pandas": partial(command, "-c", "import scipy.stats, pandas"),
        "importing pandas and pyarrow": partial(command, "-c", "import pandas, pyarrow.parquet"),
    }
    header("Start-up", "Command", "Seconds", "Ratio to the last")
    times = race(*runners.values())[0]
    for name, seconds in zip(runners, times, strict=True):
        row(name, f"{seconds:.2f}", f"{seconds / times[-1]:.2f}x")


def growth(folder: Path) -> None:
    cases = {", ".join(f"{key} {value:,}" for key, value in BASE.items()): BASE}
    cases |= {f"ten times {key}": BASE | {key: 10 * value} for key, value in BASE.items()}
    cases["ten million replications, with `fast`"] = BASE | {"replications": 10_000_000, "fast": True}
    runners = [partial(study, folder, **sizes) for sizes in cases.values()]
    (start, *times), (_, *runs) = race(partial(study, folder, n=100, replications=1), *runners, rounds=1)
    header("Growth", "Study", "Seconds, less start-up", "Ratio", "Peak memory (MB)", "Ratio")
    for name, seconds, memory in zip(cases, times, runs, strict=True):
        row(
            name,
            f"{seconds - start:.1f}",
            f"{(seconds - start) / (times[0] - start):.1f}x",
            f"{memory:.0f}",
            f"{memory / runs[0]:.2f}x",
        )
