"""Measures of what a method chose, and of what was degenerate."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field

from bootstudy.methods.columns import OTHERS, T_DF, TRUTH
from bootstudy.methods.influence import Estimate, mean, proportion, variance
from bootstudy.methods.measure import MeanOfColumn, Measure, MethodFacts, Successes

# Where the true value is the same in all samples, this is the mean of a number that an analysis returns as `truth`.
MEAN_TRUTH = "mean_truth"


class MeanM(MeanOfColumn, names=("mean_m",)):
    """The mean resample size."""

    needs = ("m",)
    place = 4
    words = "mean $m$"


class OfOptionalColumn(Measure):
    """A measure of a column that some replications lack, as a constant sample lacks a block length."""

    place = 4

    def among(self, s: Successes) -> Successes:
        return s.select(~np.isnan(s[self.needs[0]]))


class MeanDf(OfOptionalColumn, MeanOfColumn, names=("mean_df",)):
    """The mean degrees of freedom of a t interval, a t test or an analysis."""

    words = "mean df"

    column: str = Field(default="df", exclude=True)

    @classmethod
    def for_method(cls, method: MethodFacts) -> list[Self]:
        return [cls(column=column) for column in ("df", T_DF) if column in method.columns]

    @property
    def needs(self) -> tuple[str, ...]:  # type: ignore[override]
        return (self.column,)


class MeanRateExponent(OfOptionalColumn, MeanOfColumn, names=("mean_rate_exponent",)):
    """The mean of the fitted a in tau = n^a."""

    needs = ("rate_exponent",)


class MeanBlock(OfOptionalColumn, MeanOfColumn, names=("mean_block",)):
    """The mean block length."""

    needs = ("block",)
    words = "mean block length"


class SdBlock(OfOptionalColumn, names=("sd_block",)):
    """The standard deviation of the block lengths."""

    needs = ("block",)
    words = "SD of the block length"

    def estimate(self, s: Successes) -> Estimate:
        return variance(s["block"]).root()


class MeanArOrder(OfOptionalColumn, MeanOfColumn, names=("mean_ar_order",)):
    """The mean order of the sieve's autoregression."""

    needs = ("ar_order",)
    words = "mean AR order"


class MeanOfOther(OfOptionalColumn, MeanOfColumn, names=("mean_<k>",)):
    """The mean of any other number k that an analysis gives, over the replications in which it does."""

    key: str = "<k>"

    @classmethod
    def claim(cls, name: str) -> dict[str, Any] | None:
        return {"key": name.removeprefix("mean_")} if name.startswith("mean_") else None

    @classmethod
    def for_method(cls, method: MethodFacts) -> list[Self]:
        return []  # only the outcomes show which there are

    @property
    def name(self) -> str:
        return f"mean_{self.key}"

    @property
    def explanation(self) -> str:
        return f"The mean of the number that an analysis returns as {self.key}, over the replications in which it does."

    @property
    def in_words(self) -> str:
        key = self.key.replace("$", r"\$")
        return f"mean of {key}"

    @property
    def needs(self) -> tuple[str, ...]:  # type: ignore[override]
        return (f"{OTHERS}.{self.key}",)


class MeanTruth(MeanOfColumn):
    """The mean of a true value that differs by sample."""

    needs = (TRUTH,)
    words = "mean true value"

    @property
    def name(self) -> str:
        return MEAN_TRUTH


class Alarm(Measure):
    """A measure that counts something degenerate. A replication that lacks the column counts as 0."""

    is_alarm = True
    place = 5

    def estimate(self, s: Successes) -> Estimate:
        (column,) = self.needs
        counts = np.nan_to_num(s[column])
        return proportion(counts == 1) if self.is_proportion else mean(counts)


class ConstantSamples(Alarm, names=("constant_samples",)):
    """The proportion of samples whose observations are all equal. Given only if not 0."""

    needs = ("constant",)
    note = "For {methods}, up to {percent} of the samples were constant."
    is_proportion = True


class DroppedResamples(Alarm, names=("dropped_resamples",)):
    """The mean number of resamples left out as undefined. Given only if not 0."""

    needs = ("dropped",)
    note = "For {methods}, the mean number of undefined resamples, which were dropped, is {value} in the worst cell."


class ZeroSeResamples(Alarm, names=("zero_se_resamples",)):
    """The mean number of resamples with a standard error of 0. Given only if not 0."""

    needs = ("zero_se",)
    note = (
        "For {methods}, the mean number of resamples with a standard error of 0 is {value} in the worst cell. "
        "Their pivots can be infinite."
    )
    words = "resamples with SE 0"


class ExtremeLimits(Alarm, names=("extreme_limits",)):
    """The proportion of intervals with a limit at the most extreme replicate. Given only if not 0."""

    needs = ("extreme",)
    is_proportion = True
    note = "For {methods}, a limit was the smallest or largest replicate in up to {percent} of the samples."
    advice = "Such an interval is too short. More `resamples` would make that rarer."

    def among(self, s: Successes) -> Successes:
        return s.select(~np.isnan(s["extreme"]))  # format 1 did not record it

    def estimate(self, s: Successes) -> Estimate:
        """Its standard error is that of a mean, with the divisor R - 1, and not that of a proportion."""
        return replace(proportion(s["extreme"] == 1), is_proportion=False)
