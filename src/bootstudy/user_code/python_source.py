"""A function in Python as a source: one that a user's file defines, or an object in memory."""

import inspect
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from operator import call
from types import ModuleType
from typing import Any, NamedTuple, Self, TypeVar, cast

from bootstudy.processes import board
from bootstudy.user_code.calling import Imports, global_generators
from bootstudy.user_code.language import Python
from bootstudy.user_code.loading import Files
from bootstudy.user_code.seeding import generator_after_globals
from bootstudy.user_code.snapshot import snapshot
from bootstudy.user_code.source import Arguments, Parameter, Replications, Source, Use
from bootstudy.user_code.watching import GlobalSeeding

T = TypeVar("T")


class InFile(NamedTuple):
    """A function by its name in a user's file."""

    files: Files
    name: str


# The digests of saved results have the class under this module, which imports it.
InFile.__module__ = "bootstudy.user_code.function"


class PythonSource(Source):
    """A function that runs in this process. `modules` are the local ones that an object imports when it is called."""

    language = Python()

    def __init__(self, origin: InFile | Callable[..., Any], modules: dict[str, ModuleType] | None = None) -> None:
        self._origin = origin
        self._function: Any = origin
        self._imports = Imports(modules or {})
        if isinstance(origin, InFile):
            self._function = getattr(origin.files.load(), origin.name, None)
            self._imports = origin.files
        self.name = _name_of(self._function)
        parameters = signature_of(self._function).parameters
        self.parameters = {name: _described(parameter) for name, parameter in parameters.items()}

    def snapshot(self, options: dict[str, Any]) -> tuple[str, bytes | None]:
        return snapshot((self._origin, options))

    @classmethod
    def from_copy(cls, packed: bytes) -> tuple[Self, Mapping[str, Any]]:
        (origin, options), modules = pickle.loads(packed)
        return cls(origin, modules), options

    def function(self) -> Any:
        self._imports.activate()
        return self._function

    def call_in_turn(self, use: Use, samples: Iterable[Arguments], keywords: dict[str, Any]) -> list[Any]:
        return [use(call, *positional, **(keywords | named if named else keywords)) for positional, named in samples]

    @contextmanager
    def replicated(
        self, use: Use, replications: Replications, read: Callable[[Any], T]
    ) -> Iterator[Callable[[int], T]]:
        keys = replications.keys
        asks_for_rng = "rng" in self.parameters
        seeding = GlobalSeeding(len(keys))

        def call_once(row: int) -> T:
            positional, named = replications.arguments(row)
            if asks_for_rng and "rng" not in named:
                named["rng"] = generator_after_globals(keys[row])
            board.current.narrow_to(replications.numbers[row])
            try:  # a library may put off some of its work until the result is read, so that is timed too
                return cast(T, use(lambda function: read(function(*positional, **named))))
            finally:
                board.current.narrow_to(-1)

        with global_generators(), seeding.watching():
            yield lambda row: seeding.call(keys[row], partial(call_once, row))


def _signature(function: Callable[..., Any], *, follow_wrapped: bool) -> inspect.Signature:
    """The signature with its annotations unevaluated, since they may name what is imported for type checkers only."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, follow_wrapped=follow_wrapped, annotation_format=Format.FORWARDREF)
    return inspect.signature(function, follow_wrapped=follow_wrapped)


def _is_variadic(parameter: inspect.Parameter) -> bool:
    return parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """The signature of a function. It has no parameters if Python cannot tell them."""
    try:
        if inspect.isfunction(function):  # a wrapper that passes nothing on takes only what it names itself
            outermost = _signature(function, follow_wrapped=False)
            if not any(map(_is_variadic, outermost.parameters.values())):
                return outermost
        return _signature(function, follow_wrapped=True)
    except (TypeError, ValueError):
        return inspect.Signature()


def _described(parameter: inspect.Parameter) -> Parameter:
    if parameter.kind is parameter.VAR_POSITIONAL:
        return Parameter("any positional")
    if parameter.kind is parameter.VAR_KEYWORD:
        return Parameter("any named")
    if parameter.default is parameter.empty:
        return Parameter("required")
    return Parameter("optional", parameter.default if isinstance(parameter.default, int | float) else None)


def _name_of(function: Any) -> str:
    """The name of a function, or of the one inside a `partial`. That of a lambda loses its angle brackets."""
    if not hasattr(function, "__name__"):
        function = getattr(function, "func", None)
    name: str = getattr(function, "__name__", "function")
    return name.strip("<>")
