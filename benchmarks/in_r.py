"""A study of R's `lm`, beside a plain loop in R and SimDesign. All use the same R."""

import atexit
import re
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bootstudy
from benchmarks.timing import check_agreement, header, race, row, times
from bootstudy.errors import MachineFault
from bootstudy.user_code.r.process import find_rscript

# Runs so many replications, and gives the estimate, the standard error and the p-value of each.
Runner = Callable[[int], np.ndarray]

N = 100
# A replication's time is what these add to a run of a `FEW`, so that no tool counts its start-up.
REPLICATIONS = 10_000
FEW = 200
TRANSLATION = Path(__file__).parents[1] / "docs/simdesign.md"

FUNCTIONS = """
generate <- function(n) {
  x <- rnorm(n)
  list(x = x, y = 0.2 * x + rnorm(n))
}

analyse <- function(data) lm(y ~ x, data)
"""
# Each of these defines `study`, which is a `Runner` in R.
PLAIN_LOOP = """
study <- function(n, replications) {
  results <- matrix(NA_real_, replications, 3)
  for (i in seq_len(replications)) {
    results[i, ] <- coef(summary(analyse(generate(n))))["x", c(1, 2, 4)]
  }
  results
}
"""
SIMDESIGN = """
library(SimDesign)
study <- function(n, replications) {
  simulation <- runSimulation(
    createDesign(n = n), replications,
    generate = function(condition, fixed_objects) generate(condition$n),
    analyse = function(condition, dat, fixed_objects) coef(summary(analyse(dat)))["x", c(1, 2, 4)],
    summarise = function(condition, results, fixed_objects) c(power = EDR(results[[3]])),
    save = FALSE, verbose = FALSE
  )
  as.matrix(SimResults(simulation)[-1])
}
"""
# Runs the study whenever it reads a number of replications.
ON_REQUEST = f"""
set.seed(1)
requests <- file("stdin", "r")
while (length(replications <- as.integer(readLines(requests, 1)))) {{
  writeBin(as.vector(t(study({N}, replications))), "results")
  cat("done\\n")
}}
setwd(R.home())  # since its folder is gone
"""
TABLE = {"name": "table", "columns": {"x": "normal", "y": {"name": "normal", "mean": "0.2*x"}}}


def in_r(folder: Path) -> None:
    try:
        find_rscript()
    except MachineFault as error:
        print(f"\nFunctions in R: {error}")
        return
    (folder / "fits.R").write_text(FUNCTIONS)
    has_simdesign = _has_simdesign()
    _against_r(folder, has_simdesign)
    _two_workers(folder)
    if has_simdesign:
        _check_translation(folder)


def _against_r(folder: Path, has_simdesign: bool) -> None:
    header("Functions in R", "The study of `lm`", "Time (µs)", "Ratio to the loop")
    runners = {
        "A plain loop in R": _their_runner(folder, PLAIN_LOOP),
        "bootstudy, with a `table` for the data": _our_runner(folder, TABLE),
        "bootstudy, with a sampler in R": _our_runner(folder, f"{folder / 'fits.R'}:generate"),
    }
    if has_simdesign:
        runners["SimDesign"] = _their_runner(folder, SIMDESIGN)
    microseconds, answers = _per_replication(list(runners.values()))
    for name, taken, answer in zip(runners, microseconds, answers, strict=True):
        check_agreement(name, answer, answers[0])
        row(name, f"{taken:,.0f}", times(taken / microseconds[0]))
    if not has_simdesign:
        row("SimDesign", "not installed", "")


def _two_workers(folder: Path) -> None:
    header("Two workers with R", "One worker (µs)", "Two workers (µs)", "Ratio")
    (one, two), answers = _per_replication([_our_runner(folder, TABLE, jobs) for jobs in (1, 2)])
    np.testing.assert_array_equal(*answers)
    row(f"{one:,.0f}", f"{two:,.0f}", times(one / two))


def _per_replication(runners: list[Runner]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The microseconds that each runner takes for one more replication, and its answers."""
    runs = [partial(runner, count) for runner in runners for count in (FEW, FEW + REPLICATIONS)]
    seconds, answers = race(*runs)
    return 1e6 * np.subtract(seconds[1::2], seconds[::2]) / REPLICATIONS, answers[1::2]


def _our_runner(folder: Path, distribution: object, jobs: int = 1) -> Runner:
    """A whole run, from the spec to the tables on disk."""
    study = bootstudy.Study(
        n=N,
        distributions={"line": distribution},
        estimands={"x": 0.2},
        methods={"analysis": f"{folder / 'fits.R'}:analyse"},
    )

    def run(replications: int) -> np.ndarray:
        results = study.run(tempfile.mkdtemp(dir=folder), jobs=jobs, progress=False, replications=replications)
        return results.replicates()[["estimate", "standard_error", "p_value"]].to_numpy()

    return run


def _their_runner(folder: Path, code: str) -> Runner:
    """The study in an R process, which ends with this one."""
    own_folder = Path(tempfile.mkdtemp(dir=folder))
    (own_folder / "study.R").write_text(FUNCTIONS + code + ON_REQUEST)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([find_rscript(), "study.R"], cwd=own_folder, text=True, **pipes)
    atexit.register(process.communicate)

    def run(replications: int) -> np.ndarray:
        print(replications, file=process.stdin, flush=True)
        if "done\n" not in iter(process.stdout.readline, ""):
            raise SystemExit("the study in R has failed")
        return np.fromfile(own_folder / "results").reshape(-1, 3)

    return run


def _has_simdesign() -> bool:
    command = [find_rscript(), "-e", "library(SimDesign)"]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def _check_translation(folder: Path) -> None:
    """Stop unless the manual's study for SimDesign and its translation give the same rejection rates."""
    page = TRANSLATION.read_text(encoding="utf-8")
    for_simdesign, functions = re.findall(r"(?s)```r\n(.*?)```", page)
    (spec,) = re.findall(r"(?s)```yaml\n(.*?)```", page)
    (folder / "tests.R").write_text(functions)
    (folder / "tests.yaml").write_text(spec)
    ours = bootstudy.load(folder / "tests.yaml").run(folder / "tests", progress=False).replicates()

    saving = 'write.csv(SimResults(simulation), "p_values.csv", row.names = FALSE)'
    (folder / "simdesign.R").write_text(f"simulation <- local({{\n{for_simdesign}}}, globalenv())\n{saving}\n")
    subprocess.run([find_rscript(), "simdesign.R"], cwd=folder, check=True, capture_output=True)
    theirs = pd.read_csv(folder / "p_values.csv")

    for (n, sd_ratio, method), cell in ours.groupby(["n", "sd_ratio", "method"]):
        p_values = theirs.loc[(theirs["N"] == n) & (theirs["sd_ratio"] == sd_ratio), method]
        check_agreement(method, cell["p_value"].to_numpy() <= 0.05, p_values.to_numpy() <= 0.05)
