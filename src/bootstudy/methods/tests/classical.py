"""Tests that hold the estimate, over its standard error, against the normal law or Student's."""

import numpy as np

from bootstudy.methods.base import Test
from bootstudy.methods.columns import Columns
from bootstudy.methods.standard_errors import wald
from bootstudy.resampling.batch import Batch


class WaldTest(wald.Wald, Test):
    def apply(self, batch: Batch) -> Columns:
        assert self.null_value is not None
        estimate, error = batch.estimate, self.error(batch)
        batch.require(np.isfinite(error) & (error > 0), "the standard error is 0 or undefined")
        p_value = wald.p_value((estimate - self.null_value) / error, self.degrees_of_freedom(batch), self.side)
        return {"estimate": estimate, "p_value": p_value, "rejected": self.rejects(p_value)}


class ZTest(wald.ByNormalLaw, WaldTest, names=("z",)):
    """The normal-theory test of any statistic."""


class TTest(wald.ByStudentsLaw, WaldTest, names=("t",)):
    """Student's test, of a mean or of any other statistic."""
