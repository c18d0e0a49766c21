"""The process that runs a command: its locale, its streams and its signals."""

import gc
import io
import os
import signal
import sys
from typing import Any


class _Interrupted(BaseException):
    """Not KeyboardInterrupt, which the libraries in between each handle in a way of their own."""


def _interrupt(*_: Any) -> None:
    raise _Interrupted


def main() -> None:
    # Such a locale cannot even name a file that has an accent.
    if sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(50_000)  # at the default, a fifth of the start-up goes to searching new modules for garbage
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    try:
        from bootstudy.cli.app import execute

        code = execute(sys.argv[1:])
    except _Interrupted:
        print("interrupted; finished blocks are kept, and the same command resumes", file=sys.stderr)
        code = 130
    sys.exit(code)
