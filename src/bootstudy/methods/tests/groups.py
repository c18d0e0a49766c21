"""Tests that several groups have one mean."""

import math
from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import special

from bootstudy.components.options import Name
from bootstudy.errors import NotKnown
from bootstudy.methods.base import ImplicitNull, Method
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import Test, gap_of
from bootstudy.numerics.arrays import Number
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import Positions, take_columns
from bootstudy.samples.likeness import are_alike
from bootstudy.samples.population import Population
from bootstudy.statistics.comparisons.one_way import OneWay


class EqualityTest(Test):
    """A test whose null hypothesis is its own, whatever the statistic."""

    outputs: ClassVar[Declared] = {"p_value": "real", "rejected": "flag"}

    @property
    def assumes_independence(self) -> bool:
        return True

    @property
    def needs_statistic(self) -> bool:
        return False

    @property
    def tests_truth(self) -> bool:
        return False

    @property
    def implicit_null(self) -> ImplicitNull | None:
        if self.null_value is None and not self.tests_truth:
            return "no difference"
        return super().implicit_null

    @property
    def names_columns(self) -> bool:
        """Whether the spec names the columns to compare, which then need not be those of the cell's population."""
        return False

    def gap_from_null(self, context: CellContext) -> float:
        if self.null_value is not None:
            return super().gap_from_null(context)
        if not (context.population and context.layout.groups) or self.names_columns:
            raise NotKnown
        groups = [group for group, _ in context.population.by_group()]
        if all(are_alike(groups[0], other, context.population.tie_width) for other in groups[1:]):
            return 0.0
        return self.gap_between(groups)

    def gap_between(self, groups: list[Population]) -> float:
        """How far groups that are not alike are from the null hypothesis. Positive if the first is the larger."""
        spread = math.sqrt(groups[0].moment(2))  # the scale on which a mean of 0 is rounded
        return gap_of([group.expectation() for group in groups], 1e-12 * (spread if math.isfinite(spread) else 1))


def mixed_hypotheses(methods: list[Method], context: CellContext) -> str | None:
    """A warning, if the rejection rates of a cell would be sizes for some tests and powers for others."""
    of_true_value = [method for method in methods if method.implicit_null == "true value"]
    of_no_difference = [method for method in methods if method.implicit_null == "no difference"]
    if not (of_true_value and of_no_difference):
        return None
    neutral = context.statistic.traits.neutral
    if neutral is None or abs((context.truth or 0) - neutral) < 1e-9:
        return None
    return (
        f"{of_true_value[0].name} tests the true value and so shows its size, beside tests of no difference that show "
        f"their power; give it `null_value: {neutral:g}` to compare them"
    )


def column_of_groups(context: CellContext, column: str | None, reader: str) -> Positions:
    """The positions of the column to compare, and of the column that numbers the groups.

    The first is `column`, or else the statistic's, or else the only one. `reader` names the test in a refusal.
    """
    if column is None and len(context.reads) == 2:
        return context.reads
    return context.layout.without_units.numeric_position(column, reader), *context.layout.numbering


class Anova(EqualityTest, names=("anova",)):
    """The F test that all groups have one mean. It assumes that they have one variance."""

    wide = "groups"

    side: None = Field(default=None, exclude=True)  # type: ignore[assignment]
    null_value: None = Field(default=None, exclude=True)
    column: Name | None = Field(default=None, description="Which column, if the sample has several.")
    reads: Positions = Field(default=(), exclude=True)

    @property
    def own_reads(self) -> Positions:
        return self.reads

    @property
    def names_columns(self) -> bool:
        return bool(self.column)

    def settle(self, context: CellContext) -> Self:
        if not context.layout.groups:
            raise ValueError(
                f"{self.name} compares groups, but the sample has {context.layout.describe()}; draw them with the "
                "distribution groups, or name their column as `group` (--group)"
            )
        if self.name != "anova" or context.rows == len(context.layout.groups):
            context.need_size(self.name, 2)
        return super().settle(context).with_options(reads=column_of_groups(context, self.column, self.name))

    def details(self, batch: Batch) -> dict[str, Number]:
        ratio, df = OneWay(kind=self.name).ratio_and_df(take_columns(batch.source, self.reads))
        return {"test_statistic": ratio, "df": df}

    def apply(self, batch: Batch) -> Columns:
        ratio, df = self.details(batch).values()
        batch.require(np.isfinite(ratio), "the groups, or one of them, do not vary")
        p_value = special.fdtrc(len(batch.layout.groups) - 1, df, ratio)
        return {"p_value": p_value, "rejected": self.rejects(p_value)}


class WelchAnova(Anova, names=("welch_anova",)):
    """The test that all groups have one mean, whatever their variances (Welch 1951)."""


class BrownForsytheAnova(Anova, names=("brown_forsythe_anova",)):
    """Brown and Forsythe's (1974) F* test of equal means. Their test of equal spreads is scipy.levene."""
