"""The conditions under which users' code runs: its own imports, one thread at a time, and its warnings captured."""

import random
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from types import ModuleType
from typing import Any, cast

import numpy as np

MAX_TEXT = 200
_MAX_WARNINGS = 20

# Users' code may draw from the global generators, and its imports and warnings are global too.
LOCK = threading.RLock()
# The warnings that Python hides by default. When a ResourceWarning comes is up to the garbage collector.
_IGNORED_WARNINGS = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


class _State(threading.local):
    def __init__(self) -> None:
        self.depth = 0  # how many `user_code_scope`s this thread is in
        self.captured: list[str] | None = None  # the list of the innermost `captured_warnings`
        self.active: Imports | None = None
        self.restores_later = False  # whether the global generators are restored further out


_state = _State()


class Imports:
    """The local modules that one function sees. They stand in `sys.modules` only while it is in use."""

    def __init__(self, modules: dict[str, ModuleType], folder: str = "") -> None:
        self.modules = modules
        self.folder = folder
        self._hidden: dict[str, ModuleType] = {}  # the modules of the same names that they displace
        self.filters: list[Any] = []  # the warning filters that their loading set

    def names(self) -> list[str]:
        """The names of all these modules, with any that are not loaded yet."""
        return list(self.modules)

    def find_spec(self, name: str, *_: Any) -> Any:
        """Python's hook for finding a module that is not loaded yet. None leaves that to the other finders."""
        return None

    def activate(self) -> None:
        """Put these modules in `sys.modules`, until others are activated or the `user_code_scope` ends.

        Outside such a scope nothing is done.
        """
        if _state.active is self or not _state.depth:
            return
        _deactivate()
        self._hidden = _pop_modules(self.names())
        sys.modules.update(self.modules)
        sys.meta_path.insert(0, self)
        if self.folder:
            sys.path.append(self.folder)  # for compiled modules, which have no source
        cast(list[Any], warnings.filters)[:0] = self.filters
        _state.active = self


def _deactivate() -> None:
    """Undo the last `Imports.activate`, if it is still in force."""
    active = _state.active
    if active is None:
        return
    active.modules |= _pop_modules(active.names())
    sys.modules.update(active._hidden)
    sys.meta_path.remove(active)
    cast(list[Any], warnings.filters)[:] = [entry for entry in warnings.filters if entry not in active.filters]
    if active.folder and active.folder in sys.path:
        last_occurrence = len(sys.path) - 1 - sys.path[::-1].index(active.folder)
        del sys.path[last_occurrence]
    _state.active = None


def _pop_modules(names: Iterable[str]) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in names if name in sys.modules}


@contextmanager
def user_code_scope(needed: bool = True) -> Iterator[None]:
    """Users' code may run inside. What it prints goes to standard error, and its warnings go to `captured_warnings`."""
    if not needed:
        yield
        return
    with LOCK, warnings.catch_warnings(action="always"), redirect_stdout(sys.stderr):
        warnings.showwarning = _capture
        _state.depth += 1
        try:
            yield
        finally:
            _state.depth -= 1
            _deactivate()


def _capture(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if not issubclass(category, _IGNORED_WARNINGS):
        record_warnings([one_line(f"{category.__name__}: {message}")])


def record_warnings(texts: Iterable[str]) -> None:
    """Count these warnings again, for a method that reuses the work that gave them."""
    captured = _state.captured
    if captured is None:
        return
    for text in texts:
        if text not in captured and len(captured) < _MAX_WARNINGS:
            captured.append(text)


@contextmanager
def captured_warnings() -> Iterator[list[str]]:
    """The distinct warnings of users' code inside. An enclosing `captured_warnings` gets them too."""
    outer = _state.captured
    inner: list[str] = []
    _state.captured = inner
    try:
        yield inner
    finally:
        _state.captured = outer
        record_warnings(inner)


def one_line(text: str) -> str:
    """The text as one line of valid Unicode, cut to `MAX_TEXT` characters."""
    encodable = text.encode(errors="replace").decode()
    return " ".join(encodable.split())[:MAX_TEXT]


@contextmanager
def global_generators() -> Iterator[Callable[[np.random.Generator], None]]:
    """Offer a way to seed `np.random` and `random`, and restore both afterwards.

    A function that ignores its `rng` and draws from those is then reproducible all the same.
    """

    def seed(rng: np.random.Generator) -> None:
        np.random.seed(rng.integers(2**32, size=4))
        random.seed(int(rng.integers(2**63)))

    if _state.restores_later:
        _state.restores_later = False  # a function may call bootstudy in turn, and must find them as it left them
        try:
            yield seed
        finally:
            _state.restores_later = True
        return
    states = global_states()
    try:
        yield seed
    finally:
        set_global_states(states)


@contextmanager
def restoring_generators_once(needed: bool = True) -> Iterator[None]:
    """Restore the global generators at the end, and not after each `global_generators` inside, which takes long."""
    if not needed or _state.restores_later:
        yield
        return
    with global_generators():
        _state.restores_later = True
        try:
            yield
        finally:
            _state.restores_later = False


def global_states() -> tuple[Any, Any]:
    """The states of `np.random` and `random`, for `set_global_states`."""
    return np.random.get_state(), random.getstate()


def set_global_states(states: tuple[Any, Any]) -> None:
    numpy_state, python_state = states
    np.random.set_state(numpy_state)
    random.setstate(python_state)
