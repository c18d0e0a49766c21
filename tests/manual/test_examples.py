"""Every example of the manual runs, and prints what its page shows."""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, assert_same, cli, needs_r, number, summary, write
from manual import PAGES
from manual.examples import Output, blocks_of, refreshed, run_examples

import bootstudy
from bootstudy.cli.app import EXAMPLES

# What the R code of summarise.md wrote, in R 4.2.
FROM_R = ROOT / "tests/fixtures/from_r/estimates.csv"
RECIPES = re.findall(r"generated: file examples/(\w+)\.yaml", (ROOT / "docs/recipes.md").read_text(encoding="utf-8"))
PAGES_WITH_R = {"r": ["survival"], "simdesign": []}
only_on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the example is for a Linux cluster")


def blocks(page, language):
    return [block.code for block in blocks_of((ROOT / page).read_text(encoding="utf-8")) if block.language == language]


def in_make_test_or_slow(page):
    marks = [] if page.stem == "tutorial" else [pytest.mark.slow]
    if page.stem in PAGES_WITH_R:
        marks.append(needs_r(*PAGES_WITH_R[page.stem]))
    return pytest.param(page, id=page.stem, marks=marks)


@pytest.mark.parametrize("page", [in_make_test_or_slow(page) for page in PAGES])
def test_the_examples_print_what_the_page_shows(page):
    shutil.copy(FROM_R, ".")
    for output in run_examples(page.read_text(encoding="utf-8")):
        assert output.is_current, f"{output.example} now prints this; run scripts/refresh_docs.py\n{output.printed}"


def test_every_block_is_of_a_kind_that_some_test_runs():
    on_any_page = {"yaml", "csv", "diff", "console", "python", "text"}
    elsewhere = {
        "py": {"architecture"},  # tests/components/test_seams.py
        "r": {"summarise", *PAGES_WITH_R},  # benchmarks/in_r.py runs the code for SimDesign
        "sh": {"README", "install", "thesis", "cluster"},
    }
    for page in PAGES:
        previous = None
        for block in blocks_of(page.read_text(encoding="utf-8")):
            assert block.language in on_any_page or page.stem in elsewhere[block.language], page.name
            if block.language == "text":
                assert previous == "python", f"nothing checks this output in {page.name}:\n{block.code}"
            previous = block.language


@pytest.mark.parametrize(
    ("shown", "is_current"),
    [
        ("ran in 0.1 s\ncoverage  0.95\nlength 1.2\n", True),
        ("ran in 12.5 s\ncoverage 0.95\nlength 1.2\n", True),
        ("...\ncoverage 0.95\n...\n", True),
        ("...\ncoverage 0.94\n...\n", False),
        ("...\ncoverage 0.9\n...\n", False),
        ("...\nlength 1.2\n...\ncoverage 0.95\n", False),
        ("coverage 0.95\n", False),
    ],
)
def test_an_output_may_be_cut_but_not_changed(shown, is_current):
    assert Output("", "ran in 0.1 s\ncoverage 0.95\nlength 1.2\n", shown, 0).is_current == is_current


def test_a_page_cannot_hide_a_warning():
    assert Output("", "coverage 0.95\n", "", 0).is_current
    assert not Output("", "warning: heavy tails\ncoverage 0.95\n", "", 0).is_current
    assert not Output("", "warning: heavy tails\ncoverage 0.95\n", "...\ncoverage 0.95\n", 0).is_current
    assert not Output("", "warning: heavy tails\nwarning: ties\n", "warning: heavy tails\n...\n", 0).is_current


def test_a_refresh_replaces_a_stale_output_but_does_not_accept_an_error():
    page = "```console\n$ bootstudy --version\n{}\n```\n"
    assert refreshed(page.format("bootstudy 0.0")) == page.format(f"bootstudy {bootstudy.__version__}")
    with pytest.raises(RuntimeError, match="exit code 2"):
        refreshed("```console\n$ bootstudy run missing.yaml\n```\n")


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_is_short_and_runs_from_a_copy(name):
    cli("new", "mine.yaml", "--from", name)
    assert len(Path("mine.yaml").read_text().splitlines()) < 30
    done = cli("run", "mine.yaml", "--replications", 20, "--jobs", 1)
    assert "20 replications" in " ".join(done.stdout.split())
    assert "warning" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param("imputation", marks=needs_r("mice")), pytest.param("crossed", marks=needs_r("lmerTest"))]
)
def test_a_recipe_in_r_runs_from_a_copy(name):
    cli("new", "mine.yaml", "--from", name)
    done = cli("run", "mine.yaml", "--replications", 20, "--jobs", 1)
    assert "20 replications" in " ".join(done.stdout.split())
    assert "failed" not in done.stderr


