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
    is_tested: bool = False  # True for a test, and False for an interval, even one with a `null_value`


@dataclass(frozen=True)
class SchemeContext:
    """The cell and the method in which a scheme is to be used."""

    statistic: Statistic
    layout: Layout  # of all the columns of a sample
    statistic_layout: Layout  # of the statistic's columns alone
    units: Units
    m: int | None  # None where a rule chooses it
    resamples: int  # B, as the method asks for it
    hypothesis: Hypothesis
    assume: Callable[[str], None]  # records a sentence that says what was settled for the user
    warn: Callable[[str], None]  # records a warning
    trial: Array | None  # one sample of the statistic's columns
    fixed_columns: Positions  # those of the statistic's columns that are known to be the same in every sample

    def need_full_size(self, scheme: str, because: str) -> None:
        """Refuse any m but n. `because` is what the scheme does, as in `keeps every x`."""
        if self.m != self.units.n:
            raise ValueError(f"the scheme {scheme} {because}, so it needs m = n")
