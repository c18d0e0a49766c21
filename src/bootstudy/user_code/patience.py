"""A limit on the time spent in code whose speed nobody knows, such as SciPy's numerical integrals."""

import ctypes
import math
import sys
import threading
import time
import traceback
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

T = TypeVar("T")

_TICK = 0.05
_LOADING = ("importlib._bootstrap", "_frozen_importlib", "numba.", "llvmlite.")


class TooSlow(BaseException):
    """Not an `Exception`, so that nothing in between takes it for a failure of its own."""


def within(seconds: float, action: Callable[[], T]) -> T:
    """What the action gives, or `TooSlow` after this long, not counting imports and compiling.

    It is raised again at the end if the action caught it, since what the action then gave cannot be trusted.
    Compiled code is not interrupted: `guarding.py` kills a worker for that.
    """
    if math.isinf(seconds):
        return action()
    watchdog = _Watchdog(seconds, sys._getframe())
    try:
        watchdog.start()
        return action()
    finally:
        with watchdog.lock:
            watchdog.is_over.set()
        if watchdog.seconds_left < 0:
            raise TooSlow


class _Watchdog(threading.Thread):
    """Raises `TooSlow` in the thread that made it, for as long as that thread is inside the `frame`."""

    def __init__(self, seconds: float, frame: FrameType) -> None:
        super().__init__(daemon=True)
        self.seconds_left, self._frame, self._watched = seconds, frame, threading.get_ident()
        self.lock, self.is_over = threading.Lock(), threading.Event()

    def run(self) -> None:
        last_look = time.monotonic()
        while not self.is_over.wait(_TICK):
            with self.lock:
                innermost = sys._current_frames().get(self._watched)
                frames = [frame for frame, _ in traceback.walk_stack(innermost)] if innermost else []
                if self.is_over.is_set() or self._frame not in frames:
                    return
                now = time.monotonic()
                passed, last_look = now - last_look, now
                if not _may_interrupt(frames[: frames.index(self._frame)]):
                    continue
                self.seconds_left -= passed
                if self.seconds_left < 0:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._watched), ctypes.py_object(TooSlow))


def _may_interrupt(frames: list[FrameType]) -> bool:
    """Not an import or a compilation, and not the entry to a context or its exit. The innermost frame is first."""
    modules = [str(frame.f_globals.get("__name__")) for frame in frames]
    if not modules or modules[0] in ("contextlib", "threading"):
        return False
    return not any(name.startswith(_LOADING) for name in modules)
