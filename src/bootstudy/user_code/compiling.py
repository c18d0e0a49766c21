"""A user's statistic, compiled by Numba into the loop over resamples."""

import inspect
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.user_code.function import UserFunction

Array = NDArray[Any]
# (sample, indices, scratch, arguments, out). Values are copied as whole numbers, which is quicker.
Loop = Callable[[Array, Array, Array, tuple[Any, ...], Array], None]

# By the digest of the function and the types that it is called with: the loop, or why there is none.
_loops: dict[Any, Loop | str] = {}


class NotCompilable(ValueError):
    pass


def is_numba(function: Any) -> bool:
    return str(type(function).__module__).startswith("numba.") and hasattr(function, "py_func")


def arguments_for(function: UserFunction, positional: Sequence[Any], named: dict[str, Any]) -> tuple[Any, ...]:
    """All by position, defaults too."""
    offered = {"axis": 0} if "axis" in function.parameters else {}
    try:
        bound = inspect.Signature(list(function.parameters.values())).bind(
            *positional, **offered | named | function.options
        )
    except TypeError as error:
        raise NotCompilable(str(error)) from None
    bound.apply_defaults()
    if bound.kwargs:
        raise NotCompilable(f"its parameter `{min(bound.kwargs)}` is keyword-only")
    return bound.args


def loop_for(function: UserFunction, arguments: tuple[Any, ...]) -> Loop:
    """Each process compiles it once. The arrays among the `arguments` must be views of the loop's scratch array."""
    import numba

    try:
        types = numba.typeof(arguments)
    except Exception:
        raise NotCompilable("it is given an option that is no number, text or array") from None
    if (key := (function.digest, types)) not in _loops:
        try:
            with warnings.catch_warnings(action="ignore"):
                _loops[key] = _compiled(function.function, types)
        except MemoryError:
            raise
        except Exception as error:
            _loops[key] = _reason(error)
    if isinstance(loop := _loops[key], str):
        raise NotCompilable(loop)
    return loop


def _compiled(function: Any, types: Any) -> Loop:
    import numba

    from bootstudy.user_code.numpy_for_numba import jitted  # not at the top, since it loads Numba

    if not is_numba(function):
        if not inspect.isfunction(function):
            raise NotCompilable("it is not a function written in Python")
        function = jitted(function)

    def loop(sample: Array, indices: Array, scratch: Array, arguments: tuple[Any, ...], out: Array) -> None:
        for b in range(np.uint64(len(out))):
            for c in range(np.uint64(len(sample))):
                for j in range(np.uint64(scratch.shape[1])):
                    scratch[c, j] = sample[c, indices[b, j]]
            out[b] = function(*arguments)

    bits = numba.uint64[:, ::1]
    return numba.njit((bits, numba.uint32[:, ::1], bits, types, numba.float64[::1]), nogil=True)(loop)  # type: ignore[no-any-return]


def _reason(error: Exception) -> str:
    """The cause and the line of the user's file, out of Numba's pages."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in ")]
    cause = lines[0] if lines else type(error).__name__
    if call := re.search(r"^ *>>> (.*)", text, re.MULTILINE):
        cause = f"Numba has no {call[1]}"
    if cause.startswith("Numba has no setitem(array(float64, 1d, C), int64"):
        return "it must return one real number"
    cause = re.sub(r"Module\(<module ('[\w.]+').*>\)", r"module \1", cause)
    if name := re.search(r"Untyped global name '(\w+)'", text):
        cause = f"Numba cannot use {name[1]}; a function from another module needs @numba.njit"
    place = re.search(r'File "([^"]*)", line (\d+):\n(?:.*\n)*?(.*)\n *\^', text)
    where = f", in line {place[2]}: {place[3].strip()}" if place and "compiling.py" not in place[1] else ""
    hint = ". For `ddof` or `axis`, write np.std(x, ddof=1) and not x.std(ddof=1)" * bool(
        re.search(r"ddof|axis", cause + where)
    )
    return f"{cause[:160]}{where[:120]}{hint}"
