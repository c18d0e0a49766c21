"""A user's function as an estimator."""

from functools import partial

import numpy as np

from bootstudy.methods.columns import Columns
from bootstudy.methods.kinds import Estimator
from bootstudy.methods.user_methods import UserMethod, one_number
from bootstudy.resampling.batch import Batch


class UserEstimator(UserMethod, Estimator):
    """`f(x)` returns the estimate."""

    def apply(self, batch: Batch) -> Columns:
        estimates, counts = self.results(batch, partial(one_number, "an estimate"))
        batch.require(np.isfinite(estimates), "the estimate is missing or infinite")
        columns = {"estimate": np.array(estimates)}
        if batch.statistic.traits.computable:
            columns["plain"] = batch.statistic.compute(batch.sample)
        return columns | counts
