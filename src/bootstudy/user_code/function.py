"""A user's Python function, as the components that wrap one see it."""

import inspect
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from operator import call
from types import ModuleType
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar, cast

import numpy as np
from pydantic import PlainValidator

from bootstudy.components import first_release
from bootstudy.components.component import FAMILIES, Component
from bootstudy.processes import board
from bootstudy.processes.messages import Packed
from bootstudy.user_code.calling import Imports, global_states, set_global_states
from bootstudy.user_code.guarding import current_guard, guarded
from bootstudy.user_code.loading import Files
from bootstudy.user_code.snapshot import snapshot

T = TypeVar("T")


class InFile(NamedTuple):
    """A function by its name in a user's file."""

    files: Files
    name: str


def resolve(source: InFile | Callable[..., Any]) -> Any:
    """The function itself. A file is loaded for it, and the result is None if the file has no such name."""
    if isinstance(source, InFile):
        return getattr(source.files.load(), source.name, None)
    return source


def _signature(function: Callable[..., Any], *, follow_wrapped: bool) -> inspect.Signature:
    """The signature with its annotations unevaluated, since they may name what is imported for type checkers only."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, follow_wrapped=follow_wrapped, annotation_format=Format.FORWARDREF)
    return inspect.signature(function, follow_wrapped=follow_wrapped)


def _is_variadic(parameter: inspect.Parameter) -> bool:
    return parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)


def parameters_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The parameters of a function by name, or none if Python cannot tell them."""
    try:
        if inspect.isfunction(function):  # a wrapper that passes nothing on takes only what it names itself
            outermost = _signature(function, follow_wrapped=False).parameters
            if not any(map(_is_variadic, outermost.values())):
                return dict(outermost)
        return dict(_signature(function, follow_wrapped=True).parameters)
    except (TypeError, ValueError):
        return {}


def _name_of(function: Any) -> str:
    """The name of a function, or of the one inside a `partial`. That of a lambda loses its angle brackets."""
    if not hasattr(function, "__name__"):
        function = getattr(function, "func", None)
    name: str = getattr(function, "__name__", "function")
    return name.strip("<>")


class UserFunction:
    """A user's function with the options that a spec gave it, as they are when this is made.

    `digest` identifies the code and the options. `packed` is a copy of them for other processes, or None if not all
    that the function uses can be copied.
    """

    def __init__(self, source: InFile | Callable[..., Any], options: Mapping[str, Any]) -> None:
        self._set_up(source, options, {})
        self.digest, self.packed = snapshot((source, self.options))

    def _set_up(self, source: Any, options: Mapping[str, Any], modules: dict[str, ModuleType]) -> None:
        self._source = source
        self._with_option: dict[tuple[str, str], UserFunction] = {}
        self._function = resolve(source)
        self.options = dict(options)
        self._imports = source.files if isinstance(source, InFile) else Imports(modules)
        self.parameters = parameters_of(self._function)
        self.name = _name_of(self._function)
        self._name_on_board = (self.name or "function").encode(errors="replace")[: board.NAME_BYTES]

    def with_option(self, name: str, value: str) -> "UserFunction":
        """A copy of this function that gets one more option."""
        if (name, value) not in self._with_option:
            self._with_option[name, value] = UserFunction(self._source, self.options | {name: value})
        return self._with_option[name, value]

    def __getstate__(self) -> Any:
        if self.packed is None:
            raise pickle.PicklingError(f"not all that {self.name} uses can be seen and copied")
        return self.digest, self.packed

    def __setstate__(self, state: Any) -> None:
        self.digest, packed = state
        self.packed = packed
        (source, options), modules = pickle.loads(packed)
        self._set_up(source, options, modules)

    @property
    def function(self) -> Any:
        """The function itself, with its imports in place."""
        self._imports.activate()
        return self._function

    def __call__(self, /, *arguments: Any, **offered: Any) -> Any:
        """Call the function with those of the `offered` keywords that it names."""
        return self.use(call, *arguments, **self.keywords(offered))

    def keywords(self, offered: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords to call the function with: its options, and those of the `offered` ones that it names."""
        return {key: value for key, value in offered.items() if key in self.parameters} | self.options

    def use(self, action: Callable[..., T], /, *arguments: Any, **keywords: Any) -> T:
        """Return `action(function, *arguments, **keywords)`, which counts as one call of the function.

        Every way into a user's function leads through here, so that a call can be timed, named and stopped.
        """
        if current_guard():
            return self._use_in_worker(action, arguments, keywords)
        self._imports.activate()
        status = board.current
        if status.function:  # the user's code has called bootstudy, and this is a part of that call
            return action(self._function, *arguments, **keywords)
        status.calls += 1
        status.function = self._name_on_board
        try:
            return action(self._function, *arguments, **keywords)
        finally:
            status.function = b""

    @cached_property
    def for_workers(self) -> Packed | None:
        """This object, pickled once for all workers, or None if it cannot be copied."""
        return None if self.packed is None else Packed(pickle.dumps(self))

    def _use_in_worker(self, action: Callable[..., T], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> T:
        """Do `use` in a worker that can be stopped. The generators here are left as if it had drawn from them."""
        task = _Use(action, arguments, keywords, global_states())
        self._imports.activate()  # its result may be of a class of its own
        result, states, global_after = guarded(task, self.for_workers, here=partial(task, self))
        for generator, state in zip(task.generators, states, strict=True):
            generator.bit_generator.state = state
        set_global_states(global_after)
        return cast(T, result)

    def call_on_sample(self, sample: tuple[list[Any], dict[str, Any]], **offered: Any) -> Any:
        """Call the function on a sample's positional and named arguments."""
        positional, named = sample
        return self(*positional, **offered, **named)

    def required(self, *, besides: tuple[str, ...] = ()) -> list[str]:
        """The parameters that have neither a default nor an option, and are not among `besides`."""
        names = []
        for name, parameter in self.parameters.items():
            needs_value = parameter.default is parameter.empty and not _is_variadic(parameter)
            if needs_value and name not in (*self.options, *besides):
                names.append(name)
        return names

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        """What stands for the function in the definition of its component."""
        return {"code": self.digest}


@dataclass(frozen=True)
class _Use:
    """A use of a function in another process, with the random generators that it may draw from."""

    action: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    global_before: tuple[Any, Any]

    @property
    def generators(self) -> list[np.random.Generator]:
        values = (*self.arguments, *self.keywords.values())
        return [value for value in values if isinstance(value, np.random.Generator)]

    def __call__(self, function: UserFunction) -> tuple[Any, list[Any], tuple[Any, Any]]:
        """The result, and afterwards the states of the `generators` and of the global ones."""
        set_global_states(self.global_before)
        result = function.use(self.action, *self.arguments, **self.keywords)
        return result, [generator.bit_generator.state for generator in self.generators], global_states()


class UserComponent(Component):
    """Mixed into the one class per family that stands for users' functions."""

    function: Annotated[UserFunction, PlainValidator(lambda function: function)]
    # What the function is handed by keyword, if it asks.
    offers: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for family in FAMILIES.values():
            if family in cls.__mro__:
                family.user_class = cls

    @property
    def is_released(self) -> bool:
        """Whether the first release took a function in this family, and so handed it columns by position."""
        return first_release.had_functions(self.family_name)

    @property
    def offered(self) -> tuple[str, ...]:
        """The keywords of `offers`, with any that only the sample can tell from a column."""
        return self.offers

    @property
    def name(self) -> str:
        return self.function.name

    @property
    def runs_user_code(self) -> bool:
        return True

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return super().definition(defaults=defaults) | {"name": "user"}
