"""The seven kinds of method. Each opens a registry, and declares the columns that its members give."""

import math
from collections.abc import Callable, Mapping
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component, Restatements, Revision
from bootstudy.components.options import Choice, Level, Real, Share
from bootstudy.errors import NotKnown
from bootstudy.methods.base import ImplicitNull, Method
from bootstudy.methods.columns import OTHERS, Columns, Declared, misses
from bootstudy.methods.context import CellContext
from bootstudy.numerics.arrays import Array, Number
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.base import Scheme
from bootstudy.resampling.schemes.context import Hypothesis
from bootstudy.statistics.base import Statistic

# What SciPy calls each `side` of a test.
SCIPY_ALTERNATIVES = {"both": "two-sided", "right": "greater", "left": "less"}


class Estimator(Method, family="estimator"):
    """Estimates the parameter that the statistic estimates."""

    outputs: ClassVar[Declared] = {"estimate": "real", "plain": "real"}
    essential_outputs: ClassVar[tuple[str, ...]] = ("estimate",)

    def estimate(self, batch: Batch) -> Array:
        """The (R,) estimates of the samples."""
        return self.apply(batch)["estimate"]

    def jackknife(self, batch: Batch) -> Array:
        """The (R, units) estimates that each leave one unit out."""
        return batch.leave_one_out(self.estimate)


class Interval(Method, family="interval"):
    """A confidence interval, or a one-sided bound."""

    outputs: ClassVar[Declared] = {"estimate": "real", "lower": "real", "upper": "real"}
    essential_outputs: ClassVar[tuple[str, ...]] = ("lower", "upper")
    # Whether an infinite limit is a true answer rather than a fault.
    may_be_unbounded: ClassVar[bool] = False
    level: Level = Field(default=0.95, description="The confidence level.")
    side: Choice[Literal["both", "upper", "lower"]] = Field(default="both", description="Which limits to give.")
    null_value: Real | None = Field(
        default=None, description="Also test this value: reject it if the interval misses it."
    )

    @property
    def stated_level(self) -> float:
        return self.level

    @property
    def stated_side(self) -> str:
        return self.side

    def columns(self) -> Declared:
        if self.null_value is None:
            return super().columns()
        return super().columns() | {"rejected": "flag"}

    def hypothesis(self, context: CellContext) -> Hypothesis:
        return Hypothesis(self.null_value)

    def null_holds(self, context: CellContext) -> bool | None:
        return True if context.may_be_true(self.null_value) else None

    def outcome(self, batch: Batch) -> Columns:
        columns = self.apply(batch)
        if self.null_value is None:
            return columns
        is_below, is_above = misses(columns, self.null_value)
        return columns | {"rejected": np.logical_or(is_below, is_above)}

    @property
    def tail(self) -> float:
        """The nominal probability that the true value lies beyond one limit."""
        return (1 - self.level) / 2 if self.side == "both" else 1 - self.level

    @property
    def bounds(self) -> dict[str, float]:
        """The name of each limit that is given, with the level at which it is an upper confidence bound."""
        both = {"lower": self.tail, "upper": 1 - self.tail}
        return both if self.side == "both" else {self.side: both[self.side]}

    def warning(self, context: CellContext) -> str | None:
        if self.level < 0.25:
            return f"`level` is the confidence level, and {self.level:g} is very low; was {1 - self.level:g} meant?"
        return None

    def limits(self, batch: Batch, computed: Mapping[str, Number]) -> Columns:
        """The columns `lower` and `upper`, from the limits computed. A one-sided interval gets its infinite end.

        A sample fails if a limit is undefined, or if the limits are in the wrong order.
        """
        for limit in computed.values():
            is_defined = ~np.isnan(limit) if self.may_be_unbounded else np.isfinite(limit)
            batch.require(is_defined, "a limit is undefined")
        limits: dict[str, Number] = {"lower": -np.inf, "upper": np.inf, **computed}
        batch.require(np.less_equal(limits["lower"], limits["upper"]), "the lower limit is above the upper")
        return {name: np.full(len(batch), limit, dtype=float) for name, limit in limits.items()}


