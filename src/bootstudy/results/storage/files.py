"""Writing files so that a crash or a full disk leaves either the old file or the whole new one.

Windows refuses to replace or remove a file that a viewer, a virus scanner or another run has open.
"""

import errno
import os
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

# How long to wait for another program to close a file.
WAIT_SECONDS = 2.0
_SCRATCH = ".bootstudy-writing-"
_DAY_SECONDS = 86_400


class FileInUse(PermissionError):
    """A file cannot be replaced or removed, most often since another program has it open."""

    @classmethod
    def at(cls, *paths: Path) -> "FileInUse":
        names = " and ".join(map(str, paths))
        return cls(errno.EACCES, f"another program has {names} open, or it is protected; close it")


@contextmanager
def scratch_file(folder: Path, owner: str = "run") -> Iterator[Path]:
    """A path to write to and then `publish`. Whatever is left of it is removed."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{_SCRATCH}{owner}.{uuid.uuid4().hex}"
    try:
        yield path
    finally:
        with suppress(PermissionError):
            path.unlink(missing_ok=True)


def publish(scratch: Path, target: Path) -> None:
    """Flush a finished scratch file to the disk, and move it into place."""
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    try:
        scratch.replace(target)
    except PermissionError:
        _publish_over_open_file(scratch, target)


def _publish_over_open_file(scratch: Path, target: Path) -> None:
    content = scratch.read_bytes()
    with suppress(OSError):
        if target.read_bytes() == content:
            return
    if _succeeds_soon(lambda: scratch.replace(target)):
        return
    try:  # most programs that keep a file open let others write into it
        target.write_bytes(content)
    except PermissionError:
        raise FileInUse.at(target) from None


def write_atomically(path: Path, content: bytes | str, owner: str = "other") -> None:
    with scratch_file(path.parent, owner) as scratch:
        scratch.write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
        publish(scratch, path)


def remove(path: Path) -> None:
    """Remove the file if it exists, waiting a little for another program to close it."""
    if not _succeeds_soon(lambda: path.unlink(missing_ok=True)):
        raise FileInUse.at(path)


def is_in_use(path: Path) -> bool:
    """Whether the file could not be removed now. Moving it onto itself needs the same right, and changes nothing."""
    try:
        path.replace(path)
    except PermissionError:
        return True
    except OSError:
        return False
    return False


def refuse_in_use(paths: Iterable[Path]) -> None:
    """Raise `FileInUse` if one of the files is still in use after a short wait."""
    for path in filter(is_in_use, paths):
        if not _succeeds_soon(partial(path.replace, path)):
            raise FileInUse.at(path)


def _succeeds_soon(action: Callable[[], object]) -> bool:
    """Repeat an action while permission is denied, for `WAIT_SECONDS` at most, and say whether it succeeded."""
    deadline = time.monotonic() + WAIT_SECONDS
    while True:
        try:
            action()
        except PermissionError:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.05)
        else:
            return True


def remove_scratch(folder: Path, owner: str) -> None:
    """Remove what a killed run of this owner left. Other owners' files may be in use, unless they are old."""
    for path in folder.glob(f"{_SCRATCH}*"):
        with suppress(FileNotFoundError, PermissionError):
            if path.name.startswith(f"{_SCRATCH}{owner}.") or path.stat().st_mtime < time.time() - _DAY_SECONDS:
                path.unlink()
