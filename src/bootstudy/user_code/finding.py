"""From `my.py:trimean`, `fits.R:cox` or `package.module:function` in a spec to the function."""

import importlib
import os
import sys
import traceback
import uuid
import warnings
from collections.abc import Iterable
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType

from bootstudy.errors import StudyWarning, unknown
from bootstudy.user_code.calling import captured_warnings, user_code_scope
from bootstudy.user_code.loading import Files
from bootstudy.user_code.python_source import InFile, PythonSource
from bootstudy.user_code.r.script import Script
from bootstudy.user_code.r.source import RSource, load_script
from bootstudy.user_code.snapshot import snapshot
from bootstudy.user_code.source import Source

# Each has an R process in every worker.
MAX_SCRIPTS = 16


class Finder:
    """Finds the functions that a spec names. It looks beside the spec first, and runs each file once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.loaded: dict[str, tuple[Files | None, ModuleType]] = {}
        self.scripts: dict[Path, Script] = {}
        self._study = uuid.uuid4().hex

    def find(self, reference: str) -> Source:
        """The function that `source:name` names."""
        source, _, name = (part.strip() for part in reference.rpartition(":"))
        if source.lower().endswith(".r"):
            return RSource(self._script(source), name)
        if source.endswith(":"):
            raise ValueError(
                f'to call a package of R\'s, write {name} <- {reference} in a file, and name "fits.R:{name}"'
            )
        if source not in self.loaded:
            self.loaded[source] = self._load(source)
        files, module = self.loaded[source]
        function = getattr(module, name, None)
        if not callable(function):
            defined = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
            raise ValueError(f"{source}: {unknown('function', name, defined)}")
        return PythonSource(InFile(files, name) if files else function)

    def _script(self, file: str) -> Script:
        path = Path(os.path.normpath(file))
        if path not in self.scripts:
            if len(self.scripts) == MAX_SCRIPTS:
                raise ValueError(f"a spec may name {MAX_SCRIPTS} files of R; let one file `source` the others")
            self.scripts[path] = load_script(self.folder, path, self._study)
        return self.scripts[path]

    def _load(self, source: str) -> tuple[Files | None, ModuleType]:
        """The local files of a source, and its module.

        There are no files if the module is installed, or if it uses a value that was changed in memory.
        """
        is_file_stem = os.path.isfile(self.folder / f"{source}.py")  # noqa: PTH113
        files = Files.open(self.folder, f"{source}.py" if is_file_stem else source)
        changed: list[str] = []
        try:
            with captured_warnings() as captured, redirect_stdout(sys.stderr):
                if files is None:
                    module = importlib.import_module(source)
                else:
                    files.give_worker_a_head_start()
                    module = files.load()
                    imported = _imported_by_caller(files, with_entry=not source.endswith(".py"))
                    changed = _changed_in_memory(files, imported)
                    if changed:
                        module = _copy(files, loaded=imported).load()
                        files = None
        except (Exception, SystemExit) as error:
            where = _at_line(error, files) if files else ""
            raise ValueError(f"loading {source} failed{where}: {type(error).__name__}: {error}") from None
        if changed:
            problem = f"{changed[0]} in memory differs from its file, and {source} uses the one in memory"
            warnings.warn(f"{problem}. If you edited the file, reload the module", StudyWarning, stacklevel=2)
        for text in captured:
            warnings.warn(f"loading {source} gave {text}", StudyWarning, stacklevel=2)
        return files, module


def _at_line(error: BaseException, files: Files) -> str:
    """Words for the last line of the entry file that the error passed through. Empty if it passed through none."""
    path = files.sources[files.entry].path
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    return f" at line {lines[-1]}" if lines else ""


def _imported_by_caller(files: Files, *, with_entry: bool) -> dict[str, ModuleType]:
    """The modules of these files that the caller has imported too."""
    imported = {}
    for name, source in files.sources.items():
        module = sys.modules.get(name)
        is_same_file = getattr(module, "__file__", None) == source.path
        if module and is_same_file and (with_entry or name != files.entry):
            imported[name] = module
    return imported


def _changed_in_memory(files: Files, imported: dict[str, ModuleType]) -> list[str]:
    """The names in those modules whose values are not what their files give, if their files always give the same."""
    if not imported:
        return []
    in_memory = _digests(imported)
    in_files = _digests_in(files, imported)
    differing = [name for name in in_files if in_memory.get(name) != in_files[name]]
    if not differing:
        return []
    on_second_load = _digests_in(_copy(files, loaded={}), imported)
    return [name for name in differing if on_second_load.get(name) == in_files[name]]


def _digests(modules: dict[str, ModuleType]) -> dict[str, str]:
    """A digest of each member of the modules, by its dotted name. Members such as `__file__` are left out."""
    members = [(f"{name}.{key}", value) for name, module in modules.items() for key, value in vars(module).items()]
    return {name: snapshot(value)[0] for name, value in members if ".__" not in name}


def _digests_in(files: Files, names: Iterable[str]) -> dict[str, str]:
    """The `_digests` of the modules with these names, as the files define them."""
    files.load()
    with user_code_scope():
        files.activate()
        return _digests({name: importlib.import_module(name) for name in names})


def _copy(files: Files, loaded: dict[str, ModuleType]) -> Files:
    """A copy of the files, in which only these modules count as loaded."""
    copy = Files(files.folder, files.entry, files.sources)
    copy.modules = dict(loaded)
    return copy
