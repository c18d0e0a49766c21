"""What passes between a worker and its parent."""

import os
import sys
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

# A worker writes this before its first reply. Whatever came earlier was printed while Python started.
GREETING = b"bootstudy worker\n"
_LENGTH_BYTES = 8
# Each worker has one core, so the numerical libraries get one thread.
_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class NotSendable(Exception):
    """A task or its result cannot be copied from one process to the other."""


@dataclass(frozen=True)
class Packed:
    """A pickled value that serves many tasks. A worker is sent it once, and keeps it."""

    pickled: bytes = field(repr=False)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class Surroundings:
    """What users' code could see of the parent. A worker outlives a run, so it takes them over for each task."""

    folder: Path
    environment: dict[str, str]
    import_path: list[str]
    arguments: list[str]

    @classmethod
    def here(cls) -> "Surroundings":
        """The surroundings of this process, with the numerical libraries limited to one thread."""
        return cls(
            folder=Path.cwd(),
            environment=dict(os.environ) | dict.fromkeys(_ONE_THREAD, "1"),
            import_path=list(map(str, sys.path)),
            arguments=list(sys.argv),
        )

    def take_over(self) -> None:
        """Make these the surroundings of this process."""
        os.chdir(self.folder)
        for name in os.environ.keys() - self.environment.keys():
            del os.environ[name]
        os.environ.update(self.environment)
        sys.path[:] = self.import_path
        sys.argv[:] = self.arguments


@dataclass(frozen=True)
class Request:
    """A task for a worker."""

    action: bytes  # a pickled function, which is called with the kept value if there is a `token`
    token: str | None
    packed: bytes | None  # that value, unless the worker has it
    forget: list[str]  # the tokens of the values that it need not keep
    surroundings: Surroundings | None  # if they have changed


@dataclass(frozen=True)
class Reply:
    """What a task returned, or the exception that it raised."""

    value: Any = None
    error: BaseException | None = None
    traceback: str = ""


def send(stream: IO[bytes], message: bytes) -> None:
    """Write a message after its length, so that `receive` knows where it ends."""
    stream.write(len(message).to_bytes(_LENGTH_BYTES))
    stream.write(message)
    stream.flush()


def receive(stream: IO[bytes]) -> bytes | None:
    """The next message, or None if the other side has ended."""
    header = stream.read(_LENGTH_BYTES)
    if len(header) < _LENGTH_BYTES:
        return None
    length = int.from_bytes(header)
    message = stream.read(length)
    return message if len(message) == length else None
