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
_NUMPY = ModuleType("numpy")
vars(_NUMPY).update({name: value for name, value in vars(np).items() if not name.startswith("__")})


def _is_whole(a: Any, axis: Any) -> bool:
    """Whether the reduction is of the whole array."""
    return getattr(a, "ndim", 0) == 1 or axis is None or isinstance(axis, numba.types.NoneType | numba.types.Omitted)


def _offer(name: str, typed: Callable[..., Any]) -> None:
    def stand_in() -> None: ...

    stand_in.__name__ = stand_in.__qualname__ = name
    extending.overload(stand_in, jit_options={"forceinline": True})(typed)
    setattr(_NUMPY, name, stand_in)


def _with_axis(own: Any) -> Callable[..., Any]:
    def typed(a, axis=None):  # type: ignore[no-untyped-def]
        return (lambda a, axis=None: own(a)) if _is_whole(a, axis) else (lambda a, axis=None: own(a, axis=axis))

    return typed


def _with_ddof(outer: Any) -> Callable[..., Any]:
    def typed(a, axis=None, ddof=0):  # type: ignore[no-untyped-def]
        return (
            (lambda a, axis=None, ddof=0: outer(np.var(a) * a.size / (a.size - ddof))) if _is_whole(a, axis) else None
        )

    return typed


@extending.register_jitable  # type: ignore[untyped-decorator]
def _median(a: Any) -> Any:
    """Numba's own passes over NaN."""
    return np.nan if np.isnan(a).any() else np.median(a)


for _name in ("mean", "sum", "min", "max"):
    _offer(_name, _with_axis(getattr(np, _name)))
_offer("median", _with_axis(_median))
_offer("var", _with_ddof(np.abs))
_offer("std", _with_ddof(np.sqrt))


def jitted(function: Any, done: dict[Any, Any] | None = None) -> Any:
    """The functions of its own module that it calls are compiled too."""
    done, scope = done or {}, dict(function.__globals__)
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, function.__closure__)
    done[function] = numba.njit(copy, **_OPTIONS)
    for name in scope.keys() & names_used(function.__code__):
        if (value := scope[name]) is np:
            scope[name] = _NUMPY
        elif inspect.isfunction(value) and value.__module__ == function.__module__:
            scope[name] = done.get(value) or jitted(value, done)
    return done[function]
