"""Writing files so that a crash or a full disk leaves either the old file or the whole new one."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SCRATCH = ".bootstudy-writing-"


@contextmanager
def scratch_file(folder: Path, owner: str = "run") -> Iterator[Path]:
    """A path to write to and then `publish`. Whatever is left of it is removed."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{_SCRATCH}{owner}.{uuid.uuid4().hex}"
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


def publish(scratch: Path, target: Path) -> None:
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    scratch.replace(target)


def write_atomically(path: Path, content: bytes | str, owner: str = "other") -> None:
    with scratch_file(path.parent, owner) as scratch:
        scratch.write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
        publish(scratch, path)


def remove_scratch(folder: Path, owner: str) -> None:
    """Remove what a killed run of this owner left. Other owners' files may be in use, unless they are old."""
    for path in folder.glob(f"{_SCRATCH}*"):
        try:
            if path.name.startswith(f"{_SCRATCH}{owner}.") or path.stat().st_mtime < time.time() - 86_400:
                path.unlink()
        except FileNotFoundError:
            continue
