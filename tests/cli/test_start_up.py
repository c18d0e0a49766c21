"""A command loads only the libraries that it needs."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, only_on_posix, write

RECORD = ROOT / "results/record/santana2009/tests_mean"
STORED = ROOT / "tests/fixtures/format_1/results"
SCRIPT = """
import sys
from bootstudy.cli.app import execute

for arguments in {commands!r}:
    assert execute(arguments) == {code}, arguments
{then}
print("\\n", *sys.modules)
"""


def loaded_by(*commands, code=0, then=""):
    script = SCRIPT.format(commands=[[*map(str, command)] for command in commands], code=code, then=then)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    modules = set(done.stdout.splitlines()[-1].split())
    assert "bootstudy.cli" in modules
    return modules


@pytest.mark.parametrize(
    ("command", "slow"),
    [
        (["--help"], {"numpy", "pydantic"}),
        (["show", RECORD], {"numba", "scipy", "pandas"}),
        (["list"], {"numba", "scipy.stats", "pandas"}),
    ],
    ids=["help", "show", "list"],
)
def test_quick_commands(command, slow):
    assert not slow & loaded_by(command)


def test_reading_results_loads_neither_numba_nor_scipy():
    commands = (
        ["compare", RECORD],
        ["difference", STORED, "brag1", "corrected m=n/2 scheme=subsample", "--measure", "mse"],
    )
    then = f"import bootstudy; bootstudy.read_results({str(STORED)!r}).replicates()"
    assert not {"numba", "scipy"} & loaded_by(*commands, then=then)


def test_a_refusal_imports_none_of_the_slow_libraries(tmp_path):
    spec = write(tmp_path / "s.yaml", "n: 20\ndistributions: normal\nmethods: {interval: basic, m: n^n^n}")
    assert not {"pandas", "scipy.stats", "numba"} & loaded_by(["run", spec], code=2)


def test_a_study_without_resampling_never_loads_numba(tmp_path):
    spec = write(tmp_path / "s.yaml", "n: 20\ndistributions: normal\nmethods: {interval: t}")
    assert "numba" not in loaded_by(["check", spec], ["run", spec, "--jobs", 1])


@only_on_posix
@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_says_when_python_is_too_old(tmp_path):
    write(tmp_path / "sitecustomize.py", "import sys\nsys.version_info = (3, 9, 6)")
    command = ["make", "-C", ROOT, "install", f"PYTHON={sys.executable}", f"VENV={tmp_path / 'venv'}"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert f"needs Python 3.11 or later, and {sys.executable} is 3.9" in done.stderr
    assert not (tmp_path / "venv").exists()
