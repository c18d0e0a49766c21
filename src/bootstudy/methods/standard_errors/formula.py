"""Standard errors by a formula."""

from typing import Self, cast

import numpy as np

from bootstudy.methods.columns import Columns
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import StandardError
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.base import Statistic


def ignored_clusters(usual: StandardError, context: CellContext) -> str | None:
    """A warning, if the standard error that nobody asked for by name is one for independent rows."""
    if usual.name == "classical" and context.units.clusters:
        return (
            "slope keeps its classical standard error, which ignores the clusters; give `se: cr2`, or use coefficient"
        )
    return None


class ClosedForm(StandardError):
    """A standard error that needs no resamples. A subclass gives `as_statistic`."""

    def needs_finite_variance(self, n: int) -> bool:
        return True

    def cost_on_resamples(self, cost_of_replicates: float, resamples: int, context: CellContext) -> float:
        return cost_of_replicates * 10

    def apply(self, batch: Batch) -> Columns:
        estimate = batch.estimate
        error = self.of_samples(batch)
        batch.require(np.isfinite(error), "the standard error is undefined")
        return {"estimate": estimate, "standard_error": error}


class ByFormula(ClosedForm, names=("formula",)):
    """The statistic's usual formula, such as s over root n for a mean, Welch's for a difference and hc3 or cr2."""

    def as_statistic(self, statistic: Statistic) -> Statistic | None:
        return statistic.standard_error

    def cost_on_resamples(self, cost_of_replicates: float, resamples: int, context: CellContext) -> float:
        return cost_of_replicates * 2

    def min_size_of_resample(self, statistic: Statistic) -> int:
        formula = statistic.standard_error
        return formula.traits.min_size if formula else super().min_size_of_resample(statistic)

    def settle(self, context: CellContext) -> Self:
        usual = self.usual(context.statistic)
        if usual is not None:
            context.assume(f"The formula for the standard error of {context.statistic.name} is {usual.name}.")
            context.warn(ignored_clusters(usual, context))
            return cast(Self, usual.settle(context))
        formula = context.statistic.standard_error
        if formula is None:
            where = f" in {context.layout.structure}" if context.layout.numbering else ""
            raise ValueError(
                f"{context.statistic.name} has no formula for its standard error{where}; "
                "use jackknife, bootstrap or, inside another method, `se: nested`"
            )
        context.need_size(f"the standard error of {context.statistic.name}", formula.traits.min_size)
        return self
