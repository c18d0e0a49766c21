"""Large inputs, each beside a job of the same size. A command's time includes its start-up."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.scaling import command
from benchmarks.timing import header, race, row, times
from bootstudy import summarise

ROWS = 2_000_000


def bootstudy(*arguments: str | Path, exit_code: int = 0) -> None:
    done = subprocess.run([sys.executable, "-m", "bootstudy", *arguments], capture_output=True, text=True)
    if done.returncode != exit_code:
        raise SystemExit(done.stderr)


def estimates(path: Path) -> Path:
    rng, rows = np.random.default_rng(1), np.arange(ROWS)
    columns = {"rep": rows // 20 + 1, "method": np.array(["Cox", "Weibull", "Exp", "RP"])[rows % 4]}
    columns |= {"n": 50 * (1 + rows // 4 % 5), "est": rng.normal(0, 0.2, ROWS), "se": rng.uniform(0.15, 0.25, ROWS)}
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.6f")
    return path


def permutation_study(folder: Path, groups: int) -> partial[None]:
    sizes = ", ".join(["n"] * groups)
    (spec := folder / f"groups{groups}.yaml").write_text(
        f"replications: 40\nresamples: 199\nn: {5000 // groups}\nmethods: {{test: permutation}}\n"
        f"distributions: {{g: {{name: groups, of: normal, sizes: [{sizes}]}}}}"
    )
    return partial(bootstudy, "run", spec, "--out", folder / spec.stem, "--fresh", "--jobs", "1")


def refusal(spec: Path, text: str) -> partial[None]:
    spec.write_text(f"n: 20\ndistributions: normal\n{text}")
    return partial(bootstudy, "check", spec, exit_code=2)


def large_inputs(folder: Path) -> None:
    file = estimates(folder / "estimates.csv")
    roles = [
        "--estimate",
        "est",
        "--se",
        "se",
        "--truth",
        "0",
        "--method",
        "method",
        "--by",
        "n",
        "--replication",
        "rep",
    ]
    values, levels = list(range(100)), [(70 + step) / 100 for step in range(11)]
    too_large = f"factors: {{a: {values}, b: {values}}}\nmethods: {{test: t, null_value: a + b/100, level: {levels}}}"
    pairs = {
        ("`summarise` of 2,000,000 rows", "A script that calls `pandas.read_csv`"): (
            partial(bootstudy, "summarise", file, *roles, "--out", folder / "estimates"),
            partial(command, "-c", f"import pandas; pandas.read_csv({str(file)!r})"),
        ),
        ("The same from Python, without start-up", "`pandas.read_csv`, without start-up"): (
            partial(summarise, file, estimate="est", se="se", truth=0, method="method", by="n", replication="rep"),
            partial(pd.read_csv, file),
        ),
        ("A permutation test of 5,000 rows in 1,000 groups", "The same in 10 groups"): (
            permutation_study(folder, 1000),
            permutation_study(folder, 10),
        ),
        ("Refusing 110,000 methods from factors", "Refusing a mistyped key"): (
            refusal(folder / "large.yaml", too_large),
            refusal(folder / "mistyped.yaml", "method: {test: t}"),
        ),
    }
    header("Large inputs", "Job", "Seconds", "Beside", "Seconds", "Ratio")
    for (job, beside), runners in pairs.items():
        ours, other = race(*runners, rounds=3)[0]
        row(job, f"{ours:.1f}", beside, f"{other:.2f}", times(ours / other))
