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

from bootstudy.processes import board

T = TypeVar("T")

_TICK = 0.05
# A frame in one of these modules means that something is being imported or compiled.
_LOADING = ("importlib._bootstrap", "_frozen_importlib", "numba.", "llvmlite.")


class TooSlow(BaseException):
    """An action has used up its time.

    This is not an `Exception`, so that nothing in between takes it for a failure of its own.
    """


def run_within(seconds: float, action: Callable[[], T]) -> T:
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
        self.seconds_left = seconds
        self.lock = threading.Lock()
        self.is_over = threading.Event()
        self._frame = frame
        self._watched = threading.get_ident()

    def run(self) -> None:
        last_look = time.monotonic()
        while not self.is_over.wait(_TICK):
            with self.lock:
                innermost = sys._current_frames().get(self._watched)
                frames = [frame for frame, _ in traceback.walk_stack(innermost)] if innermost else []
                if self.is_over.is_set() or self._frame not in frames:
                    return
                now = time.monotonic()
                passed = now - last_look
                last_look = now
                if board.current.loading or not _may_interrupt(frames[: frames.index(self._frame)]):
                    continue
                self.seconds_left -= passed
                if self.seconds_left < 0:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._watched), ctypes.py_object(TooSlow))


def _may_interrupt(frames: list[FrameType]) -> bool:
    """Whether a thread with these frames, the innermost first, may be interrupted.

    It may not in an import or a compilation, nor in the entry to a context or its exit.
    """
    modules = [str(frame.f_globals.get("__name__")) for frame in frames]
    if not modules or modules[0] in ("contextlib", "threading"):
        return False
    return not any(name.startswith(_LOADING) for name in modules)
