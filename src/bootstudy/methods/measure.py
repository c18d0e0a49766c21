"""The base of all measures. It lies here, so that a measure that only one method needs can live beside it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, Self, TypeVar

from bootstudy.components.component import Component
from bootstudy.methods.columns import Declared
from bootstudy.methods.influence import Estimate, mean
from bootstudy.numerics.arrays import Array


@dataclass(frozen=True)
class Successes:
    """The columns of the replications in which a method did not fail."""

    columns: dict[str, Array]
    truth: float
    truth_error: float = 0.0  # if the true value is simulated

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self.columns["replication"])

    def select(self, rows: Array | slice) -> Self:
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()})


T = TypeVar("T")
Formula = Callable[[Successes], Estimate]


class EachPart(Protocol):
    def __call__(self, function: Callable[[Successes], T], /) -> Iterator[T]:
        """Its value on each part of the run. Every call reads the run again."""


class Measured(Protocol):
    """What a measure may know of a method."""

    @property
    def kind(self) -> str: ...

    @property
    def columns(self) -> Declared: ...

    @property
    def models(self) -> list[str]: ...

    @property
    def options(self) -> dict[str, bool | int | float | str]: ...

    @property
    def tests_truth(self) -> bool: ...

    @property
    def null_holds(self) -> bool | None: ...

    @property
    def side(self) -> str: ...

    @property
    def level(self) -> float: ...


class Measure(Component, family="measure"):
    """Summarises the outcomes of a series. Its docstring is its meaning, and `estimate` its formula."""

    # The outcome columns that it reads. A method has the measure if it declares them all.
    needs: ClassVar[tuple[str, ...]]
    # If not empty, the only kinds of method, and the only sides, for which it has a meaning.
    kinds: ClassVar[tuple[str, ...]] = ()
    sides: ClassVar[tuple[str, ...]] = ()
    is_proportion: ClassVar[bool] = False
    needs_truth: ClassVar[bool] = False
    # The highest power of the statistic that it averages. Its variance is finite if twice that moment is.
    power: ClassVar[int] = 0
    # Whether it counts something degenerate, and so is given only where it is not 0, and what to do about it.
    is_alarm: ClassVar[bool] = False
    advice: ClassVar[str] = ""
    # Whether tables repeat its meaning, since its unit or direction cannot be guessed from its name.
    explained: ClassVar[bool] = False
    # Its name on an axis, if not the name with spaces.
    words: ClassVar[str] = ""
    # Measures are listed by this, and then as they stand in their modules.
    place: ClassVar[int] = 0

    @classmethod
    def for_method(cls, method: Measured) -> list[Self]:
        suits = method.kind in (cls.kinds or [method.kind]) and method.side in (cls.sides or [method.side])
        return [cls()] if suits and method.columns.keys() >= set(cls.needs) else []

    def among(self, s: Successes) -> Successes:
        """The replications that it is taken over."""
        return s

    def estimate(self, s: Successes) -> Estimate:
        """By default the mean of the one column needed. A long run is given to it a part at a time."""
        (column,) = self.needs
        return mean(s[column])

    def over(self, each: EachPart) -> Formula:
        """Its `estimate`, once it knows whatever it must of the whole run."""
        return self.estimate

    def has_truth_in_outcomes(self, method: Measured) -> bool:
        """Whether the method was given the true value to compute the columns that this reads."""
        return False

    def normal_move(self, method: Measured, bias: float, step: float) -> float:
        """If so, how far it moves when that value rises by `step`, for normal estimates with this bias and SD 1."""
        raise NotImplementedError

    def has_infinite_variance(self, tail_index: float | None) -> bool:
        """For a statistic with this tail index. Its Monte Carlo standard error then means nothing."""
        return tail_index is not None and 2 * self.power >= tail_index > 0

    def nominal(self, method: Measured, truth: float | None) -> float | None:
        """The value that a perfect method would give, if there is one."""
        return None


class OfWholeRun(Measure):
    """A subclass gives `over`, since it is no function of averages alone."""

    def estimate(self, s: Successes) -> Estimate:
        return self.over(lambda function: iter([function(s)]))(s)
