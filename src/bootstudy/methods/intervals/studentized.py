"""The bootstrap-t interval."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from bootstudy.components.options import Choice, Resamples
from bootstudy.engine.arrays import EPSILON, Array, spread, total
from bootstudy.engine.quantiles import Ranked
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.estimators.averaged import natural_centre
from bootstudy.methods.intervals.bootstrap import BootstrapInterval
from bootstudy.methods.replicates import Replicates, nested_errors
from bootstudy.methods.setting import Setting
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes import Iid
from bootstudy.statistics.base import JackknifeError, Statistic


class Studentized(BootstrapInterval, names=("studentized", "bootstrap_t")):
    """The bootstrap-t: each root is divided by the standard error of its own resample."""

    gives: ClassVar[Declared] = {"zero_se": "count"}
    rescales = False
    suits_dependent = True
    may_be_unbounded = True
    se: Choice[Literal["formula", "jackknife", "nested"]] | None = Field(
        default=None,
        description="The standard error; by default the first of these that suits the statistic.",
    )
    inner: Resamples = Field(default=25, description="Resamples per resample; used with se: nested only.")

    def bind(self, setting: Setting) -> Self:
        statistic = setting.statistic
        se = self.se or ("formula" if statistic.standard_error() else "jackknife" if statistic.smooth else "nested")
        if se == "formula" and not statistic.standard_error():
            raise ValueError(f"{statistic.name} has no formula for its standard error; use `se: nested`")
        if self.centre or natural_centre(self.scheme):
            raise ValueError("studentized has a standard error for the statistic only, not for another centre")
        if not self.se:
            source = {"formula": "its formula", "jackknife": "the jackknife"}.get(se, f"{self.inner} nested resamples")
            setting.assume(f"studentized takes the standard error of {statistic.name} from {source}.")
        return super(Studentized, self.with_options(se=se)).bind(setting)

    def idle_options(self) -> dict[str, str]:
        return super().idle_options() | ({} if self.se == "nested" else {"inner": "it is for `se: nested` only"})

    def smallest(self, where: Batch | Setting) -> int:
        formula = where.statistic.standard_error() if self.se == "formula" else None
        return formula.smallest if formula else where.statistic.smallest + 1

    def cost(self, setting: Setting) -> float:
        return super().cost(setting) * {"nested": 2 * self.inner, "jackknife": 60}.get(str(self.se), 2)

    def counts(self, boot: Replicates) -> Columns:
        dropped = total(np.isnan(self._pivots(boot)))
        return boot.counts() | {"dropped": dropped, "zero_se": total(self._resample_errors(boot) == 0)}

    def _pivots(self, boot: Replicates) -> Array:
        """Over a standard error of 0 a root gives an infinite pivot, and no root gives 0.

        Dropping those instead would cut off one tail, and so shorten the interval just where it should be long.
        """

        def compute() -> Array:
            shrinkage = self.scheme.shrinkage(boot.batch.each(boot.draw.size)[:, None], boot.batch.n)
            roots, centre = boot.values - boot.centre[:, None], np.abs(boot.centre[:, None])
            return np.where(np.abs(roots) <= 4 * EPSILON * centre, 0, roots / (shrinkage * self._resample_errors(boot)))

        return boot.batch.once((boot.draw.key, "pivots", self.se, self.inner), compute)

    def bound(self, boot: Replicates, p: float) -> Array:
        batch = boot.batch
        pivots = Ranked(self._pivots(boot))
        if self.se == "nested":
            error = spread(batch.replicates(Draw(Iid(), batch.n, self.resamples)))
        else:
            error = self._error_statistic(batch).compute(batch.sample)
        return np.asarray(boot.estimate - boot.quantile(1 - p, pivots) * error)

    def _error_statistic(self, batch: Batch) -> Statistic:
        formula = batch.statistic.standard_error() if self.se == "formula" else None
        return formula or JackknifeError(of=batch.statistic)

    def _resample_errors(self, boot: Replicates) -> Array:
        if self.se == "nested":
            return nested_errors(boot.batch, boot.draw, self.inner)
        return boot.batch.replicates(boot.draw, self._error_statistic(boot.batch))
