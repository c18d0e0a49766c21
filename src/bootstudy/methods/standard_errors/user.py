"""A user's function as a standard error."""

from functools import partial

import numpy as np

from bootstudy.methods.columns import Columns
from bootstudy.methods.kinds import StandardError
from bootstudy.methods.user_methods import UserMethod, one_number
from bootstudy.resampling.batch import Batch


class UserStandardError(UserMethod, StandardError):
    """`f(x)` returns the standard error of the statistic."""

    @property
    def needs_statistic(self) -> bool:
        return True

    def apply(self, batch: Batch) -> Columns:
        estimate = batch.estimate
        errors, counts = self.results(batch, partial(one_number, "a standard error"))
        batch.require(np.isfinite(errors) & np.greater_equal(errors, 0), "the standard error is undefined or negative")
        return {"estimate": estimate, "standard_error": np.array(errors), **counts}
