"""A user's Python function, as the components that wrap one see it."""

import inspect
import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import PlainValidator

from bootstudy.components.component import Component


@dataclass(frozen=True, eq=False)
class UserFunction:
    """The function, the options a spec gave it, and a digest of its code and of all that the code reads."""

    function: Callable[..., Any]
    name: str
    digest: str
    options: Mapping[str, Any]
    parameters: Mapping[str, inspect.Parameter]

    def __call__(self, *arguments: Any, **offered: Any) -> Any:
        """Call it with those of the `offered` keywords that it names."""
        wanted = {key: value for key, value in offered.items() if key in self.parameters}
        return self.function(*arguments, **{**wanted, **self.options})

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

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        next(base for base in cls.__mro__ if "registry" in vars(base)).user_class = cls  # type: ignore[attr-defined]

    @property
    def name(self) -> str:
        return self.function.name

    @property
    def runs_user_code(self) -> bool:
        return True

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return super().definition(defaults=defaults) | {"name": "user"}


@contextmanager
def global_generators() -> Iterator[Callable[[np.random.Generator], None]]:
    """Offer a way to seed `np.random` and `random`, and restore both afterwards.

    A function that ignores its `rng` and draws from those is then reproducible all the same.
    """

    def seed(rng: np.random.Generator) -> None:
        np.random.seed(rng.integers(2**32, size=4))
        random.seed(int(rng.integers(2**63)))

    states = np.random.get_state(), random.getstate()
    try:
        yield seed
    finally:
        np.random.set_state(states[0])
        random.setstate(states[1])
