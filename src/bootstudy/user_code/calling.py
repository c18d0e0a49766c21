"""The conditions under which users' code runs: its own imports, one thread at a time, and its warnings heard."""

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

# Users' code may draw from the global generators, and its imports and warnings are global too.
_LOCK = threading.RLock()
# Those that Python hides by default. When a ResourceWarning comes is up to the garbage collector.
_UNHEARD = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


class _State(threading.local):
    def __init__(self) -> None:
        self.depth = 0
        self.heard: list[str] | None = None
        self.active: Imports | None = None


_state = _State()


class Imports:
    """The local modules that one function sees. They stand in `sys.modules` only while it is in use."""

    def __init__(self, modules: dict[str, ModuleType], folder: str = "") -> None:
        self.modules, self.folder = modules, folder
        self._hidden: dict[str, ModuleType] = {}
        self.filters: list[Any] = []  # the warning filters that their loading set

    def names(self) -> list[str]:
        return list(self.modules)

    def find_spec(self, name: str, *_: Any) -> Any:
        return None

    def activate(self) -> None:
        if _state.active is not self and _state.depth:
            _deactivate()
            self._hidden = {name: sys.modules.pop(name) for name in self.names() if name in sys.modules}
            sys.modules.update(self.modules)
            sys.meta_path.insert(0, self)
            sys.path.extend(filter(None, [self.folder]))  # for compiled modules, which have no source
            cast(list[Any], warnings.filters)[:0] = self.filters
            _state.active = self


def _deactivate() -> None:
    if (active := _state.active) is not None:
        active.modules |= {name: sys.modules.pop(name) for name in active.names() if name in sys.modules}
        sys.modules.update(active._hidden)
        sys.meta_path.remove(active)
        cast(list[Any], warnings.filters)[:] = [one for one in warnings.filters if one not in active.filters]
        if active.folder and active.folder in sys.path:
            del sys.path[~sys.path[::-1].index(active.folder)]
        _state.active = None


@contextmanager
def user_code_scope(needed: bool = True) -> Iterator[None]:
    """Users' code may run inside. What it prints goes to standard error, and its warnings go to `captured_warnings`."""
    if not needed:
        yield
        return
    with _LOCK, warnings.catch_warnings(action="always"), redirect_stdout(sys.stderr):
        warnings.showwarning = _hear
        _state.depth += 1
        try:
            yield
        finally:
            _state.depth -= 1
            _deactivate()


def _hear(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if not issubclass(category, _UNHEARD):
        repeat([one_line(f"{category.__name__}: {message}")])


def repeat(texts: Iterable[str]) -> None:
    """Count these warnings again, for a method that reuses the work that gave them."""
    if (heard := _state.heard) is not None:
        heard.extend(text for text in texts if text not in heard and len(heard) < 20)


@contextmanager
def captured_warnings() -> Iterator[list[str]]:
    """The distinct warnings of users' code inside. Whoever listens outside hears them too."""
    outer, inner = _state.heard, list[str]()
    _state.heard = inner
    try:
        yield inner
    finally:
        _state.heard = outer
        repeat(inner)


def one_line(text: str) -> str:
    return " ".join(text.encode(errors="replace").decode().split())[:MAX_TEXT]


@contextmanager
def global_generators() -> Iterator[Callable[[np.random.Generator], None]]:
    """Offer a way to seed `np.random` and `random`, and restore both afterwards.

    A function that ignores its `rng` and draws from those is then reproducible all the same.
    """

    def seed(rng: np.random.Generator) -> None:
        np.random.seed(rng.integers(2**32, size=4))
        random.seed(int(rng.integers(2**63)))

    states = global_states()
    try:
        yield seed
    finally:
        set_global_states(states)


def global_states() -> tuple[Any, Any]:
    return np.random.get_state(), random.getstate()


def set_global_states(states: tuple[Any, Any]) -> None:
    np.random.set_state(states[0])
    random.setstate(states[1])
