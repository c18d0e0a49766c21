"""One run at a time in a results folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from bootstudy.errors import InputError


@contextmanager
def locked(folder: Path, owner: str) -> Iterator[None]:
    """Keep out a second run with the same owner. The operating system frees the lock however this one ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / f".bootstudy-{owner}.lock")
        lock.acquire(timeout=1)
    except Timeout:
        raise InputError(f"another run is writing to {folder}; wait for it, or use another folder") from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"cannot write results to {folder} ({error.strerror}); use another folder") from None
    try:
        yield
    finally:
        lock.release()
