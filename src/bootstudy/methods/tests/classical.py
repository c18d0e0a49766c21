"""Tests that compare the estimate, over its standard error, with the normal distribution or Student's."""

import numpy as np

from bootstudy.methods.columns import Columns
from bootstudy.methods.kinds import Test
from bootstudy.methods.standard_errors import wald
from bootstudy.resampling.batch import Batch


class WaldTest(wald.Wald, Test):
    """The test of (estimate - null value)/SE."""

    def apply(self, batch: Batch) -> Columns:
        assert self.null_value is not None
        estimate = batch.estimate
        error = self.error(batch)
        batch.require(np.isfinite(error) & (error > 0), "the standard error is 0 or undefined")
        df = self.degrees_of_freedom(batch)
        p_value = wald.p_value((estimate - self.null_value) / error, df, self.side)
        return {
            "estimate": estimate,
            "p_value": p_value,
            "rejected": self.rejects(p_value),
            **self.df_column(batch, df),
        }


class ZTest(wald.ByNormal, WaldTest, names=("z",)):
    """The normal-theory test of any statistic."""


class TTest(wald.ByStudentsT, WaldTest, names=("t",)):
    """Student's test, of a mean or of any other statistic."""
