"""What methods share that divide each root by the standard error of its own resample."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from bootstudy.components import first_release
from bootstudy.components.component import Revision, fingerprint
from bootstudy.components.options import Resamples
from bootstudy.errors import errors_of_option
from bootstudy.methods.base import StandardError
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.estimators.averaged import natural_centre
from bootstudy.methods.outcomes import Outcomes
from bootstudy.methods.replicates import Replicates
from bootstudy.methods.resampling import Resampling
from bootstudy.methods.standard_errors.bootstrap import Nested
from bootstudy.methods.standard_errors.formula import ByFormula, ignored_clusters
from bootstudy.methods.standard_errors.jackknife import Jackknife
from bootstudy.numerics.arrays import EPSILON, Array, total
from bootstudy.resampling.batch import Batch, Draw, failing_as


class Studentizing(Resampling):
    outputs: ClassVar[Declared] = {"zero_se": "count"}
    rescales = False
    suits_dependent = True

    se: StandardError | None = Field(
        default=None, description="Any standard_error, or nested; by default formula, else jackknife, else nested."
    )
    inner: Resamples = Field(default=25, description="Resamples per resample; used with se: nested only.")

    def with_error(self, context: CellContext) -> Self:
        statistic, se = context.statistic, self.se
        if self.centring_estimator or natural_centre(self.scheme):
            raise ValueError(f"{self.name} has a standard error for the statistic only, not for another centre")
        if se is None:
            se = default_error(self.name, self.inner, context, in_blocks=self.scheme.blocking is not None)
        with errors_of_option("se"):
            bound = self.with_options(se=(se := se.inside(self, context.of_resamples())))
        context.warn(statistic.traits.pivot_warning or (None if self.se else self._doubt_of_default(se, context)))
        quick = se.as_statistic(statistic)
        if not self.scheme.traits.pairs_replicates:
            raise ValueError(f"{self.name} needs each resample's own standard error, which {self.scheme.name} averages")
        if not (self.scheme.resampler or (quick and quick.weighted)):
            raise ValueError(
                f"the scheme {self.scheme.name} weights the rows, and the standard error {se.name} takes no weights"
            )
        if not se.works_at_any_size(statistic) and self.fixed_size(context.n) != context.n:
            raise ValueError(f"`se: {se.name}` needs m = n; for a smaller m use formula, jackknife or nested")
        return bound

    def _doubt_of_default(self, se: StandardError, context: CellContext) -> str | None:
        model = context.statistic.regression
        draws_single_rows = self.scheme.indexer is not None and not self.scheme.traits.keeps_dependence
        if model is not None and model.is_released_slope and draws_single_rows:
            return (
                f"{self.name} divides slope by its classical standard error, and undercovers if the spread of the "
                "errors varies; give `se: hc3`, or `se: classical` to keep it"
            )
        return ignored_clusters(se, context)

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        as_released = {"se": self.se.name} if self.se and self._se_is_as_released else {}
        return super().definition(defaults=defaults) | as_released

    @property
    def _se_is_as_released(self) -> bool:
        """Whether the first release had this `se`, whose fingerprint was then just its name."""
        if self.se is None:
            return False
        definition = self.se.definition()
        is_old_name = first_release.had_value("interval", "studentized", "se", definition["name"])
        return is_old_name and "block" not in definition

    def revisions(self) -> dict[str, Revision]:
        """The jackknife's bias was corrected, which is not used here."""
        return super(Studentizing, self.with_options(se=None) if type(self.se) is Jackknife else self).revisions()

    def unused_options(self) -> dict[str, str]:
        return super().unused_options() | (
            {} if self.se and "inner" in self.se.inherits else {"inner": "it is for `se: nested` only"}
        )

    def min_size(self, where: Batch | CellContext) -> int:
        statistic = where.statistic
        rows = self.se.min_size_of_resample(statistic) if self.se else statistic.traits.min_size + 1
        return max(2, where.units.least_size(rows))

    def cost(self, context: CellContext) -> float:
        se = self.se or ByFormula()
        return se.cost_on_resamples(super().cost(context), self.resamples, context)

    def error(self, batch: Batch) -> Array:
        assert self.se is not None
        return sample_errors(batch, self.se)

    def pivots(self, boot: Replicates) -> Array:
        """Over a standard error of 0 a root gives an infinite pivot, and no root gives 0.

        Dropping those instead would cut off one tail, and so shorten an interval just where it should be long.
        """

        def compute() -> Array:
            shrinkage = self.scheme.shrinkage(boot.batch.each(boot.draw.size)[:, None], boot.batch.n)
            roots, centre = boot.values - boot.centre[:, None], np.abs(boot.centre[:, None])
            return np.where(np.abs(roots) <= 4 * EPSILON * centre, 0, roots / (shrinkage * self._resample_errors(boot)))

        return boot.batch.cached((boot.draw.key, "pivots", self._error_key), compute)

    def pivot_counts(self, boot: Replicates, *, needs_most: bool = False) -> Columns:
        """The counts of the bootstrap, in which a resample without a pivot is dropped.

        With `needs_most` a sample fails if half are dropped. So it does under any `se` that the first release lacked.
        """
        counts, dropped = boot.counts(), boot.count - total(~np.isnan(self.pivots(boot)))
        if needs_most or not self._se_is_as_released:
            boot.batch.require(2 * dropped < boot.count, "half or more of the resamples have no standard error")
        exists = np.arange(boot.draw.count) < np.reshape(boot.count, (-1, 1))
        return counts | {"dropped": dropped, "zero_se": total((self._resample_errors(boot) == 0) & exists)}

    @property
    def _error_key(self) -> str:
        assert self.se is not None
        return fingerprint(self.se.definition())

    def _resample_errors(self, boot: Replicates) -> Array:
        assert self.se is not None
        return resample_errors(boot.batch, boot.draw, self.se)


def default_error(method: str, inner: int, context: CellContext, *, in_blocks: bool = False) -> StandardError:
    statistic = context.statistic
    if in_blocks and (statistic.traits.smooth or statistic.traits.reads_order):
        context.assume(f"In blocks, {method} takes the standard error of {statistic.name} from the block jackknife.")
        return Jackknife()
    se = StandardError.usual(statistic)
    if se is None:
        if statistic.standard_error:
            se = ByFormula()
        elif statistic.traits.smooth:
            se = Jackknife()
        else:
            se = Nested()
    sources = {"formula": "its formula", "jackknife": "the jackknife", "nested": f"{inner} nested resamples"}
    context.assume(f"{method} takes the standard error of {statistic.name} from {sources.get(se.name, se.name)}.")
    return se


def sample_errors(batch: Batch, se: StandardError) -> Array:
    """From just the columns that a resample has."""
    with failing_as(batch, batch.narrowed):
        return se.of_samples(batch.narrowed)


def resample_errors(batch: Batch, draw: Draw, se: StandardError) -> Array:
    """The (R, B) standard errors of the resamples."""
    if (found := se.of_resamples(batch, draw)) is not None:
        return found

    def errors(resamples: Batch, _: int) -> Array:
        (found := Outcomes(len(resamples))).evaluate(se, resamples, np.arange(len(resamples)))
        return found.columns.get("standard_error", np.full(len(resamples), np.nan))

    inner = max(se.resample_count, batch.rows)
    return batch.cached((draw.key, "errors", fingerprint(se.definition())), lambda: batch.nested(draw, errors, inner))
