"""Permutation tests."""

from typing import Literal, Self

import numpy as np
from pydantic import Field

from bootstudy.components.options import Choice, Flag, Real, Resamples
from bootstudy.errors import NotKnown, OptionError, errors_of_option
from bootstudy.methods.columns import Columns
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import StandardError, gap_of
from bootstudy.methods.standard_errors.studentizing import default_error, resample_errors, sample_errors, unused_inner
from bootstudy.methods.tests.groups import EqualityTest, column_of_groups
from bootstudy.methods.tests.tails import ByTails, rounding
from bootstudy.methods.tests.trial_arrangements import is_off_centre, never_moves
from bootstudy.numerics.arrays import Array, Number, average, total
from bootstudy.resampling.batch import Batch, Draw, failing_as
from bootstudy.resampling.rearranging import Relabelling, Shuffling, Swapping, number_of_deals
from bootstudy.resampling.schemes.base import Scheme
from bootstudy.resampling.schemes.errors import Wild
from bootstudy.samples.layout import Positions
from bootstudy.samples.units import Units
from bootstudy.statistics.base import Statistic, is_linear, with_response
from bootstudy.statistics.comparisons.one_way import OneWay

_ACTIONS = {"groups": "relabels the groups", "signs": "flips signs", "column": "shuffles the second column"}


