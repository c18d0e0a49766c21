"""How functions are compiled. Importing this loads Numba, so only modules of kernels do."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba import extending

from bootstudy.errors import MachineFault

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
# A kernel may call compiled functions from these folders and from its own.
SHARED_CALLEES = (_PACKAGE / "numerics", _PACKAGE / "engine", _PACKAGE / "engine" / "kernels")


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. The GIL is released, so a worker can still notice its parent."""
    # Numba's cache misses an edit to a callee in another file, but it does name its files after the function.
    function.__qualname__ += _digest(*digested_folders(Path(inspect.getfile(function))))
    function.__qualname__ += _processor()
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        compiled = jit(cache=True)
    except RuntimeError:  # no folder can be written to, so there is nowhere to keep a cache
        compiled = jit()

    @wraps(function)
    def call(*arguments: Any) -> Any:
        """A kernel raises nothing itself. So rebuild its cache, or else do without one, or else blame the machine."""
        nonlocal compiled
        for attempt in ("as it is", "with its cache emptied", "without a cache"):
            try:
                if attempt == "with its cache emptied":
                    compiled.recompile()
                elif attempt == "without a cache":
                    compiled = jit()
                return compiled(*arguments)
            except MemoryError:
                raise
            except Exception as error:
                problem = f"{type(error).__name__}: {error}"
        raise MachineFault(f"Numba cannot compile or run {function.__name__} ({problem[:200]})")

    return cast(F, call)


def inline(function: F) -> F:
    """Plain Python when called from Python, and compiled into any kernel that calls it."""
    return cast(F, extending.register_jitable(error_model="numpy")(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's decorator for a function that emits LLVM instructions, with a type that mypy can read."""
    return cast(Callable[..., Any], extending.intrinsic(function))


def digested_folders(file: Path) -> tuple[Path, ...]:
    """The folders in which an edit makes the kernels of this file compile anew."""
    return (*SHARED_CALLEES, file.parent)


@cache
def _digest(*folders: Path) -> str:
    """A suffix for a kernel's name, which changes with any module in these folders."""
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py")))
    return "_" + hashlib.blake2b(b"".join(sources), digest_size=4).hexdigest()


@cache
def _processor() -> str:
    """A suffix for a kernel's name, which tells one kind of processor from another.

    Numba numbers the versions of a function without a lock, so two machines could mix up their machine code.
    """
    name = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # on some systems LLVM cannot tell
            features = llvm.get_host_cpu_features().flatten()
    return "_" + hashlib.blake2b(f"{name} {features}".encode(), digest_size=4).hexdigest()
