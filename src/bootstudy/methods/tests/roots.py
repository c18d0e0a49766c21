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


class ByCriticalValues(ByTails, Resampling):
    """A bootstrap test that gives its critical values and exceedances at any m, as the rules for tests need them."""

    @abstractmethod
    def critical_values(self, batch: Batch, size: Array | int, purpose: str) -> list[Array]:
        """For each tail that is tested, the (R,) critical values from resamples of this size."""

    @abstractmethod
    def exceedances(self, batch: Batch, size: Array | int, purpose: str) -> Array:
        """(R,): how many of B resamples of this size are at least as extreme as the sample."""

    @property
    def reads_quantiles(self) -> bool:
        return True

    def settle(self, context: CellContext) -> Self:
        bound = super().settle(context)
        bound._refuse_too_few(context.n)
        return bound

    def _refuse_too_few(self, n: int) -> None:
        count = self.scheme.count(self.resamples, self.fixed_size(n), n)
        fewest = fewest_resamples(self.quantile_rule, self.significance_level / self.tails)
        if count < fewest:
            advice = "lower m" if self.scheme.traits.sets_count else "raise `resamples` (B)"
            raise OptionError("resamples", f"level {self.level:g} needs at least {fewest} resamples; {advice}")

    def warning(self, context: CellContext) -> str | None:
        traits = self.scheme.traits
        if traits.is_exhaustive and traits.imposed_null is not None:
            count = self.scheme.count(self.resamples, context.n, context.n)
            if (problem := self.too_few_arrangements(count, mirrored=True)) is not None:
                return f"{problem}; `weights: webb` has more"
        return super().warning(context)

    def root_probabilities(self) -> list[float]:
        if self.side == "right":
            return [self.level]
        if self.side == "left":
            return [self.significance_level]
        return [self.significance_level / 2, 1 - self.significance_level / 2]


class ByRoots(ByCriticalValues):
    """Compares the root at the null value with the roots of the resamples. A subclass gives `compared`."""

    @abstractmethod
    def compared(self, boot: Replicates) -> tuple[Array, Array, Array]:
        """The (R,) observed roots, the (R, B) roots of the resamples, and the (R,) distances within which two tie."""

    def counts(self, boot: Replicates) -> Columns:
        """The columns that count the resamples, such as `m` and `dropped`."""
        return boot.counts()

    def critical_values(self, batch: Batch, size: Array | int, purpose: str) -> list[Array]:
        _, roots, _ = self.compared(self.bootstrap(batch, size, purpose))
        return self._critical_values_of(roots)

    def _critical_values_of(self, roots: Array) -> list[Array]:
        p = 1 - self.significance_level / self.tails
        return [Ranked(tail).quantile(p, self.quantile_rule) for tail in self.turned(roots)]

    def exceedances(self, batch: Batch, size: Array | int, purpose: str) -> Array:
        boot = self.bootstrap(batch, size, purpose)
        defined = boot.count - self.counts(boot)["dropped"]
        return np.asarray(self.in_tail(*self.compared(boot)) * (self.resamples / defined))

    def apply(self, batch: Batch) -> Columns:
        boot = self.bootstrap(batch)
        observed, roots, slack = self.compared(boot)
        counts = self.counts(boot)
        defined = boot.count - counts["dropped"]
        p_value = np.minimum(self.tails * self.in_tail(observed, roots, slack) / defined, 1)
        if self.scheme.traits.is_exhaustive:
            rejected = self.rejects(p_value)
        else:
            tails = zip(self.turned(observed), self._critical_values_of(roots), strict=True)
            rejected = np.any([root > critical + slack for root, critical in tails], axis=0)
        columns = {"estimate": boot.estimate, "p_value": p_value, "rejected": rejected}
        return columns | counts | self.fitted_rate(batch)


class RootTest(ByRoots, Studentizing):
    """Compares (estimate - null value)/SE with the studentized roots of the resamples (Hall and Wilson 1991).

    This is the general form of the test `bootstrap`. No spec names it: `BootstrapTest.bind` chooses it.
    """

    @property
    def name(self) -> str:
        return "bootstrap"

    def counts(self, boot: Replicates) -> Columns:
        return self.pivot_counts(boot, needs_most=True)

    def compared(self, boot: Replicates) -> tuple[Array, Array, Array]:
        assert self.null_value is not None
        error = self.error(boot.batch)
        boot.batch.require(np.isfinite(error) & (error > 0), "the standard error is 0 or undefined")
        observed = (boot.estimate - self.null_value) / error
        slack = rounding(boot.batch) * np.maximum(1, np.abs(observed))
        return observed, np.clip(self.pivots(boot), -_HUGE, _HUGE), slack
