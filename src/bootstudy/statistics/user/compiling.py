"""A user's statistic, compiled by Numba into the loop over resamples."""

import inspect
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, cast
from weakref import WeakKeyDictionary

from bootstudy.engine.splitmix import u64
from bootstudy.numerics.arrays import Array
from bootstudy.user_code.frozen import frozen_state, is_numba
from bootstudy.user_code.function import UserFunction
from bootstudy.user_code.python_source import signature_of

# So many samples that have the same indices are resampled side by side.
ABREAST = 4
# It takes a (c, n, samples) table, (resamples, m) indices, an (ABREAST, c, m) scratch array, the function's arguments
# for each line of that, room for the (samples, resamples) values, and the count of calls that a time limit watches.
Loop = Callable[[Array, Array, Array, tuple[Any, ...], Array, Array], None]

# For each function, its digest and the values that compiling it freezes.
_states: WeakKeyDictionary[UserFunction, Any] = WeakKeyDictionary()
# By that state and the types that the function is called with: the loop, or why there is none.
_loops: dict[Any, Loop | str] = {}
_MAX_LOOPS = 64


class NotCompilable(ValueError):
    """The function cannot be compiled. The message is a clause that says why."""


def arguments_for(function: UserFunction, positional: Sequence[Any], named: dict[str, Any]) -> tuple[Any, ...]:
    """All the arguments of a call in their order, with the function's options and defaults."""
    offered = {"axis": 0} if "axis" in function.parameters else {}
    keywords = offered | named | function.options
    try:
        bound = signature_of(function.function).bind(*positional, **keywords)
    except TypeError as error:
        raise NotCompilable(str(error)) from None
    bound.apply_defaults()
    if bound.kwargs:
        raise NotCompilable(f"its parameter `{min(bound.kwargs)}` is keyword-only")
    return bound.args


def loop_for(function: UserFunction, arguments: tuple[Any, ...]) -> Loop:
    """The loop that calls the function with arguments of these types. Each process compiles it once.

    The arrays among the `arguments` must be views of the loop's scratch array.
    """
    import numba

    try:
        types = numba.typeof(arguments)
    except Exception:
        raise NotCompilable("it is given an option that is no number, text or array") from None
    if function not in _states:
        _states[function] = function.digest, frozen_state(function.function)
    key = (_states[function], types)
    if key not in _loops:
        if len(_loops) >= _MAX_LOOPS:
            oldest = next(iter(_loops))
            del _loops[oldest]
        _loops[key] = _loop_or_reason(function.function, types)
    loop = _loops[key]
    if isinstance(loop, str):
        raise NotCompilable(loop)
    return loop


def _loop_or_reason(function: Any, types: Any) -> Loop | str:
    try:
        with warnings.catch_warnings(action="ignore"):
            return _compile_loop(function, types)
    except MemoryError:
        raise
    except Exception as error:
        return _reason(error)


def _compile_loop(function: Any, types: Any) -> Loop:
    import numba

    from bootstudy.engine.kernels.simd import take_four  # not at the top, since these load Numba
    from bootstudy.user_code.numpy_for_numba import jitted

    if not is_numba(function):
        if not inspect.isfunction(function):
            raise NotCompilable("it is not a function written in Python")
        function = jitted(function)

    def loop(
        table: Array, indices: Array, scratch: Array, arguments: tuple[Any, ...], out: Array, calls: Array
    ) -> None:
        lanes, size = u64(table.shape[2]), u64(indices.shape[1])
        in_fours = size - size % u64(4) if lanes == ABREAST else u64(0)
        for b in range(u64(len(indices))):
            for c in range(u64(len(table))):
                for j in range(u64(0), in_fours, u64(4)):
                    take_four(table, indices, scratch, b, c, j)
                for k in range(lanes):
                    for j in range(in_fours, size):
                        scratch[k, c, j] = table[c, indices[b, j], k]
            for k in range(len(out)):
                calls[0] += 1
                out[k, b] = function(*arguments[k])

    cube = numba.float64[:, :, ::1]
    arguments_abreast = numba.types.UniTuple(types, ABREAST)
    signature = cube, numba.uint32[:, ::1], cube, arguments_abreast, numba.float64[:, ::1], numba.int64[::1]
    return cast(Loop, numba.njit(signature, nogil=True)(loop))


def _reason(error: Exception) -> str:
    """The cause of a failure to compile and its line in the user's file, out of Numba's pages of text."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # without colours
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in ")]
    cause = lines[0] if lines else type(error).__name__
    if call := re.search(r"^ *>>> (.*)", text, re.MULTILINE):
        cause = f"Numba has no {call[1]}"
    if cause.startswith("Numba has no setitem(array(float64, 2d, C)"):  # the loop cannot store the result
        return "it must return one real number"
    cause = re.sub(r"Module\(<module ('[\w.]+').*>\)", r"module \1", cause)
    if name := re.search(r"Untyped global name '(\w+)'", text):
        cause = f"Numba cannot use {name[1]}; a function from another module needs @numba.njit"
    where = _line_at_fault(text)
    hint = ""
    if re.search(r"\b(ddof|axis)\b", cause + where):
        hint = ". Only functions such as np.std(x, ddof=1) take `ddof` or `axis`, not methods, and only of one column"
    return f"{cause[:160]}{where[:120]}{hint}"


def _line_at_fault(text: str) -> str:
    """A clause that quotes the first line at which Numba's text points. It is empty unless the line is the user's."""
    match = re.search(r'File "([^"]*)", line (\d+):\n(?:.*\n)*?(.*)\n *\^', text)
    if match is None:
        return ""
    path, number, source = match.groups()
    if path.endswith(("compiling.py", "numpy_for_numba.py")):
        return ""
    return f", in line {number}: {source.strip()}"
