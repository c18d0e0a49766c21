"""What a scheme is told when it is bound."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic


class Hypothesis(NamedTuple):
    """The null value of the method that is being bound, which a scheme may impose."""

    value: float | None = None
    is_tested: bool = False


@dataclass(frozen=True)
class SchemeContext:
    """The cell and the method in which a scheme is to be used."""

    statistic: Statistic
    layout: Layout
    reads: Layout  # that of the statistic's columns
    units: Units
    m: int | None  # None where a rule chooses it
    resamples: int
    hypothesis: Hypothesis
    assume: Callable[[str], None]  # records a sentence that says what was settled for the user
    warn: Callable[[str], None]
    trial: Array | None  # one sample of the statistic's columns
    fixed_columns: Positions  # those of them that are known to be the same in every sample

    def need_full_size(self, scheme: str, because: str) -> None:
        """Refuse any m but n."""
        if self.m != self.units.n:
            raise ValueError(f"the scheme {scheme} {because}, so it needs m = n")