class StandardError(Method, family="standard_error"):
    """Estimates the standard error of the statistic, and mostly its bias too."""

    outputs: ClassVar[Declared] = {"estimate": "real", "standard_error": "real"}
    essential_outputs: ClassVar[tuple[str, ...]] = ("estimate", "standard_error")
    # The options that it takes from the method whose `se` it is, unless the spec gives it its own.
    inherits: ClassVar[tuple[str, ...]] = ("resamples",)

    @property
    def assumes_independence(self) -> bool:
        return True

    def as_statistic(self, statistic: Statistic) -> Statistic | None:
        """The statistic that computes this standard error, if any. That is the quick way on many resamples."""
        return None

    def degrees_of_freedom(self, batch: Batch) -> Number:
        """The degrees of freedom of a t interval with this standard error: (R,), or one number for all samples."""
        return batch.statistic.degrees_of_freedom.of_samples(batch.sample, batch.n)

    def describe_df(self, context: CellContext) -> str:
        """The formula for the degrees of freedom in words, such as `n - 1`."""
        return context.statistic.degrees_of_freedom.text

    @property
    def satterthwaite(self) -> Callable[[Batch], Number] | None:
        """The function that gives Satterthwaite's degrees of freedom for each sample, if there are such."""
        return None

    def works_at_any_size(self, statistic: Statistic) -> bool:
        """Whether the standard error can be computed on resamples of m < n rows."""
        return self.as_statistic(statistic) is not None

    def min_size_of_resample(self, statistic: Statistic) -> int:
        """The fewest rows that a resample needs for this standard error."""
        return statistic.traits.min_size + 1

    def cost_on_resamples(self, cost_of_replicates: float, resamples: int, context: CellContext) -> float:
        """The rough work per sample of the replicates, together with the standard error of each."""
        return cost_of_replicates + resamples * self.cost(context)

    def revisions_of_error(self) -> dict[str, Revision]:
        """The `revisions` that corrected the standard error itself, and not only the bias."""
        return self.revisions()

    @classmethod
    def usual(cls, statistic: Statistic) -> "StandardError | None":
        """The standard error that the statistic names as its default, if it names one."""
        name = statistic.traits.default_se
        return cls.registry[name]() if name else None

    def inside(self, method: Method, context: CellContext) -> Self:
        """This standard error, settled for the cell as the `se` of another method."""
        return self.as_part_of(method).settle(context)

    def as_part_of(self, owner: Component) -> Self:
        """This standard error with the options that it `inherits` from its owner, and with a scheme for a series."""
        owner_options = dict(owner)
        inherited = {
            option: owner_options[option]
            for option in self.inherits
            if self._is_left_open(option) and owner_options.get(option)
        }
        scheme = owner_options.get("scheme")
        if scheme is not None and scheme.traits.keeps_dependence:
            return self.under(scheme).with_options(**inherited)
        return self.with_options(**inherited)

    def under(self, scheme: Scheme) -> Self:
        """This standard error, adapted to be the `se` of a method that resamples a series by this scheme."""
        if self._is_left_open("scheme") and not scheme.traits.sets_count:
            return self.with_options(scheme=scheme)
        return self

    def _is_left_open(self, option: str) -> bool:
        """Whether the class has the option, and the spec does not set it."""
        return option in type(self).model_fields and option not in self.model_fields_set

    def of_resamples(self, batch: Batch, draw: Draw) -> Array | None:
        """The (R, B) standard errors of the resamples, if there is a quicker way than to take each as a sample."""
        error_statistic = self.as_statistic(batch.statistic)
        return batch.replicates(draw, error_statistic) if error_statistic else None

    def of_samples(self, batch: Batch) -> Array:
        """The (R,) standard errors of the samples."""
        error_statistic = self.as_statistic(batch.statistic)
        return error_statistic.compute(batch.sample) if error_statistic else self.apply(batch)["standard_error"]

    def with_bias(self, batch: Batch, error: Array, bias: Array) -> Columns:
        """The outcome for these (R,) standard errors and biases. A sample fails if its error is not finite."""
        batch.require(np.isfinite(error), "the standard error is undefined")
        return {"estimate": batch.estimate, "standard_error": error, "bias": bias, "mse": error**2 + bias**2}


class Decision(Method):
    """A method that may reject a null value, with a size that is given as `level` or as `alpha`."""

    instead_of: ClassVar[Restatements] = {"alpha": ("level", lambda alpha: round(1 - alpha, 15))}

    level: Level = Field(default=0.95, description="One minus the size of the test.")
    alpha: Share | None = Field(default=None, description="The size, instead of `level`.")

    @property
    def stated_level(self) -> float:
        return self.level

    @property
    def significance_level(self) -> float:
        """The nominal size, alpha, without the rounding error of 1 - `level`."""
        return round(1 - self.level, 15)

    def settle(self, context: CellContext) -> Self:
        if self.level < 0.5:
            raise ValueError(
                f"for a test of size {self.level:g} write `level: {self.significance_level:g}` or "
                f"`alpha: {self.level:g}`"
            )
        return super().settle(context)

    def rejects(self, p_value: Array) -> Array:
        """Which p-values reject. One that equals the size does, as (1 + count)/(1 + B) must for an exact test."""
        return np.asarray(p_value <= self.significance_level * (1 + 1e-12))


