"""R's values as Python holds them. Plain vectors are arrays or single values, and an unnamed list is a tuple."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from bootstudy.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Factor:
    """A column of text. `codes` count the `levels` from 0, and are negative where a value is missing."""

    codes: Array
    levels: tuple[str, ...]
    declares_order: bool = True  # which a character vector does not
    is_ordinal: bool = False  # as R's `ordered` makes it

    def tolist(self) -> list[str | None]:
        words = np.array([*self.levels, None], dtype=object)
        return list(words[np.maximum(self.codes, -1)])

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[str | None]:
        return iter(self.tolist())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if dtype is not None and np.dtype(dtype).kind != "O":  # levels such as "1" must not pass for numbers
            raise TypeError("it returned a factor or text where numbers were expected")
        return np.array(self.tolist(), dtype=object)

    def described(self) -> str:
        return f"a factor or text of length {len(self)}"


class NamedNumber(float):
    """One number that has a name, as `coef(fit)[2]` has. `value` keeps its type, which may be `bool` or `int`."""

    name: str
    value: float

    def __new__(cls, value: float, name: str) -> Self:
        number = super().__new__(cls, value)
        number.value = value
        number.name = name
        return number

    def __reduce__(self) -> Any:
        return NamedNumber, (self.value, self.name)

    def by_name(self) -> dict[str, Any]:
        return {self.name: self.value}

    def described(self) -> str:
        return f"a number called {self.name}"


@dataclass(frozen=True, eq=False)
class NamedVector:
    """Several numbers with names. Where names mean nothing, it serves as an array."""

    values: Array
    names: tuple[str, ...]

    def by_name(self) -> dict[str, Any]:
        """The numbers by their names. `TypeError` unless each has one of its own."""
        return _by_name(self.names, self.values.tolist(), "a vector")

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype)

    def described(self) -> str:
        return f"a vector of {len(self)} numbers"


@dataclass(frozen=True, eq=False)
class Limits:
    """The `conf.int` of a test, which knows its level."""

    values: Array
    level: float

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype)

    def described(self) -> str:
        return "an interval without names"


class NamedList(dict[str, Any]):
    """A list in which each entry has a name of its own."""

    @classmethod
    def of(cls, names: tuple[str, ...], entries: list[Any]) -> Self:
        return cls(_by_name(names, entries, "a list"))

    def described(self) -> str:
        return f"a list of {', '.join(list(self)[:8])}"


class Frame(NamedList):
    """A data frame, or a matrix whose columns have names. `row_names` is empty if the rows are only counted."""

    row_names: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        return list(self)

    @property
    def row_count(self) -> int:
        return len(next(iter(self.values()), ()))

    def described(self) -> str:
        return f"a table with the columns {', '.join(list(self)[:8])}"


@dataclass(frozen=True)
class FittedModel:
    """A model's table of coefficients, as its summary prints it."""

    coefficients: Frame
    df: float | None = None  # of its t tests, unless the table has them
    has_converged: bool = True
    # The numbers of the whole fit, such as the variance between studies.
    others: dict[str, float] = field(default_factory=dict)

    def described(self) -> str:
        return "a fitted model"


class HypothesisTest(dict[str, Any]):
    """An `htest`, with those of the entries in `hypothesis_test` of bridge/results.R that it has."""

    def described(self) -> str:
        return "the result of a test"


@dataclass(frozen=True)
class Unreadable:
    """Any other value, such as a function or a fit of an unknown kind."""

    description: str

    def described(self) -> str:
        return self.description


def _by_name(names: tuple[str, ...], values: list[Any], container: str) -> dict[str, Any]:
    entries = dict(zip(names, values, strict=True))
    if "" in entries:
        raise TypeError(f"it returned {container} in which entry {names.index('') + 1} has no name")
    if len(entries) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise TypeError(f"it returned {container} in which several entries are called {repeated}")
    return entries
