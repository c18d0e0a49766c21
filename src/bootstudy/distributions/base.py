"""The base of all distributions."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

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


class Distribution(Component, Population, family="distribution"):
    """A population that a spec can name. A subclass needs only `draw`, and answers what it can of `Population`."""

    # The option that adds a constant to every value, if it has one.
    location_option: ClassVar[str | None] = None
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
