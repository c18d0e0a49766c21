"""From `my.py:trimean` or `package.module:function` in a spec to the function."""

import importlib
import os
import sys
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from bootstudy.errors import StudyWarning, unknown
from bootstudy.user_code.calling import calling, overheard
from bootstudy.user_code.function import InFile
from bootstudy.user_code.loading import Files
from bootstudy.user_code.snapshot import snapshot


class Finder:
    """Looks beside a spec first. Each file is run once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.loaded: dict[str, tuple[Files | None, ModuleType]] = {}

    def find(self, reference: str) -> InFile | Callable[..., Any]:
        source, _, name = (part.strip() for part in reference.rpartition(":"))
        if source not in self.loaded:
            self.loaded[source] = self._load(source)
        files, module = self.loaded[source]
        if not callable(function := getattr(module, name, None)):
            defined = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
            raise ValueError(f"{source}: {unknown('function', name, defined)}")
        return InFile(files, name) if files else function

    def _load(self, source: str) -> tuple[Files | None, ModuleType]:
        files = Files.open(self.folder, f"{source}.py" if os.path.isfile(self.folder / f"{source}.py") else source)  # noqa: PTH113
        try:
            with overheard() as heard:
                module = files.load() if files else importlib.import_module(source)
                if files and (changed := _changed_in_memory(files, with_entry=not source.endswith(".py"))):
                    module, files = _load_over(files, changed), None
        except (Exception, SystemExit) as error:
            path = files and files.sources[files.entry][0]
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
            where = f" at line {lines[-1]}" if lines else ""
            raise ValueError(f"loading {source} failed{where}: {type(error).__name__}: {error}") from None
        for text in heard:
            warnings.warn(f"loading {source} gave {text}", StudyWarning, stacklevel=2)
        return files, module


def _changed_in_memory(files: Files, *, with_entry: bool) -> dict[str, ModuleType]:
    """The modules of these files that the caller has imported too, if one of them is not as its file gives it."""
    imported = {
        name: module
        for name, (path, _, _) in files.sources.items()
        if (module := sys.modules.get(name)) and getattr(module, "__file__", None) == path
        if with_entry or name != files.entry
    }
    theirs = [snapshot(module)[0] for module in imported.values()]
    with calling():
        files.activate()
        ours = [snapshot(importlib.import_module(name))[0] for name in imported]
    return imported if theirs != ours else {}


def _load_over(files: Files, imported: dict[str, ModuleType]) -> ModuleType:
    """Its functions then count as objects in memory."""
    again = Files(files.folder, files.entry, files.sources)
    again.modules = dict(imported)
    return again.load()
