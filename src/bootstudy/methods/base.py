"""The seven kinds of method."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component, Restatements
from bootstudy.components.options import Choice, Level, Real, Share
from bootstudy.data_files.columns import Wide
from bootstudy.errors import NotKnown
from bootstudy.expressions.formula import Formula
from bootstudy.methods.columns import OTHERS, Columns, Declared, misses
from bootstudy.methods.context import CellContext
from bootstudy.methods.replicates import Replicates
from bootstudy.numerics.arrays import Array, Number
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.models.base import CandidateModel
from bootstudy.resampling.schemes.base import Scheme
from bootstudy.resampling.schemes.context import Hypothesis
from bootstudy.statistics.base import Statistic


class Method(Component):
    """Turns each sample of a batch into an outcome."""

    # The columns that `apply` may give, beside those that the base classes declare.
    outputs: ClassVar[Declared] = {"constant": "flag"}
    # What it takes several columns of one's own data for, if no statistic is named.
    wide: ClassVar[Wide] = "tuple"
    # Whether it depends on the order of the rows by itself, and not through a scheme.
    reads_order: ClassVar[bool] = False

    @property
    def needs_truth(self) -> bool:
        """Whether it is of no use without a true value."""
        return True

    @property
    def needs_statistic(self) -> bool:
        return True

    @property
    def uses_statistic(self) -> bool:
        """Whether it uses one where there is one."""
        return self.needs_statistic

    @property
    def tests_truth(self) -> bool:
        """Whether it tests the true value if it is given no `null_value`."""
        return True

    def null_holds(self, context: CellContext) -> bool | None:
        """For a bound test: whether its null hypothesis is true, if that is known and no true value shows it."""
        return None

    @property
    def assumes_independence(self) -> bool:
        """Whether it is known to treat a series as independent rows."""
        return False

    @property
    def ignores_clusters(self) -> bool:
        """Whether it is known to treat rows in clusters as independent."""
        return False

    def needs_finite_variance(self, n: int) -> bool:
        """Whether the bound method is known to fail where the statistic has no finite variance."""
        return False

    def columns(self) -> Declared:
        return {name: kind for cls in type(self).__mro__[::-1] for name, kind in vars(cls).get("outputs", {}).items()}

    def bind(self, context: CellContext) -> "Method":
        """This method with its defaults settled for the setting. `ValueError` if it cannot work there."""
        if self.needs_statistic and not context.statistic.traits.computable:
            raise ValueError(f"{self.name} computes the statistic, which has no `name`; give it one, or a function")
        bound = self.settle(context.testing(self.hypothesis(context)))
        if context.layout.is_series and bound.assumes_independence:
            context.assume(f"{bound.describe()} treats the series as independent rows.", prominent=True)
        if context.units.clusters and bound.ignores_clusters:
            context.assume(f"{bound.describe()} treats the rows of clusters as independent.", prominent=True)
        return bound

    def describe(self) -> str:
        """Its name, with that of its scheme or else of its standard error."""
        return self.name

    @property
    def stated_level(self) -> float | None:
        """Its `level`, if it is an interval or a test."""
        return None

    @property
    def stated_size(self) -> Formula | None:
        """Its m, if it resamples at a size that no rule chooses."""
        return None

    @property
    def resample_count(self) -> int:
        """Its option `resamples`, or 0 if it has none."""
        return 0

    @property
    def bootstrapper(self) -> Callable[[Batch], Replicates] | None:
        """The function that gives the bootstrap replicates of a batch, if the method rests on those."""
        return None

    @property
    def candidate_models(self) -> tuple[CandidateModel, ...]:
        """The models that it chooses among or averages over."""
        return ()

    def hypothesis(self, context: CellContext) -> Hypothesis:
        return Hypothesis()

    def settle(self, context: CellContext) -> Self:
        return self

    def sharing(self, statistic: Statistic) -> Self:
        """The bound method as it is under `fast`."""
        return self.with_options(
            **{key: part.sharing(statistic) for key, part in self if isinstance(part, Method | Scheme)}
        )

    @property
    def shared_by(self) -> int:
        """How many consecutive replications draw its resamples from one stream."""
        return max((scheme.traits.shared_by for scheme in self.parts_of_type(Scheme)), default=1)

    def warning(self, context: CellContext) -> str | None:
        """Why the method, though possible, is a bad idea in the setting."""
        return None

    def cost(self, context: CellContext) -> float:
        """The rough work per sample, counted in indices drawn and summed."""
        return 30.0 * context.n

    @abstractmethod
    def apply(self, batch: Batch) -> Columns:
        """The columns of the outcome, each with an entry for every sample of the batch."""

    def outcome(self, batch: Batch) -> Columns:
        """What `apply` gives, and what follows from it for every method of the kind."""
        return self.apply(batch)

    def details(self, batch: Batch) -> dict[str, Number]:
        """What is shown of one's own data beside the outcome, and not stored in a study."""
        return {}


