"""Chung and Lee's (2001) percentile bound."""

from typing import Self, cast

import numpy as np
from pydantic import Field

from bootstudy.methods.context import CellContext
from bootstudy.methods.intervals.bootstrap import BootstrapInterval
from bootstudy.methods.replicates import Replicates
from bootstudy.methods.resampling import SizeRule
from bootstudy.methods.sizes.chung_lee import ChungLeeRule, EdgeworthRule
from bootstudy.numerics.arrays import Array


class ChungLee(BootstrapInterval, names=("chung_lee",)):
    """Chung and Lee's bound: percentile or basic, at the m that their rule gives for each limit."""

    m: SizeRule = Field(default=EdgeworthRule(), description="chung_lee or chung_lee_double.")

    def settle(self, context: CellContext) -> Self:
        if not isinstance(self.m, ChungLeeRule):
            raise ValueError("the interval chung_lee takes `m: chung_lee` or `m: chung_lee_double`")
        return super().settle(context)

    def bound(self, boot: Replicates, p: float) -> Array:
        batch = boot.batch
        rule = cast(ChungLeeRule, self.m)  # binding refuses any other
        share, direction = rule.size_and_direction(batch, p)
        for_limit = self.bootstrap(batch, self.allowed(batch, np.floor(batch.n * share)))
        percentile = for_limit.percentile(p)
        basic = for_limit.estimate - for_limit.root_quantile(1 - p)
        boot.mark_extreme(for_limit.extreme)
        return np.where(direction > 0, percentile, basic)
