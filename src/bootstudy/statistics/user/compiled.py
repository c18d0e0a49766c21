"""Users' statistics that are called from compiled code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array, aligned
from bootstudy.processes import board
from bootstudy.statistics.user.compiling import ABREAST, NotCompilable, arguments_for, loop_for
from bootstudy.user_code.frozen import is_numba
from bootstudy.user_code.function import UserFunction
from bootstudy.user_code.guarding import Stopped, attempt, current_guard
from bootstudy.user_code.patience import TooSlow, run_within

TRIALS = 45
# Seconds for one trial in Python. It may be slow, which is why it is compiled.
PATIENCE = 5.0
_DIFFERENCES = (
    "Compiled, whole numbers have 64 bits and no negative powers, and neither a division by 0 nor a variable that was "
    "never set is an error"
)


@dataclass(frozen=True)
class Compiled:
    function: UserFunction
    # Its positional and its named arguments, as views of one (c, m) resample that has the rows of this sample's.
    views: Callable[[Array], tuple[Sequence[Any], dict[str, Any]]]

    def _caller(self, like: Array) -> Callable[[Array, Array], Array]:
        """Gives the values of a (c, n, samples) table at (resamples, m) indices, for resamples `like` this one."""
        (scratch := aligned(ABREAST, *like.shape))[:] = like
        arguments = tuple(arguments_for(self.function, *self.views(one)) for one in scratch)
        loop = loop_for(self.function, arguments[0])

        calls = np.frombuffer(memoryview(board.current).cast("B"), np.int64, 1, board.Board.calls.offset)

        def call(table: Array, indices: Array) -> Array:
            out = np.empty((table.shape[2], len(indices)))
            self.function.use(lambda _: loop(table, indices, scratch, arguments, out, calls))
            return out

        return call

    def compute(self, x: Array) -> Array:
        if current_guard():  # the worker compiles it, and this process need not
            return attempt(partial(self.compute, x), runs_user_code=True)
        columns = x.reshape(len(x), -1, x.shape[-1])
        in_a_row = np.array(columns.swapaxes(0, 1), dtype=float, order="C").reshape(columns.shape[1], -1, 1)
        indices = np.arange(in_a_row.shape[1], dtype=np.uint32).reshape(len(x), -1)
        return np.asarray(self._caller(columns[0])(in_a_row, indices)[0])

    def resampled(self, x: Array, indices: Indices) -> Array:
        """For independent rows, whose resamples then never leave the loop."""
        if current_guard():
            return attempt(partial(self.resampled, x, indices), runs_user_code=True)
        columns, out = x.reshape(len(x), -1, x.shape[-1]).transpose(1, 2, 0), np.empty((len(x), indices.count))
        callers = {m: self._caller(np.empty((len(columns), m))) for m in set(indices.sizes.tolist())}
        for rows, part, drawn in indices.listed():
            for at in range(0, len(rows), ABREAST):
                some = rows[at : at + ABREAST]
                (table := aligned(*columns.shape[:2], len(some)))[:] = columns[..., some]
                out[some, part] = callers[drawn.shape[1]](table, drawn)
        return out

    def verdict(self, trials: Sequence[Array], *, is_asked_for: bool) -> tuple[bool, str | None]:
        """Whether it compiles, and a warning. It is compared with Python, and must pass if `compile` was set."""
        try:
            return attempt(partial(self._verdict, trials, is_asked_for), runs_user_code=True)
        except Stopped as stop:  # the run counts such calls as failures
            return True, f"on a trial sample {stop}, so its compiled form was not compared with Python"

    def _verdict(self, trials: Sequence[Array], is_asked_for: bool) -> tuple[bool, str | None]:
        name = self.function.name

        def in_python(columns: Array) -> float:
            arguments = arguments_for(self.function, *self.views(columns.copy()))
            return float(run_within(PATIENCE, partial(self.function.use, _uncompiled, *arguments)))

        for x in trials:
            try:
                ours = _or_error(lambda one: self.compute(one[None])[0], x)
                theirs = _or_error(in_python, columns := np.array(x, dtype=float, ndmin=2))
            except TooSlow:
                break
            except NotCompilable as error:
                if is_asked_for:
                    raise ValueError(f"{name} cannot be compiled: {error}. Mend that, or leave out `compile`") from None
                return False, f"{name} is called from Python, which is slower, since {error}"
            if not _agree(ours, theirs, columns) and (is_asked_for or not isinstance(theirs, str)):
                problem = (
                    f"on a trial of {x.shape[-1]:,} rows {name} gives {ours} when compiled, and {theirs} in Python"
                )
                if not _agree(theirs, _or_error(in_python, columns), columns):
                    raise ValueError(f"{name} gives two values for one sample; a statistic must not be random")
                if is_asked_for:
                    raise ValueError(f"{problem}. {_DIFFERENCES}; mend that, or leave out `compile`")
                return True, problem
        return True, None


def _uncompiled(function: Any, *arguments: Any) -> Any:
    return function.py_func(*arguments) if is_numba(function) else function(*arguments)


def _or_error(compute: Callable[[Array], float], sample: Array) -> float | str:
    try:
        with np.errstate(all="ignore"):
            return compute(sample)
    except NotCompilable:
        raise
    except Exception as error:
        return type(error).__name__


def _agree(ours: float | str, theirs: float | str, sample: Array) -> bool:
    """Having no value is one outcome, however it shows."""
    a, b = (one if not isinstance(one, str) and np.isfinite(one) else np.nan for one in (ours, theirs))
    return bool(np.isclose(a, b, rtol=1e-6, atol=1e-12 * min(1, np.abs(sample).max()), equal_nan=True))


def _size(rows: int, turn: int) -> int:
    return max(min(rows, 8), min(rows, 200) >> turn % 3)


def trial_resamples(sample: Array, strata: Sequence[Array]) -> list[Array]:
    """Resamples from each of these sets of rows, and then the whole sample. Small ones bring out the odd cases."""
    rng = np.random.default_rng(0)
    picks = (np.concatenate([rng.choice(rows, _size(len(rows), k)) for rows in strata]) for k in range(TRIALS))
    return [*(sample[..., rows] for rows in picks), sample]
