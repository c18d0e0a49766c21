"""Rules that give m by a formula (Santana 2009, section 4.4)."""

import numpy as np
from pydantic import Field

from bootstudy.components.options import Positive, Real, Share
from bootstudy.expressions.formula import Formula
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import Fixed, Resampling, SizeRule
from bootstudy.numerics.arrays import Array, average
from bootstudy.resampling.batch import Batch

_TWO_THIRDS = Fixed(size=Formula.parse("2n/3"))


class Swanepoel(SizeRule, names=("swanepoel",)):
    """m = 2n/3."""

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        return _TWO_THIRDS.bind(method, context)

    def choose(self, batch: Batch, method: Resampling) -> int:
        return _TWO_THIRDS.choose(batch, method)


class Samworth(SizeRule, names=("samworth",)):
    """For Hodges's estimator: a n^s where the mean is within h n^-t of 0, and otherwise n (Samworth 2003)."""

    a: Positive = 1.0
    s: Share = 0.5
    h: Positive = 1.0
    t: Real = Field(default=0.25, gt=0, lt=0.5)

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        context.need_rows(f"m: {self.name}")
        if context.statistic.inputs.width != 1:
            raise ValueError("samworth looks at the mean of one column")
        return self

    def choose(self, batch: Batch, method: Resampling) -> Array:
        near_zero = np.abs(average(batch.sample)) <= self.h * batch.n**-self.t
        small_m = Formula.parse(f"{self.a} * n^{self.s}").floor(batch.n)
        return np.where(near_zero, small_m, batch.n)
