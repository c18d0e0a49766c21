"""Tests that several groups have one mean."""

import math
from typing import ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import special

from bootstudy.components.options import Name
from bootstudy.errors import NotKnown
from bootstudy.methods.base import Method, Test, gap_of
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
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

    def gap_from_null(self, context: CellContext) -> float:
        if self.null_value is not None:
            return super().gap_from_null(context)
        if not (context.population and context.layout.groups) or getattr(self, "column", None):
            raise NotKnown
        first, *others = groups = [group for group, _ in context.population.by_group()]
        if all(are_alike(first, other, context.population.tie_width) for other in others):
            return 0.0
        return self.gap_between(groups)

    def gap_between(self, groups: list[Population]) -> float:
        """For groups that are not alike; positive if the first is the larger."""
        spread = math.sqrt(groups[0].moment(2))  # the scale on which a mean of 0 is rounded
        return gap_of([group.expectation() for group in groups], 1e-12 * (spread if math.isfinite(spread) else 1))


def mixed_hypotheses(methods: list[Method], context: CellContext) -> str | None:
    """A warning, if the rejection rates of a cell would be sizes for some tests and powers for others."""
    tests, neutral = [one for one in methods if isinstance(one, Test)], context.statistic.traits.neutral
    sized = [one.name for one in tests if one.needs_truth]
    has_own = any(isinstance(one, EqualityTest) and not one.tests_truth and one.null_value is None for one in tests)
    if not (sized and has_own) or neutral is None or abs((context.truth or 0) - neutral) < 1e-9:
        return None
    return (
        f"{sized[0]} tests the true value and so shows its size, beside tests of no difference that show their power; "
        f"give it `null_value: {neutral:g}` to compare them"
    )


def column_of_groups(context: CellContext, column: str | None, reader: str) -> Positions:
    """This column, or else the statistic's, or else the only one; and after it that of the groups."""
    if column is None and len(context.reads) == 2:
        return context.reads
    return context.layout.without_units.numeric_position(column, reader), *context.layout.numbering


class Anova(EqualityTest, names=("anova",)):
    """The F test that all groups have one mean. It assumes that they have one variance."""

    wide = "groups"

    side: None = Field(default=None, exclude=True)  # type: ignore[assignment]
    null_value: None = Field(default=None, exclude=True)
    column: Name | None = Field(default=None, description="Which column, if the groups have several.")
    reads: Positions = Field(default=(), exclude=True)

    def settle(self, context: CellContext) -> Self:
        if not context.layout.groups:
            raise ValueError(
                f"{self.name} compares groups, and this has {context.layout.describe()}; draw them with the "
                "distribution groups, or name their column as `group` (--group)"
            )
        if self.name != "anova" or context.rows == len(context.layout.groups):
            context.need(self.name, 2)
        return super().settle(context).with_options(reads=column_of_groups(context, self.column, self.name))

    def details(self, batch: Batch) -> dict[str, Number]:
        ratio, df = OneWay(kind=self.name).with_df(take_columns(batch.source, self.reads))
        return {"test_statistic": ratio, "df": df}

    def apply(self, batch: Batch) -> Columns:
        ratio, df = self.details(batch).values()
        batch.require(np.isfinite(ratio), "the groups, or one of them, do not vary")
        p_value = special.fdtrc(len(batch.layout.groups) - 1, df, ratio)
        return {"p_value": p_value, "rejected": self.rejects(p_value)}


class WelchAnova(Anova, names=("welch_anova",)):
    """The same for groups of any variances, weighting each by its precision (Welch 1951)."""


class BrownForsytheAnova(Anova, names=("brown_forsythe_anova",)):
    """The same by Brown and Forsythe's (1974) F*. Their test of equal spreads is scipy.levene."""
