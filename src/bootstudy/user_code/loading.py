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
from typing import Any

from bootstudy.data_files.formats.text import decode, read_bytes
from bootstudy.processes.pool import prepare_early_worker
from bootstudy.user_code.calling import Imports, user_code_scope
from bootstudy.user_code.ownership import is_local, own_files_read

# The path of a module, its source (None for a bare folder), and a package's folders.
Source = tuple[str, str | None, list[str] | None]


def _is_taken(name: str) -> bool:
    return name in sys.stdlib_module_names or (name in sys.modules and not is_local(sys.modules[name]))


class Files(Imports):
    """A finder and loader of modules that reads each file once, so that what runs is what was identified."""

    def __init__(self, folder: str, entry: str, sources: dict[str, Source]) -> None:
        super().__init__({}, folder)
        self.entry, self.sources, self.token = entry, sources, uuid.uuid4().hex
        self.data: list[tuple[str, bytes]] = []  # the names and digests of the files that loading read

    @classmethod
    def open(cls, folder: Path, name: str) -> "Files | None":
        """The file `my.py` or the module `lib.tools`, beside a spec. None if it is not local."""
        if not name.endswith(".py"):
            files = cls(str(folder.resolve()), name, {})
            return files if files._read(name) else None
        path = (folder / name).absolute()
        entry = "_" * _is_taken(path.stem) + path.stem.replace(".", "_")
        return cls(str(path.parent.resolve()), entry, {entry: (str(path), decode(read_bytes(path)), None)})

    def load(self) -> ModuleType:
        if self.entry not in self.modules:
            with user_code_scope(), own_files_read() as read:
                self._read_imports()
                self.activate()
                before = list(warnings.filters)
                with self._own_numba_cache():
                    importlib.import_module(self.entry)
                self.filters = _filters_since(before) + _FILTERS_OF_IMPORTS.get(self._leading_imports(), [])
                self._read_imports()  # again, for a file that extends sys.path
            code = {Path(path) for path, _, _ in self.sources.values()} | {Path(sys.argv[0]).absolute()}
            self.data = sorted((path.name, hashlib.blake2b(path.read_bytes()).digest()) for path in read - code)
        return self.modules[self.entry]

    def give_worker_a_head_start(self) -> None:
        """Libraries can take seconds to import, which a worker may as well spend while this process does."""
        if imports := self._leading_imports():
            prepare_early_worker(partial(_import_ahead, imports))

    def _leading_imports(self) -> str:
        """The imports of installed modules that come before any of the user's own code could affect them."""
        module = _parsed(self.sources[self.entry][1] or "")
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
    def _own_numba_cache(self) -> Iterator[None]:
        """What `cache=True` kept may have been compiled with another value from another file."""
        with ExitStack() as stack:
            if any("numba" in (code or "") for _, code, _ in self.sources.values()):
                config = importlib.import_module("numba").config
                stack.callback(setattr, config, "CACHE_DIR", config.CACHE_DIR)
                config.CACHE_DIR = tempfile.mkdtemp(prefix="bootstudy-")
                weakref.finalize(self, shutil.rmtree, config.CACHE_DIR, ignore_errors=True)
            yield

    def names(self) -> list[str]:
        return list(self.sources)

    def identity(self) -> Any:
        """Comments and layout do not count."""
        return sorted(
            (name, ast.unparse(_parsed(code or ""))) for name, (_, code, _) in self.sources.items()
        ), self.data

    def __reduce__(self) -> Any:
        return _received, (self.token, self.data, self.folder, self.entry, self.sources)

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if not self._read(name):
            return None
        path, code, folders = self.sources[name]
        spec = ModuleSpec(name, self, origin=path)  # type: ignore[arg-type]
        spec.has_location, spec.submodule_search_locations = code is not None, folders
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path, code, _ = self.sources[module.__name__]
        exec(compile(code or "", path, "exec", dont_inherit=True), vars(module))

    def _read(self, name: str) -> bool:
        """Whether the module is local. If so, its source is now held."""
        parent, _, last = name.rpartition(".")
        if name not in self.sources and (self._read(parent) if parent else not _is_taken(name)):
            spec = PathFinder.find_spec(last, self.sources[parent][2] or [] if parent else [self.folder, *sys.path])
            if spec and is_local(spec):
                code = decode(read_bytes(Path(spec.origin))) if spec.origin else None
                folders = spec.submodule_search_locations
                self.sources[name] = spec.origin or "", code, None if folders is None else list(folders)
        return name in self.sources

    def _read_imports(self) -> None:
        """Hold what is imported anywhere, inside functions too, without running it."""
        importlib.invalidate_caches()
        scanned: set[str] = set()
        while name := min(self.sources.keys() - scanned, default=None):
            scanned.add(name)
            _, code, folders = self.sources[name]
            for imported in _imports(code or "", name if folders else name.rpartition(".")[0]):
                self._read(imported)


# The warning filters that `_import_ahead` set, which a file would otherwise have set by importing the same.
_FILTERS_OF_IMPORTS: dict[str, list[Any]] = {}
_RECEIVED: dict[str, Files] = {}


def _import_ahead(imports: str) -> None:
    with user_code_scope():
        before = list(warnings.filters)
        exec(imports, {})
        _FILTERS_OF_IMPORTS[imports] = _filters_since(before)


def _filters_since(before: list[Any]) -> list[Any]:
    return [one for one in warnings.filters if one not in before and one[0] in ("error", "ignore")]


def forget_received_files() -> None:
    """The next function that arrives runs its files again."""
    _RECEIVED.clear()


def _received(token: str, data: list[tuple[str, bytes]], *parts: Any) -> Files:
    """A worker loads the files once for each run."""
    if token not in _RECEIVED:
        if len(_RECEIVED) > 32:
            _RECEIVED.clear()
        (files := Files(*parts)).load()
        if other := {name for name, _ in set(files.data) - set(data)} & dict(data).keys():
            raise OSError(f"{min(other)} is not as it was when the run began")
        _RECEIVED[token] = files
    return _RECEIVED[token]


def _parsed(code: str) -> ast.AST:
    """A file that does not parse is refused when it is imported, if it ever is."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(code)
    except (SyntaxError, ValueError):
        return ast.Constant(code)


def _imports(code: str, package: str) -> Iterator[str]:
    for node in ast.walk(_parsed(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package.rsplit(".", node.level - 1)[0] if node.level else ""
            yield from (".".join(filter(None, (base, node.module, alias.name))) for alias in node.names)
