"""Where in a user's code a call was when it crashed or was stopped, which no exception can tell."""

import faulthandler
import math
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_PACKAGE = Path(__file__).parents[1]


def traced(action: Callable[[], T], trace: Path, limit: float) -> T:
    """What the action gives. Meanwhile Python writes its stack to `trace`: now and then, and in a crash."""
    with trace.open("w") as file:
        faulthandler.enable(file, all_threads=False)
        if math.isfinite(limit):
            faulthandler.dump_traceback_later(limit / 4, repeat=True, file=file)
        try:
            return action()
        finally:
            faulthandler.cancel_dump_traceback_later()
            faulthandler.disable()


def last_lines(trace: Path) -> str:
    """The last stack in the trace, from the user's function inwards, as a traceback has it. Empty if there is none."""
    text = trace.read_text(errors="replace") if trace.exists() else ""
    _, *stacks = text.split("(most recent call first):\n")
    for stack in reversed(stacks):
        frames = list(takewhile(lambda line: line.startswith("  File"), stack.splitlines()))
        user_frames = list(takewhile(lambda line: _package_as_written() not in line, frames))
        if 0 < len(user_frames) < len(frames):
            return "\n".join(["Traceback (most recent call last):", *reversed(user_frames), ""])
    return ""


def _package_as_written() -> str:
    """The folder of this package as `faulthandler` writes it, in ASCII."""
    return str(_PACKAGE).encode("ascii", "backslashreplace").decode()
