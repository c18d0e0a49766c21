"""The plain facts about a scheme that methods go by."""

from typing import NamedTuple

from bootstudy.statistics.traits import Traits


class SchemeTraits(NamedTuple):
    """The facts about a scheme. The defaults are for one that draws m of the sample's independent rows."""

    # The samples that it serves.
    takes_units: bool = False
    """Whether it draws or weights rows within each group, or whole clusters. If not, `Scheme.bind` refuses those."""
    keeps_dependence: bool = False
    """Whether it is for a time series."""
    ignores_clusters: bool = False
    """Whether it treats the rows of clusters as independent."""

    # What its resamples are like.
    is_ordinary: bool = False
    """Whether it is Efron's bootstrap, which draws units with replacement. Some methods are derived for that alone."""
    reuses_observations: bool = True
    """Whether every resampled value is one of the sample's own."""
    weights_rows: bool = False
    """Whether it gives the rows random weights, so that the statistic must take weights."""
    pairs_replicates: bool = True
    """Whether replicate b of every statistic comes from one and the same resample."""
    too_narrow: bool = False
    """Whether its replicates spread less than the estimate does, even after rescaling by tau."""
    imposed_null: float | None = None
    """The null value that holds in its resamples, if it imposes one."""

    # Their number and size.
    sets_count: bool = False
    """Whether it decides how many resamples there are."""
    is_exhaustive: bool = False
    """Whether it gives every possible resample once."""
    default_size: str | None = None
    """Its m where the spec gives none, as an expression in n. None stands for n itself."""
    needs_rate: bool = True
    """Whether its replicates at m < n must be rescaled by tau."""
    rate_options: tuple[str, ...] = ()
    """The names of its options that act through tau alone, and so are unused where nothing is rescaled."""

    # What it stores, and the work that it takes.
    chooses: tuple[str, ...] = ()
    """The names of the columns that its `choices` give."""
    cost: float = 20
    """The cost of drawing one value, where an index with replacement costs 1."""
    shared_by: int = 1
    """How many consecutive replications draw their resamples from one stream."""

    def shuffles(self, statistic_traits: Traits) -> bool:
        """Whether a statistic with these traits reads the order of the rows, and the resamples lose that order."""
        return statistic_traits.reads_order and not self.keeps_dependence
