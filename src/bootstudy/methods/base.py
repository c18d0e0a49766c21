"""The five kinds of method."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from bootstudy.components.component import Component
from bootstudy.components.options import Choice, Level
from bootstudy.engine.arrays import Array, Number
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.setting import Setting
from bootstudy.resampling.batch import Batch


class Method(Component):
    """Turns each sample of a batch into an outcome."""

    # The columns that `apply` may give, beside those that the base classes declare.
    gives: ClassVar[Declared] = {"constant": "flag"}

    def columns(self) -> Declared:
        return {name: kind for cls in type(self).__mro__[::-1] for name, kind in vars(cls).get("gives", {}).items()}

    def bind(self, setting: Setting) -> Self:
        """This method with its defaults settled for the setting. `ValueError` if it cannot work there."""
        return self

    def caution(self, setting: Setting) -> str | None:
        """Why the method, though possible, is a bad idea in the setting."""
        return None

    def cost(self, setting: Setting) -> float:
        """The rough work per sample, counted in indices drawn and summed."""
        return 30.0 * setting.n

    def apply(self, batch: Batch) -> Columns:
        raise NotImplementedError


class Estimator(Method, family="estimator"):
    """Estimates the parameter that the statistic estimates."""

    gives: ClassVar[Declared] = {"estimate": "real", "plain": "real"}

    def estimate(self, batch: Batch) -> Array:
        return self.apply(batch)["estimate"]

    def jackknife(self, batch: Batch) -> Array:
        """(R, n) estimates, each leaving one observation out."""
        return batch.leave_one_out(self.estimate)


class Interval(Method, family="interval"):
    """A confidence interval, or a one-sided bound."""

    gives: ClassVar[Declared] = {"estimate": "real", "lower": "real", "upper": "real"}
    # Whether an infinite limit is a true answer rather than a fault.
    may_be_unbounded: ClassVar[bool] = False
    level: Level = Field(default=0.95, description="The confidence level.")
    side: Choice[Literal["both", "upper", "lower"]] = Field(default="both", description="Which limits to give.")

    @property
    def tail(self) -> float:
        return (1 - self.level) / 2 if self.side == "both" else 1 - self.level

    @property
    def bounds(self) -> dict[str, float]:
        """Each limit, and the level at which it is an upper confidence bound."""
        both = {"lower": self.tail, "upper": 1 - self.tail}
        return both if self.side == "both" else {self.side: both[self.side]}

    def caution(self, setting: Setting) -> str | None:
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

    gives: ClassVar[Declared] = {"estimate": "real", "standard_error": "real"}

    def with_bias(self, batch: Batch, error: Array, bias: Array) -> Columns:
        batch.require(np.isfinite(error), "the standard error is undefined")
        return {"estimate": batch.estimate, "standard_error": error, "bias": bias, "mse": error**2 + bias**2}


class Test(Method, family="test"):
    """Tests a value of the parameter."""

    gives: ClassVar[Declared] = {"estimate": "real", "p_value": "real", "rejected": "flag"}


class Selection(Method, family="selection"):
    """Chooses among candidate models."""

    gives: ClassVar[Declared] = {"selected": "count"}


KINDS: dict[str, type[Method]] = {kind.family: kind for kind in (Interval, StandardError, Estimator, Test, Selection)}
