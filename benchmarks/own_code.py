"""What it costs to call users' code in a supervised worker, beside calling it in the main process."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

import bootstudy
from benchmarks.timing import header, race, row
from bootstudy.running.blocks import Block
from bootstudy.running.workers.supervising import supervised

CODE = """
def analysis(x):
    return {"estimate": x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5}

def spread(x):
    return x.max() - x.min()
"""
COMMON = "n: 20\ndistributions: normal\ntimeout: 60\n"
ANALYSIS = "methods: {analysis: 'my.py:analysis'}"
STATISTIC = "statistic: {name: 'my.py:spread', truth: 1}\nmethods: {interval: percentile}"
# The jobs are short and take turns often, since the machine's speed drifts by more than the difference.
BLOCKS = {
    "A block of 1,000 calls of a quick analysis": (ANALYSIS, 1000),
    "A block of 25,000 calls of a quick statistic": (STATISTIC, 25),
}


def command(spec: Path, *, in_process: bool) -> None:
    arguments = ["run", spec, "--out", spec.with_suffix(""), "--fresh", "--jobs", "1", "--replications", "100"]
    environment = os.environ | {"BOOTSTUDY_IN_PROCESS": str(int(in_process))}
    subprocess.run([sys.executable, "-m", "bootstudy", *arguments], check=True, capture_output=True, env=environment)


def supervision(folder: Path) -> None:
    (folder / "my.py").write_text(CODE)
    spec = folder / "study.yaml"
    header("Your own code", "Job", "Seconds in the main process", "In a worker, with a `timeout`", "Ratio")
    for name, (text, replications) in BLOCKS.items():
        spec.write_text(COMMON + text)
        block = Block(bootstudy.load(spec)._design.cells[0], 0, replications)
        (here, in_worker), answers = race(block.compute, partial(supervised, block), rounds=101)
        for key, outcomes in answers[0].items():
            np.testing.assert_array_equal(outcomes.columns["upper"], answers[1][key].columns["upper"])
        row(name, f"{here:.3f}", f"{in_worker:.3f}", f"{in_worker / here:.2f}x")
    spec.write_text(COMMON + ANALYSIS)
    runners = partial(command, spec, in_process=True), partial(command, spec, in_process=False)
    here, in_worker = race(*runners, rounds=15)[0]
    row(
        "`bootstudy run` of 100 replications, nearly all start-up",
        f"{here:.2f}",
        f"{in_worker:.2f}",
        f"{in_worker / here:.2f}x",
    )
