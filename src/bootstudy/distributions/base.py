"""The base of all distributions."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from bootstudy.components.component import Component
from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial, plus
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions, Structure, take_columns
from bootstudy.statistics.base import Statistic

# Where the distribution function is flat at p, the p-quantile is the midpoint, as in a sample. Looking this
# little to either side of p finds the two ends.
SLIVER = 1e-12
# Where a table has clusters, its columns find their sizes under this name, which no column can have.
CLUSTER_SIZES = "cluster sizes"


class Distribution(Component, family="distribution"):
    """A population. A subclass needs `draw`; each question it can answer exactly spares a simulation."""

    # The option that adds a constant to every value, if it has one.
    location_option: ClassVar[str | None] = None
    # The option that is its mean, if it has that option.
    mean_option: ClassVar[str] = "mean"

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        """`count` samples: (count, n), or (count, c, n)."""
        raise NotImplementedError

    def draw_given(self, rng: np.random.Generator, count: int, n: int, columns: Mapping[str, Array]) -> Array:
        """The same as a column of a table, whose earlier columns its parameters may use."""
        return self.draw(rng, count, n)

    @classmethod
    def varies_by_row(cls, option: str) -> bool:
        """Whether `draw_given` works with an array for this option."""
        return False

    def settled(self, n: int) -> "Distribution":
        """With what only trial samples can tell of it."""
        return self

    @property
    def structure(self) -> Structure:
        return "rows"

    @property
    def is_series(self) -> bool:
        return any(part.is_series for part in self._inner)

    @property
    def _inner(self) -> list["Distribution"]:
        return [part for part in self.parts() if part is not self and isinstance(part, Distribution)]

    @property
    def varies(self) -> bool:
        return False

    @property
    def tie_width(self) -> float:
        return 0.0

    def by_group(self) -> Sequence[tuple["Distribution", float]]:
        raise NotKnown

    def regression(self, response: str, given: Collection[str], link: str) -> Polynomial:
        raise NotKnown

    def mean_given(self, parameters: Mapping[str, Polynomial]) -> Polynomial:
        """Its mean as a column of a table, where some of its parameters are arithmetic in other columns."""
        if self.mean_option in parameters:
            return parameters[self.mean_option]
        location = self.location_option or ""
        centred = self.with_options(**{location: 0.0}) if location else self
        if centred.tail_index() <= 1 or not math.isfinite(rest := centred.expectation()):
            raise NotKnown
        if parameters.keys() - {location} and (rest or not parameters.keys() <= {location, "sd", "variance", "scale"}):
            raise NotKnown
        return plus(parameters.get(location, {(): getattr(self, location) if location else 0.0}), {(): rest})

    def layout(self, trial: Array) -> Layout:
        return Layout.of(trial)

    def of_columns(self, positions: Positions) -> "Distribution":
        return Marginal(of=self, positions=positions)

    @property
    def is_black_box(self) -> bool:
        return self.runs_user_code or self.is_series or any(part.is_black_box for part in self._inner)

    @property
    def is_normal(self) -> bool:
        return False

    @property
    def obstacle_to_truth(self) -> str | None:
        """Why a large sample cannot give a true value, if it cannot."""
        return None

    @property
    def discrete(self) -> bool:
        return False

    @property
    def one_at_a_time(self) -> bool:
        """Whether drawing can fail, so that each sample needs a generator of its own."""
        return False

    def stream_identity(self) -> Any:
        """What keys the random streams."""
        return self.definition()

    def check(self, n: int) -> None:
        """Raise `ValueError` if a sample of this size cannot be drawn."""

    def exact_value(self, statistic: Statistic) -> float:
        return statistic.truth(self)

    def expectation(self) -> float:
        raise NotKnown

    def moment(self, order: int) -> float:
        raise NotKnown

    def cdf(self, x: float) -> float:
        raise NotKnown

    def quantile(self, p: float) -> float:
        raise NotKnown

    def at_normal_scores(self, z: Array) -> Array:
        """The quantiles at which a standard normal variable has these values."""
        raise NotKnown

    def autocorrelation(self, lag: int) -> float:
        if self.is_black_box:
            raise NotKnown
        return 0.0 if 0 < self.moment(2) < math.inf else math.nan

    def tail_index(self) -> float:
        return math.inf

    def error_tail_index(self) -> float:
        return self.tail_index()

    def is_regular_at(self, p: float) -> bool:
        return False

    def end_index(self, upper: bool) -> float:
        raise NotKnown

    def random_parts(self) -> list["Distribution"]:
        """The distributions inside it that must vary from one sample to the next."""
        return []

    def variance_factor(self, ddof: int) -> float:
        return 1.0

    def description(self) -> list[str]:
        """What was read or settled to make it, in sentences."""
        return [text for part in self._inner for text in part.description()]

    def joint_moments(self) -> tuple[Array, Array]:
        raise NotKnown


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
    def varies(self) -> bool:
        return self.of.varies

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
