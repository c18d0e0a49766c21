"""The process that runs a command: its locale, its streams and its signals."""

import faulthandler
import gc
import io
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# How long an interrupted command may take to wind up.
_GRACE_SECONDS = 3
_MESSAGE = "interrupted; finished blocks are kept, and the same command resumes"


class _Interrupted(BaseException):
    """Not KeyboardInterrupt, which the libraries in between each handle in a way of their own."""


class _Watch:
    """Sees to it that one signal ends the command, even if the exception is lost or compiled code is busy."""

    def __init__(self) -> None:
        self.interrupted = self.finished = False
        self._telling = threading.Lock()
        self._theirs, ours = socket.socketpair()
        self._theirs.setblocking(False)
        signal.set_wakeup_fd(self._theirs.fileno(), warn_on_full_buffer=False)
        threading.Thread(target=self._wait, args=[ours], daemon=True).start()
        for number in _SIGNALS:
            signal.signal(number, self._interrupt)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=_unwatched)

    def _interrupt(self, *_: Any) -> None:
        first, self.interrupted = not self.interrupted, True
        sys.unraisablehook = lambda _: None  # where the exception cannot be raised, Python would print it
        threading.excepthook = lambda _: None  # a thread of joblib can fail when its workers are stopped as they start
        if first and not self.finished:
            raise _Interrupted

    def _wait(self, wakeup: socket.socket) -> None:
        while wakeup.recv(1)[0] not in _SIGNALS:
            pass
        time.sleep(_GRACE_SECONDS)
        self.tell()
        os._exit(130)  # every file is whole or absent, and the workers follow their parent

    def tell(self) -> None:
        if self._telling.acquire(blocking=False):
            print("\x1b[?25h" * sys.stderr.isatty() + _MESSAGE, file=sys.stderr, flush=True)  # and show the cursor


def _unwatched() -> None:
    """In a child that a user's code forks. Its pool ends it with SIGTERM, which is not meant for us."""
    signal.set_wakeup_fd(-1)
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_DFL)


def _keep_standard_output() -> None:
    """Let only `sys.stdout` reach a file or pipe. What compiled code or a child prints then goes to standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stderr is not None and not sys.stdout.isatty():
        with suppress(OSError):  # a stream that is closed, or that has no descriptor
            ours = os.dup(sys.stdout.fileno())
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
            sys.stdout = os.fdopen(ours, "w", encoding="utf-8")


def main() -> None:
    # Such a locale cannot even name a file that has an accent.
    if sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    _keep_standard_output()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would write a file or a pipe in its own code page
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    with suppress(OSError, RuntimeError):  # there is no standard error
        faulthandler.enable(all_threads=False)  # a user's file is loaded here too, and its crash must not be silent
    gc.set_threshold(50_000)  # at the default, much of the start-up goes to searching new modules for garbage
    watch = _Watch()
    try:
        from bootstudy.cli.app import execute

        code = execute(sys.argv[1:], lambda: watch.interrupted)
        watch.finished = True
    except BaseException:  # on its way out, an interruption may have become any other exception
        if not watch.interrupted:
            raise
    if watch.interrupted:
        watch.tell()
        code = 130
    sys.exit(code)