class Test(Decision, family="test"):
    """Tests a value of the parameter."""

    outputs: ClassVar[Declared] = {"estimate": "real", "p_value": "real", "rejected": "flag"}
    essential_outputs: ClassVar[tuple[str, ...]] = ("p_value", "rejected")

    side: Choice[Literal["both", "right", "left"]] = Field(default="both", description="The alternative.")
    null_value: Real | None = Field(default=None, description="The value tested; by default the true one.")

    @property
    def stated_side(self) -> str:
        return self.side

    @property
    def needs_truth(self) -> bool:
        return self.null_value is None and self.tests_truth

    @property
    def implicit_null(self) -> ImplicitNull | None:
        return "true value" if self.needs_truth else None

    def hypothesis(self, context: CellContext) -> Hypothesis:
        """The `null_value`, or else the true value. One's own data have none, but a comparison has a neutral value."""
        if self.null_value is not None:
            return Hypothesis(self.null_value, is_tested=True)
        default = context.truth if context.population else context.statistic.traits.neutral
        return Hypothesis(default, is_tested=True)

    def settle(self, context: CellContext) -> Self:
        bound = super().settle(context)
        if self.null_value is not None or not self.tests_truth:
            return bound
        if (value := self.hypothesis(context).value) is None:
            cause = ", since the true value differs by sample" if context.truth_varies else ""
            raise ValueError(f"give the `null_value` to test{cause}")
        if context.population:
            context.assume(
                f"Without a `null_value`, {self.name} tests the true value, so its rejection rate is its size.",
                prominent=context.has_factors,
            )
        else:
            context.assume(f"The null value of {context.statistic.name} is {value:g}.")
        return bound.with_options(null_value=value)

    def null_holds(self, context: CellContext) -> bool | None:
        """Whether the null hypothesis is true in the cell. None if that is not known.

        None also for a difference that a one-sided test does not look for: its rejection rate is no size and no power.
        """
        try:
            gap = self.gap_from_null(context)
        except NotKnown:
            return None
        if math.isnan(gap):
            return None
        if gap == 0:
            return True
        is_overlooked = (self.side == "right" and gap < 0) or (self.side == "left" and gap > 0)
        return None if is_overlooked else False

    def gap_from_null(self, context: CellContext) -> float:
        """How far the population lies to the right of the null hypothesis. `NotKnown` or NaN if that is open."""
        if context.may_be_true(self.null_value):
            return 0.0
        if self.null_value is None or context.truth is not None or not context.statistic.traits.computable:
            raise NotKnown
        return gap_of([context.exact_value(), self.null_value])


def gap_of(values: list[float], error: float = 1e-12) -> float:
    """The first value less the one furthest from it: 0 within rounding or `error`, and NaN if any is not finite."""
    if not all(map(math.isfinite, values)):
        return math.nan
    first = values[0]
    furthest = max(values, key=lambda value: abs(value - first))
    if math.isclose(first, furthest, rel_tol=1e-11, abs_tol=error):
        return 0.0
    return first - furthest


class Selection(Method, family="selection"):
    """Chooses among candidate models."""

    outputs: ClassVar[Declared] = {"selected": "count"}
    essential_outputs: ClassVar[tuple[str, ...]] = ("selected",)

    def bind(self, context: CellContext) -> Method:
        context.need_rows(f"the selection {self.name}")
        if len(context.reads) > 1:
            raise ValueError(
                f"the selection {self.name} fits one column, and {context.statistic.name} reads {len(context.reads)}"
            )
        return super().bind(context)


class Analysis(Decision, family="analysis"):
    """Any analysis of a sample. Its measures follow from what it gives."""

    outputs: ClassVar[Declared] = {
        **dict.fromkeys(("estimate", "standard_error", "lower", "upper", "p_value", "df"), "real"),
        "rejected": "flag",
        OTHERS: "named",
    }

    null_value: Real = Field(default=0.0, description="The value that its test tests.")

    may_return_truth = True

    @property
    def tests_unasked(self) -> bool:
        return not self.model_fields_set & {"null_value", "alpha"}

    def null_holds(self, context: CellContext) -> bool | None:
        return True if context.may_be_true(self.null_value) else None

    @property
    def needs_statistic(self) -> bool:
        return False

    @property
    def needs_truth(self) -> bool:
        return False


class SamplingDistribution(Method, family="sampling_distribution"):
    """Estimates the whole distribution of the estimate about the true value."""

    outputs: ClassVar[Declared] = {"estimate": "real"}


KINDS: dict[str, type[Method]] = {
    kind.family_name: kind
    for kind in (Interval, StandardError, Estimator, Test, Selection, Analysis, SamplingDistribution)
}
