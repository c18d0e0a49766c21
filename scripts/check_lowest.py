"""Run the tests in a fresh environment with every dependency at the lower bound that pyproject.toml gives."""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def main() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    pins = [line.replace(">=", "==") for line in project["dependencies"] + extras["cluster"] + extras["spss"]]
    with tempfile.TemporaryDirectory() as scratch:
        python = Path(scratch, "bin/python")
        subprocess.run([sys.executable, "-m", "venv", scratch], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", f"{ROOT}[test]", *pins], check=True)
        # Old libraries draw deprecation warnings from the newer ones that they depend on.
        quiet = ["-W", "ignore::DeprecationWarning"]
        tests = [python, "-m", "pytest", "tests", "--numprocesses", "2", "--dist", "worksteal", *quiet]
        sys.exit(subprocess.run(tests, cwd=ROOT).returncode)


if __name__ == "__main__":
    main()
