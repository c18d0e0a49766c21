"""A user's file, with the local files that it imports: identified by their source, and sent to workers as that."""

import ast
import hashlib
import importlib
import shutil
import sys
import tempfile
import uuid
import warnings
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from bootstudy.data_files.formats.text import decode, read_bytes
from bootstudy.processes.pool import prepare_early_worker
from bootstudy.user_code.calling import Imports, user_code_scope
from bootstudy.user_code.ownership import is_local, own_files_read

_MAX_RECEIVED = 32


class Source(NamedTuple):
    """A local module as it was read."""

    path: str
    code: str | None  # None for a bare folder
    folders: list[str] | None  # those of a package


def _is_taken(name: str) -> bool:
    """Whether the name belongs to the standard library, or to an installed module that has been imported."""
    return name in sys.stdlib_module_names or (name in sys.modules and not is_local(sys.modules[name]))


class Files(Imports):
    """A finder and loader of modules that reads each file once, so that what runs is what was identified."""

    def __init__(self, folder: str, entry: str, sources: dict[str, Source]) -> None:
        super().__init__({}, folder)
        self.entry = entry  # the name of the module that the spec refers to
        self.sources = sources
        self.token = uuid.uuid4().hex
        self.data: list[tuple[str, bytes]] = []  # the names and digests of the files that loading read

    @classmethod
    def open(cls, folder: Path, name: str) -> "Files | None":
        """The file `my.py` or the module `lib.tools`, beside a spec. None if it is not local."""
        if not name.endswith(".py"):
            files = cls(str(folder.resolve()), name, {})
            return files if files._read(name) else None
        path = (folder / name).absolute()
        entry = path.stem.replace(".", "_")
        if _is_taken(path.stem):
            entry = f"_{entry}"
        source = Source(str(path), code=decode(read_bytes(path)), folders=None)
        return cls(str(path.parent.resolve()), entry, {entry: source})

    def load(self) -> ModuleType:
        """The entry module, which is run the first time that it is asked for."""
        if self.entry not in self.modules:
            with user_code_scope(), own_files_read() as files_read:
                self._import_entry()
            code_files = {Path(source.path) for source in self.sources.values()} | {Path(sys.argv[0]).absolute()}
            data_files = files_read - code_files
            self.data = sorted((path.name, hashlib.blake2b(path.read_bytes()).digest()) for path in data_files)
        return self.modules[self.entry]

    def _import_entry(self) -> None:
        self._read_imports()
        self.activate()
        filters_before = list(warnings.filters)
        with self._private_numba_cache():
            importlib.import_module(self.entry)
        self.filters = _filters_since(filters_before) + _FILTERS_OF_IMPORTS.get(self._leading_imports(), [])
        self._read_imports()  # again, for a file that extends sys.path

    def give_worker_a_head_start(self) -> None:
        """Let a worker import the file's libraries while this process does, since that can take seconds."""
        imports = self._leading_imports()
        if imports:
            prepare_early_worker(partial(_import_ahead, imports))

    def _leading_imports(self) -> str:
        """The imports of installed modules that come before any of the user's own code could affect them."""
        module = _parsed(self.sources[self.entry].code or "")
        if not isinstance(module, ast.Module) or "." in self.entry:
            return ""
        statements = module.body[1:] if ast.get_docstring(module) else module.body
        lines = []
        for statement in statements:
            if not isinstance(statement, ast.Import | ast.ImportFrom):
                break
            line = ast.unparse(statement)
            if any(self._read(name.partition(".")[0]) for name in _imports(line, self.entry)):
                break
            lines.append(line)
        return "\n".join(lines)

    @contextmanager
    def _private_numba_cache(self) -> Iterator[None]:
        """Inside, Numba caches in a new temporary folder.

        What `cache=True` kept earlier may have been compiled with another value from another file.
        """
        with ExitStack() as stack:
            if any("numba" in (source.code or "") for source in self.sources.values()):
                config = importlib.import_module("numba").config
                stack.callback(setattr, config, "CACHE_DIR", config.CACHE_DIR)
                config.CACHE_DIR = tempfile.mkdtemp(prefix="bootstudy-")
                weakref.finalize(self, shutil.rmtree, config.CACHE_DIR, ignore_errors=True)
            yield

    def names(self) -> list[str]:
        return list(self.sources)

    def identity(self) -> Any:
        """What identifies the files: their code without comments and layout, and the data that loading read."""
        code = sorted((name, ast.unparse(_parsed(source.code or ""))) for name, source in self.sources.items())
        return code, self.data

    def __reduce__(self) -> Any:
        return _received, (self.token, self.data, self.folder, self.entry, self.sources)

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if not self._read(name):
            return None
        source = self.sources[name]
        spec = ModuleSpec(name, self, origin=source.path)  # type: ignore[arg-type]
        spec.has_location = source.code is not None
        spec.submodule_search_locations = source.folders
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        exec(compile(source.code or "", source.path, "exec", dont_inherit=True), vars(module))

    def _read(self, name: str) -> bool:
        """Whether the module is local. If so, its source is now held."""
        if name in self.sources:
            return True
        spec = self._locate(name)
        if not spec or not is_local(spec):
            return False
        code = decode(read_bytes(Path(spec.origin))) if spec.origin else None
        folders = spec.submodule_search_locations
        self.sources[name] = Source(spec.origin or "", code, None if folders is None else list(folders))
        return True

    def _locate(self, name: str) -> ModuleSpec | None:
        """Where a module lies, unless its name is taken or its package is not local."""
        package, _, last = name.rpartition(".")
        if not package:
            return None if _is_taken(name) else PathFinder.find_spec(last, [self.folder, *sys.path])
        if not self._read(package):
            return None
        return PathFinder.find_spec(last, self.sources[package].folders or [])

    def _read_imports(self) -> None:
        """Hold what is imported anywhere, inside functions too, without running it."""
        importlib.invalidate_caches()
        scanned: set[str] = set()
        while self.sources.keys() - scanned:
            name = min(self.sources.keys() - scanned)
            scanned.add(name)
            source = self.sources[name]
            package = name if source.folders else name.rpartition(".")[0]
            for imported in _imports(source.code or "", package):
                self._read(imported)


