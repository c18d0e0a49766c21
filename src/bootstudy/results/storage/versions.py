"""The versions of the software that a manifest records."""

import platform
from functools import cache
from importlib.metadata import version

from bootstudy.version import __version__


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "pandas", "pyarrow")}
    return {"bootstudy": __version__, "python": platform.python_version(), **libraries}
