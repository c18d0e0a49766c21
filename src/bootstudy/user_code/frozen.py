"""What Numba fixes for good when it compiles a function: the values that its names have at that moment."""

import hashlib
import inspect
from collections.abc import Hashable
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from bootstudy.user_code.ownership import is_local


def is_numba(function: Any) -> bool:
    return str(type(function).__module__).startswith("numba.") and hasattr(function, "py_func")


def names_used(code: CodeType) -> set[str]:
    """By its inner functions too."""
    return set(code.co_names).union(*(names_used(one) for one in code.co_consts if isinstance(one, CodeType)))


def frozen_state(value: Any, names: frozenset[str] = frozenset(), within: tuple[Any, ...] = ()) -> Hashable:
    """A function that is compiled already stands for itself, since nobody can see what it froze."""
    if is_numba(value):
        return (value,)
    if any(value is outer for outer in within):
        return None
    if inspect.isfunction(value):
        names = frozenset(names_used(value.__code__))
        cells = (cell.cell_contents for cell in value.__closure__ or ())
        used = [*(value.__globals__.get(name) for name in sorted(names)), *cells, value.__defaults__]
        return value.__code__, *(frozen_state(one, names, (*within, value)) for one in used)
    if isinstance(value, ModuleType) and is_local(value):
        return tuple(frozen_state(vars(value).get(name), names, (*within, value)) for name in sorted(names))
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, hashlib.blake2b(value.tobytes()).digest()
    return tuple(frozen_state(one, names, within) for one in value) if isinstance(value, tuple) else repr(value)