@pytest.mark.slow
def test_the_readme_shows_what_its_command_prints():
    printed = cli("run", ROOT / "studies/examples/skewed_mean.yaml", "--jobs", 1).stdout
    (table,) = re.findall(r"```text\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    assert table in printed


@pytest.mark.slow
def test_the_example_in_each_help_runs():
    shutil.copy(FROM_R, ".")
    shutil.copy(ROOT / "studies/examples/stays.csv", ".")
    write(Path("mine.yaml"), "{n: 20, distributions: normal, methods: {interval: [percentile, bca]}}")
    cli("run", ROOT / "studies/cook2001/quartile.yaml", "--out", "results/thesis", "--jobs", 1)
    for command, arguments in EXAMPLES.items():
        assert f"Example: bootstudy {command} {arguments}" in cli(command, "--help").stdout
        assert cli(command, *shlex.split(arguments.partition("> ")[0])).stdout


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_has_every_target_that_the_manual_names():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    targets = set(re.findall(r"(?:^|`)make ([a-z][\w./-]*)", text, re.MULTILINE))
    assert {"run", "santana2004/A.1", "ppw2009"} <= targets
    subprocess.run(["make", "--dry-run", *targets], cwd=ROOT, check=True, capture_output=True)


@needs_r()
def test_the_r_code_writes_the_file_that_the_example_reads():
    (code,) = blocks("docs/summarise.md", "r")
    subprocess.run(["Rscript", write(Path("simulate.R"), code)], check=True)
    pd.testing.assert_frame_equal(pd.read_csv("estimates.csv"), pd.read_csv(FROM_R), rtol=1e-9)


def test_the_results_from_r_have_the_coverage_that_r_finds():
    options = {"estimate": "b", "se": "se", "df": "df", "truth": 0.5, "method": "model", "by": "n"}
    results = bootstudy.summarise(FROM_R, **options)
    found = [number(results, "coverage", n=n, method=model).value for n in (20, 80) for model in ("ols", "weighted")]
    assert found == [0.875, 0.935, 0.905, 0.970]


@pytest.mark.slow
@only_on_linux
class TestTheClusterPage:
    # A stand-in for Slurm, which runs each job at once.
    SBATCH = """
    sbatch() {
      if [ "$1" = --parsable ]; then
        for task in $(seq "$(sed -n 's/^#SBATCH --array=1-//p' "$2")"); do
          SLURM_ARRAY_TASK_ID=$task SLURM_CPUS_PER_TASK=1 bash "$2" >&2 || exit
        done
        echo "17;north"
      else
        [ "$1" = --dependency=afterany:17 ] && bash -c "${@: -1}"
      fi
    }
    """

    @pytest.fixture
    def on_one_core(self):
        write(Path("study.yaml"), "{n: [10, 20], replications: 200, distributions: normal, methods: {interval: bca}}")
        cli("run", "study.yaml", "--out", "plain", "--jobs", 1)
        return summary("plain")

    @staticmethod
    def bash(script):
        """Run a script, end whatever it left in the background, and return what it wrote to standard error."""
        environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        with Path("errors").open("w") as errors:
            shell = subprocess.Popen(["bash", "-ec", script], env=environment, stderr=errors, start_new_session=True)
            try:
                assert shell.wait(timeout=200) == 0, Path("errors").read_text()
            finally:
                subprocess.run(["bash", "-c", f"kill -{signal.SIGKILL} -- -{shell.pid}"], capture_output=True)
        return Path("errors").read_text()

    def test_the_job_array_leaves_nothing_to_the_last_run(self, on_one_core):
        batch_script, submission, _ = blocks("docs/cluster.md", "sh")
        write(Path("shards.sbatch"), batch_script)
        assert "nothing new to compute" in self.bash(self.SBATCH + submission).splitlines()[-1]
        assert_same(summary("results/study"), on_one_core)

    def test_dask_gives_the_same_numbers(self, on_one_core):
        *_, script = blocks("docs/cluster.md", "sh")
        with socket.create_server(("127.0.0.1", 0)) as server:
            free_port = str(server.getsockname()[1])
        here = {
            "--interface ib0": "--interface lo --no-dashboard --dashboard-address 127.0.0.1:0",
            "//scheduler": "//127.0.0.1",
            "8786": free_port,
            "--nworkers 8": "--nworkers 1",
        }
        for on_cluster, on_this_machine in here.items():
            assert on_cluster in script
            script = script.replace(on_cluster, on_this_machine)
        self.bash(script)
        assert_same(summary("results/study"), on_one_core)
