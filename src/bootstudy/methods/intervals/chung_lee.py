"""Chung and Lee's (2001) percentile bound."""

from typing import Self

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
        assert isinstance(self.m, ChungLeeRule)
        share, delta = self.m.size_and_direction(boot.batch, p)
        own = self.bootstrap(boot.batch, self.allowed(boot.batch, np.floor(boot.batch.n * share)))
        limit = np.where(delta > 0, own.percentile(p), own.estimate - own.root_quantile(1 - p))
        boot.extreme[own.extreme] = True
        return limit
