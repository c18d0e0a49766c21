"""The bootstrap-t interval."""

import numpy as np

from bootstudy.methods.columns import Columns
from bootstudy.methods.intervals.bootstrap import BootstrapInterval
from bootstudy.methods.replicates import Replicates
from bootstudy.methods.standard_errors.studentizing import Studentizing
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.quantiles import Ranked


class Studentized(Studentizing, BootstrapInterval, names=("studentized", "bootstrap_t")):
    """The bootstrap-t: each root is divided by the standard error of its own resample."""

    may_be_unbounded = True

    def counts(self, boot: Replicates) -> Columns:
        return self.pivot_counts(boot)

    def bound(self, boot: Replicates, p: float) -> Array:
        pivot = boot.quantile(1 - p, Ranked(self.pivots(boot)))
        return np.asarray(boot.estimate - pivot * self.error(boot.batch))
