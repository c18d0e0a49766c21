"""What the engine and the methods may ask of a population. The distributions layer supplies the answers."""

import math
from collections.abc import Collection, Sequence
from typing import Any, Protocol

import numpy as np

from bootstudy.components.polynomials import Polynomial
from bootstudy.engine.arrays import Array
from bootstudy.engine.sample import Positions


class Population(Protocol):
    """A question without an exact answer raises `NotImplementedError`."""

    @property
    def discrete(self) -> bool: ...

    @property
    def is_opaque(self) -> bool:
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


def are_alike(first: Population, second: Population, tie_width: float) -> bool:
    """Whether two populations are one distribution, however each was written. False if that cannot be told."""
    if _without_idle_rescaling(first.definition()) == _without_idle_rescaling(second.definition()):
        return True
    if first.is_opaque or second.is_opaque or first.discrete != second.discrete:
        return False
    try:
        with np.errstate(all="ignore"):
            return _have_same_atoms(first, second, tie_width) if first.discrete else _have_same_shape(first, second)
    except NotImplementedError:
        return False


def _have_same_atoms(first: Population, second: Population, tie_width: float) -> bool:
    """Every value is compared, with its probability, if there are not very many."""
    below = 0.0
    for _ in range(3000):
        x, y = first.quantile(below + 1e-10), second.quantile(below + 1e-10)
        below = first.cdf(x)
        if abs(x - y) > tie_width or not _agree(below, second.cdf(y)):
            return False
        if below > 1 - 1e-9:
            return True
    return False


def _have_same_shape(first: Population, second: Population) -> bool:
    """Continuous distributions that agree in nine quantiles, their mean and their variance are taken to be one."""
    for p in (0.47, 0.23, 0.79, 0.09, 0.93, 0.011, 0.991, 0.0001, 0.9999):
        x, y = first.quantile(p), second.quantile(p)
        if not (_agree(x, y) and _agree(first.cdf(x), second.cdf(y))):
            return False
    return _agree(first.expectation(), second.expectation()) and _agree(first.moment(2), second.moment(2))


def _agree(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-12) or (math.isnan(a) and math.isnan(b))


def _without_idle_rescaling(definition: Any) -> Any:
    """A definition leaves out defaults, so `shift: 0` and `times: 1` show only as a wrapper without options."""
    if isinstance(definition, list):
        return [_without_idle_rescaling(part) for part in definition]
    if not isinstance(definition, dict):
        return definition
    if definition.get("name") == "rescaled" and definition.keys() == {"name", "of"}:
        return _without_idle_rescaling(definition["of"])
    return {key: _without_idle_rescaling(part) for key, part in definition.items()}
