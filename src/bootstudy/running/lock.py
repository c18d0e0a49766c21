"""One run at a time in a results folder."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from bootstudy.errors import InputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def locked(folder: Path, owner: str, note: Callable[[str], None]) -> Iterator[None]:
    """Keep out a second run with the same owner. The operating system frees the lock however this one ends."""
    # A marker file in place of a lock would outlast a kill, and keep out every other machine.
    lock = FileLock(folder / f".bootstudy-{owner}.lock", fallback_to_soft=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=1)
    except Timeout:
        raise InputError(f"another run is writing to {folder}; wait for it, or use another folder") from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"cannot write results to {folder} ({error.strerror}); use another folder") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        note(f"warning: the file system of {folder} has no locks, so do not start a second run there meanwhile")
    try:
        yield
    finally:
        lock.release()