class Estimator(Method, family="estimator"):
    """Estimates the parameter that the statistic estimates."""

    outputs: ClassVar[Declared] = {"estimate": "real", "plain": "real"}

    def estimate(self, batch: Batch) -> Array:
        return self.apply(batch)["estimate"]

    def jackknife(self, batch: Batch) -> Array:
        """(R, units) estimates, each leaving one unit out."""
        return batch.leave_one_out(self.estimate)


class Interval(Method, family="interval"):
    """A confidence interval, or a one-sided bound."""

    outputs: ClassVar[Declared] = {"estimate": "real", "lower": "real", "upper": "real"}
    # Whether an infinite limit is a true answer rather than a fault.
    may_be_unbounded: ClassVar[bool] = False
    level: Level = Field(default=0.95, description="The confidence level.")
    side: Choice[Literal["both", "upper", "lower"]] = Field(default="both", description="Which limits to give.")
    null_value: Real | None = Field(default=None, description="A value to reject where the interval misses it.")

    @property
    def stated_level(self) -> float:
        return self.level

    def columns(self) -> Declared:
        return super().columns() | ({} if self.null_value is None else {"rejected": "flag"})

    def hypothesis(self, context: CellContext) -> Hypothesis:
        return Hypothesis(self.null_value)

    def null_holds(self, context: CellContext) -> bool | None:
        return True if context.may_be_true(self.null_value) else None

    def outcome(self, batch: Batch) -> Columns:
        found = self.apply(batch)
        if self.null_value is None:
            return found
        return found | {"rejected": np.logical_or(*misses(found, self.null_value))}

    @property
    def tail(self) -> float:
        return (1 - self.level) / 2 if self.side == "both" else 1 - self.level

    @property
    def bounds(self) -> dict[str, float]:
        """Each limit, and the level at which it is an upper confidence bound."""
        both = {"lower": self.tail, "upper": 1 - self.tail}
        return both if self.side == "both" else {self.side: both[self.side]}

    def warning(self, context: CellContext) -> str | None:
        if self.level < 0.25:
            return f"`level` is the confidence level, and {self.level:g} is very low; was {1 - self.level:g} meant?"
        return None

    def limits(self, batch: Batch, found: dict[str, Number]) -> Columns:
        """The limits found, checked, with the open end of a one-sided interval."""
        for limit in found.values():
            batch.require(~np.isnan(limit) if self.may_be_unbounded else np.isfinite(limit), "a limit is undefined")
        limits = {"lower": -np.inf, "upper": np.inf} | found
        batch.require(np.less_equal(limits["lower"], limits["upper"]), "the lower limit is above the upper")
        return {name: np.full(len(batch), limit, dtype=float) for name, limit in limits.items()}


