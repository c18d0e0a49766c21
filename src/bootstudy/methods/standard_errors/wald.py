"""What the intervals and tests share that hold an estimate over its standard error against a fixed law."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema
from scipy import special

from bootstudy.components.options import Positive, Resamples, in_scope, to_formula
from bootstudy.errors import OptionError, errors_of_option
from bootstudy.expressions.formula import Formula
from bootstudy.expressions.scope import Scope
from bootstudy.methods.base import Method, StandardError
from bootstudy.methods.context import CellContext
from bootstudy.methods.standard_errors.formula import ignored_clusters
from bootstudy.numerics.arrays import Array, Number
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.jackknife import JackknifeError


def quantile(p: float, df: Number) -> Array:
    """Of Student's law, or of the normal where `df` is infinite."""
    return np.asarray(np.where(np.isinf(df), special.ndtri(p), special.stdtrit(df, p)))


def p_value(statistic: Array, df: Number, side: str) -> Array:
    beyond = {"right": -statistic, "left": statistic, "both": -np.abs(statistic)}[side]
    tail = np.where(np.isinf(df), special.ndtr(beyond), special.stdtr(df, beyond))
    return np.asarray(2 * tail if side == "both" else tail)


def _to_freedom(value: Any, scope: Scope) -> Formula | Literal["satterthwaite"]:
    return "satterthwaite" if str(value).lower() == "satterthwaite" else to_formula(value, scope, ("n", "rows"))


Freedom = Annotated[
    Formula | Literal["satterthwaite"],
    PlainValidator(in_scope(_to_freedom)),
    WithJsonSchema({"type": ["string", "number"]}),
]


class Wald(Method):
    only_with: ClassVar[dict[str, str]] = {"resamples": "se"}

    se: StandardError | None = Field(
        default=None, description="Any standard_error; by default formula, else jackknife if the statistic is smooth."
    )
    resamples: Resamples | None = Field(default=None, description="B, for an `se` that resamples.")

    def describe(self) -> str:
        return f"{self.name} with {self.se.name}" if self.se else self.name

    @property
    def resample_count(self) -> int:
        return self.resamples or 0

    @property
    def assumes_independence(self) -> bool:
        return self.se is None or self.se.assumes_independence

    @property
    def ignores_clusters(self) -> bool:
        return self.se is not None and self.se.ignores_clusters

    def needs_finite_variance(self, n: int) -> bool:
        return True

    def degrees_of_freedom(self, batch: Batch) -> Number:
        return math.inf

    def details(self, batch: Batch) -> dict[str, Number]:
        if not (self.se or batch.layout.numbering):
            return {}
        return {"standard_error": self.error(batch)} | (
            {} if np.isinf(df := self.degrees_of_freedom(batch)).all() else {"df": df}
        )

    def error(self, batch: Batch) -> Number:
        if self.se:
            return self.se.of_samples(batch)
        return (batch.statistic.standard_error or JackknifeError(of=batch.statistic)).compute(batch.sample)

    def settle(self, context: CellContext) -> Self:
        statistic = context.statistic
        context.warn(statistic.traits.pivot_warning)
        if not self.se and (usual := StandardError.usual(statistic)):
            context.assume(f"{self.name} takes the standard error {usual.name} for {statistic.name}.")
            context.warn(ignored_clusters(usual, context))
            return self.with_options(se=usual).settle(context)
        if not (self.se or statistic.traits.smooth or statistic.runs_user_code):
            raise ValueError(
                f"{self.name} needs a formula for the standard error of {statistic.name}; give `se: bootstrap`, "
                "or use normal"
            )
        context.need(
            f"{self.name} for {statistic.name}", max(statistic.traits.min_size, statistic.traits.fitted), without=1
        )
        if self.se:
            with errors_of_option("se"):
                return super(Wald, self.with_options(se=self.se.inside(self, context))).settle(context)
        if not statistic.standard_error:
            smooth = " That is right only if it is smooth, which a quantile or an extreme is not."
            context.assume(
                f"{self.name} takes the standard error of {statistic.name} from the jackknife."
                + smooth * (not statistic.traits.smooth),
                prominent=not statistic.traits.smooth,
            )
        return super().settle(context)

    def warning(self, context: CellContext) -> str | None:
        return (self.se and self.se.warning(context)) or super().warning(context)

    def unused_options(self) -> dict[str, str]:
        draws = self.se and "resamples" in type(self.se).model_fields.keys() - self.se.unused_options().keys()
        if not draws:
            return super().unused_options() | {"resamples": "its `se` draws no resamples"}
        has_own = vars(self.se)["resamples"] != self.resamples
        return super().unused_options() | ({"resamples": "its `se` has `resamples` of its own"} if has_own else {})

    def cost(self, context: CellContext) -> float:
        by_default = context.n**2 * context.statistic.traits.cost * (context.statistic.traits.cost > 10)
        return super().cost(context) + (self.se.cost(context) if self.se else by_default)


class ByNormalLaw(Wald):
    sigma: Positive | None = Field(default=None, description="The population's standard deviation, if known.")

    def settle(self, context: CellContext) -> Self:
        if self.sigma:
            context.need_rows("a known sigma")
        if self.sigma and not context.statistic.traits.is_mean:
            raise ValueError(f"a known sigma serves the mean only, not {context.statistic.name}")
        if self.sigma and self.se:
            raise OptionError("se", "a known sigma gives the standard error; leave out `se` or `sigma`")
        return super().settle(context)

    def error(self, batch: Batch) -> Number:
        return self.sigma / math.sqrt(batch.n) if self.sigma else super().error(batch)


class ByStudentsLaw(Wald):
    df: Freedom | None = Field(
        default=None, description="Arithmetic in n and rows, or satterthwaite; by default those of the `se`."
    )

    def degrees_of_freedom(self, batch: Batch) -> Number:
        if isinstance(self.df, Formula):
            return self.df(batch.n, rows=batch.rows)
        if self.se is None:
            return batch.statistic.degrees_of_freedom.of_samples(batch.sample, batch.n)
        if self.df == "satterthwaite" and self.se.satterthwaite:
            df = self.se.satterthwaite(batch)
        else:
            df = self.se.degrees_of_freedom(batch)
        batch.require(np.greater(df, 0), "there are no degrees of freedom, as where one unit determines the estimate")
        return df

    def settle(self, context: CellContext) -> Self:
        bound, name = super().settle(context), context.statistic.name
        with errors_of_option("df"):
            if self.df == "satterthwaite" and not (bound.se and bound.se.satterthwaite):
                raise ValueError("satterthwaite needs an `se` such as welch, hc2 or cr2")
            if isinstance(self.df, Formula) and self.df(context.n, rows=context.rows) <= 0:
                raise ValueError(f"df = {self.df.text} must be positive")
        if self.df is None:
            own = context.statistic.degrees_of_freedom.text
            words = bound.se.describe_df(context) if bound.se else own
            which = (
                f" with {bound.se.name}" if bound.se and (words != own or context.statistic.traits.default_se) else ""
            )
            context.assume(f"t for {name}{which} has {words} degrees of freedom.")
        return bound
