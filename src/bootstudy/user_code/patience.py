"""A limit on the time spent in code whose speed nobody knows: a user's, or SciPy's numerical integrals."""

import math
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_TICK = 0.05
_STARTING = ("importlib._bootstrap", "numba.", "llvmlite.")


class TooSlow(BaseException):
    """Not an `Exception`, so that nothing in between takes it for a failure of its own."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise `TooSlow` inside after this long, not counting imports and compiling.

    It is raised again at the end if the code inside caught it, since what that code then gave cannot be trusted.
    It takes a signal, so there is no limit on Windows or outside the main thread.
    """
    if math.isinf(seconds) or not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return
    left, last = seconds, time.monotonic()

    def tick(_: int, frame: FrameType | None) -> None:
        nonlocal left, last
        passed, last = time.monotonic() - last, time.monotonic()
        modules = [str(outer.f_globals.get("__name__")) for outer, _ in traceback.walk_stack(frame)]
        if modules[0] not in (__name__, "contextlib") and not any(name.startswith(_STARTING) for name in modules):
            left -= passed
            if left < 0:
                raise TooSlow

    handler, timer = signal.signal(signal.SIGALRM, tick), signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, *timer)
        if left < 0:
            raise TooSlow
