"""Which modules and files are the user's own, so that an edit to one must be noticed."""

import os
import site
import sys
import sysconfig
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

# The operating system makes up the contents of these each time that they are read.
_NOT_FILES = ("/proc/", "/sys/", "/dev/")


def is_local(place: ModuleType | ModuleSpec | None) -> bool:
    """Whether a module is the user's own Python source, or a folder of it, and not something installed."""
    spec = vars(place).get("__spec__") if isinstance(place, ModuleType) else place
    if not spec:
        return False
    path = spec.origin if spec.has_location else next(iter(spec.submodule_search_locations or ()), None)
    return bool(path and not path.endswith((".so", ".pyd")) and not _is_installed(path))


def _is_installed(path: str) -> bool:
    """Whether a path lies where Python keeps its own modules or installs others."""
    return _lies_in(path, _install_folders(tuple(sys.path)))


@lru_cache(maxsize=16_384)
def _lies_in(path: str, folders: tuple[str, ...]) -> bool:
    return any(spelling.startswith(folders) for spelling in _spellings(path))


@lru_cache(maxsize=16)
def _install_folders(import_path: tuple[Any, ...]) -> tuple[str, ...]:
    """The folders of the standard library, of installed packages and of this one, in all their spellings."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [str(Path(os.__file__).parent), str(Path(__file__).parents[1]), site.getusersitepackages()]
    # Those of another environment, which a cluster's module system may add to the path.
    folders += [str(entry) for entry in import_path if Path(str(entry)).name in ("site-packages", "dist-packages")]
    return tuple(spelling for folder in folders for spelling in _spellings(folder))


def _spellings(path: str) -> set[str]:
    """The path as it is written and with its links followed, since Homebrew and Nix install through links."""
    return {os.path.normcase(spelling) + os.sep for spelling in (path, os.path.realpath(path))}


class _Reads(threading.local):
    """The files that this thread has opened for reading, while it is inside `own_files_read`."""

    paths: set[Path] | None = None


_reads = _Reads()


@contextmanager
def own_files_read() -> Iterator[set[Path]]:
    """The files that the user's code has Python read inside. The set is filled on leaving.

    What a library reads while it is imported is left out, wherever it lies: that is the library's settings or cache.
    """
    _install_audit_hook()
    opened: set[Path] = set()
    own_files: set[Path] = set()
    _reads.paths = opened
    try:
        yield own_files
    finally:
        _reads.paths = None
    own_files.update(path for path in map(_source_of, opened) if _is_own_file(path))


@cache
def _install_audit_hook() -> None:
    """Have Python report each file that it opens. A hook cannot be removed, so this is done only once."""

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _reads.paths is not None:
            file, mode = arguments[:2]
            if mode == "r" and not isinstance(file, int) and not _is_importing_a_library(sys._getframe()):
                _reads.paths.add(Path(os.fsdecode(file)).absolute())

    sys.addaudithook(note)


def _is_importing_a_library(innermost: FrameType) -> bool:
    """Whether the innermost module that is being imported is an installed one."""
    for frame, _ in traceback.walk_stack(innermost):
        spec = frame.f_globals.get("__spec__")
        if frame.f_code.co_name == "<module>" and spec:
            return not is_local(spec)
    return False


def _source_of(path: Path) -> Path:
    """The source of a cached `.pyc` file. Any other path stands for itself."""
    if path.suffix == ".pyc":
        with suppress(ValueError):  # it is not in a cache
            return Path(source_from_cache(str(path)))
    return path


def _is_own_file(path: Path) -> bool:
    is_numba_cache = path.suffix in (".nbi", ".nbc")
    if is_numba_cache or str(path).startswith(_NOT_FILES) or _is_installed(str(path)):
        return False
    return path.is_file()
