"""A copy of a user's function that Numba can compile, although it gives NumPy's reductions `axis` or `ddof`."""

import inspect
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import extending

from bootstudy.user_code.frozen import names_used

# Sums may be reordered, as NumPy's are. NaN and infinity keep their meaning, and every index is checked.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "boundscheck": True, "forceinline": True}
# What the copy sees as NumPy: the same module, with other reductions.
_NUMPY = ModuleType("numpy")
vars(_NUMPY).update({name: value for name, value in vars(np).items() if not name.startswith("__")})


def _is_whole(a: Any, axis: Any) -> bool:
    """Whether the reduction is of the whole array."""
    return getattr(a, "ndim", 0) == 1 or axis is None or isinstance(axis, numba.types.NoneType | numba.types.Omitted)


def _replace_reduction(name: str, overload: Callable[..., Any]) -> None:
    """Give `_NUMPY` a function of this name. `overload` picks its implementation from the types of the arguments."""

    def stand_in() -> None: ...

    stand_in.__name__ = stand_in.__qualname__ = name
    extending.overload(stand_in, jit_options={"forceinline": True})(overload)
    setattr(_NUMPY, name, stand_in)


def _with_axis(reduction: Any) -> Callable[..., Any]:
    """An overload that drops `axis` where it makes no difference, since Numba's reduction may not take it."""

    def overload(a, axis=None):  # type: ignore[no-untyped-def]
        if _is_whole(a, axis):
            return lambda a, axis=None: reduction(a)
        return lambda a, axis=None: reduction(a, axis=axis)

    return overload


def _with_ddof(of_variance: Any) -> Callable[..., Any]:
    """An overload for a function of the variance of a whole array, which takes `ddof`."""

    def overload(a, axis=None, ddof=0):  # type: ignore[no-untyped-def]
        if _is_whole(a, axis):
            return lambda a, axis=None, ddof=0: of_variance(np.var(a) * a.size / (a.size - ddof))
        return None

    return overload


@extending.register_jitable  # type: ignore[untyped-decorator]
def _median(a: Any) -> Any:
    """The median, or NaN if any value is. Numba's own median passes over NaN."""
    return np.nan if np.isnan(a).any() else np.median(a)


for _name in ("mean", "sum", "min", "max"):
    _replace_reduction(_name, _with_axis(getattr(np, _name)))
_replace_reduction("median", _with_axis(_median))
_replace_reduction("var", _with_ddof(np.abs))
_replace_reduction("std", _with_ddof(np.sqrt))


def jitted(function: Any, compiled: dict[Any, Any] | None = None) -> Any:
    """A copy of the function for Numba to compile, with copies of the functions of its own module that it calls.

    `compiled` holds the copies made so far, by their originals, so that functions may call one another.
    """
    compiled = compiled or {}
    namespace = dict(function.__globals__)
    copy = FunctionType(function.__code__, namespace, function.__name__, function.__defaults__, function.__closure__)
    compiled[function] = numba.njit(copy, **_OPTIONS)
    for name in namespace.keys() & names_used(function.__code__):
        value = namespace[name]
        if value is np:
            namespace[name] = _NUMPY
        elif inspect.isfunction(value) and value.__module__ == function.__module__:
            namespace[name] = compiled.get(value) or jitted(value, compiled)
    return compiled[function]
