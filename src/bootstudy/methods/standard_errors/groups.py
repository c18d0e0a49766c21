"""Standard errors of the difference between two groups."""

from collections.abc import Callable
from typing import Self

from bootstudy.methods.context import CellContext
from bootstudy.methods.standard_errors.formula import ClosedForm
from bootstudy.numerics.arrays import Number
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.base import Statistic, is_linear
from bootstudy.statistics.comparisons.difference import PooledError


class Welch(ClosedForm, names=("welch",)):
    """For a difference of groups: the root of the sum of their squared standard errors, with Satterthwaite's df."""

    def settle(self, context: CellContext) -> Self:
        formula = context.statistic.standard_error
        if context.statistic.traits.difference_of != "groups" or formula is None:
            raise ValueError(
                "welch is for the difference of two groups, in a statistic with a formula such as the mean"
            )
        context.need_size(self.name, formula.traits.min_size)
        return self

    def as_statistic(self, statistic: Statistic) -> Statistic | None:
        return statistic.standard_error

    @property
    def satterthwaite(self) -> Callable[[Batch], Number]:
        return self.degrees_of_freedom

    def degrees_of_freedom(self, batch: Batch) -> Number:
        formula = batch.statistic.standard_error
        assert formula is not None
        return formula.degrees_of_freedom.of_samples(batch.sample, batch.n)

    def describe_df(self, context: CellContext) -> str:
        return "Satterthwaite's"


class PooledVariance(ClosedForm, names=("pooled",)):
    """For the difference of two groups' means: Student's, which assumes that they have one variance."""

    def settle(self, context: CellContext) -> Self:
        if not (context.statistic.traits.difference_of == "groups" and is_linear(context.statistic)):
            raise ValueError("pooled is for the difference of two groups' means")
        context.need_size(self.name, 2)
        return self

    def as_statistic(self, statistic: Statistic) -> Statistic:
        return PooledError()
