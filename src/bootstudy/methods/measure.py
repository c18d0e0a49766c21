"""The base of all measures. It lies here, so that a measure that only one method needs can live beside it."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, Self, TypeVar

import numpy as np

from bootstudy.components.component import Component
from bootstudy.methods.columns import Declared
from bootstudy.methods.influence import Estimate, mean
from bootstudy.numerics.arrays import Array, Number


@dataclass(frozen=True)
class Successes:
    """The columns of the replications in which a method did not fail."""

    columns: dict[str, Array]
    truth: Number  # one for all, or one for each if it differs by sample
    truth_error: float = 0.0  # if the true value is simulated
    shared_by: int = 1  # how many consecutive replications are dependent through their resamples

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self.columns["replication"])

    def select(self, rows: Array | slice) -> Self:
        """The replications that a mask, an array of positions or a slice picks."""
        truth = self.truth[rows] if isinstance(self.truth, np.ndarray) else self.truth
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()}, truth=truth)

    @property
    def truth_varies(self) -> bool:
        return isinstance(self.truth, np.ndarray)

    def about_truth(self, name: str) -> Array:
        """A column less the true value, if that differs by sample. Only this much of its spread is the method's."""
        return np.asarray(self[name] - self.truth) if self.truth_varies else self[name]

    def has_columns(self, names: tuple[str, ...]) -> bool:
        return self.columns.keys() >= set(names)


T = TypeVar("T")
Formula = Callable[[Successes], Estimate]
# `move(bias, step)` is the change in a measure when the true value rises by `step`, if the estimates are normal with
# this bias and an SD of 1.
NormalMove = Callable[[float, float], float]


class EachPart(Protocol):
    def __call__(self, function: Callable[[Successes], T], /) -> Iterator[T]:
        """The value of the function on each part of the run. Every call reads the run again."""


class MethodFacts(Protocol):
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
    def has_own_statistic(self) -> bool: ...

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
    # An alarm's note under a table. It may use {methods}, and their largest {value}, or that as a {percent}.
    note: ClassVar[str] = ""
    # Whether tables repeat its meaning, since its unit or direction cannot be guessed from its name.
    explained: ClassVar[bool] = False
    # Its name in a sentence, if not the name with spaces. Mathematics stands between dollar signs.
    words: ClassVar[str] = ""
    # The positive measures whose relative standard errors show whether a few replications dominate this one.
    gauges: ClassVar[tuple[str, ...]] = ()
    # Whether it is the square root of a mean, and so has half the relative standard error of that mean.
    is_root: ClassVar[bool] = False
    # Measures are listed by this, and then as they stand in their modules.
    place: ClassVar[int] = 0

    @classmethod
    def for_method(cls, method: MethodFacts) -> list[Self]:
        """The measures of this class that the method has: as a rule one or none."""
        if cls.kinds and method.kind not in cls.kinds:
            return []
        if cls.sides and method.side not in cls.sides:
            return []
        return [cls()] if method.columns.keys() >= set(cls.needs) else []

    @property
    def in_words(self) -> str:
        """Its name in a sentence."""
        return self.words or self.name.replace("_", " ")

    @property
    def explanation(self) -> str:
        """Its meaning for a reader. A class that stands for many measures says which this is."""
        return self.meaning()

    def among(self, s: Successes) -> Successes:
        """The replications that the measure is taken over."""
        return s

    @abstractmethod
    def estimate(self, s: Successes) -> Estimate:
        """The measure as a function of averages over these replications. A long run comes a part at a time."""

    def over(self, each_part: EachPart) -> Formula:
        """The formula to apply to each part of a run. The measure may first read the whole run, with `each_part`."""
        return self.estimate

    def incremental_formula(self) -> Formula | None:
        """A formula whose sums stay valid as the run grows. None if the measure must read a longer run anew."""
        return self.estimate

    def normal_move(self, method: MethodFacts) -> NormalMove | None:
        """How the measure follows the true value, if the method used that value to compute the columns that it reads.

        None if the method did not use it. A true value in the measure's own formula is declared by `needs_truth`.
        """
        return None

    def has_infinite_variance(self, tail_index: float | None) -> bool:
        """Whether its Monte Carlo standard error means nothing for a statistic with this tail index."""
        return tail_index is not None and 2 * self.power >= tail_index > 0

    def rests_on_few(self, count: int) -> bool:
        """Whether a few of so many replications decide it by its very definition, as they do a maximum."""
        return False

    def nominal(self, method: MethodFacts, truth: float | None) -> float | None:
        """The value that a perfect method would give, if there is one."""
        return None


class MeanOfColumn(Measure):
    """A measure that is the mean of the one column that it needs."""

    def estimate(self, s: Successes) -> Estimate:
        (column,) = self.needs
        return mean(s[column])


class OfWholeRun(Measure):
    """A measure that is no function of averages alone, such as a median. Its formula depends on the whole run."""

    @abstractmethod
    def over(self, each_part: EachPart) -> Formula:
        """Read the whole run with `each_part`, and return the formula to apply to each of its parts."""

    def estimate(self, s: Successes) -> Estimate:
        """The measure of a run that consists of these replications alone."""
        formula = self.over(lambda function: iter([function(s)]))
        return formula(s)

    def incremental_formula(self) -> None:
        return None
