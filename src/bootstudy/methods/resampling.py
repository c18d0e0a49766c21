"""What all methods that resample have in common: the size m and its rules, and the scheme."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component
from bootstudy.components.options import Choice, Expression, Resamples, may_be_expression
from bootstudy.errors import errors_of_option
from bootstudy.expressions.formula import Formula
from bootstudy.methods.base import Method
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import Estimator
from bootstudy.methods.replicates import Replicates
from bootstudy.methods.tau import TauOption, estimated_exponent, may_be_estimated, tau_in_cell, tau_ratio
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.quantiles import QuantileRule
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.base import Scheme, keeps_proportion
from bootstudy.resampling.schemes.context import SchemeContext
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.statistics.base import Statistic, root_centre

# The purpose of the resamples with which a rule chooses m. The method then draws fresh ones.
CHOOSING = "choose m"


def _nearest(sizes: Array, m: int) -> int:
    return int(sizes[np.abs(sizes - m).argmin()])


class ConfidenceBounds(NamedTuple):
    """What an interval is to cover, for the rules that choose m by coverage."""

    level: float
    bounds: dict[str, float]
    """Each limit, and the level at which it is an upper confidence bound."""


class SizeRule(Component, family="m"):
    """Chooses the resample size m for each sample."""

    # Whether all sizes share one stream, each resample being the start of a full-size one.
    prefix: ClassVar[bool] = False
    # Whether it compares rescaled roots across sizes, and so needs tau even if the method does not.
    compares_roots: ClassVar[bool] = False
    # Whether it can choose the m of Santana's bootstrap test, which has no roots and no interval.
    suits_tests: ClassVar[bool] = False
    # Whether it reads quantiles by the method's `quantile_rule`.
    reads_quantiles: ClassVar[bool] = False

    @property
    def stated_size(self) -> Formula | None:
        """The size m as an expression in n, if the rule leaves nothing to choose."""
        return None

    @property
    def stated_grid(self) -> tuple[Formula, ...]:
        """The sizes to try, if the spec gives them."""
        return ()

    def bind(self, method: "Resampling", context: CellContext) -> "SizeRule":
        """The rule with its defaults settled for the method and the cell. `ValueError` if it cannot work there.

        The method is not yet settled itself: its scheme and its `tau` are still as the spec states them.
        """
        return self

    def warning(self, method: "Resampling", context: CellContext) -> str | None:
        """A sentence that says why the rule, though possible, is a bad idea for the bound method in the cell."""
        return None

    def work(self, method: "Resampling", context: CellContext) -> float:
        """The rough cost per sample of choosing m and resampling at it, in values drawn."""
        return 2.0 * context.n * method.resamples

    @abstractmethod
    def choose(self, batch: Batch, method: "Resampling") -> Array | int:
        """The (R,) sizes m of the samples, or one for all. The method moves each of the (R,) to one it can use."""


class Fixed(SizeRule):
    """A whole number, or an expression in n, rounded down."""

    suits_tests = True
    size: Expression

    @classmethod
    def claim(cls, name: str) -> dict[str, Any] | None:
        return {"size": name} if may_be_expression(name) else None

    @property
    def name(self) -> str:
        return self.size.text

    @property
    def stated_size(self) -> Formula:
        return self.size

    def definition(self, *, defaults: bool = False) -> Any:
        return super().definition()["size"]

    def bind(self, method: "Resampling", context: CellContext) -> SizeRule:
        m = method.checked_size(self.size, context)
        # Equal sizes, however spelt, are then one method to the store.
        return Fixed(size=Formula.parse("n" if m == context.n else str(m)))

    def work(self, method: "Resampling", context: CellContext) -> float:
        return (self.size.floor(context.n) + 15.0) * method.resamples

    def choose(self, batch: Batch, method: "Resampling") -> int:
        return self.size.floor(batch.n)


class Resampling(Method):
    """A method that draws B resamples of size m."""

    outputs: ClassVar[Declared] = {"m": "count", "dropped": "count"}
    m: SizeRule = Field(
        default=Fixed(size=Formula.parse("n")),
        description="The resample size: a number, an expression in n, or a rule.",
    )
    resamples: Resamples = Field(default=1000, description="B, the number of resamples.")
    scheme: Scheme = Field(default=Iid(), description="How to resample.")
    tau: TauOption = Field(default=None, description="The rate of convergence: an expression in n, or estimate.")
    quantile_rule: Choice[QuantileRule] = Field(
        default="b_plus_1", description="How a quantile is read from the replicates."
    )

    # Whether it has no meaning at m < n.
    full_size_only: ClassVar[bool] = False
    # Whether it rescales by tau(m)/tau(n).
    rescales: ClassVar[bool] = True
    # Whether Smith and Taylor (2001) define it for their dependent bootstrap.
    suits_dependent: ClassVar[bool] = False
    # Whether moving all replicates by the same amount moves its result.
    follows_bias: ClassVar[bool] = True

    def columns(self) -> Declared:
        chosen = list(self.scheme.traits.chooses)
        if may_be_estimated(self.tau):
            chosen.append("rate_exponent")
        return super().columns() | dict.fromkeys(chosen, "real")

    def describe(self) -> str:
        return f"{self.name} with {self.scheme.name}"

    @property
    def stated_size(self) -> Formula | None:
        return self.m.stated_size

    @property
    def resample_count(self) -> int:
        return self.resamples

    @property
    def bootstrapper(self) -> Callable[[Batch], Replicates]:
        return self.bootstrap

    @property
    def confidence_bounds(self) -> ConfidenceBounds | None:
        """The level and the limits of an interval, for the rules that choose m by coverage. None for others."""
        return None

    @property
    def centring_estimator(self) -> Estimator | None:
        """The estimator from which the replicates are measured, if the spec gives one in place of the statistic."""
        return None

    @property
    def draws(self) -> bool:
        """Whether the method draws resamples at all. A user's function may ask for none."""
        return True

    @property
    def assumes_independence(self) -> bool:
        return self.draws and not self.scheme.traits.keeps_dependence

    @property
    def ignores_clusters(self) -> bool:
        return self.draws and self.scheme.traits.ignores_clusters

    @property
    def leaves_data_to_statistic(self) -> bool:
        traits = self.scheme.traits
        only_copies_rows = traits.reuses_observations and not traits.keeps_dependence
        return super().leaves_data_to_statistic and only_copies_rows and self.stated_size is not None

    def needs_finite_variance(self, n: int) -> bool:
        return self.draws and (self.fixed_size(n) == n or not self.scheme.traits.needs_rate)

    @property
    def follows_replicates(self) -> bool:
        """Whether the result lies where the replicates lie, and is not read from their roots."""
        return False

    def settle(self, context: CellContext) -> Self:
        """The method with its m, its scheme and its tau settled, in that order."""
        self._refuse_series_without_scheme(context)
        resampling = self._with_size_rule(context)._with_scheme(context)
        is_full_size = resampling.fixed_size(context.n) == context.n
        if self.draws:
            resampling._note_misfits(context)
        if context.layout.groups and not is_full_size:
            context.assume("A resample of size m has the share m/n of each group, to the nearest row.")

        tau = None
        if resampling.m.compares_roots or (self.rescales and self.scheme.traits.needs_rate and not is_full_size):
            with errors_of_option("tau"):
                tau = tau_in_cell(self, context)

        bound = super().settle(context).with_options(m=resampling.m, scheme=resampling.scheme, tau=tau)
        if self.draws and self.scheme.traits.shuffles(context.statistic.traits):
            return bound.with_options(correction_here="resamples of single rows have the autocorrelation 0")
        return bound

    def _refuse_series_without_scheme(self, context: CellContext) -> None:
        if not (context.layout.is_series and self.draws) or "scheme" in self.model_fields_set:
            return
        example = ""
        if self.family_name == "standard_error":
            example = ", as in `se: {name: bootstrap, scheme: stationary}`"
        raise ValueError(
            "there is no default scheme for a time series; give a `scheme` such as circular_block, stationary or sieve"
            f"{example}, or iid to ignore the dependence"
        )

    def _with_size_rule(self, context: CellContext) -> Self:
        """The method with its rule for m bound. If the spec gives no m, the scheme may have a default of its own."""
        rule = self.m
        default_size = self.scheme.traits.default_size
        if default_size and rule.stated_size and "m" not in self.model_fields_set:
            rule = Fixed(size=Formula.parse(default_size))
            context.assume(f"Without an `m`, the scheme {self.scheme.name} takes m = {rule.name}.")
        with errors_of_option("m"):
            bound = self.with_options(m=rule.bind(self, context))
            if self.full_size_only and bound.fixed_size(context.n) != context.n:
                if default_size:
                    raise ValueError(f"{self.name} has no meaning under the scheme {self.scheme.name}; use percentile")
                raise ValueError(f"{self.name} has no meaning at m < n; leave out `m`, or use another method")
        return bound

    def _with_scheme(self, context: CellContext) -> Self:
        """The method with its scheme bound. The rule for m must be bound already."""
        with errors_of_option("scheme"):
            scheme_context = SchemeContext(
                statistic=context.statistic,
                layout=context.layout,
                statistic_layout=context.layout.select(context.reads),
                units=context.units,
                m=self.fixed_size(context.n),
                resamples=self.resamples,
                hypothesis=context.hypothesis,
                assume=context.assume,
                warn=context.warn,
                trial=context.sample,
                fixed_columns=context.fixed_columns,
            )
            return self.with_options(scheme=self.scheme.bind(scheme_context))

    def _note_misfits(self, context: CellContext) -> None:
        """Say where the replicates do not vary as the estimate does."""
        statistic, scheme, population = context.statistic, self.scheme, context.population
        if statistic.traits.reads_order and scheme.blocking and self.follows_bias:
            misled = "all intervals but normal and recentred" if self.family_name == "interval" else self.name
            context.assume(
                f"Joined blocks pull the replicates of {statistic.name} towards 0, which misleads {misled}.",
                prominent=True,
            )
        is_nonparametric = scheme.traits.reuses_observations or scheme.traits.keeps_dependence
        is_discrete = population is not None and population.discrete
        is_full_size = self.fixed_size(context.n) == context.n
        if statistic.traits.irregular and is_nonparametric and is_full_size and not is_discrete:
            context.point_out(
                f"the bootstrap of {statistic.name} is inconsistent at m = n; it needs a smaller `m`, such as n^0.5"
            )

    def sharing(self, statistic: Statistic) -> Self:
        # A rule that reads every prefix spends its time on their quantiles, which cannot be shared.
        gains = self.draws and not self.m.prefix and self.scheme.sharing(statistic) is not self.scheme
        return super().sharing(statistic) if gains else self

    def warning(self, context: CellContext) -> str | None:
        if self.follows_replicates and self.scheme.traits.shuffles(context.statistic.traits):
            return (
                f"the scheme {self.scheme.name} loses the order of the rows, so {self.name} of "
                f"{context.statistic.name} stays near 0 whatever the data; use a scheme for time series, such as sieve"
            )
        if self.scheme.traits.too_narrow and not self.suits_dependent:
            return (
                f"{self.name} does not allow for the smaller spread of the scheme {self.scheme.name}, and will "
                "understate the uncertainty; the intervals adjusted and studentized do"
            )
        m = self.fixed_size(context.n) or 0
        if self.scheme.traits.keeps_dependence and m > self.scheme.max_default_size(context.n):
            return f"the windows of {self.scheme.name} overlap too much at m above n/2, and understate the uncertainty"
        if context.units.clusters and context.n < 5 and self.scheme.traits.takes_units:
            return f"resamples of {context.n} clusters can show little of the uncertainty"
        return self.m.warning(self, context) or super().warning(context)

    @property
    def reads_quantiles(self) -> bool:
        """Whether the method reads quantiles of its replicates by `quantile_rule`."""
        return False

    def unused_options(self) -> dict[str, str]:
        unused = super().unused_options()
        traits = self.scheme.traits
        if self.tau is None:  # binding keeps a rate only where one is used
            rate_options = ["tau", *(f"scheme.{option}" for option in traits.rate_options)]
            unused |= dict.fromkeys(rate_options, self._why_no_rate())
        if not (self.reads_quantiles or self.m.reads_quantiles):
            unused["quantile_rule"] = "it reads no quantile by that rule"
        if traits.sets_count:
            unused["resamples"] = f"the scheme {self.scheme.name} sets their number"
        return unused

    def _why_no_rate(self) -> str:
        if not self.scheme.traits.needs_rate:
            return f"the resamples of the scheme {self.scheme.name} have size n"
        if self.rescales:
            return "at m = n nothing is rescaled"
        return "it does not rescale by tau"

    def cost(self, context: CellContext) -> float:
        return self.cost_of_replicates(context)

    def cost_of_replicates(self, context: CellContext) -> float:
        """The rough work per sample of choosing m and computing the replicates, in the units of `cost`."""
        return self.m.work(self, context) * (self.scheme.traits.cost + context.statistic.traits.cost - 1)

    # The sizes that it can use.

    def min_size(self, where: Batch | CellContext) -> int:
        """The smallest m that the method can use on the samples of this batch or cell."""
        return where.units.least_size(where.statistic.traits.min_size)

    def max_default_size(self, n: int) -> int:
        """The largest m that a size rule tries when the spec gives it no grid."""
        return self.scheme.max_default_size(n)

    def fixed_size(self, n: int) -> int | None:
        """The m for samples of size n, or None if a rule chooses it."""
        size = self.m.stated_size
        return None if size is None else size.floor(n)

    def checked_size(self, size: Formula, context: CellContext) -> int:
        """The m that an expression gives in the cell. `ValueError` if the method cannot resample at that size."""
        m = size.floor(context.n)
        smallest = self.min_size(context)
        largest = self.scheme.max_size(context.n)
        stated = f"m = {size.text} is {m:.10g}" if size.uses_n else f"m = {size.text}"
        if not size.uses_n and 0 < size(0) < 1:
            raise ValueError(
                f"{stated} is not a size; write {size.text}n for a share of n, or n^{size.text} for a power"
            )
        if m < smallest:
            advice = f'write "max({smallest}, {size.text})" or raise n' if size.uses_n else "raise m"
            raise ValueError(
                f"{stated}, but {self.name} of {context.statistic.name} needs at least {smallest}; {advice}"
            )
        if m > largest:
            raise ValueError(f"{stated}, but the scheme {self.scheme.name} allows at most {largest}; lower m")
        if not self.suits(context, m):
            sizes = self._sizes_in_proportion(context)
            advice = f"the nearest m that can is {_nearest(sizes, m)}" if len(sizes) else "no m can"
            raise ValueError(f"{stated}, which cannot shrink {context.units.describe()} in proportion; {advice}")
        return m

    def suits(self, where: Batch | CellContext, m: int) -> bool:
        """Whether a resample of size m keeps the groups in proportion. Without groups, every m does."""
        return bool(keeps_proportion(self.scheme, where.units, np.array([m]))[0])

    def _sizes_in_proportion(self, where: Batch | CellContext) -> Array:
        sizes = np.arange(self.min_size(where), self.scheme.max_size(where.n) + 1)
        return sizes[keeps_proportion(self.scheme, where.units, sizes)]

    # Drawing the replicates.

    def root_probabilities(self) -> list[float]:
        """The probabilities of the quantiles of the root that the method reads, for rules that compare sizes."""
        return [0.025, 0.975]

    def centres(self, batch: Batch) -> tuple[Array, Array]:
        """The (R,) estimates, and the (R,) values from which the roots are measured."""
        centre = self.scheme.parameter(batch)
        if centre is None:
            centre = root_centre(batch.statistic, batch.sample, batch.estimate)
        return batch.estimate, centre

    def chosen_size(self, batch: Batch) -> Array | int:
        """The (R,) sizes m that the rule chooses, moved to allowed ones, or one fixed size for all samples."""
        size = self.m.choose(batch, self)
        return size if isinstance(size, int) else self.allowed(batch, size)

    def allowed(self, batch: Batch, size: Array) -> Array:
        """For each of the (R,) sizes, the nearest that the statistic and the scheme allow."""
        smallest = self.min_size(batch)
        largest = self.scheme.max_size(batch.n) if self.m.stated_grid else self.max_default_size(batch.n)
        size = np.asarray(np.clip(size, smallest, max(largest, smallest)), dtype=np.int64)
        if keeps_proportion(self.scheme, batch.units, size).all():
            return size
        sizes = self._sizes_in_proportion(batch)
        batch.require(len(sizes) > 0, "no m shrinks the groups in proportion")
        return np.array([_nearest(sizes, m) for m in size])

    def draw(self, batch: Batch, size: Array | int, purpose: str = "resample") -> Draw:
        """The request for the method's resamples of this size. Each purpose has random numbers of its own."""
        count = self.scheme.count(self.resamples, size, batch.n)
        return Draw(self.scheme, size, count, purpose, prefix=self.m.prefix and purpose == "resample")

    def bootstrap(self, batch: Batch, size: Array | int | None = None, purpose: str = "resample") -> Replicates:
        """The replicates at this size, or else at the method's own m."""
        self.scheme.accept(batch)
        estimate, centre = self.centres(batch)
        size = self.chosen_size(batch) if size is None else size
        centre = centre + self.scheme.offset(batch, size)
        scale = self.scale(batch, batch.per_sample(size)[:, None])[:, 0]
        return Replicates(batch, self.draw(batch, size, purpose), estimate, centre, scale, self.quantile_rule)

    def scale(self, batch: Batch, sizes: Array) -> Array:
        """The factors tau(m)/tau(n) that rescale the roots, for (R, k) or (1, k) sizes m."""
        return tau_ratio(self, batch, sizes)

    def fitted_rate(self, batch: Batch) -> Columns:
        """The column `rate_exponent` under `tau: estimate`, and otherwise no column."""
        if self.tau == "estimate":
            return {"rate_exponent": estimated_exponent(self, batch)}
        return {}
