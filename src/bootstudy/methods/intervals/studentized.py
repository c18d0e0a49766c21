"""The bootstrap-t interval."""

from typing import Literal

import numpy as np
from pydantic import Field

from bootstudy.components.options import Choice
from bootstudy.methods.columns import Columns
from bootstudy.methods.intervals.bootstrap import BootstrapInterval
from bootstudy.methods.replicates import Replicates
from bootstudy.methods.standard_errors.studentizing import Studentizing
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.quantiles import Ranked


class Studentized(Studentizing, BootstrapInterval, names=("studentized", "bootstrap_t")):
    """The bootstrap-t: each root is divided by the standard error of its own resample."""

    may_be_unbounded = True
    two_sided: Choice[Literal["equal_tail", "symmetric"]] = Field(
        default="equal_tail", description="symmetric reads one quantile of the absolute pivots (Hall 1988)."
    )

    @property
    def _is_symmetric(self) -> bool:
        return self.side == "both" and self.two_sided == "symmetric"

    @property
    def smallest_tail(self) -> float:
        if self._is_symmetric:
            return min(self.level, 1 - self.level)
        return super().smallest_tail

    def unused_options(self) -> dict[str, str]:
        unused = super().unused_options()
        if self.side != "both":
            unused["two_sided"] = "the interval is one-sided"
        return unused

    def counts(self, boot: Replicates) -> Columns:
        return self.pivot_counts(boot)

    def bound(self, boot: Replicates, p: float) -> Array:
        pivots = self.pivots(boot)
        if self._is_symmetric:
            reach = boot.quantile(self.level, Ranked(np.abs(pivots)))
            pivot = -reach if p > 0.5 else reach
        else:
            pivot = boot.quantile(1 - p, Ranked(pivots))
        return np.asarray(boot.estimate - pivot * self.error(boot.batch))
