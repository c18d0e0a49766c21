"""The test `bootstrap`, which has two forms.

Santana's (2009, chapter 6) tests a mean or a variance. It resamples the standardized sample, in which the null
hypothesis holds, and its pivot has a standard error built in. `BootstrapTest` computes that form itself.
The general form, `RootTest`, takes any statistic, scheme and `se`. `BootstrapTest.bind` chooses between the two.
"""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from bootstudy.components.options import Flag, Whole
from bootstudy.errors import OptionError
from bootstudy.methods.base import Method
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import CHOOSING
from bootstudy.methods.simulated_distribution import simulated_distribution
from bootstudy.methods.standard_errors.studentizing import Studentizing
from bootstudy.methods.tests.pivot import TIE, Pivot, standardize
from bootstudy.methods.tests.roots import ByCriticalValues, RootTest
from bootstudy.numerics.arrays import Array, total
from bootstudy.numerics.quantiles import Ranked
from bootstudy.resampling.batch import Batch
from bootstudy.samples.population import Population

_SIGNS = {"right": 1.0, "left": -1.0, "both": 0.0}
SANTANAS = "the symmetric or one-sided bootstrap test of a mean or a variance, with the scheme iid and no `se`"


class BootstrapTest(ByCriticalValues, Studentizing, names=("bootstrap", "studentized")):
    """Compares the studentized estimate with the studentized replicates."""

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
        """The bound test: in Santana's form where that applies, and otherwise in the general one."""
        if self._has_santanas_form(context):
            return super().bind(context)
        return self._general_form().bind(context)

    def _has_santanas_form(self, context: CellContext) -> bool:
        is_mean_or_variance = context.statistic.traits.moment is not None
        is_plain = self.scheme.traits.is_ordinary and self.m.suits_tests and self.se is None
        return is_mean_or_variance and is_plain and self.tails == 1

    def _general_form(self) -> RootTest:
        """The general test with the same options. Those that only Santana's form has are refused."""
        for option in ("reuse", "null_samples"):
            if option in self.model_fields_set:
                raise OptionError(option, f"`{option}` is for {SANTANAS}")
        # The options are valid already, and binding must still know which of them the spec has set.
        options = {option: value for option, value in self if option in RootTest.model_fields}
        return RootTest.model_construct(set(self.model_fields_set), **options)

    # All that follows is Santana's form.

    def prepare(self, context: CellContext) -> Self:
        """The test as it is: its pivot needs no `se`."""
        return self

    def settle(self, context: CellContext) -> Self:
        bound = super().settle(context)
        if context.statistic.traits.moment == 2 and (bound.null_value or 0) <= 0:
            raise ValueError("the `null_value` of a variance must be positive")
        # Simulating the true p-values takes a second per cell. At m = n nothing is compared with them.
        is_spared = context.has_factors and bound.fixed_size(context.n) == context.n and not self.null_samples
        return bound.with_options(true_value=None if is_spared or context.lacks_values else context.truth)

    def unused_options(self) -> dict[str, str]:
        unused = super().unused_options()
        if self.true_value is None:
            unused["null_samples"] = "true p-values exist in a study only"
        if self.m.stated_size and not self.reuse:  # reusing would at least draw other resamples
            unused["reuse"] = "no rule chooses m"
        return unused

    def cost(self, context: CellContext) -> float:
        return self.cost_of_replicates(context)

    def min_size(self, where: Batch | CellContext) -> int:
        return 1 + self.pivot_statistic(where).power

    def pivot_statistic(self, where: Batch | CellContext) -> Pivot:
        """The studentized mean or variance, turned so that large values speak against the null."""
        return Pivot(power=where.statistic.traits.moment, sign=_SIGNS[self.side])

    def observed(self, batch: Batch) -> Array:
        """The (R,) pivots of the samples at the null value."""
        assert self.null_value is not None
        return self.pivot_statistic(batch).observed(batch.sample, self.null_value)

    def under_null(self, batch: Batch) -> Batch:
        """The batch of the standardized samples, whose statistic is the pivot."""
        pivot = self.pivot_statistic(batch)
        return batch.cached(("null", pivot), lambda: Batch(standardize(batch.sample), pivot, batch.streams))

    def null_pivots(self, batch: Batch, size: Array | int, purpose: str) -> Ranked:
        """The (R, B) pivots of resamples of the standardized samples."""
        return self.under_null(batch).ranked(self.draw(batch, size, purpose))

    def exceedances(self, batch: Batch, size: Array | int, purpose: str) -> Array:
        return total(self.null_pivots(batch, size, purpose).values >= self.observed(batch)[:, None] - TIE)

    def critical_values(self, batch: Batch, size: Array | int, purpose: str) -> list[Array]:
        return [self.null_pivots(batch, size, purpose).quantile(self.level, self.quantile_rule)]

    def apply(self, batch: Batch) -> Columns:
        batch.require(~batch.constant, "the sample is constant")
        m = self.chosen_size(batch)
        purpose = CHOOSING if self.reuse else "resample"
        columns = {
            "estimate": batch.estimate,
            "m": batch.per_sample(m),
            "rejected": self.observed(batch) > self.critical_values(batch, m, purpose)[0] + TIE,
            "p_value": self.exceedances(batch, m, purpose) / self.resamples,
        }
        if batch.population and self.true_value is not None:
            true_p_values = self._true_p_values(batch, batch.population, self.true_value)
            columns["p_value_full"] = self.exceedances(batch, batch.n, purpose) / self.resamples
            columns["p_value_true"] = true_p_values
        return columns

    def _true_p_values(self, batch: Batch, population: Population, truth: float) -> Array:
        """The (R,) p-values by the true distribution of the pivot. Those at m and at n are compared with them."""
        pivot = self.pivot_statistic(batch)
        null_distribution = simulated_distribution(
            population,
            n=batch.n,
            cost=batch.n,
            known_as=[pivot.definition(), truth],
            values=lambda samples: pivot.observed(samples, truth),
        )
        p_values = 1 - np.searchsorted(null_distribution, self.observed(batch) - TIE) / len(null_distribution)
        if not self.null_samples:
            return np.asarray(p_values)
        # As if each sample had that many null samples of its own.
        streams = batch.streams.derive("null samples")
        counts = [streams.generator(row).binomial(self.null_samples, p) for row, p in enumerate(p_values)]
        return np.asarray(np.array(counts) / self.null_samples)
