"""What the intervals and tests share that compare an estimate over its standard error with a fixed distribution."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema
from scipy import special

from bootstudy.components.options import Positive, Resamples, in_scope, to_formula
from bootstudy.errors import OptionError, errors_of_option
from bootstudy.expressions.formula import Formula
from bootstudy.expressions.scope import Scope
from bootstudy.methods.base import Method, cost_of_jackknife
from bootstudy.methods.columns import T_DF, Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import StandardError
from bootstudy.methods.standard_errors.formula import ignored_clusters
from bootstudy.numerics.arrays import Array, Number
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.jackknife import JackknifeError


def quantile(p: float, df: Number) -> Array:
    """The p-quantile of Student's distribution, or of the normal where `df` is infinite."""
    if np.size(df) > 1 and np.ptp(df) == 0:  # the same for all samples, and Student's quantile is slow
        return np.full(np.shape(df), quantile(p, np.ravel(df)[0]))
    return np.asarray(np.where(np.isinf(df), special.ndtri(p), special.stdtrit(df, p)))


def p_value(statistic: Array, df: Number, side: str) -> Array:
    """The p-values of t statistics, for the `side` right, left or both. An infinite `df` gives the normal."""
    beyond = {"right": -statistic, "left": statistic, "both": -np.abs(statistic)}[side]
    tail = np.where(np.isinf(df), special.ndtr(beyond), special.stdtr(df, beyond))
    return np.asarray(2 * tail if side == "both" else tail)


def _to_df(value: Any, scope: Scope) -> Formula | Literal["satterthwaite"]:
    return "satterthwaite" if str(value).lower() == "satterthwaite" else to_formula(value, scope, ("n", "rows"))


DfOption = Annotated[
    Formula | Literal["satterthwaite"],
    PlainValidator(in_scope(_to_df)),
    WithJsonSchema({"type": ["string", "number"]}),
]


class Wald(Method):
    """A method that takes the estimate, over its standard error, to be normal or to have Student's distribution."""

    only_with: ClassVar[dict[str, str]] = {"resamples": "se"}

    se: StandardError | None = Field(
        default=None,
        description="Any standard error. By default formula, or for a smooth statistic without one, jackknife.",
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
        """The (R,) degrees of freedom, or one number for all samples. Infinite for the normal distribution."""
        return math.inf

    def df_column(self, batch: Batch, df: Number) -> Columns:
        """The column of these degrees of freedom, if the method stores them."""
        return {T_DF: np.full(len(batch), df, dtype=float)} if T_DF in self.columns() else {}

    def details(self, batch: Batch) -> dict[str, Number]:
        if not (self.se or batch.layout.numbering):
            return {}
        details = {"standard_error": self.error(batch)}
        df = self.degrees_of_freedom(batch)
        if not np.isinf(df).all():
            details["df"] = df
        return details

    def error(self, batch: Batch) -> Number:
        """The (R,) standard errors, or one for all samples: by the `se`, or else the formula, or else the jackknife."""
        if self.se:
            return self.se.of_samples(batch)
        error_statistic = batch.statistic.standard_error or JackknifeError(of=batch.statistic)
        return error_statistic.compute(batch.sample)

    def settle(self, context: CellContext) -> Self:
        statistic, traits = context.statistic, context.statistic.traits
        context.warn(traits.pivot_warning)
        se = self.se or self._usual_error(context)
        if not (se or statistic.standard_error or traits.smooth or statistic.runs_user_code):
            raise ValueError(
                f"{self.name} needs a formula for the standard error of {statistic.name}; give `se: bootstrap`, "
                "or use normal"
            )
        context.need_size(f"{self.name} for {statistic.name}", max(traits.min_size, traits.fitted), without=1)
        if se is not None:
            with errors_of_option("se"):
                se = se.inside(self, context)
            return super().settle(context).with_options(se=se)
        if not statistic.standard_error:
            sentence = f"{self.name} takes the standard error of the {statistic.name} from the jackknife."
            if not traits.smooth:
                sentence += " That is right only if it is smooth, which a quantile or an extreme is not."
            context.assume(sentence, prominent=not traits.smooth)
        return super().settle(context)

    def _usual_error(self, context: CellContext) -> StandardError | None:
        """The standard error that the statistic names as its default, if any. The choice is noted."""
        usual = StandardError.usual(context.statistic)
        if usual is not None:
            context.assume(f"{self.name} uses the standard error {usual.name} for the {context.statistic.name}.")
            context.warn(ignored_clusters(usual, context))
        return usual

    def warning(self, context: CellContext) -> str | None:
        of_error = self.se.warning(context) if self.se else None
        return of_error or super().warning(context)

    def unused_options(self) -> dict[str, str]:
        unused = super().unused_options()
        se = self.se
        if se is None or "resamples" not in type(se).model_fields or "resamples" in se.unused_options():
            unused["resamples"] = "its `se` draws no resamples"
        elif se.resample_count != self.resamples:
            unused["resamples"] = "its `se` has `resamples` of its own"
        return unused

    def cost(self, context: CellContext) -> float:
        cost_of_error = self.se.cost(context) if self.se else cost_of_jackknife(context)
        return super().cost(context) + cost_of_error


class ByNormal(Wald):
    """A Wald method that uses the normal distribution, and may be told the standard deviation."""

    sigma: Positive | None = Field(default=None, description="The population's standard deviation, if known.")

    def settle(self, context: CellContext) -> Self:
        if self.sigma:
            context.need_rows("a known sigma")
            if not context.statistic.traits.is_mean:
                raise ValueError(f"a known sigma serves the mean only, not {context.statistic.name}")
            if self.se:
                raise OptionError("se", "a known sigma gives the standard error; leave out `se` or `sigma`")
        return super().settle(context)

    def error(self, batch: Batch) -> Number:
        return self.sigma / math.sqrt(batch.n) if self.sigma else super().error(batch)


class ByStudentsT(Wald):
    """A Wald method that uses Student's distribution."""

    outputs: ClassVar[Declared] = {T_DF: "real"}

    df: DfOption | None = Field(
        default=None, description="An expression in n and rows, or satterthwaite. By default the df of the `se`."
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
        bound = super().settle(context)
        with errors_of_option("df"):
            if self.df == "satterthwaite" and not (bound.se and bound.se.satterthwaite):
                raise ValueError("satterthwaite needs an `se` such as welch, hc2 or cr2")
            if isinstance(self.df, Formula) and self.df(context.n, rows=context.rows) <= 0:
                raise ValueError(f"df = {self.df.text} must be positive")
        if self.df is None:
            context.assume(bound._describe_default_df(context))
        return bound

    def _describe_default_df(self, context: CellContext) -> str:
        """The note on the degrees of freedom. It names the `se` only where that makes a difference."""
        statistic = context.statistic
        subject = f"t for the {statistic.name}"
        df_of_statistic = statistic.degrees_of_freedom.text
        df = self.se.describe_df(context) if self.se else df_of_statistic
        if self.se and (df != df_of_statistic or statistic.traits.default_se):
            subject = f"With {self.se.name}, {subject}"
        return f"{subject} has {df} degrees of freedom."
