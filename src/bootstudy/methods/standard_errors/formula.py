"""Standard errors by a formula."""

from typing import Self, cast

import numpy as np

from bootstudy.methods.base import StandardError
from bootstudy.methods.columns import Columns
from bootstudy.methods.setting import Setting
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.base import Statistic


def ignored_clusters(usual: StandardError, setting: Setting) -> str | None:
    """A warning, if the standard error that nobody asked for by name is one for independent rows."""
    if usual.name == "classical" and setting.units.clusters:
        return (
            "slope keeps its classical standard error, which ignores the clusters; give `se: cr2`, or use coefficient"
        )
    return None


class ClosedForm(StandardError):
    """A subclass gives `as_statistic`."""

    def needs_finite_variance(self, n: int) -> bool:
        return True

    def apply(self, batch: Batch) -> Columns:
        estimate, error = batch.estimate, self.of_samples(batch)
        batch.require(np.isfinite(error), "the standard error is undefined")
        return {"estimate": estimate, "standard_error": error}


class ByFormula(ClosedForm, names=("formula",)):
    """The statistic's usual formula, such as s over root n for a mean, Welch's for a difference and hc3 or cr2."""

    def as_statistic(self, statistic: Statistic) -> Statistic | None:
        return statistic.standard_error()

    def bind(self, setting: Setting) -> Self:
        if usual := self.usual(setting.statistic):
            setting.assume(f"The formula for the standard error of {setting.statistic.name} is {usual.name}.")
            setting.warn(ignored_clusters(usual, setting))
            return cast(Self, usual.bind(setting))
        if not (formula := setting.statistic.standard_error()):
            where = f" in {setting.layout.structure}" * bool(setting.layout.numbering)
            raise ValueError(
                f"{setting.statistic.name} has no formula for its standard error{where}; "
                "use jackknife, bootstrap or, inside another method, `se: nested`"
            )
        setting.need(f"the standard error of {setting.statistic.name}", formula.smallest)
        return self
