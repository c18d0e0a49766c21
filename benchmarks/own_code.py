"""What it costs to call users' code in supervised workers. Each run is the whole command, start-up included."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.timing import header, race, row

CODE = """
def analysis(x):
    return {"estimate": x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5}

def spread(x):
    return x.max() - x.min()
"""
STUDIES = {
    "A quick analysis, 50,000 replications": "replications: 50000\nmethods: {analysis: 'my.py:analysis'}",
    "A quick statistic, 1,000,000 resamples": (
        "replications: 1000\nstatistic: {name: 'my.py:spread', truth: 1}\nmethods: {interval: percentile}"
    ),
}


def run(spec: Path, *, in_process: bool) -> str:
    command = [sys.executable, "-m", "bootstudy", "run", spec, "--out", spec.with_suffix(""), "--fresh", "--jobs", "1"]
    environment = os.environ | {"BOOTSTUDY_IN_PROCESS": str(int(in_process))}
    return subprocess.run(command, check=True, capture_output=True, text=True, env=environment).stdout


def supervision(folder: Path) -> None:
    (folder / "my.py").write_text(CODE)
    header("Your own code", "Study", "Seconds in one process", "In a worker, with a `timeout`", "Ratio")
    for name, text in STUDIES.items():
        (spec := folder / "study.yaml").write_text(f"n: 20\ndistributions: normal\ntimeout: 60\n{text}")
        runners = partial(run, spec, in_process=True), partial(run, spec, in_process=False)
        (here, in_worker), tables = race(*runners, rounds=7)
        if tables[0] != tables[1]:
            raise SystemExit(f"{name}: the tables differ")
        row(name, f"{here:.1f}", f"{in_worker:.1f}", f"{in_worker / here:.2f}x")
