"""Bootstrap tests of a mean or a variance (Santana 2009, chapter 6)."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from bootstudy.components.options import Flag, Whole
from bootstudy.errors import OptionError
from bootstudy.methods.base import Method
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import CHOOSING, Resampling
from bootstudy.methods.simulated_distribution import simulated_distribution
from bootstudy.methods.tests.pivot import TIE, Pivot, standardize
from bootstudy.methods.tests.roots import RootTest
from bootstudy.numerics.arrays import Array, total
from bootstudy.numerics.quantiles import Ranked
from bootstudy.resampling.batch import Batch
from bootstudy.samples.population import Population

_SIGNS = {"right": 1.0, "left": -1.0, "both": 0.0}
SANTANAS = "the symmetric or one-sided bootstrap test of a mean or a variance, with the scheme iid and no `se`"


class BootstrapTest(RootTest, names=("bootstrap", "studentized")):
    """Holds the studentized estimate against the studentized replicates."""

    outputs: ClassVar[Declared] = {"p_value_full": "real", "p_value_true": "real"}

    reuse: Flag = Field(default=False, description="Decide with the resamples that chose m, not fresh ones.")
    null_samples: Whole | None = Field(
        default=None,
        ge=1,
        le=10**9,
        description="Null samples behind each true p-value; by default very many.",
    )
    true_value: float | None = Field(default=None, exclude=True)

    def bind(self, context: CellContext) -> Method:
        """Santana's form where it applies, and otherwise the general one."""
        is_plain = self.scheme.traits.is_ordinary and self.m.suits_tests and self.se is None
        if (
            context.statistic.traits.moment is not None
            and is_plain
            and (self.two_sided == "symmetric" or self.side != "both")
        ):
            return super().bind(context)
        for option in self.model_fields_set & {"reuse", "null_samples"}:
            raise OptionError(option, f"`{option}` is for {SANTANAS}")
        options = {key: getattr(self, key) for key in RootTest.model_fields}
        return RootTest.model_construct({*self.model_fields_set}, **options).bind(context)

    def settle(self, context: CellContext) -> Self:
        bound = super(RootTest, self).settle(context)
        self.refuse_too_few(self.resamples, self.significance_level)
        if context.statistic.traits.moment == 2 and (bound.null_value or 0) <= 0:
            raise ValueError("the `null_value` of a variance must be positive")
        # Simulating the true p-values takes a second per cell. At m = n nothing is held against them.
        is_spared = context.has_factors and bound.fixed_size(context.n) == context.n and not self.null_samples
        return bound.with_options(true_value=None if is_spared else context.truth)

    def unused_options(self) -> dict[str, str]:
        idle = super().unused_options()
        if self.true_value is None:
            idle["null_samples"] = "true p-values exist in a study only"
        if self.m.stated_size and not self.reuse:  # reusing would at least draw other resamples
            idle["reuse"] = "no rule chooses m"
        return idle

    def cost(self, context: CellContext) -> float:
        return Resampling.cost(self, context)

    def min_size(self, where: Batch | CellContext) -> int:
        return 1 + self.pivot(where).power

    def pivot(self, where: Batch | CellContext) -> Pivot:
        return Pivot(power=where.statistic.traits.moment, sign=_SIGNS[self.side])

    def observed(self, batch: Batch) -> Array:
        assert self.null_value is not None
        return self.pivot(batch).observed(batch.sample, self.null_value)

    def under_null(self, batch: Batch) -> Batch:
        pivot = self.pivot(batch)
        return batch.cached(("null", pivot), lambda: Batch(standardize(batch.sample), pivot, batch.streams))

    def null_pivots(self, batch: Batch, size: Array | int, purpose: str) -> Ranked:
        return self.under_null(batch).ranked(self.draw(batch, size, purpose))

    def exceedances(self, batch: Batch, size: Array | int, purpose: str) -> Array:
        """How many of the B pivots are at least the observed one."""
        return total(self.null_pivots(batch, size, purpose).values >= self.observed(batch)[:, None] - TIE)

    def critical_values(self, batch: Batch, size: Array | int, purpose: str) -> list[Array]:
        return [self.null_pivots(batch, size, purpose).quantile(self.level, self.quantile_rule)]

    def apply(self, batch: Batch) -> Columns:
        batch.require(~batch.constant, "the sample is constant")
        m, purpose = self.chosen_size(batch), CHOOSING if self.reuse else "resample"
        return {
            "estimate": batch.estimate,
            "m": batch.each(m),
            "rejected": self.observed(batch) > self.critical_values(batch, m, purpose)[0] + TIE,
            "p_value": self.exceedances(batch, m, purpose) / self.resamples,
            **(
                self._yardsticks(batch, batch.population, purpose)
                if batch.population and self.true_value is not None
                else {}
            ),
        }

    def _yardsticks(self, batch: Batch, population: Population, purpose: str) -> Columns:
        """The p-value at m = n, and the true p-value, against which both are measured."""
        assert self.true_value is not None
        pivot, truth = self.pivot(batch), self.true_value
        law = simulated_distribution(
            population, batch.n, batch.n, [pivot.definition(), truth], lambda x: pivot.observed(x, truth)
        )
        true = 1 - np.searchsorted(law, self.observed(batch) - TIE) / len(law)
        if self.null_samples:  # as if each sample had that many null samples of its own
            streams = batch.streams.derive("null samples")
            true = np.array([streams.generator(r).binomial(self.null_samples, p) for r, p in enumerate(true)])
            true = true / self.null_samples
        return {
            "p_value_full": self.exceedances(batch, batch.n, purpose) / self.resamples,
            "p_value_true": true,
        }
