"""Calling users' code in a worker, so that a call that hangs or crashes becomes an ordinary exception.

This serves the trials before a run, and the true values. `running/workers/supervising.py` does the same for
replications.
"""

import math
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from bootstudy.errors import MachineFault
from bootstudy.processes.messages import Packed
from bootstudy.processes.pool import borrowed_worker
from bootstudy.processes.worker import TICK, Activity, Died
from bootstudy.user_code.calling import user_code_scope
from bootstudy.user_code.patience import TooSlow, run_within

T = TypeVar("T")

# Where this environment variable is set, users' code runs in the main process, so that a debugger can stop in it.
IN_PROCESS = "BOOTSTUDY_IN_PROCESS"
# A call that has run for so long is named.
STUCK_SECONDS = 10.0
# A worker gives up a slow trial by itself. If it has not done so this much later, it is in compiled code.
_GRACE_SECONDS = 1.0
# A function is not tried further if its first so many calls were all stopped.
_MAX_STOPS = 3
_BEFORE_A_RUN = (
    "That is for a true value or a trial before the run. If it is stuck, give the statistic a `truth` and the study a "
    "`timeout`"
)


class Stopped(Exception):
    """A call of a user's function did not return."""


class Timeout(Stopped):
    """The call passed its time limit."""

    def __init__(self, activity: Activity, limit: float) -> None:
        super().__init__(f"{activity.function} took longer than {limit:g} s")
        self.activity = activity


class Crash(Stopped):
    """The call ended the process that it ran in."""

    def __init__(self, function: str, signal_or_code: str) -> None:
        super().__init__(function, signal_or_code)

    def __str__(self) -> str:
        function, cause = self.args
        if cause == "SIGKILL":
            cause = "SIGKILL, perhaps for lack of memory"
        return f"{function} killed its process ({cause})"


def limit_passed(reason: str | None) -> float | None:
    """The time limit that a stored reason for a failure names, if it is a `Timeout`.

    >>> limit_passed("Timeout: fit took longer than 2.5 s"), limit_passed("ValueError: singular")
    (2.5, None)
    """
    match = re.fullmatch(r"(?:sampling failed: )?Timeout: .* took longer than ([\d.e+]+) s", reason or "")
    return float(match[1]) if match else None


def is_crash(reason: str | None) -> bool:
    """Whether a stored reason for a failure is a `Crash`."""
    return bool(re.fullmatch(r"(?:sampling failed: )?Crash: .* killed its process \(.*\)", reason or ""))


def is_switched_off() -> bool:
    """Whether the environment asks for users' code to run in the main process."""
    return os.environ.get(IN_PROCESS, "") not in ("", "0")


def tick_for(limit: float) -> float:
    """How often a worker must be looked at, for a call to be stopped soon after it passes the limit."""
    return min(TICK, limit / 10)


def enforce(activity: Activity, limit: float, patience: float) -> None:
    """Raise an exception if the call has passed its `limit`, or the whole task its `patience`."""
    if activity.call_seconds > limit:
        raise Timeout(activity, limit)
    if activity.task_seconds > patience + _GRACE_SECONDS:
        raise TooSlow


@dataclass(frozen=True)
class _Guard:
    """Runs actions in a worker, and remembers the functions that had to be stopped."""

    limit: float  # the seconds that one call may take
    advice: str  # on a call that is stuck
    # By the token of a function: whether it has ever returned, and how often and how it was stopped.
    returned: set[str] = field(default_factory=set)
    stops: Counter[str] = field(default_factory=Counter)
    last_stop: dict[str, Stopped] = field(default_factory=dict)
    # The names of the functions that have been reported as stuck.
    reported: set[str] = field(default_factory=set)

    def run(self, action: Callable[..., T], packed: Packed | None, patience: float) -> T:
        token = packed.token if packed else ""
        if token and token not in self.returned and self.stops[token] >= _MAX_STOPS:
            raise self.last_stop[token]
        try:
            result = self._twice_if_stopped(action, packed, patience)
        except Stopped as stop:
            self.stops[token] += 1
            self.last_stop[token] = stop
            raise
        self.returned.add(token)
        return result

    def _twice_if_stopped(self, action: Callable[..., T], packed: Packed | None, patience: float) -> T:
        """Run the action, and once more if it is stopped: the machine may be to blame for one death or delay."""
        task = partial(_in_worker, action, patience)
        watch = partial(self._watch, patience=patience)
        with borrowed_worker() as worker:
            run: Callable[[], T] = partial(worker.run, task, packed, watch=watch, tick=tick_for(self.limit))
            try:
                return run()
            except (Died, Timeout):
                pass
            try:
                return run()
            except Died as death:
                if not death.activity.function:
                    raise MachineFault(f"a worker died twice, outside any user's function ({death.how})") from None
                raise Crash(death.activity.function, death.how) from None

    def _watch(self, activity: Activity, patience: float) -> None:
        enforce(activity, self.limit, patience)
        if activity.call_seconds > STUCK_SECONDS and activity.function not in self.reported:
            self.reported.add(activity.function)
            print(
                f"{activity.function} has been in one call for {STUCK_SECONDS:.0f} s. {self.advice}",
                file=sys.stderr,
                flush=True,
            )


_guard: ContextVar[_Guard | None] = ContextVar("guard", default=None)
# Gives None unless this process is to send its calls to a worker. It is asked for every call of a user's function.
current_guard = _guard.get


@contextmanager
def _under(guard: _Guard | None) -> Iterator[None]:
    """Inside, this is the `current_guard`."""
    token = _guard.set(guard)
    try:
        yield
    finally:
        _guard.reset(token)


@contextmanager
def guarding(limit: float, *, is_wanted: bool = True, advice: str = _BEFORE_A_RUN) -> Iterator[None]:
    """Inside, users' functions are called in a worker, for at most `limit` seconds each time."""
    is_active = is_wanted and not is_switched_off()
    with _under(_Guard(limit, advice) if is_active else None):
        yield


@contextmanager
def limited_to(limit: float) -> Iterator[None]:
    """Inside, a guard has this other limit."""
    guard = current_guard()
    with _under(None if guard is None else replace(guard, limit=limit)):
        yield


def guarded(action: Callable[..., T], packed: Packed | None, *, here: Callable[[], T]) -> T:
    """What the action makes of the packed value in a worker, or `Stopped`. `here` does the same in this process."""
    if packed is None:
        with _under(None):
            return here()
    return _guarded(action, packed, math.inf, here)


def attempt(action: Callable[[], T], *, runs_user_code: bool, patience: float = math.inf) -> T:
    """What a trial gives. `TooSlow` if it takes longer than its `patience`, and `Stopped` if a call is stopped."""
    here = partial(run_within, patience, action)
    return _guarded(action, None, patience, here) if runs_user_code else here()


def _guarded(action: Callable[..., T], packed: Packed | None, patience: float, here: Callable[[], T]) -> T:
    """What the action gives in a worker if there is a guard, and otherwise what `here` gives.

    What cannot be sent to a worker is done here. So is what raised an exception there, to raise it again.
    """
    if (guard := current_guard()) is not None:
        try:
            return guard.run(action, packed, patience)
        except (Stopped, MachineFault):
            raise
        except (Exception, SystemExit):
            pass
    with _under(None):
        return here()


def _in_worker(action: Callable[..., T], patience: float, *kept: Any) -> T:
    with user_code_scope(), np.errstate(all="ignore"):
        return run_within(patience, partial(action, *kept))
