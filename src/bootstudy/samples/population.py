"""What the engine, the statistics and the methods may ask of a population. The distributions give the answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Positions


class Population(ABC):
    """A source of samples, and what is known of it exactly.

    A question without an exact answer raises `NotKnown`. Most do so by default, and each one that a subclass answers
    spares a simulation.
    """

    # Samples, and what identifies them.

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        """Draw `count` samples of size n. The shape is (count, rows) for one column, and (count, c, rows) for c."""

    @abstractmethod
    def definition(self) -> dict[str, Any]:
        """Everything that determines the population, as JSON values."""

    def stream_identity(self) -> Any:
        """The JSON values that key the random streams from which its samples are drawn."""
        return self.definition()

    # The kind of population.

    @property
    def discrete(self) -> bool:
        """Whether some single values have a positive probability."""
        return False

    @property
    def is_black_box(self) -> bool:
        """Whether what the population says of its tails and atoms is only a guess."""
        return False

    @property
    def is_normal(self) -> bool:
        """Whether its columns are known to be jointly normal."""
        return False

    @property
    def is_series(self) -> bool:
        """Whether its units are known to depend on the earlier ones."""
        return False

    @property
    def unit_sizes_vary(self) -> bool:
        """Whether the sizes of its groups or clusters may differ from one sample to the next."""
        return False

    # Columns and groups.

    @abstractmethod
    def of_columns(self, positions: Positions) -> "Population":
        """The population of the columns at these positions."""

    def by_group(self) -> Sequence[tuple["Population", float]]:
        """The population of each group, with that group's share of the rows."""
        raise NotKnown

    @property
    def tie_width(self) -> float:
        """The distance within which values of different groups are drawn as one value."""
        return 0.0

    def joint_moments(self) -> tuple[Array, Array]:
        """The mean vector (c,) and the covariance matrix (c, c) of the columns."""
        raise NotKnown

    def regression(self, response: str, given: Collection[str], link: str) -> Polynomial:
        """The mean of the column `response`, as a polynomial in the `given` columns.

        If `link` names a function, such as `exp`, the mean is that function of the polynomial.
        """
        raise NotKnown

    def error_tail_index(self) -> float:
        """The tail index of the last column, given the first."""
        return self.tail_index()

    # A population of one column.

    def expectation(self) -> float:
        """The mean; infinite or NaN if there is none."""
        raise NotKnown

    def moment(self, order: int) -> float:
        """The central moment of order 2, 3 or 4; infinite or NaN if there is none."""
        raise NotKnown

    def variance_factor(self, ddof: int) -> float:
        """What a sample variance with this `ddof` estimates, as a multiple of the second central moment."""
        return 1.0

    def cdf(self, x: float) -> float:
        """The probability of a value that is at most x."""
        raise NotKnown

    def quantile(self, p: float) -> float:
        """The p-quantile. p = 0 and p = 1 give the ends of the support."""
        raise NotKnown

    def autocorrelation(self, lag: int) -> float:
        """The correlation of two values that are `lag` rows apart; NaN if there is none."""
        if self.is_black_box:
            raise NotKnown
        return 0.0 if 0 < self.moment(2) < math.inf else math.nan

    def is_regular_at(self, p: float) -> bool:
        """Whether the density is known to be positive and continuous at the p-quantile."""
        return False

    def tail_index(self) -> float:
        """The order from which moments no longer exist; infinite for light tails."""
        return math.inf

    def end_index(self, upper: bool) -> float:
        """The k for which the probability within e of a finite end of the support is of order e^k."""
        raise NotKnown