class Permutation(ByTails, EqualityTest, names=("permutation",)):
    """Relabels groups, flips the signs of pairs, or shuffles one of two columns. Exact with at most B arrangements."""

    wide = "either"

    resamples: Resamples = Field(default=1000, description="B, the number of random arrangements.")
    null_value: Real | None = Field(default=None, description="A difference of means, a mean or a slope to test.")
    permute: Choice[Literal["groups", "signs", "column"]] | None = Field(
        default=None, description="By default as the sample and the statistic suggest."
    )
    studentized: Flag = Field(default=False, description="Divide by the standard error of each arrangement.")
    se: StandardError | None = Field(default=None, description="That standard error; giving one studentizes.")
    inner: Resamples = Field(default=25, description="Resamples per arrangement; used with se: nested only.")
    # Where there is no statistic: the columns of the groups, whose F ratio is used.
    reads: Positions = Field(default=(), exclude=True)

    @property
    def uses_statistic(self) -> bool:
        return True

    def describe(self) -> str:
        return f"{self.name} with {self.se.name}" if self.se else self.name

    @property
    def resample_count(self) -> int:
        return self.resamples

    @property
    def own_reads(self) -> Positions:
        return self.reads

    def as_stated(self) -> Self:
        return self.with_options(studentized=self.studentized or self.se is not None)

    def unused_options(self) -> dict[str, str]:
        return super().unused_options() | unused_inner(self.se)

    def settle(self, context: CellContext) -> Self:
        statistic = context.statistic
        bound = super().settle(context).with_options(permute=self._what_to_permute(context))
        self._check_options(statistic)
        if not statistic.traits.computable:
            return bound._by_f_ratio(context)
        if len(context.reads) == 1 and self.null_value is None:
            bound = bound.with_options(null_value=context.truth or 0.0)
            value = "0" if context.truth is None else "its true value"
            context.assume(f"permutation tests that the column is symmetric about {value}.", prominent=True)
        bound._try_arrangements(context)
        bound._note_arrangements(context)
        if not (self.se or self.studentized):
            return bound
        with errors_of_option("se"):
            se = self.se or default_error(self.name, self.inner, context)
            return bound.with_options(se=se.inside(self, context.of_resamples()))

    def _check_options(self, statistic: Statistic) -> None:
        if self.se and "studentized" in self.model_fields_set and not self.studentized:
            raise OptionError("se", "an `se` studentizes the test; leave out `se` or `studentized`")
        if self.significance_level * (self.resamples + 1) < self.tails * (1 - 1e-9):
            raise OptionError(
                "resamples", f"{self.resamples} arrangements are too few for a test of size {self.significance_level:g}"
            )
        if self.null_value not in (None, statistic.traits.neutral) and not is_linear(statistic):
            raise OptionError(
                "null_value", "permutation tests another value only of a mean, a difference of means or a slope"
            )

    def _note_arrangements(self, context: CellContext) -> None:
        statistic = context.statistic
        exact_count = self._exact_count(context.units)
        compared = f"all {exact_count:,}" if exact_count else f"the observed and {self.resamples:,} random"
        action = _ACTIONS[str(self.permute)]
        context.assume(f"permutation {action}, and compares {statistic.name} over {compared} arrangements.")
        if self._measures_from_zero(statistic):
            context.assume(f"permutation takes values of {statistic.name} far from 0 to speak against the null.")

    def _try_arrangements(self, context: CellContext) -> None:
        """Refuse a statistic that no arrangement of the trial sample moves, and warn of one that is off centre."""
        statistic, sample, permute = context.statistic, context.sample, str(self.permute)
        if sample is None or (permute == "signs" and is_linear(statistic)):
            return
        if never_moves(statistic, sample, context.layout.select(context.reads), permute):
            advice = (
                "use a statistic that compares the groups, or leave them out"
                if permute == "groups"
                else "use the bootstrap test"
            )
            raise ValueError(
                f"permutation {_ACTIONS[permute]}, which leaves this {statistic.name} as it is, so every p-value "
                f"would be 1; {advice}"
            )
        if self._measures_from_zero(statistic) and is_off_centre(statistic, sample, permute):
            context.warn(
                f"permutation compares the distances of {statistic.name} from 0, but its values over the arrangements "
                "are not centred at 0; set `two_sided: equal_tail`, or `side: right` if only large values speak "
                "against the null"
            )

    def _measures_from_zero(self, statistic: Statistic) -> bool:
        """Whether the test is two-sided by absolute values, for want of a neutral value."""
        return statistic.traits.neutral is None and self.null_value is None and self.tails == 1 and self.side == "both"

    def _what_to_permute(self, context: CellContext) -> str:
        """The option `permute`, as the spec gives it or as the sample and the statistic leave no other choice."""
        statistic, layout, width = context.statistic, context.layout, len(context.reads)
        if layout.structure == "clusters":
            raise ValueError("permutation has no arrangements of clusters; use the bootstrap test with the scheme wild")
        if not (statistic.traits.computable or layout.groups):
            raise ValueError("permutation needs a statistic here, such as difference or correlation")
        if not statistic.traits.permutable:
            raise ValueError(
                "permutation tests the one slope of a model with an intercept and nothing else; use the bootstrap test "
                "with the scheme wild"
            )
        if width > 2 and not layout.groups:
            raise ValueError(f"permutation shuffles one of two columns, and this {statistic.name} reads {width}")
        possible = _possible_permutations(context)
        if not possible:
            raise ValueError(f"permutation flips the signs of one column for its mean only, not for {statistic.name}")
        if self.permute not in (None, *possible) or (self.permute is None and len(possible) > 1):
            raise OptionError("permute", f"for {statistic.name} here, set `permute` to {' or '.join(possible)}")
        return self.permute or possible[0]

    def _by_f_ratio(self, context: CellContext) -> Self:
        """The test as it compares groups where there is no statistic."""
        if self.se or self.side != "both" or self.tails > 1:
            raise ValueError("without a statistic permutation uses an F ratio, which has one tail and no `se`")
        context.need_size(self.name, 2 if self.studentized else 1)
        author = "Welch" if self.studentized else "Fisher"
        context.assume(f"permutation relabels the groups, and compares {author}'s F.")
        return self.with_options(reads=column_of_groups(context, None, self.name))

    @property
    def assumes_independence(self) -> bool:
        return True

    def gap_from_null(self, context: CellContext) -> float:
        # It is judged as a test of its statistic, although it is exact only where the rows are exchangeable.
        if self.reads:
            return super().gap_from_null(context)
        tested = context.statistic.traits.neutral if self.null_value is None else self.null_value
        if tested is None:
            raise NotKnown
        return gap_of([context.exact_value(), tested], 1e-12 + 4 * context.truth_error)

    def warning(self, context: CellContext) -> str | None:
        exact_count = self._exact_count(context.units)
        if not exact_count:
            return None
        sizes = context.units.strata
        has_two_equal_groups = len(sizes) == 2 and sizes[0] == sizes[1]
        mirrored = self.permute == "signs" or (is_linear(context.statistic) and has_two_equal_groups)
        return self.too_few_arrangements(exact_count, mirrored=mirrored)

    def cost(self, context: CellContext) -> float:
        per_arrangement = context.n * (4 + context.statistic.traits.cost)
        if self.se:
            per_arrangement += self.se.cost(context)
        return self.resamples * per_arrangement

    def _exact_count(self, units: Units) -> int | None:
        """The number of all arrangements. None if there are more than B, so that the test draws them at random."""
        if self.permute == "signs":
            return 2**units.rows if units.rows < self.resamples.bit_length() else None
        if self.permute == "groups":
            return number_of_deals(units.strata, self.resamples)
        return number_of_deals([1] * min(units.rows, 20), self.resamples)

    def _under_null(self, batch: Batch) -> Batch:
        """The samples that are rearranged: without the effect that the null value states."""
        if self.reads:
            ratio = OneWay(kind="welch_anova" if self.studentized else "anova")
            return Batch(batch.source, ratio, batch.streams, None, batch.layout, self.reads, batch.n)
        if not (is_linear(batch.statistic) and self.null_value):
            return batch
        pairs = zip(batch.sample, batch.regression.restricted(self.null_value), strict=True)
        return batch.with_samples(np.concatenate([with_response(batch.statistic, x, y[None]) for x, y in pairs]))

    def _scheme(self, batch: Batch, exact_count: int | None) -> Scheme:
        """The scheme whose resamples are the arrangements."""
        if self.permute == "groups":
            return Relabelling(every=bool(exact_count))
        if self.permute == "column":
            return Shuffling(every=bool(exact_count))
        if is_linear(batch.statistic):
            return Wild(null_value=0.0, vectors=exact_count)
        return Swapping(null_value=0.0, vectors=exact_count)

    def details(self, batch: Batch) -> dict[str, Number]:
        return {"arrangements": self._exact_count(batch.units) or self.resamples + 1}

    def apply(self, batch: Batch) -> Columns:
        columns = {} if self.reads else {"estimate": batch.estimate}
        exact_count = self._exact_count(batch.units)
        null = self._under_null(batch)
        draw = Draw(self._scheme(null, exact_count), batch.n, exact_count or self.resamples)
        with failing_as(batch, null):
            observed = _from_neutral(null.statistic, null.estimate)
            values = _from_neutral(null.statistic, null.replicates(draw))
            if self.se:
                observed, values = self._studentized(null, draw, self.se)
        magnitude = np.fmax(np.abs(observed), average(np.where(np.isfinite(values), np.abs(values), np.nan)))
        # An arrangement without a value might be the most extreme, so it counts against rejection.
        count = self.in_tail(observed, values, rounding(batch) * magnitude) + total(np.isnan(values))
        share = count / exact_count if exact_count else (count + 1) / (self.resamples + 1)
        p_value = np.minimum(self.tails * share, 1)
        return columns | {"p_value": p_value, "rejected": self.rejects(p_value)}

    def _studentized(self, batch: Batch, draw: Draw, se: StandardError) -> tuple[Array, Array]:
        """The (R,) observed pivots, and the (R, B) pivots of the arrangements."""
        neutral = batch.statistic.traits.neutral or 0.0
        error = sample_errors(batch, se)
        batch.require(np.isfinite(error) & (error > 0), "the standard error is 0 or undefined")
        observed = (batch.estimate - neutral) / error
        return observed, (batch.replicates(draw) - neutral) / resample_errors(batch, draw, se)


def _possible_permutations(context: CellContext) -> list[str]:
    """The values of the option `permute` that suit a sample in groups, or of one or two columns."""
    statistic = context.statistic
    if context.layout.groups:
        return ["groups"]
    if len(context.reads) == 1:
        return ["signs"] if is_linear(statistic) else []
    if statistic.traits.difference_of == "pairs":
        return ["signs"]
    if statistic.runs_user_code:  # nothing shows whether it compares the columns or relates them
        return ["column", "signs"]
    return ["column"]


def _from_neutral(statistic: Statistic, values: Array) -> Array:
    """The values on a scale where the neutral one is 0, and those of either sign are alike."""
    traits = statistic.traits
    if traits.multiplicative:
        return np.asarray(np.log(values))
    return values - (traits.neutral or 0.0)
