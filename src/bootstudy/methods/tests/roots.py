"""The bootstrap test of any statistic."""

from abc import abstractmethod
from typing import Self

import numpy as np

from bootstudy.errors import OptionError
from bootstudy.methods.columns import Columns
from bootstudy.methods.context import CellContext
from bootstudy.methods.replicates import Replicates
from bootstudy.methods.resampling import Resampling
from bootstudy.methods.standard_errors.studentizing import Studentizing
from bootstudy.methods.tests.tails import ByTails, rounding
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.quantiles import Ranked, fewest_resamples
from bootstudy.resampling.batch import Batch

# An infinite pivot is kept, as a number that quantiles can interpolate to.
_HUGE = 1e100


class ByRoots(ByTails, Resampling):
    """Holds a root at the null value against those of the resamples. A subclass gives `compared`."""

    @abstractmethod
    def compared(self, boot: Replicates) -> tuple[Array, Array, Array]:
        """The observed root, the (R, B) roots of the resamples, and the distance within which two are tied."""

    def counts(self, boot: Replicates) -> Columns:
        return boot.counts()

    @property
    def reads_quantiles(self) -> bool:
        return True

    def refuse_too_few(self, count: int, tail: float) -> None:
        if count < (fewest := fewest_resamples(self.quantile_rule, tail)):
            mend = "lower m" if self.scheme.traits.sets_count else "raise `resamples` (B)"
            raise OptionError("resamples", f"level {self.level:g} needs at least {fewest} resamples; {mend}")

    def with_enough(self, context: CellContext) -> Self:
        count = self.scheme.count(self.resamples, self.fixed_size(context.n), context.n)
        self.refuse_too_few(count, self.significance_level / self.tails)
        return self

    def warning(self, context: CellContext) -> str | None:
        count = self.scheme.count(self.resamples, context.n, context.n) if self.scheme.traits.is_exhaustive else 0
        if count and self.scheme.traits.imposed_null is not None and (problem := self.too_few(count, mirrored=True)):
            return f"{problem}; `weights: webb` has more"
        return super().warning(context)

    def root_probabilities(self) -> list[float]:
        return {
            "right": [self.level],
            "left": [self.significance_level],
            "both": [self.significance_level / 2, 1 - self.significance_level / 2],
        }[self.side]

    def _critical(self, roots: Array) -> list[Array]:
        return [
            Ranked(own).quantile(1 - self.significance_level / self.tails, self.quantile_rule)
            for own in self.turned(roots)
        ]

    def critical_values(self, batch: Batch, size: Array | int, purpose: str) -> list[Array]:
        """One for each tail."""
        return self._critical(self.compared(self.bootstrap(batch, size, purpose))[1])

    def exceedances(self, batch: Batch, size: Array | int, purpose: str) -> Array:
        """How many of B roots are at least as extreme as the observed one."""
        boot = self.bootstrap(batch, size, purpose)
        defined = boot.count - self.counts(boot)["dropped"]
        return np.asarray(self.in_tail(*self.compared(boot)) * (self.resamples / defined))

    def apply(self, batch: Batch) -> Columns:
        boot = self.bootstrap(batch)
        (observed, roots, slack), counts = self.compared(boot), self.counts(boot)
        p_value = np.minimum(self.tails * self.in_tail(observed, roots, slack) / (boot.count - counts["dropped"]), 1)
        if self.scheme.traits.is_exhaustive:
            rejected = self.rejects(p_value)
        else:
            pairs = zip(self.turned(observed), self._critical(roots), strict=True)
            rejected = np.any([one > critical + slack for one, critical in pairs], axis=0)
        found = {"estimate": boot.estimate, "p_value": p_value, "rejected": rejected}
        return found | counts | self.fitted_rate(batch)


class RootTest(ByRoots, Studentizing):
    """Holds (estimate - null value)/SE against the studentized roots of the resamples (Hall and Wilson 1991)."""

    @property
    def name(self) -> str:
        return "bootstrap"

    def settle(self, context: CellContext) -> Self:
        return super(RootTest, self.with_error(context)).settle(context).with_enough(context)

    def counts(self, boot: Replicates) -> Columns:
        return self.pivot_counts(boot, needs_most=True)

    def compared(self, boot: Replicates) -> tuple[Array, Array, Array]:
        assert self.null_value is not None
        error = self.error(boot.batch)
        boot.batch.require(np.isfinite(error) & (error > 0), "the standard error is 0 or undefined")
        observed = (boot.estimate - self.null_value) / error
        slack = rounding(boot.batch) * np.maximum(1, np.abs(observed))
        return observed, np.clip(self.pivots(boot), -_HUGE, _HUGE), slack
