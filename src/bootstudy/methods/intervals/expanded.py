"""The expanded percentile interval."""

import math
from typing import Self

from scipy.special import ndtr, stdtrit

from bootstudy.errors import OptionError
from bootstudy.methods.context import CellContext
from bootstudy.methods.intervals.bootstrap import PercentileType
from bootstudy.methods.replicates import Replicates
from bootstudy.numerics.arrays import Array


class Expanded(PercentileType, names=("expanded", "expanded_percentile")):
    """The percentile interval, widened so that for a normal mean it is as long as Student's (Hesterberg 2015)."""

    def settle(self, context: CellContext) -> Self:
        traits = self.scheme.traits
        if traits.keeps_dependence or not traits.reuses_observations:
            raise OptionError(
                "scheme",
                f"{self.name} corrects for drawing from n independent observations, which the scheme "
                f"{self.scheme.name} does not do; use percentile",
            )
        if context.layout.groups:
            context.assume(f"For groups, {self.name} takes its n from the smallest group.")
        return super().settle(context)

    def bound(self, boot: Replicates, p: float) -> Array:
        n = min(boot.batch.units.strata)
        boot.batch.require(n > 1, "a group has a single row")
        expanded_p = ndtr(math.sqrt(n / (n - 1)) * stdtrit(n - 1, p))
        return boot.percentile(expanded_p)
