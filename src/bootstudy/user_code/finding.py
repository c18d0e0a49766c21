"""From `my.py:trimean` or `package.module:function` in a spec to the function."""

import importlib
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

from bootstudy.errors import StudyWarning, unknown
from bootstudy.user_code.calling import captured_warnings, user_code_scope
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
            with captured_warnings() as heard, redirect_stdout(sys.stderr):
                if files:
                    files.give_worker_a_head_start()
                module = files.load() if files else importlib.import_module(source)
                imported = _imported(files, with_entry=not source.endswith(".py")) if files else {}
                changed = _changed_in_memory(files, imported) if files else []
                if files and changed:
                    module, files = _copy(files, imported).load(), None
        except (Exception, SystemExit) as error:
            path = files and files.sources[files.entry][0]
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
            where = f" at line {lines[-1]}" if lines else ""
            raise ValueError(f"loading {source} failed{where}: {type(error).__name__}: {error}") from None
        if changed:
            problem = f"{changed[0]} in memory differs from its file, and {source} uses the one in memory"
            warnings.warn(f"{problem}. If you edited the file, reload the module", StudyWarning, stacklevel=2)
        for text in heard:
            warnings.warn(f"loading {source} gave {text}", StudyWarning, stacklevel=2)
        return files, module


def _imported(files: Files, *, with_entry: bool) -> dict[str, ModuleType]:
    """The modules of these files that the caller has imported too."""
    return {
        name: module
        for name, (path, _, _) in files.sources.items()
        if (module := sys.modules.get(name)) and getattr(module, "__file__", None) == path
        if with_entry or name != files.entry
    }


def _changed_in_memory(files: Files, imported: dict[str, ModuleType]) -> list[str]:
    """The names in those modules whose values are not what their files give, if their files always give the same."""
    if not imported:
        return []
    theirs, ours = _digests(imported), _digests_in(files, imported)
    differing = [name for name in ours if theirs.get(name) != ours[name]]
    again = _digests_in(_copy(files, {}), imported) if differing else {}
    return [name for name in differing if again.get(name) == ours[name]]


def _digests(modules: dict[str, ModuleType]) -> dict[str, str]:
    members = ((f"{name}.{key}", value) for name, module in modules.items() for key, value in vars(module).items())
    return {name: snapshot(value)[0] for name, value in list(members) if ".__" not in name}


def _digests_in(files: Files, names: Iterable[str]) -> dict[str, str]:
    files.load()
    with user_code_scope():
        files.activate()
        return _digests({name: importlib.import_module(name) for name in names})


def _copy(files: Files, kept: dict[str, ModuleType]) -> Files:
    again = Files(files.folder, files.entry, files.sources)
    again.modules = dict(kept)
    return again
