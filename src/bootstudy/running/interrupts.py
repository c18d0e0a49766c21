"""Ctrl-C and SIGTERM during a run."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

_SIGNALS: tuple[int, ...] = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM while workers are started, since a half-started one dies with a traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []

    def hold(number: int, frame: Any) -> None:
        received.append(number)

    handlers = {number: signal.signal(number, hold) for number in _SIGNALS}
    try:
        with _ctrl_c_kept_from_children():
            yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if received:
        signal.raise_signal(received[0])


@contextmanager
def _ctrl_c_kept_from_children() -> Iterator[None]:
    """Ctrl-C does not reach a process that is started in this context."""
    if sys.platform == "win32":
        import _winapi

        # joblib has no option for the flag. Ignoring Ctrl-C here, which children would inherit, would lose one.
        create = _winapi.CreateProcess

        def in_a_new_group(*arguments: Any) -> Any:
            flags = arguments[5] | _winapi.CREATE_NEW_PROCESS_GROUP
            return create(*arguments[:5], flags, *arguments[6:])

        _winapi.CreateProcess = in_a_new_group
        try:
            yield
        finally:
            _winapi.CreateProcess = create
    else:
        resource_tracker.ensure_running()  # starting it later would undo the mask
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def interrupts_remembered() -> Iterator[Callable[[], None]]:
    """Yield a function that raises an interruption again, if one came and was lost.

    Python drops an exception that is raised in a callback from the compiler, and users' code may catch one and carry
    on. What was computed meanwhile cannot be trusted.
    """
    raised: list[BaseException] = []

    def remember(number: int, frame: Any) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            raised.append(error)
            raise

    def raise_again() -> None:
        if raised:
            raise raised[0]

    handlers: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            handler = signal.getsignal(number)
            if callable(handler):
                handlers[number] = handler
    try:
        for number in handlers:
            signal.signal(number, remember)
        yield raise_again
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
