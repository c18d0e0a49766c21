"""The plain facts about a statistic that methods and schemes go by."""

from typing import Literal, NamedTuple

from bootstudy.engine.shared_indices import Sharing
from bootstudy.samples.layout import Structure


class Traits(NamedTuple):
    """The defaults describe a statistic of one column that claims no smoothness. A statistic states what differs.

    >>> Traits()._replace(smooth=True, min_size=2).min_size
    2
    """

    # What it is defined on.
    min_size: int = 1
    """The fewest rows on which it has a value. With groups, that is in each group."""
    structure: Structure = "rows"
    """The structure of the samples that it is bound to."""
    reads_order: bool = False
    """Whether it depends on the order of the rows. Of independent rows it then has its neutral value."""
    computable: bool = True
    """False for an estimand that only has a name and a true value."""
    undefined_if: str = ""
    """When it has no value, as a clause that ends the reason for a failure."""

    # How it behaves under resampling.
    smooth: bool = False
    """Whether it is differentiable in the weights of the observations, so that the jackknife is consistent."""
    irregular: bool = False
    """Whether the bootstrap at m = n is inconsistent for it in every continuous population."""
    roots_from_plug_in: bool = False
    """Whether a bootstrap root is measured from the plug-in value, and not from the estimate."""
    weights_advice: str = ""
    """What the user could do to make it take weights, if it takes none."""

    # Its standard error.
    fitted: int = 1
    """How many parameters are fitted before its standard error, for the degrees of freedom of a t interval."""
    default_se: str | None = None
    """The name of the standard error that methods use by default, if that is not its formula or the jackknife."""
    pivot_warning: str | None = None
    """Why it should not be divided by its standard error."""

    # What it compares.
    neutral: float | None = None
    """Its value where groups are alike or columns unrelated, if it compares any."""
    multiplicative: bool = False
    """Whether a value and its reciprocal are equally far from the neutral value 1, as those of an odds ratio are."""
    permutable: bool = True
    """Whether it has its neutral value wherever the rows are exchangeable, and is away from it otherwise."""

    # Which textbook statistic it is, for the methods that are derived for one of those.
    moment: Literal[1, 2] | None = None
    """1 for the mean of one column, and 2 for its variance."""
    quantile: float | None = None
    """The p of a p-quantile of one column."""
    end: Literal["lower", "upper"] | None = None
    """The end of the support that a minimum or a maximum estimates."""
    difference_of: Literal["groups", "pairs"] | None = None
    """What it subtracts, if it is one statistic of two groups or of two paired columns."""

    # The work that it takes.
    cost: float = 15
    """The cost of one resampled value, where adding it to a sum costs 1."""
    sharing: Sharing = None
    """How it gains under `fast`, where replications share their resamples."""
    compiled: bool = False
    """Whether it is a user's function that Numba has compiled."""

    @property
    def is_mean(self) -> bool:
        return self.moment == 1
