"""Users' statistics that are called from compiled code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array, aligned
from bootstudy.processes import board
from bootstudy.statistics.user.compiling import ABREAST, NotCompilable, arguments_for, loop_for
from bootstudy.user_code.frozen import is_numba
from bootstudy.user_code.function import UserFunction
from bootstudy.user_code.guarding import Stopped, attempt, current_guard
from bootstudy.user_code.patience import TooSlow, run_within
from bootstudy.user_code.source import Arguments

# Seconds for one trial in Python. It may be slow, which is why it is compiled.
PATIENCE = 5.0
_DIFFERENCES = (
    "Compiled, whole numbers have 64 bits and no negative powers, and neither a division by 0 nor a variable that was "
    "never set is an error"
)

# The value of a trial call, or the name of the exception that it raised.
_Outcome = float | str


class Verdict(NamedTuple):
    """What the trial of a function's compiled form showed."""

    is_compiled: bool
    warning: str | None = None


@dataclass(frozen=True)
class Compiled:
    """A user's function inside a compiled loop over resamples."""

    function: UserFunction
    # Gives its arguments, as views of one (c, m) resample that has the rows of this sample's.
    views: Callable[[Array], Arguments]

    def _caller(self, like: Array) -> Callable[[Array, Array], Array]:
        """The function that runs the loop on resamples `like` this (c, m) one.

        It takes a (c, n, samples) table and (resamples, m) indices, and gives the (samples, resamples) values.
        """
        scratch = aligned(ABREAST, *like.shape)
        scratch[:] = like
        arguments = tuple(arguments_for(self.function, *self.views(resample)) for resample in scratch)
        loop = loop_for(self.function, arguments[0])
        # The loop counts its calls on the board, where a time limit watches them.
        board_bytes = memoryview(board.current).cast("B")
        calls = np.frombuffer(board_bytes, np.int64, count=1, offset=board.Board.calls.offset)

        def call(table: Array, indices: Array) -> Array:
            values = np.empty((table.shape[2], len(indices)))
            self.function.use(lambda _: loop(table, indices, scratch, arguments, values, calls))
            return values

        return call

    def compute(self, x: Array) -> Array:
        """The (R,) values on a stack of samples."""
        if current_guard():  # the worker compiles it, and this process need not
            return attempt(partial(self.compute, x), runs_user_code=True)
        samples = x.reshape(len(x), -1, x.shape[-1])
        # Laid end to end, the samples are consecutive resamples of one long sample.
        table = np.array(samples.swapaxes(0, 1), dtype=float, order="C").reshape(samples.shape[1], -1, 1)
        indices = np.arange(table.shape[1], dtype=np.uint32).reshape(len(x), -1)
        call = self._caller(like=samples[0])
        return np.asarray(call(table, indices)[0])

    def resampled(self, x: Array, indices: Indices) -> Array:
        """The (R, B) replicates of samples of independent rows, whose resamples never leave the loop."""
        if current_guard():
            return attempt(partial(self.resampled, x, indices), runs_user_code=True)
        columns = x.reshape(len(x), -1, x.shape[-1]).transpose(1, 2, 0)  # (c, n, R)
        replicates = np.empty((len(x), indices.count))
        callers = {m: self._caller(like=np.empty((len(columns), m))) for m in set(indices.sizes.tolist())}
        for rows, part, drawn in indices.listed():
            call = callers[drawn.shape[1]]
            for start in range(0, len(rows), ABREAST):
                rows_abreast = rows[start : start + ABREAST]
                table = aligned(*columns.shape[:2], len(rows_abreast))
                table[:] = columns[..., rows_abreast]
                replicates[rows_abreast, part] = call(table, drawn)
        return replicates

    def verdict(self, trials: Sequence[Array], *, is_asked_for: bool) -> Verdict:
        """Compile the function and compare it with Python. Where `compile` is set, a fault is a `ValueError`."""
        try:
            return attempt(partial(self._verdict, trials, is_asked_for), runs_user_code=True)
        except Stopped as stop:  # the run counts such calls as failures
            warning = f"on a trial sample {stop}, so its compiled form was not compared with Python"
            return Verdict(is_compiled=True, warning=warning)

    def _verdict(self, trials: Sequence[Array], is_asked_for: bool) -> Verdict:
        name = self.function.name
        for sample in trials:
            columns = np.array(sample, dtype=float, ndmin=2)
            try:
                compiled = _outcome(self._in_loop, sample)
                in_python = _outcome(self._in_python, columns)
            except TooSlow:
                break
            except NotCompilable as error:
                if is_asked_for:
                    raise ValueError(f"{name} cannot be compiled: {error}. Fix that, or leave out `compile`") from None
                warning = f"{name} is called from Python, which is slower, since {error}"
                return Verdict(is_compiled=False, warning=warning)

            if _agree(compiled, in_python, columns):
                continue
            fails_in_python = isinstance(in_python, str)
            if fails_in_python and not is_asked_for:  # the user wrote it for Numba, and it need not run without
                continue
            if not _agree(in_python, _outcome(self._in_python, columns), columns):
                raise ValueError(f"{name} gives two values for one sample; a statistic must not be random")
            rows = sample.shape[-1]
            problem = f"on a trial of {rows:,} rows {name} gives {compiled} when compiled, and {in_python} in Python"
            if is_asked_for:
                raise ValueError(f"{problem}. {_DIFFERENCES}; fix that, or leave out `compile`")
            return Verdict(is_compiled=True, warning=problem)
        return Verdict(is_compiled=True)

    def _in_loop(self, sample: Array) -> float:
        value: float = self.compute(sample[None])[0]
        return value

    def _in_python(self, columns: Array) -> float:
        arguments = arguments_for(self.function, *self.views(columns.copy()))
        return float(run_within(PATIENCE, partial(self.function.use, _call_uncompiled, *arguments)))


def _call_uncompiled(function: Any, *arguments: Any) -> Any:
    return function.py_func(*arguments) if is_numba(function) else function(*arguments)


def _outcome(compute: Callable[[Array], float], sample: Array) -> _Outcome:
    try:
        with np.errstate(all="ignore"):
            return compute(sample)
    except NotCompilable:
        raise
    except Exception as error:
        return type(error).__name__


def _agree(first: _Outcome, second: _Outcome, sample: Array) -> bool:
    """Whether two outcomes are equal but for rounding. Having no value is one outcome, however it shows."""
    tolerance = 1e-12 * min(1, np.abs(sample).max())
    return bool(np.isclose(_finite_or_nan(first), _finite_or_nan(second), rtol=1e-6, atol=tolerance, equal_nan=True))


def _finite_or_nan(outcome: _Outcome) -> float:
    if isinstance(outcome, str) or not np.isfinite(outcome):
        return np.nan
    return outcome
