"""What all methods that resample have in common: m and its rules, the scheme, and the rate tau."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema

from bootstudy.components.component import Component
from bootstudy.components.options import Choice, Expression, Resamples, in_scope, may_be_expression, to_formula
from bootstudy.errors import NotKnown, errors_of_option
from bootstudy.expressions.formula import Formula
from bootstudy.expressions.scope import Scope
from bootstudy.methods.base import Estimator, Method
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.replicates import Replicates
from bootstudy.numerics.arrays import Array, regression_line
from bootstudy.numerics.quantiles import QuantileRule
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.base import Scheme, keeps_proportion
from bootstudy.resampling.schemes.context import SchemeContext
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.statistics.base import Statistic, root_centre

# The purpose of the resamples with which a rule chooses m. The method then draws fresh ones.
CHOOSING = "choose m"

GivenRate = Formula | Literal["estimate"]


def _to_rate(value: Any, scope: Scope) -> Any:
    if isinstance(value, Mapping):
        return {
            str(label): _to_rate(None if isinstance(rate, Mapping) else rate, scope) for label, rate in value.items()
        }
    if str(value).lower() == "estimate":
        return "estimate"
    rate = to_formula(value, scope)
    if not rate.uses_n:
        raise ValueError(f"tau is a rate in n, such as n^0.5, not the constant {rate.text}")
    return rate


Tau = Annotated[
    GivenRate | dict[str, GivenRate] | None,
    PlainValidator(in_scope(_to_rate)),
    WithJsonSchema({"type": ["string", "object"]}),
]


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
    suits_tests: ClassVar[bool] = False
    # Whether it reads quantiles by the method's `quantile_rule`.
    reads_quantiles: ClassVar[bool] = False

    @property
    def stated_size(self) -> Formula | None:
        """The size itself, if nothing is left to choose."""
        return None

    @property
    def stated_grid(self) -> tuple[Formula, ...]:
        """The sizes to try, if the spec gives them."""
        return ()

    def bind(self, method: "Resampling", context: CellContext) -> "SizeRule":
        return self

    def warning(self, method: "Resampling", context: CellContext) -> str | None:
        return None

    def work(self, method: "Resampling", context: CellContext) -> float:
        """The rough cost per sample of choosing m and resampling at it, in values drawn."""
        return 2.0 * context.n * method.resamples

    @abstractmethod
    def choose(self, batch: Batch, method: "Resampling") -> Array | int:
        """The m of each sample, or one for all."""


class Fixed(SizeRule):
    """A whole number, or arithmetic in n, rounded down."""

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
    m: SizeRule = Field(default=Fixed(size=Formula.parse("n")), description="A size, arithmetic in n, or a rule.")
    resamples: Resamples = Field(default=1000, description="B, the number of resamples.")
    scheme: Scheme = Field(default=Iid(), description="How to resample.")
    tau: Tau = Field(default=None, description="The rate of convergence: arithmetic in n, or estimate.")
    quantile_rule: Choice[QuantileRule] = Field(default="b_plus_1", description="The rank of a quantile.")

    # Whether it has no meaning at m < n, and whether it rescales by tau(m)/tau(n).
    full_size_only: ClassVar[bool] = False
    rescales: ClassVar[bool] = True
    # Whether Smith and Taylor (2001) define it for their dependent bootstrap.
    suits_dependent: ClassVar[bool] = False
    # Whether moving all replicates by the same amount moves its result.
    follows_bias: ClassVar[bool] = True

    def columns(self) -> Declared:
        rates = self.tau.values() if isinstance(self.tau, dict) else [self.tau]
        chosen = (*self.scheme.traits.chooses, *["rate_exponent"] * ("estimate" in rates))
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
        """What it is to cover, if it is an interval."""
        return None

    @property
    def centring_estimator(self) -> Estimator | None:
        """The estimator from which the spec has it measure the replicates, in place of the statistic."""
        return None

    @property
    def draws(self) -> bool:
        """Whether it uses its scheme."""
        return True

    @property
    def assumes_independence(self) -> bool:
        return self.draws and not self.scheme.traits.keeps_dependence

    @property
    def ignores_clusters(self) -> bool:
        return self.draws and self.scheme.traits.ignores_clusters

    def needs_finite_variance(self, n: int) -> bool:
        return self.draws and (self.fixed_size(n) == n or not self.scheme.traits.needs_rate)

    @property
    def follows_replicates(self) -> bool:
        """Whether its result lies where the replicates lie, and is not read from their roots."""
        return False

    def settle(self, context: CellContext) -> Self:
        if context.layout.is_series and self.draws and "scheme" not in self.model_fields_set:
            as_se = ", as in `se: {name: bootstrap, scheme: stationary}`" * (self.family_name == "standard_error")
            raise ValueError(
                "there is no default scheme for a series; give a `scheme` such as circular_block, stationary or sieve"
                f"{as_se}, or iid to ignore the dependence"
            )
        rule = self.m
        if self.scheme.traits.default_size and rule.stated_size and "m" not in self.model_fields_set:
            rule = Fixed(size=Formula.parse(self.scheme.traits.default_size))
            context.assume(f"Without an `m`, the scheme {self.scheme.name} takes m = {rule.name}.")
        with errors_of_option("m"):
            bound = self.with_options(m=rule.bind(self, context))
            size = bound.fixed_size(context.n)
            if self.full_size_only and size != context.n:
                if self.scheme.traits.default_size:
                    raise ValueError(f"{self.name} has no meaning under the scheme {self.scheme.name}; use percentile")
                raise ValueError(f"{self.name} has no meaning at m < n; leave out `m`, or use another method")
        with errors_of_option("scheme"):
            use = SchemeContext(
                context.statistic,
                context.layout,
                context.layout.select(context.reads),
                context.units,
                size,
                self.resamples,
                context.hypothesis,
                context.assume,
                context.warn,
                context.sample,
                context.fixed_columns,
            )
            bound = bound.with_options(scheme=self.scheme.bind(use))
        if self.draws:
            if self.scheme.traits.shuffles(context.statistic.traits):
                bound = bound.with_options(correction_here="resamples of single rows have the autocorrelation 0")
            bound._note_misfits(context)
        if context.layout.groups and size != context.n:
            context.assume("A resample of size m has the share m/n of each group, to the nearest row.")
        needs_rate = self.m.compares_roots or (self.rescales and self.scheme.traits.needs_rate and size != context.n)
        with errors_of_option("tau"):
            bound = bound.with_options(tau=self._rate(context) if needs_rate else None)
        return super(Resampling, bound).settle(context)

    def _note_misfits(self, context: CellContext) -> None:
        """Say where the replicates do not vary as the estimate does."""
        statistic, scheme, population = context.statistic, self.scheme, context.population
        if statistic.traits.reads_order and scheme.blocking and self.follows_bias:
            victims = "all intervals but normal and recentred" if self.family_name == "interval" else self.name
            context.assume(
                f"Joined blocks pull the replicates of {statistic.name} towards 0, which misleads {victims}.",
                prominent=True,
            )
        is_nonparametric = scheme.traits.reuses_observations or scheme.traits.keeps_dependence
        is_discrete = population is not None and population.discrete
        if (
            statistic.traits.irregular
            and is_nonparametric
            and not is_discrete
            and self.fixed_size(context.n) == context.n
        ):
            context.point_out(
                f"the bootstrap of {statistic.name} is inconsistent at m = n; it needs a smaller `m`, such as n^0.5, "
                "and the rate `tau`"
            )

    def sharing(self, statistic: Statistic) -> Self:
        """A rule that reads every prefix spends its time on their quantiles, which cannot be shared."""
        gains = self.draws and not self.m.prefix and self.scheme.sharing(statistic) is not self.scheme
        return super().sharing(statistic) if gains else self

    def warning(self, context: CellContext) -> str | None:
        if self.follows_replicates and self.scheme.traits.shuffles(context.statistic.traits):
            return (
                f"the scheme {self.scheme.name} loses the order of the rows, so {self.name} of "
                f"{context.statistic.name} stays near 0 whatever the data; use a scheme for a series, such as sieve"
            )
        if self.scheme.traits.too_narrow and not self.suits_dependent:
            return (
                f"{self.name} does not allow for the smaller spread of the scheme {self.scheme.name}, and will "
                "understate the uncertainty; the intervals adjusted and studentized do"
            )
        if self.scheme.traits.keeps_dependence and (self.fixed_size(context.n) or 0) > self.scheme.max_default_size(
            context.n
        ):
            return f"the windows of {self.scheme.name} overlap too much at m above n/2, and understate the uncertainty"
        if context.units.clusters and context.n < 5 and self.scheme.traits.takes_units:
            return f"resamples of {context.n} clusters can show little of the uncertainty"
        return self.m.warning(self, context) or super().warning(context)

    @property
    def reads_quantiles(self) -> bool:
        """Whether it reads quantiles by `quantile_rule`."""
        return False

    def unused_options(self) -> dict[str, str]:
        idle = super().unused_options()
        if self.tau is None:  # binding keeps a rate only where one is used
            reason = "at m = n nothing is rescaled" if self.rescales else "it does not rescale by tau"
            reason = (
                reason
                if self.scheme.traits.needs_rate
                else f"the resamples of the scheme {self.scheme.name} have size n"
            )
            idle |= dict.fromkeys(["tau", *(f"scheme.{option}" for option in self.scheme.traits.rate_options)], reason)
        if not (self.reads_quantiles or self.m.reads_quantiles):
            idle["quantile_rule"] = "it reads no quantile by that rule"
        if self.scheme.traits.sets_count:
            idle["resamples"] = f"the scheme {self.scheme.name} sets their number"
        return idle

    def cost(self, context: CellContext) -> float:
        return self.m.work(self, context) * (self.scheme.traits.cost + context.statistic.traits.cost - 1)

    def min_size(self, where: Batch | CellContext) -> int:
        """The smallest m it can use."""
        return where.units.least_size(where.statistic.traits.min_size)

    def max_default_size(self, n: int) -> int:
        """By a rule, unless it is given a grid."""
        return self.scheme.max_default_size(n)

    def fixed_size(self, n: int) -> int | None:
        size = self.m.stated_size
        return None if size is None else size.floor(n)

    def checked_size(self, size: Formula, context: CellContext) -> int:
        m, low, high = size.floor(context.n), self.min_size(context), self.scheme.max_size(context.n)
        stated = f"m = {size.text}" + (f" is {m:.10g}" if size.uses_n else "")
        if not size.uses_n and 0 < size(0) < 1:
            raise ValueError(
                f"{stated} is not a size; write {size.text}n for a share of n, or n^{size.text} for a power"
            )
        if m < low:
            raise ValueError(
                f'{stated}, but {self.name} of {context.statistic.name} needs at least {low}; write "max({low}, '
                f'{size.text})" or raise n'
            )
        if m > high:
            raise ValueError(f"{stated}, but the scheme {self.scheme.name} allows at most {high}; lower m")
        if not self.suits(context, m):
            near = self._in_proportion(context)
            mend = f"the nearest m that can is {near[np.abs(near - m).argmin()]}" if len(near) else "no m can"
            raise ValueError(f"{stated}, which cannot shrink {context.units.describe()} in proportion; {mend}")
        return m

    def suits(self, where: Batch | CellContext, m: int) -> bool:
        return bool(keeps_proportion(self.scheme, where.units, np.array([m]))[0])

    def _in_proportion(self, where: Batch | CellContext) -> Array:
        sizes = np.arange(self.min_size(where), self.scheme.max_size(where.n) + 1)
        return sizes[keeps_proportion(self.scheme, where.units, sizes)]

    def root_probabilities(self) -> list[float]:
        """The quantiles of the root that matter to this method, for rules that compare them across sizes."""
        return [0.025, 0.975]

    def centres(self, batch: Batch) -> tuple[Array, Array]:
        """The estimate, and what roots are measured from."""
        centre = self.scheme.parameter(batch)
        return batch.estimate, root_centre(batch.statistic, batch.sample, batch.estimate) if centre is None else centre

    def chosen_size(self, batch: Batch) -> Array | int:
        size = self.m.choose(batch, self)
        return size if isinstance(size, int) else self.allowed(batch, size)

    def allowed(self, batch: Batch, size: Array) -> Array:
        """The nearest sizes that the statistic and the scheme allow."""
        largest = (self.scheme.max_size if self.m.stated_grid else self.max_default_size)(batch.n)
        size = np.asarray(np.clip(size, self.min_size(batch), max(largest, self.min_size(batch))), dtype=np.int64)
        if keeps_proportion(self.scheme, batch.units, size).all():
            return size
        batch.require(len(sizes := self._in_proportion(batch)) > 0, "no m shrinks the groups in proportion")
        return np.array([sizes[np.abs(sizes - m).argmin()] for m in size])

    def draw(self, batch: Batch, size: Array | int, purpose: str = "resample") -> Draw:
        count = self.scheme.count(self.resamples, size, batch.n)
        return Draw(self.scheme, size, count, purpose, self.m.prefix and purpose == "resample")

    def bootstrap(self, batch: Batch, size: Array | int | None = None, purpose: str = "resample") -> Replicates:
        """The replicates at this size, or else at the method's own m."""
        self.scheme.accept(batch)
        estimate, centre = self.centres(batch)
        size = self.chosen_size(batch) if size is None else size
        centre = centre + self.scheme.offset(batch, size)
        scale = self.scale(batch, batch.each(size)[:, None])[:, 0]
        return Replicates(batch, self.draw(batch, size, purpose), estimate, centre, scale, self.quantile_rule)

    def scale(self, batch: Batch, sizes: Array) -> Array:
        """tau(m)/tau(n) for (R, k) or (1, k) sizes."""
        if self.tau is None:
            return np.ones(sizes.shape)
        if isinstance(self.tau, Formula):
            distinct, where = np.unique(sizes, return_inverse=True)
            rates = np.array([self.tau(float(self.scheme.effective_size(m, batch.n))) for m in distinct])
            return np.asarray(rates[where].reshape(sizes.shape) / self.tau(batch.n))
        return np.asarray((self.scheme.effective_size(sizes, batch.n) / batch.n) ** self._exponent(batch)[:, None])

    def fitted_rate(self, batch: Batch) -> Columns:
        return {"rate_exponent": self._exponent(batch)} if self.tau == "estimate" else {}

    def _rate(self, context: CellContext) -> GivenRate:
        tau = context.for_this_distribution(self.tau) if isinstance(self.tau, dict) else self.tau
        if tau is None:
            try:
                return context.default_tau()
            except NotKnown:
                raise ValueError(
                    f"m < n needs the rate of convergence, and none is known for {context.statistic.name} here; "
                    "set `tau` to the rate if you know it, as arithmetic in n, or to `estimate`"
                ) from None
        if isinstance(tau, Formula):
            low = self.fixed_size(context.n) or max(2, self.min_size(context))
            if not 0 < tau(low) <= tau(context.n):
                raise ValueError(f"tau = {tau.text} must be positive and grow with n, like n^0.5")
        elif len(self._rate_sizes(context)) < 2:
            raise ValueError("n is too small for `tau: estimate`; state tau")
        return tau

    def _rate_sizes(self, where: Batch | CellContext) -> list[int]:
        sizes = {int(where.n**power) for power in (0.4, 0.5, 0.6, 0.7, 0.8)}
        low, high = max(2, self.min_size(where)), self.scheme.max_size(where.n)
        return sorted(m for m in sizes if low <= m <= high and self.suits(where, m))

    def _exponent(self, batch: Batch) -> Array:
        """The a of tau = n^a: how fast quantile ranges shrink with m (Bertail, Politis and Romano 1999)."""

        def log_range(m: int) -> Array:
            ranked = batch.ranked(self.draw(batch, m, "estimate tau"))
            ranges = [ranked.quantile(1 - p, "linear") - ranked.quantile(p, "linear") for p in (0.05, 0.1, 0.25)]
            return np.asarray(np.log(sum(ranges)))

        def fit() -> Array:
            sizes = self._rate_sizes(batch)
            x = np.log(self.scheme.effective_size(np.array(sizes), batch.n))
            return -regression_line(x, np.stack([log_range(m) for m in sizes], axis=-1))[1]

        exponent = batch.cached(("tau", self.scheme, self.resamples, self.min_size(batch)), fit)
        batch.require(np.isfinite(exponent) & (exponent > 0), "the estimated rate does not grow with n")
        return exponent
