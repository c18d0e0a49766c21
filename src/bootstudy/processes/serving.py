"""The life of a worker process: it does one task after another, until its parent closes the pipe."""

import ctypes
import gc
import importlib
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

import cloudpickle

from bootstudy.errors import MachineFault
from bootstudy.processes import board
from bootstudy.processes.messages import GREETING, NotSendable, Reply, Request, receive, send


def serve(board_address: str, modules: Sequence[str]) -> None:
    """Answer the parent's requests until it closes the pipe.

    The `modules` are imported before the first task, which the parent may still be preparing.
    """
    requests, replies = _take_the_pipes()
    board.attach(board_address)
    _never_wait_for_a_person()
    _mark_loading()
    _preload(modules)
    kept: dict[str, Any] = {}
    with suppress(BrokenPipeError), requests, replies:  # the parent has ended
        replies.write(GREETING)
        while (message := receive(requests)) is not None:
            reply = _pickled(_answer(pickle.loads(message), kept))
            _flush_what_was_printed()
            send(replies, reply)


def _preload(modules: Sequence[str]) -> None:
    gc.set_threshold(50_000)  # at the default, much of the start-up goes to searching new modules for garbage
    for name in modules:
        importlib.import_module(name)
    gc.freeze()
    gc.set_threshold(2000)


def _take_the_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the standard streams for messages. Users' code then reads nothing, and prints to standard error."""
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    null_device = os.open(os.devnull, os.O_RDWR)
    os.dup2(null_device, 0)
    if sys.stderr is None:  # as under pythonw
        os.dup2(null_device, 1)
    else:
        os.dup2(2, 1)
        sys.stdout = sys.stderr
    return requests, replies


def _never_wait_for_a_person() -> None:
    """Windows would show a dialogue after a crash, and a terminal may halt a background process that prints."""
    sys.breakpointhook = _refuse_breakpoint
    if sys.platform == "win32":
        no_error_boxes = 0x0001 | 0x0002
        ctypes.windll.kernel32.SetErrorMode(no_error_boxes)
    else:
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)


def _refuse_breakpoint(*arguments: Any, **keywords: Any) -> None:
    raise MachineFault("a debugger cannot stop in a worker; set the environment variable BOOTSTUDY_IN_PROCESS=1")


def _flush_what_was_printed() -> None:
    """Flush Python's buffer and the C library's, since the worker may be killed in its next task."""
    with suppress(OSError, ValueError, AttributeError):
        sys.stdout.flush()
        if sys.platform != "win32":
            ctypes.pythonapi.fflush(None)


def _answer(request: Request, kept: dict[str, Any]) -> Reply:
    """Do one task. `kept` holds the values that serve many tasks, by their tokens."""
    for token in request.forget:
        kept.pop(token, None)
    try:
        if request.surroundings:
            request.surroundings.take_over()
        if request.token and request.packed is not None:
            kept[request.token] = pickle.loads(request.packed)
        action = pickle.loads(request.action)
    except (Exception, SystemExit) as error:
        return Reply(error=NotSendable(f"{type(error).__name__}: {error}"))
    board.current.turn_to(board.NO_METHOD, 0, 0)
    board.current.is_busy = True
    try:
        return Reply(action(kept[request.token]) if request.token else action())
    except BaseException as error:
        return Reply(error=error, traceback=traceback.format_exc())
    finally:
        board.current.is_busy = False


def _pickled(reply: Reply) -> bytes:
    """The pickle of the reply, or else of a reply that says why it cannot be sent."""
    try:
        return bytes(cloudpickle.dumps(reply))
    except Exception as error:
        return pickle.dumps(Reply(error=NotSendable(f"{type(error).__name__}: {error}")))


def _mark_loading() -> None:
    """Say on the board when a module is imported or Numba compiles, since no time limit counts that.

    Otherwise a first call that is slow for such a reason would be stopped, and so would that of each new worker.
    """
    machinery: Any = sys.modules["_frozen_importlib"]
    find_and_load = machinery._find_and_load  # every import of a new module goes through it

    def marked(name: str, *arguments: Any, **keywords: Any) -> Any:
        is_new = name not in sys.modules
        with board.loading():
            module = find_and_load(name, *arguments, **keywords)
            if is_new and name == "numba.core.event":
                _mark_compiling(module)
        return module

    machinery._find_and_load = marked


def _mark_compiling(events: Any) -> None:
    """Say on the board when Numba holds its compiler's lock. `events` is the module `numba.core.event`."""

    class Listener(events.Listener):  # type: ignore[misc]
        def on_start(self, event: Any) -> None:
            board.current.loading += 1

        def on_end(self, event: Any) -> None:
            board.current.loading -= 1

    events.register("numba:compiler_lock", Listener())
