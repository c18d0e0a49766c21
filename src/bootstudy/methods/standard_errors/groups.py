"""Standard errors of the difference between two groups."""

from typing import Self

import numpy as np

from bootstudy.methods.context import CellContext
from bootstudy.methods.standard_errors.formula import ClosedForm
from bootstudy.numerics.arrays import Array, Number
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.comparisons.two_groups import Difference, PooledError, WelchError


class Welch(ClosedForm, names=("welch",)):
    """For a difference of groups: the root of the sum of their squared standard errors, with Satterthwaite's df."""

    def settle(self, context: CellContext) -> Self:
        statistic = context.statistic
        if not (isinstance(statistic, Difference) and (formula := statistic.of.standard_error())):
            raise ValueError(
                "welch is for the difference of two groups, in a statistic with a formula such as the mean"
            )
        context.need(self.name, formula.min_size)
        return self

    def as_statistic(self, statistic: Statistic) -> WelchError:
        assert isinstance(statistic, Difference)
        return WelchError(of=statistic.of.standard_error())

    @property
    def has_satterthwaite(self) -> bool:
        return True

    def satterthwaite(self, batch: Batch) -> Array:
        assert isinstance(batch.statistic, Difference)
        error = self.as_statistic(batch.statistic)
        variances = np.array([error.of.compute(group) ** 2 for group in error.groups(batch.sample)])
        free = batch.units.sizes[:, None] - batch.statistic.of.fitted
        shares = np.where(variances.any(axis=0), variances / variances.sum(axis=0), 0.5)
        return np.asarray(1 / np.sum(shares**2 / free, axis=0))

    def degrees_of_freedom(self, batch: Batch) -> Number:
        return self.satterthwaite(batch)

    def describe_df(self, context: CellContext) -> str:
        return "Satterthwaite's"


class PooledVariance(ClosedForm, names=("pooled",)):
    """For the difference of two groups' means: Student's, which assumes that they have one variance."""

    def settle(self, context: CellContext) -> Self:
        if not (isinstance(context.statistic, Difference) and context.statistic.is_linear):
            raise ValueError("pooled is for the difference of two groups' means")
        context.need(self.name, 2)
        return self

    def as_statistic(self, statistic: Statistic) -> Statistic:
        return PooledError()