class StandardError(Method, family="standard_error"):
    """Estimates the standard error of the statistic, and mostly its bias too."""

    outputs: ClassVar[Declared] = {"estimate": "real", "standard_error": "real"}
    inherits: ClassVar[tuple[str, ...]] = ("resamples",)

    @property
    def assumes_independence(self) -> bool:
        return True

    def as_statistic(self, statistic: Statistic) -> Statistic | None:
        """The statistic that computes it, if there is one. That is the quick way to have it on many resamples."""
        return None

    def degrees_of_freedom(self, batch: Batch) -> Number:
        """Its degrees of freedom."""
        return batch.statistic.degrees_of_freedom.of_samples(batch.sample, batch.n)

    def describe_df(self, context: CellContext) -> str:
        return context.statistic.degrees_of_freedom.text

    @property
    def satterthwaite(self) -> Callable[[Batch], Number] | None:
        """The function that gives Satterthwaite's degrees of freedom for each sample, if it has those."""
        return None

    def works_at_any_size(self, statistic: Statistic) -> bool:
        """Whether it can be taken of resamples of m < n rows."""
        return self.as_statistic(statistic) is not None

    def min_size_of_resample(self, statistic: Statistic) -> int:
        """The fewest rows of a resample of which it is taken."""
        return statistic.traits.min_size + 1

    def cost_on_resamples(self, cost_of_replicates: float, resamples: int, context: CellContext) -> float:
        """The rough work per sample of the replicates, together with the standard error of each."""
        return cost_of_replicates + resamples * self.cost(context)

    @classmethod
    def usual(cls, statistic: Statistic) -> "StandardError | None":
        """That which the statistic names as its default."""
        return cls.registry[statistic.traits.default_se]() if statistic.traits.default_se else None

    def inside(self, method: Method, context: CellContext) -> Self:
        """Bound as the `se` of another method."""
        return self.as_part_of(method).settle(context)

    def as_part_of(self, owner: Component) -> Self:
        """The owner's `resamples` serve it unless it has its own, and so does a scheme for a series."""
        of_owner = dict(owner)
        open_options = type(self).model_fields.keys() - self.model_fields_set
        inherited = {key: of_owner[key] for key in self.inherits if key in open_options and of_owner.get(key)}
        scheme = of_owner.get("scheme")
        if scheme is not None and scheme.traits.keeps_dependence:
            return self.under(scheme).with_options(**inherited)
        return self.with_options(**inherited)

    def under(self, scheme: Scheme) -> Self:
        """As the `se` of a method that has this scheme for a series."""
        is_open = "scheme" in type(self).model_fields.keys() - self.model_fields_set
        return self.with_options(scheme=scheme) if is_open and not scheme.traits.sets_count else self

    def of_resamples(self, batch: Batch, draw: Draw) -> Array | None:
        """The (R, B) standard errors of the resamples, if there is a quicker way than to take each as a sample."""
        quick = self.as_statistic(batch.statistic)
        return batch.replicates(draw, quick) if quick else None

    def of_samples(self, batch: Batch) -> Array:
        quick = self.as_statistic(batch.statistic)
        return quick.compute(batch.sample) if quick else self.apply(batch)["standard_error"]

    def with_bias(self, batch: Batch, error: Array, bias: Array) -> Columns:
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
        return round(1 - self.level, 15)

    def settle(self, context: CellContext) -> Self:
        if self.level < 0.5:
            raise ValueError(
                f"for a test of size {self.level:g} write `level: {self.significance_level:g}` or "
                f"`alpha: {self.level:g}`"
            )
        return super().settle(context)

    def rejects(self, p_value: Array) -> Array:
        """A p-value that equals the size rejects, as (1 + count)/(1 + B) must for an exact test."""
        return np.asarray(p_value <= self.significance_level * (1 + 1e-12))


class Test(Decision, family="test"):
    """Tests a value of the parameter."""

    outputs: ClassVar[Declared] = {"estimate": "real", "p_value": "real", "rejected": "flag"}

    side: Choice[Literal["both", "right", "left"]] = Field(default="both", description="The alternative.")
    null_value: Real | None = Field(default=None, description="The value tested; by default the true one.")

    @property
    def needs_truth(self) -> bool:
        return self.null_value is None and self.tests_truth

    def hypothesis(self, context: CellContext) -> Hypothesis:
        """One's own data have no true value, but a comparison has a neutral one."""
        default = context.truth if context.population else context.statistic.traits.neutral
        return Hypothesis(default if self.null_value is None else self.null_value, is_tested=True)

    def settle(self, context: CellContext) -> Self:
        bound = super().settle(context)
        if self.null_value is not None or not self.tests_truth:
            return bound
        if (value := self.hypothesis(context).value) is None:
            raise ValueError("give the `null_value` to test")
        if context.population:
            context.assume(
                "A test without a `null_value` tests the true value, so its rejection rate is its size.",
                prominent=context.has_factors,
            )
        else:
            context.assume(f"The null value of {context.statistic.name} is {value:g}.")
        return bound.with_options(null_value=value)

    def null_holds(self, context: CellContext) -> bool | None:
        """A difference that a one-sided test does not look for is neither a size nor a power."""
        try:
            gap = self.gap_from_null(context)
        except NotKnown:
            return None
        is_sought = {"right": gap > 0, "left": gap < 0}.get(self.side, gap != 0)
        return None if math.isnan(gap) or (gap and not is_sought) else not gap

    def gap_from_null(self, context: CellContext) -> float:
        """How far the population is to the right of the null hypothesis."""
        if context.may_be_true(self.null_value):
            return 0.0
        if self.null_value is None or context.truth is not None or not context.statistic.traits.computable:
            raise NotKnown
        return gap_of([context.exact_value(), self.null_value])


def gap_of(values: list[float], error: float = 1e-12) -> float:
    """The first less the one furthest from it: 0 within rounding or `error`, and NaN if any is not finite."""
    if not all(map(math.isfinite, values)):
        return math.nan
    other = max(values, key=lambda value: abs(value - values[0]))
    return 0.0 if math.isclose(values[0], other, rel_tol=1e-11, abs_tol=error) else values[0] - other


class Selection(Method, family="selection"):
    """Chooses among candidate models."""

    outputs: ClassVar[Declared] = {"selected": "count"}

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
