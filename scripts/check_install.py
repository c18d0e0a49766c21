"""Install from a wheel and from a git URL into fresh environments, and use each install as a user would."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def call(*command: str | Path, **options: object) -> None:
    print("+", *command, flush=True)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **options)


def without_write_access(package: Path) -> list[str]:
    """Make the package read-only, and return the prefix that holds root to that too."""
    for path in (package, *package.rglob("*")):
        path.chmod(path.stat().st_mode & ~0o222)
    return ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def try_install(source: str, folder: Path) -> None:
    call(sys.executable, "-m", "venv", folder / "env")
    call(folder / "env/bin/python", "-m", "pip", "install", "--quiet", source)
    (package,) = folder.glob("env/lib/python*/site-packages/bootstudy")
    for name in ("py.typed", "user_code/r/bridge/start.R"):
        if not (package / name).is_file():
            sys.exit(f"{name} is missing from the install")
    prefix, before = without_write_access(package), set(package.rglob("*"))
    for arguments in (
        ["new", "first.yaml"],
        ["run", "first.yaml", "--replications", "200"],
        ["new", "thesis", "--from", "santana2004"],
        ["run", "thesis", "--table", "4.2"],
        ["compare", "results/thesis", "--table", "4.2"],
        ["report", "results/first"],
        ["new", "mine.yaml", "--from", "own_estimator"],
        ["run", "mine.yaml", "--replications", "50"],
    ):
        environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
        call(*prefix, folder / "env/bin/bootstudy", *arguments, cwd=folder, env=environment)
    if set(package.rglob("*")) != before:
        sys.exit("the package folder was written to")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", scratch, ROOT)
        (wheel,) = Path(scratch).glob("*.whl")
        try_install(str(wheel), Path(scratch, "wheel"))
        try_install(f"git+{ROOT.resolve().as_uri()}", Path(scratch, "git"))
    print("both installs work")


if __name__ == "__main__":
    main()
