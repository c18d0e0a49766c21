"""A user's Python function, as the components that wrap one see it."""

import inspect
import pickle
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import PlainValidator

from bootstudy.components.component import Component
from bootstudy.user_code.calling import Imports
from bootstudy.user_code.loading import Files
from bootstudy.user_code.snapshot import snapshot


class InFile(NamedTuple):
    """A function by its name in a user's file."""

    files: Files
    name: str


def resolve(source: InFile | Callable[..., Any]) -> Any:
    return getattr(source.files.load(), source.name, None) if isinstance(source, InFile) else source


def parameters_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    try:
        if inspect.isfunction(function):  # a wrapper that passes nothing on takes only what it names itself
            own = inspect.signature(function, follow_wrapped=False).parameters
            if not any(one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD) for one in own.values()):
                return dict(own)
        return dict(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return {}


class UserFunction:
    """The function with the options that a spec gave it, as they are when this is made."""

    def __init__(self, source: InFile | Callable[..., Any], options: Mapping[str, Any]) -> None:
        self._set_up(source, options, {})
        self.digest, self.packed = snapshot((source, self.options))

    def _set_up(self, source: Any, options: Mapping[str, Any], modules: dict[str, ModuleType]) -> None:
        self._function, self.options = resolve(source), dict(options)
        self._imports = source.files if isinstance(source, InFile) else Imports(modules)
        self.parameters = parameters_of(self._function)
        named = self._function if hasattr(self._function, "__name__") else getattr(self._function, "func", None)
        self.name: str = getattr(named, "__name__", "function").strip("<>")

    def __getstate__(self) -> Any:
        return self.digest, self.packed

    def __setstate__(self, state: Any) -> None:
        self.digest, self.packed = state
        (source, options), modules = pickle.loads(state[1])
        self._set_up(source, options, modules)

    @property
    def function(self) -> Any:
        """The function itself, with its imports in place."""
        self._imports.activate()
        return self._function

    def __call__(self, *arguments: Any, **offered: Any) -> Any:
        """Call it with those of the `offered` keywords that it names."""
        wanted = {key: value for key, value in offered.items() if key in self.parameters}
        return self.function(*arguments, **{**wanted, **self.options})

    def on(self, sample: tuple[list[Any], dict[str, Any]], **offered: Any) -> Any:
        """Call it on a sample's positional and named arguments."""
        return self(*sample[0], **offered, **sample[1])

    def required(self, *, besides: tuple[str, ...] = ()) -> list[str]:
        """The parameters that have neither a default nor an option."""
        return [
            name
            for name, parameter in self.parameters.items()
            if parameter.default is parameter.empty
            and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            and name not in (*self.options, *besides)
        ]

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return {"code": self.digest}


class UserComponent(Component):
    """Mixed into the one class per family that stands for users' functions."""

    function: Annotated[UserFunction, PlainValidator(lambda function: function)]
    # What the function is handed by keyword, if it asks.
    offers: ClassVar[tuple[str, ...]] = ()
    # Whether the first release took a function here, and so handed it columns by position.
    is_released: ClassVar[bool] = False

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for family in (base for base in cls.__mro__ if "registry" in vars(base)):
            family.user_class = cls  # type: ignore[attr-defined]

    @property
    def offered(self) -> tuple[str, ...]:
        """Its `offers`, with any that only the sample can tell from a column."""
        return self.offers

    @property
    def name(self) -> str:
        return self.function.name

    @property
    def runs_user_code(self) -> bool:
        return True

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return super().definition(defaults=defaults) | {"name": "user"}
