"""What the engine and the methods may ask of a population. The distributions layer supplies the answers."""

from collections.abc import Collection, Sequence
from typing import Any, Protocol

import numpy as np

from bootstudy.expressions.polynomials import Polynomial
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Positions


class Population(Protocol):
    """A question without an exact answer raises `NotKnown`."""

    @property
    def discrete(self) -> bool: ...

    @property
    def is_black_box(self) -> bool:
        """If so, what it says of its tails and atoms is a guess."""

    @property
    def is_normal(self) -> bool:
        """Whether its columns are known to be jointly normal."""

    @property
    def is_series(self) -> bool:
        """Whether its units are known to depend on the earlier ones."""

    @property
    def varies(self) -> bool:
        """Whether the sizes of its groups or clusters may differ from one sample to the next."""

    @property
    def tie_width(self) -> float:
        """Values of its groups that are this near to each other are drawn as one value."""

    def stream_identity(self) -> Any: ...

    def definition(self) -> dict[str, Any]: ...

    def of_columns(self, positions: Positions) -> "Population":
        """The population of some of its columns."""

    def by_group(self) -> Sequence[tuple["Population", float]]:
        """That of each group, with its share of the rows."""

    def regression(self, response: str, given: Collection[str], link: str) -> Polynomial:
        """The mean of a column given some others, on the scale whose inverse is the function `link`, if any."""

    def variance_factor(self, ddof: int) -> float:
        """What a sample variance with this `ddof` estimates, as a multiple of the second central moment."""

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        """`count` samples: (count, n), or (count, c, n)."""

    def expectation(self) -> float:
        """The mean; infinite or NaN if there is none."""

    def moment(self, order: int) -> float:
        """The central moment of order 2, 3 or 4; infinite or NaN if there is none."""

    def cdf(self, x: float) -> float: ...

    def quantile(self, p: float) -> float:
        """The p-quantile. p = 0 and p = 1 give the ends of the support."""

    def autocorrelation(self, lag: int) -> float:
        """The correlation of two values so many rows apart; NaN if there is none."""

    def is_regular_at(self, p: float) -> bool:
        """Whether the density is known to be positive and continuous at the p-quantile."""
        ...

    def error_tail_index(self) -> float:
        """That of the last column, given the first."""
        ...

    def tail_index(self) -> float:
        """The order from which moments no longer exist; infinite for light tails."""

    def end_index(self, upper: bool) -> float:
        """The k for which the probability within e of a finite end of the support is of order e^k."""

    def joint_moments(self) -> tuple[Array, Array]:
        """The mean vector and the covariance matrix of the columns."""
