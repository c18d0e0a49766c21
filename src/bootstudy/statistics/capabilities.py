"""What only some statistics can do. A statistic gives one of these objects, or None if it cannot."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array, Number
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.layout import Layout

S = TypeVar("S")

# The mean of each term, along the first axis.
Means = Sequence[Array] | Array


class RegressionModel(NamedTuple):
    """The model of which a statistic is one coefficient. It gives the statistic every sandwich standard error."""

    fit: Callable[[Array], Regression]
    """Fits each of a stack of samples."""
    coefficients: int
    with_response: Callable[[Array, Array], Array] | None = None
    """For least squares: copies of one sample, each with another row of the (resamples, rows) responses.

    The wild and residual schemes need it.
    """
    term: str | None = None
    """The name of the coefficient, if the model has named terms."""
    drops_regressors: bool = False
    """Whether some regressor adds nothing to the others, and so costs no degree of freedom."""
    is_released_slope: bool = False
    """Whether it is `slope`, which keeps the first release's classical standard error and residual scheme."""

    def describe_coefficients(self) -> str:
        """How many coefficients count towards the degrees of freedom, in words."""
        if self.drops_regressors:
            return "(the regressors that are not left out)"
        return str(self.coefficients)


class Terms(NamedTuple, Generic[S]):
    """How a statistic that is one term of a model can be made another."""

    chosen: str | None
    """The term that the spec or binding has chosen, if any."""
    for_term: Callable[[str], S]
    """Gives the statistic of a term."""
    instead_of: Callable[[str, Layout, Array], list[str] | None]
    """Gives the terms that the model has in some trial samples if it lacks this one, and otherwise None."""


class Expansion(NamedTuple):
    """How a smooth function of means follows the weights of the units, in each of R samples."""

    means: Array
    """(terms, R, 1): the means of the terms."""
    towards: Array
    """(terms, R, units): how the means move with the weight of each unit."""
    value: Callable[[Array], Array]
    """The plug-in value at any (terms, R, points) means."""


# Gives the expansion of a stack of samples.
Expand = Callable[[Array], Expansion]
# Gives the (R, k) values of R samples under (R, k, rows) weights. A weight counts how often its row occurs, and need
# not be whole.
Weighted = Callable[[Array, Array], Array]
# Gives the (R, B) replicates of R samples at these indices.
Resampled = Callable[[Array, Indices], Array]


class FunctionOfMeans(Protocol):
    """A statistic of rows that follows from the means of a few terms, so that sums can stand in for resamples."""

    @property
    def powers(self) -> int:
        """The highest power of the data among the terms."""

    def centred_terms(self, x: Array) -> tuple[list[Array], Array]:
        """The (R, n) terms, and the centre about which they are taken."""

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        """The statistic of a sample of `size` rows whose terms have these means."""


class Shortcuts(NamedTuple):
    """Quick ways to numbers that `compute` would give too, from resamples that are built one by one."""

    of_means: FunctionOfMeans | None = None
    without_clusters: Resampled | None = None
    """The replicates where the indices draw single rows of a sample in clusters."""
    relabelled: Resampled | None = None
    """The values where the indices choose which rows make the first of two groups."""


class DegreesOfFreedom(NamedTuple):
    """The degrees of freedom of a t interval whose standard error has none of its own."""

    text: str
    """The formula, such as `n - 1`."""
    of_samples: Callable[[Array, int], Number]
    """Their number in each of a stack of samples of n units."""

    @classmethod
    def units_less(cls, fitted: int) -> "DegreesOfFreedom":
        """The number of units, such as rows or clusters, less the fitted parameters."""
        return cls(f"n - {fitted}", lambda x, n: n - fitted)

    @classmethod
    def rows_less(cls, fitted: int) -> "DegreesOfFreedom":
        """The number of rows in all the groups or clusters, less the fitted parameters."""
        return cls(f"rows - {fitted}", lambda x, n: x.shape[-1] - fitted)
