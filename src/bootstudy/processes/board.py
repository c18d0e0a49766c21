"""A few bytes of shared memory, on which a worker says what it is doing.

Its parent can read them while the worker is stuck in compiled code, and after it has died. A write costs far less
than a call of a Python function.
"""

import ctypes
import mmap
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

# In place of the position of a method: the sample is being drawn, or no replication is being computed.
SAMPLING = -1
NO_METHOD = -2
NAME_BYTES = 79


class Board(ctypes.Structure):
    """What a worker is doing at this moment."""

    _fields_ = (
        ("calls", ctypes.c_int64),  # how many calls of users' functions have begun
        ("function", ctypes.c_char * (NAME_BYTES + 1)),  # the name of the one that runs now, or nothing
        ("is_busy", ctypes.c_int64),  # whether a task has been received and loaded
        ("loading", ctypes.c_int64),  # how many imports and compilations are under way
        ("method", ctypes.c_int64),  # the position of the method in its task
        ("first", ctypes.c_int64),  # the replications that are computed together, both ends included
        ("last", ctypes.c_int64),
        ("replication", ctypes.c_int64),  # the one among them that is at work, or -1 if that is not known
    )

    def turn_to(self, method: int, first: int, last: int) -> None:
        """Note the method and the replications that are now computed.

        Nothing is noted inside a user's function, which may run a study of its own.
        """
        if not self.function:
            self.method = method
            self.first, self.last = first, last
            self.replication = -1

    def narrow_to(self, replication: int) -> None:
        """Note which one of those replications is at work. Nothing is noted inside a user's function."""
        if not self.function:
            self.replication = replication

    def begin_call(self, replication: int) -> None:
        """Note that the function that runs has begun another call, in this replication."""
        self.replication = replication
        self.calls += 1


# The board of this process. Nobody reads it unless the process is a worker, which replaces it by `attach`.
current = Board()


@contextmanager
def loading() -> Iterator[None]:
    """Inside, code is being loaded, which no time limit counts."""
    current.loading += 1
    try:
        yield
    finally:
        current.loading -= 1


class SharedBoard:
    """A new board. A child that inherits the `descriptors` can `attach` it by its `address`."""

    def __init__(self) -> None:
        self.descriptors: tuple[int, ...] = ()
        if sys.platform == "win32":
            self.address = f"bootstudy-{uuid.uuid4().hex}"
        else:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            self._file.write(bytes(ctypes.sizeof(Board)))
            self.address = str(self._file.fileno())
            self.descriptors = (self._file.fileno(),)
        self._memory = _mapped(self.address)

    def read(self) -> Board:
        """A copy of the board as it is now."""
        return Board.from_buffer_copy(self._memory)

    def close(self) -> None:
        self._memory.close()
        if sys.platform != "win32":
            self._file.close()


def attach(address: str) -> None:
    """Make the shared board at this address the `current` one of this process."""
    global current
    current = Board.from_buffer(_mapped(address))


def _mapped(address: str) -> mmap.mmap:
    if sys.platform == "win32":
        return mmap.mmap(-1, ctypes.sizeof(Board), tagname=address)
    return mmap.mmap(int(address), ctypes.sizeof(Board))
