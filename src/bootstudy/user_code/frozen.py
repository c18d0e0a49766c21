"""What Numba fixes for good when it compiles a function: the values that its names have at that moment."""

import hashlib
import inspect
from collections.abc import Hashable
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from bootstudy.user_code.ownership import is_local


def is_numba(function: Any) -> bool:
    """Whether Numba has wrapped this function. Asking does not load Numba."""
    return str(type(function).__module__).startswith("numba.") and hasattr(function, "py_func")


def names_used(code: CodeType) -> set[str]:
    """The global names and the attributes that the code uses, in its inner functions too."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= names_used(constant)
    return names


def frozen_state(value: Any, names: frozenset[str] = frozenset(), enclosing: tuple[Any, ...] = ()) -> Hashable:
    """A key that changes whenever something changes that Numba would freeze in compiling this value.

    `names` are those that the function around the value uses, and `enclosing` are the functions and modules around it.
    A function that is compiled already stands for itself, since nobody can see what it froze.
    """
    if is_numba(value):
        return (value,)
    if any(value is outer for outer in enclosing):
        return None
    if inspect.isfunction(value):
        names = frozenset(names_used(value.__code__))
        global_values = [value.__globals__.get(name) for name in sorted(names)]
        closure_values = [cell.cell_contents for cell in value.__closure__ or ()]
        dependencies = [*global_values, *closure_values, value.__defaults__]
        return value.__code__, *(frozen_state(dependency, names, (*enclosing, value)) for dependency in dependencies)
    if isinstance(value, ModuleType) and is_local(value):
        return tuple(frozen_state(vars(value).get(name), names, (*enclosing, value)) for name in sorted(names))
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, hashlib.blake2b(value.tobytes()).digest()
    if isinstance(value, tuple):
        return tuple(frozen_state(item, names, enclosing) for item in value)
    return repr(value)