# The warning filters that `_import_ahead` set, which a file would otherwise have set by importing the same.
_FILTERS_OF_IMPORTS: dict[str, list[Any]] = {}
# In a worker: the files that have arrived and are loaded, by their tokens.
_RECEIVED: dict[str, Files] = {}


def _import_ahead(imports: str) -> None:
    """Run these import statements, and keep the warning filters that they set."""
    with user_code_scope():
        before = list(warnings.filters)
        exec(imports, {})
        _FILTERS_OF_IMPORTS[imports] = _filters_since(before)


def _filters_since(before: list[Any]) -> list[Any]:
    """The warning filters that have been added, of those that raise or ignore a warning."""
    return [entry for entry in warnings.filters if entry not in before and entry[0] in ("error", "ignore")]


def forget_received_files() -> None:
    """Make the next function that arrives run its files again."""
    _RECEIVED.clear()


def _received(token: str, data: list[tuple[str, bytes]], folder: str, entry: str, sources: dict[str, Source]) -> Files:
    """The `Files` that were pickled, loaded. A worker loads them once for each run."""
    if token in _RECEIVED:
        return _RECEIVED[token]
    if len(_RECEIVED) > _MAX_RECEIVED:
        _RECEIVED.clear()
    files = Files(folder, entry, sources)
    files.load()
    read_by_parent = {name for name, _ in data}
    changed = [name for name, digest in files.data if name in read_by_parent and (name, digest) not in data]
    if changed:
        raise OSError(f"{min(changed)} is not as it was when the run began")
    _RECEIVED[token] = files
    return files


def _parsed(code: str) -> ast.AST:
    """The syntax tree, or the text as a constant if it does not parse. Such a file is refused when it is imported."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(code)
    except (SyntaxError, ValueError):
        return ast.Constant(code)


def _imports(code: str, package: str) -> Iterator[str]:
    """The absolute names of all that the code imports. `from a import b` gives `a.b`, though b may be no module."""
    for node in ast.walk(_parsed(code)):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield alias.name
        elif isinstance(node, ast.ImportFrom):
            base = package.rsplit(".", node.level - 1)[0] if node.level else ""
            for alias in node.names:
                yield ".".join(part for part in (base, node.module, alias.name) if part)
