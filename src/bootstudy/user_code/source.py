"""Where a user's function comes from. A source gives its parameters, its digest and a way to call it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np

from bootstudy.user_code.language import Language

T = TypeVar("T")

# The positional and the named arguments of one call.
Arguments = tuple[Sequence[Any], dict[str, Any]]
# `UserFunction.use`, through which every call must go.
Use = Callable[..., Any]


class Parameter(NamedTuple):
    """One parameter of a function."""

    kind: Literal["required", "optional", "any positional", "any named"]
    default: float | None = None  # if it is a number


class Replications(NamedTuple):
    """A call of one function in each of several replications."""

    arguments: Callable[[int], Arguments]  # makes those of the call at a row
    keys: list[int]  # of the stream of random numbers of each call
    numbers: list[int]  # of the replications, or -1 where that is not known


def key_from(rng: np.random.Generator) -> int:
    """The key of the stream of a call that is given this generator, but cannot draw from it."""
    return int(rng.integers(2**63))


class Source(ABC):
    """A user's function in some language, without the options that a spec gives it."""

    language: ClassVar[Language]
    name: str
    parameters: dict[str, Parameter]

    @property
    def keyword_names(self) -> frozenset[str]:
        """The keywords that a call is given, if they are on offer."""
        return frozenset(self.parameters)

    @property
    def versions(self) -> dict[str, str]:
        """The versions of the software that it runs on, beyond bootstudy's own libraries."""
        return {}

    def option(self, name: str, value: Any) -> Any:
        """The value of an option as the function is to get it. `ValueError` if it cannot be given one like this."""
        return value

    @abstractmethod
    def snapshot(self, options: dict[str, Any]) -> tuple[str, bytes | None]:
        """A digest of the code and these options, and a copy of both for other processes if one can be made."""

    @classmethod
    @abstractmethod
    def from_copy(cls, packed: bytes) -> tuple[Self, Mapping[str, Any]]:
        """The source and the options in a copy that `snapshot` has made."""

    @abstractmethod
    def function(self) -> Any:
        """What Python calls, ready for a call."""

    @abstractmethod
    def call_in_turn(self, use: Use, samples: Iterable[Arguments], keywords: dict[str, Any]) -> list[Any]:
        """The result of the call on each sample, with these keywords too. The first exception ends them."""

    @abstractmethod
    def replicated(
        self, use: Use, replications: Replications, read: Callable[[Any], T]
    ) -> AbstractContextManager[Callable[[int], T]]:
        """Inside, a function that gives what `read` makes of the call at a row, or raises what that call raised.

        The random numbers of a call depend on its key alone. The rows are asked for in ascending order.
        """
