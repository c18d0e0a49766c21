"""Sherman and Carlstein's (2004) interval, for an estimator whose rate of convergence is not known."""

from typing import Self

import numpy as np
from pydantic import Field

from bootstudy.errors import OptionError
from bootstudy.methods.context import CellContext
from bootstudy.methods.intervals.bootstrap import BootstrapInterval
from bootstudy.methods.replicates import Replicates
from bootstudy.numerics.arrays import Array
from bootstudy.statistics.base import Statistic


class ShermanCarlstein(BootstrapInterval, names=("sherman_carlstein", "sherman")):
    """The basic interval of one resample of size m < n, about that resample's own value. It needs `m`, and no tau."""

    rescales = False
    centre: None = Field(default=None, exclude=True)

    def settle(self, context: CellContext) -> Self:
        if not (self.scheme.traits.needs_rate and self.scheme.traits.reuses_observations):
            raise OptionError(
                "scheme", f"{self.name} needs m of the sample's own rows, not the scheme {self.scheme.name}"
            )
        if self.fixed_size(context.n) == context.n:
            raise OptionError("m", f"{self.name} needs m < n; give `m`, such as n^0.5 or sherman_carlstein")
        return super().settle(context)

    def sharing(self, statistic: Statistic) -> Self:
        # It rests on one replicate, so a group would be worth little more than one replication.
        return self

    def max_default_size(self, n: int) -> int:
        return min(super().max_default_size(n), round(n**0.9), n - 1)

    def bound(self, boot: Replicates, p: float) -> Array:
        first_defined = np.isnan(boot.values).argmin(axis=-1)
        first = np.take_along_axis(boot.values, first_defined[:, None], axis=-1)[:, 0]
        return np.asarray(first - (boot.quantile(1 - p) - boot.centre))
