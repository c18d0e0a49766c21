"""How functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import extending

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. The GIL is released, so a worker can still notice its parent."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written to, so there is nowhere to keep a cache
        return cast(F, numba.njit(**options)(function))


def inline(function: F) -> F:
    """Plain Python when called from Python, and compiled into any kernel that calls it."""
    return cast(F, extending.register_jitable(error_model="numpy")(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], extending.intrinsic(function))
