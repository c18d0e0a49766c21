"""Monte Carlo studies of bootstrap methods, above all the m-out-of-n bootstrap.

The public interface is `__all__` here, the module `bootstudy.plots` and the command line. Every other module
is internal and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bootstudy.errors import InputError, RunError, StudyWarning
from bootstudy.version import __version__ as __version__

if TYPE_CHECKING:
    from bootstudy.api.study import Results, Study, apply, load, read_results

__all__ = ["InputError", "Results", "RunError", "Study", "StudyWarning", "apply", "load", "read_results"]


def __getattr__(name: str) -> Any:
    """Import the numerical libraries on first use, so that `bootstudy --help` need not wait for them."""
    if name == "plots":
        return importlib.import_module("bootstudy.plots")
    if name in __all__:
        return getattr(importlib.import_module("bootstudy.api.study"), name)
    raise AttributeError(f"module 'bootstudy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "plots"]
