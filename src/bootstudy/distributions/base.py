"""The base of all distributions."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bootstudy.components.component import Component
from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial, plus
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions, Structure, take_columns
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic

# Where the distribution function is flat at p, the p-quantile is the midpoint, as in a sample. Looking this
# little to either side of p finds the two ends.
SLIVER = 1e-12
# Where a table has clusters, its columns find their sizes under this name, which no column can have.
CLUSTER_SIZES = "cluster sizes"
# The options that stretch a distribution about its location.
_SCALE_OPTIONS = {"sd", "variance", "scale"}

# Options that differ from row to row of a table, each with its expression in the earlier columns.
RowParameters = tuple[tuple[str, RowFormula], ...]


class Stack(NamedTuple):
    """Some of the samples that were drawn together. They have the same groups or clusters, and so make one array."""

    places: Array
    """Their positions among all those that were drawn, in ascending order."""
    complete: Array
    """The (samples, [c,] rows) values, before any go missing."""
    observed: Array
    """The same as methods get them, with NaN for a missing value."""
    whole_table: Mapping[str, Array] = {}
    """Of a table: all its complete columns by name, the hidden ones too. Each broadcasts to (samples, rows)."""

    def positions_of(self, start: int, stop: int) -> slice:
        """Where it has the samples whose places lie from `start` up to `stop`."""
        first, last = np.searchsorted(self.places, [start, stop]).tolist()
        return slice(first, last)


class WholeTable(NamedTuple):
    """What a true value may use of a table."""

    layout: Layout
    """The names of all its columns and counters, the hidden ones too."""
    single_numbers: frozenset[str]
    """The names among them that have one value in a whole sample."""


class Distribution(Component, Population, family="distribution"):
    """A population that a spec can name. A subclass needs only `draw`, and answers what it can of `Population`."""

    # The option that adds a constant to every value, if it has one.
    location_option: ClassVar[str | None] = None
    # The options that measure its spread. In a table they may be 0, which leaves the value of `centre`.
    spread_options: ClassVar[tuple[str, ...]] = ()
    # The option that is its mean, if it has that option.
    mean_option: ClassVar[str] = "mean"

    # The distributions inside it.

    def with_inner(self) -> list["Distribution"]:
        """This distribution, and then those among its options at any depth."""
        return [part for part in self.parts() if isinstance(part, Distribution)]

    @property
    def _inner(self) -> list["Distribution"]:
        return self.with_inner()[1:]

    @property
    def is_series(self) -> bool:
        return any(part.is_series for part in self._inner)

    @property
    def is_black_box(self) -> bool:
        return self.runs_user_code or self.is_series or any(part.is_black_box for part in self._inner)

    def random_parts(self) -> list["Distribution"]:
        """The distributions inside it that must vary from one sample to the next."""
        return []

    def description(self) -> list[str]:
        """Sentences for the user on what was read or settled to make the distribution."""
        return [sentence for part in self._inner for sentence in part.description()]

    # Its samples.

    @property
    def structure(self) -> Structure:
        """Whether a sample consists of single rows, of groups or of clusters."""
        return "rows"

    @property
    def draws_one_at_a_time(self) -> bool:
        """Whether drawing can fail, so that each sample needs a generator of its own."""
        return False

    @property
    def draws_rows_jointly(self) -> bool:
        """Whether two samples differ from the halves of one that is twice as long, apart from being a time series."""
        return False

    def settled(self, n: int) -> "Distribution":
        """The distribution, completed by what only trial samples of size n can tell, such as the labels of groups."""
        return self

    def check(self, n: int) -> None:
        """Raise `ValueError` if a sample of this size cannot be drawn."""

    def layout(self, trial: Array) -> Layout:
        """The columns and the structure of its samples, of which `trial` holds a few."""
        return Layout.of(trial)

    def of_columns(self, positions: Positions) -> "Distribution":
        return Marginal(of=self, positions=positions)

    def draw_stacks(self, rng: np.random.Generator, count: int, n: int) -> list[Stack]:
        """Draw `count` samples as a study gets them: with any missing values, and with clusters of their own sizes.

        `draw` gives complete samples with the same clusters instead, as true values and trials need them.
        """
        samples = self.draw(rng, count, n)
        return [Stack(np.arange(count), samples, samples)]

    def draws_in_turn(
        self, generators: Mapping[int, np.random.Generator], count: int, n: int
    ) -> Iterator[Callable[[], list[Stack]]]:
        """For each generator, a function that does what `draw_stacks` would. Some may be drawn ahead, to save time.

        The key of a generator is the first replication that it draws.
        """
        for rng in generators.values():
            yield partial(self.draw_stacks, rng, count, n)

    @property
    def whole_table(self) -> WholeTable | None:
        """What the `whole_table` of its stacks holds. None if they have only the columns that methods see."""
        return None

    @property
    def obstacle_to_nesting(self) -> str | None:
        """The reason why it cannot be a part of another distribution, or None if it can."""
        return None

    def check_parts(self) -> None:
        """Raise `ValueError` if a distribution inside it would lose its meaning there."""
        for part in self._inner:
            if part.obstacle_to_nesting:
                raise ValueError(f"{part.obstacle_to_nesting}, so it cannot be a part of another distribution")

    # True values.

    @property
    def obstacle_to_truth(self) -> str | None:
        """The reason why a large sample cannot give a true value, or None if it can."""
        return None

    def exact_value(self, statistic: Statistic) -> float:
        """The true value of the statistic, found without simulation. `NotKnown` if it cannot be."""
        return statistic.truth(self)

    # As a part of another distribution.

    def at_normal_scores(self, z: Array) -> Array:
        """The quantiles at the probabilities that a standard normal variable lies below z, in the shape of z."""
        raise NotKnown

    def check_as_innovations(self) -> None:
        """Raise `ValueError` if the distribution cannot be a part of the innovations of an ARMA series."""

    @property
    def shift_magnitude(self) -> float:
        """The size of the constants that are added to a value and subtracted, whose rounding error it carries."""
        return 0.0

    # As a column of a table.

    def draw_given(self, rng: np.random.Generator, count: int, n: int, columns: Mapping[str, Array]) -> Array:
        """Draw the (count, n) values of a column of a table. The parameters may use the earlier `columns`."""
        return self.draw(rng, count, n)

    @classmethod
    def centre(cls) -> tuple[str, str]:
        """The option that gives its one value where it has no spread, and the function of that option, if any."""
        assert cls.location_option is not None
        return cls.location_option, ""

    @property
    def constant(self) -> float | None:
        """Its one value, if it is a column that was given no spread."""
        return None

    @classmethod
    def varies_by_row(cls, option: str) -> bool:
        """Whether `draw_given` works with an array for this option."""
        return False

    def is_possible(self) -> Array | bool:
        """Where parameters that are arrays, each within its own bounds, also suit one another."""
        return True

    @property
    def row_parameters(self) -> RowParameters:
        """The options of this distribution itself that are expressions in other columns."""
        return ()

    @property
    def row_formulas(self) -> list[RowFormula]:
        """The expressions in other columns that it uses, or that a distribution inside it does."""
        return [formula for part in self.with_inner() for _, formula in part.row_parameters]

    def describe_impossible(self, columns: Mapping[str, Array]) -> str | None:
        """The first impossible values that these columns give its `row_parameters`, in words, if there are any."""
        return None

    def split_location(self) -> tuple["Distribution", RowFormula | None]:
        """A distribution, and the expression in other columns that must be added to it to give this one, if any."""
        return self, None

    def mean_given(self, parameters: Mapping[str, Polynomial]) -> Polynomial:
        """The mean as a polynomial in other columns, if these `parameters` are such polynomials."""
        if self.mean_option in parameters:
            return parameters[self.mean_option]
        option = self.location_option
        centred = self.with_options(**{option: 0.0}) if option else self
        if centred.tail_index() <= 1:
            raise NotKnown
        offset = centred.expectation()
        if not math.isfinite(offset):
            raise NotKnown
        # Another parameter may move the mean, unless it only stretches a distribution whose mean is 0.
        others = {key for key in parameters if key != option}
        if others and not (offset == 0 and others <= _SCALE_OPTIONS):
            raise NotKnown
        location: Polynomial = {(): 0.0}
        if option:
            location = parameters.get(option, {(): dict(self).get(option, 0.0)})
        return plus(location, {(): offset})


def moment_minus_cumulant(distribution: Distribution, order: int) -> float:
    """The amount by which the central moment of order 2, 3 or 4 exceeds the cumulant of that order."""
    if order == 4:
        return 3 * distribution.moment(2) ** 2
    return 0.0


def first_obstacle(distributions: Iterable[Distribution]) -> str | None:
    """The first `obstacle_to_truth` that any of these distributions has."""
    for distribution in distributions:
        if obstacle := distribution.obstacle_to_truth:
            return obstacle
    return None


class Marginal(Distribution):
    """Some columns of another distribution, of which at most the means and covariances are known."""

    of: Distribution
    positions: Positions

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        return take_columns(self.of.draw(rng, count, n), self.positions)

    @property
    def is_black_box(self) -> bool:
        return True

    @property
    def obstacle_to_truth(self) -> str | None:
        return self.of.obstacle_to_truth

    @property
    def structure(self) -> Structure:
        return self.of.structure

    @property
    def unit_sizes_vary(self) -> bool:
        return self.of.unit_sizes_vary

    def stream_identity(self) -> Any:
        return [self.of.stream_identity(), *self.positions]

    def joint_moments(self) -> tuple[Array, Array]:
        means, covariance = self.of.joint_moments()
        return means[list(self.positions)], covariance[np.ix_(self.positions, self.positions)]

    def expectation(self) -> float:
        return float(self.joint_moments()[0][0])

    def moment(self, order: int) -> float:
        if order > 2:
            raise NotKnown
        return float(self.joint_moments()[1][0, 0])
