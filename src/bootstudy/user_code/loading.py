"""Load users' functions, and digest their code with everything it reads, so that an edit is noticed."""

import functools
import hashlib
import importlib
import inspect
import itertools
import os
import site
import sys
import sysconfig
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bootstudy.data_files.text import decode, read_bytes
from bootstudy.errors import unknown
from bootstudy.user_code.function import UserFunction

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]),
)
_serial = itertools.count()


class Loader:
    """Finds `my.py:trimean` beside a spec, or `package.module:function`. Each file is run once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.modules: dict[str, types.ModuleType] = {}

    def find(self, reference: str) -> Callable[..., Any]:
        source, _, name = (part.strip() for part in reference.rpartition(":"))
        if source not in self.modules:
            self.modules[source] = self._load(source)
        namespace = vars(self.modules[source])
        function = getattr(self.modules[source], name, None)
        if not callable(function):
            defined = [key for key, value in namespace.items() if callable(value) and not key.startswith("_")]
            raise ValueError(f"{source}: {unknown('function', name, defined)}")
        return function  # type: ignore[no-any-return]

    def _load(self, source: str) -> types.ModuleType:
        path = self.folder / (source if source.endswith(".py") else f"{source}.py")
        code = decode(read_bytes(path)) if source.endswith(".py") or os.path.isfile(path) else None  # noqa: PTH113
        try:
            return importlib.import_module(source) if code is None else _run_file(path, code)
        except (Exception, SystemExit) as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            where = f" at line {lines[-1]}" if lines else ""
            raise ValueError(f"loading {source} failed{where}: {type(error).__name__}: {error}") from None


def _run_file(path: Path, code: str) -> types.ModuleType:
    module = types.ModuleType(f"_bootstudy_user_{next(_serial)}")
    module.__file__ = str(path)
    with _private_imports(module, path.parent.resolve()):
        exec(compile(code, str(path), "exec"), vars(module))
    return module


@contextmanager
def _private_imports(module: types.ModuleType, folder: Path) -> Iterator[None]:
    """Let the file import its neighbours, then forget them all.

    A module that cannot be imported by name is pickled by value, so it reaches workers that lack the file,
    and the next load sees any edit.
    """
    known, writes_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # cached bytecode can outlive an edit made within the same second
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = writes_bytecode
        sys.path.remove(str(folder))
        for name in set(sys.modules) - known:
            file = getattr(sys.modules[name], "__file__", None) or ""
            if name == module.__name__ or (file.startswith(str(folder)) and not file.startswith(_INSTALLED)):
                del sys.modules[name]


def wrap(function: Callable[..., Any], options: Mapping[str, Any]) -> UserFunction:
    try:
        parameters = dict(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        parameters = {}
    name = getattr(function, "__name__", None) or getattr(getattr(function, "func", None), "__name__", "function")
    digest = hashlib.blake2b(digest_size=8)
    for part in _describe((function, dict(options)), {}):
        digest.update(part.encode(errors="replace") + b"\0")
    return UserFunction(function, name.strip("<>"), digest.hexdigest(), dict(options), parameters)


def _describe(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    """Text that changes whenever `value` would behave differently, and not with comments, paths or addresses."""
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        yield repr(value)
        return
    if id(value) in seen:
        yield "again"
        return
    if not isinstance(value, tuple | frozenset):
        seen[id(value)] = value  # holding it keeps its id from being reused
    yield type(value).__name__
    for part in _parts(value):
        yield from _describe(part, seen)
    yield "end"


def _parts(value: Any) -> list[Any]:
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, np.vectorize):
        return [value.pyfunc]
    if isinstance(value, types.FunctionType):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        if _is_installed(value.__globals__.get("__file__")):
            return [*_release(value.__module__), value.__qualname__, [part for part in closure if callable(part)]]
        read = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, read, vars(value)]
    if isinstance(value, types.ModuleType):
        own = hasattr(value, "__file__") and not _is_installed(value.__file__)
        return _members(value) if own else _release(value.__name__)
    if isinstance(value, type):
        return [
            value.__name__,
            *([value.__bases__, *_members(value)] if _is_users(value) else _release(value.__module__)),
        ]
    if wrapped := getattr(value, "__wrapped__", None):  # staticmethod, lru_cache, Numba
        return [wrapped]
    if _is_users(type(value)):
        return [
            type(value),
            getattr(value, "__dict__", None),
            [getattr(value, slot, None) for slot in getattr(value, "__slots__", ())],
        ]
    return [_content_hash(value)]


def _content_hash(value: Any) -> str:
    import joblib

    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen SciPy law also holds a random state
        return f"{value.dist.name}{value.args}{value.kwds}"
    try:
        return str(joblib.hash(value))
    except Exception:  # open files, locks and the like have no content to speak of
        return type(value).__name__


def _names(code: types.CodeType) -> list[str]:
    inner = (name for constant in code.co_consts if isinstance(constant, types.CodeType) for name in _names(constant))
    return [*code.co_names, *inner]


def _members(owner: Any) -> list[Any]:
    return [
        (name, member)
        for name, member in vars(owner).items()
        if not name.startswith("__") or inspect.isfunction(member)
    ]


def _is_installed(file: str | None) -> bool:
    return file is not None and file.startswith(_INSTALLED)


def _is_users(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    if module is None or cls.__module__ == "__main__":
        return True
    return hasattr(module, "__file__") and not _is_installed(module.__file__)


def _release(module: str | None) -> list[str]:
    """An installed module stands for itself by name and, if it is not a library of ours, by its source."""
    name = module or ""
    package = name.partition(".")[0]
    if package in ("numpy", "scipy", "pandas", "numba", "bootstudy", *sys.stdlib_module_names):
        return [name]
    file = getattr(sys.modules.get(name), "__file__", None)
    source = hashlib.blake2b(Path(file).read_bytes()).hexdigest() if file and Path(file).is_file() else ""
    return [name, str(getattr(sys.modules.get(package), "__version__", "")), source]
