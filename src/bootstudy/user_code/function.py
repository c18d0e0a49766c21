"""A user's function, as the components that wrap one see it."""

import pickle
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property, partial
from operator import call
from typing import Annotated, Any, ClassVar, Self, TypeVar, cast

import numpy as np
from pydantic import PlainValidator, model_validator

from bootstudy.components import first_release
from bootstudy.components.component import FAMILIES, Component
from bootstudy.processes import board
from bootstudy.processes.messages import Packed
from bootstudy.user_code.calling import global_states, set_global_states
from bootstudy.user_code.guarding import current_guard, guarded
from bootstudy.user_code.python_source import InFile as InFile  # saved digests name it under this module
from bootstudy.user_code.python_source import PythonSource
from bootstudy.user_code.source import Arguments, Replications, Source

T = TypeVar("T")


def source_of(function: Source | Callable[..., Any]) -> Source:
    """The source of a function, which may be given as an object of Python's."""
    return function if isinstance(function, Source) else PythonSource(function)


class UserFunction:
    """A user's function with the options that a spec gave it, as they are when this is made.

    `digest` identifies the code and the options. `packed` is a copy of them for other processes, or None if not all
    that the function uses can be copied.
    """

    def __init__(self, function: Source | Callable[..., Any], options: Mapping[str, Any]) -> None:
        source = source_of(function)
        self._set_up(source, {name: source.option(name, value) for name, value in options.items()})
        self.digest, self.packed = self.source.snapshot(self.options)

    def _set_up(self, source: Source, options: Mapping[str, Any]) -> None:
        self.source = source
        self.options = dict(options)
        self.name = source.name
        self.parameters = source.parameters
        self.language = source.language
        self._keyword_names = source.keyword_names
        self._with_option: dict[tuple[str, str], UserFunction] = {}
        self._name_on_board = (self.name or "function").encode(errors="replace")[: board.NAME_BYTES]

    def with_option(self, name: str, value: str) -> "UserFunction":
        """A copy of this function that gets one more option."""
        if (name, value) not in self._with_option:
            self._with_option[name, value] = UserFunction(self.source, self.options | {name: value})
        return self._with_option[name, value]

    def __getstate__(self) -> Any:
        if self.packed is None:
            raise pickle.PicklingError(f"not all that {self.name} uses can be seen and copied")
        return self.digest, self.packed, type(self.source)

    def __setstate__(self, state: Any) -> None:
        self.digest, self.packed, kind_of_source = state
        self._set_up(*kind_of_source.from_copy(self.packed))

    @property
    def function(self) -> Any:
        """The function itself, ready for a call."""
        return self.source.function()

    def __call__(self, /, *arguments: Any, **offered: Any) -> Any:
        """Call the function with those of the `offered` keywords that it names."""
        return self.use(call, *arguments, **self.keywords(offered))

    def keywords(self, offered: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords to call the function with: its options, and those of the `offered` ones that it names."""
        return {key: value for key, value in offered.items() if key in self._keyword_names} | self.options

    def use(self, action: Callable[..., T], /, *arguments: Any, **keywords: Any) -> T:
        """Return `action(function, *arguments, **keywords)`, which counts as one call of the function.

        Every way into a user's function leads through here, so that a call can be timed, named and stopped.
        """
        if current_guard():
            return self._use_in_worker(action, arguments, keywords)
        function = self.source.function()
        status = board.current
        if status.function:  # the user's code has called bootstudy, and this is a part of that call
            return action(function, *arguments, **keywords)
        status.calls += 1
        status.function = self._name_on_board
        try:
            return action(function, *arguments, **keywords)
        finally:
            status.function = b""

    @cached_property
    def for_workers(self) -> Packed | None:
        """This object, pickled once for all workers, or None if it cannot be copied."""
        return None if self.packed is None else Packed(pickle.dumps(self))

    def _use_in_worker(self, action: Callable[..., T], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> T:
        """Do `use` in a worker that can be stopped. The generators here are left as if it had drawn from them."""
        task = _Use(action, arguments, keywords, global_states())
        self.source.function()  # for its imports, since its result may be of a class of its own
        result, states, global_after = guarded(task, self.for_workers, here=partial(task, self))
        for generator, state in zip(task.generators, states, strict=True):
            generator.bit_generator.state = state
        set_global_states(global_after)
        return cast(T, result)

    def call_on_sample(self, sample: Arguments, **offered: Any) -> Any:
        """Call the function on a sample's positional and named arguments."""
        positional, named = sample
        return self(*positional, **offered, **named)

    def call_on_samples(self, samples: Iterable[Arguments], **offered: Any) -> list[Any]:
        """The result of `call_on_sample` for each of the samples."""
        return self.source.call_in_turn(self.use, samples, self.keywords(offered))

    def replicated(
        self, replications: Replications, read: Callable[[Any], T]
    ) -> AbstractContextManager[Callable[[int], T]]:
        """Inside, a function that gives what `read` makes of the call in one of the replications, by its row."""
        return self.source.replicated(self.use, replications, read)

    def required(self, *, besides: tuple[str, ...] = ()) -> list[str]:
        """The parameters that have neither a default nor an option, and are not among `besides`."""
        names = []
        for name, parameter in self.parameters.items():
            if parameter.kind == "required" and name not in (*self.options, *besides):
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

    @model_validator(mode="after")
    def _refuse_what_its_language_lacks(self) -> Self:
        for name, reason in self.function.language.refusals.items():
            asks_for_it = name in self.offers and name in self.function.parameters
            if asks_for_it or (name in self.model_fields_set and getattr(self, name)):
                raise ValueError(f"{self.name} cannot have `{name}`: {reason}")
        for name, advice in self.function.language.foreign_parameters.items():
            if name in self.function.required(besides=self.offers):
                raise ValueError(f"{self.name} has the parameter `{name}`, but only {advice}")
        return self

    @property
    def is_released(self) -> bool:
        """Whether the first release took such a function in this family, and so handed it columns by position."""
        return self.function.language.is_released and first_release.had_functions(self.family_name)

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
