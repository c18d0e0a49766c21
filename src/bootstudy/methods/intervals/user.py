"""A user's function as an interval."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from bootstudy.errors import comma_list
from bootstudy.methods.analyses.from_r import limits_from_r
from bootstudy.methods.columns import Columns, column_called
from bootstudy.methods.intervals.bootstrap import ResamplingInterval
from bootstudy.methods.user_methods import UserMethod
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch
from bootstudy.user_code.results import describe_result


class UserInterval(UserMethod, ResamplingInterval):
    """`f(x, level)` returns the two limits."""

    offers = ("level", "estimate", "replicates", "roots", "m", "rng")

    @property
    def reads_quantiles(self) -> bool:
        return False

    @property
    def settings(self) -> dict[str, Any]:
        # A one-sided bound is one end of the two-sided interval with the same tail.
        return {"level": round(1 - 2 * self.tail, 12)}

    def unused_options(self) -> dict[str, str]:
        unused = super().unused_options()
        if not self.asks_for("level"):
            unused["level"] = "the function has no parameter `level`"
        return unused

    def apply(self, batch: Batch) -> Columns:
        columns: Columns = {}
        if batch.statistic.traits.computable:
            columns["estimate"], _ = self.centres(batch)
        pairs, counts = self.results(batch, partial(_limits, level=self.settings["level"]))
        lower, upper = np.array(pairs).T
        both = {"lower": lower, "upper": upper}
        return columns | self.limits(batch, {name: both[name] for name in self.bounds}) | counts


def _limits(result: Any, level: float) -> Array:
    """The lower and the upper limit: two numbers in that order, or under those names."""
    limits = limits_from_r(result, level)
    if isinstance(limits, Mapping):
        by_column = {column_called(str(key)): value for key, value in limits.items()}
        if {"lower", "upper"} <= by_column.keys():
            limits = [by_column["lower"], by_column["upper"]]
        elif by_column.keys().isdisjoint({"estimate", "standard_error", "p_value", "df"}):
            limits = list(limits.values())
        else:
            raise TypeError(
                f"it returned {comma_list(list(map(str, limits)), 8)}, and no limits; call it an `analysis`"
            )
    try:
        lower, upper = limits
        return np.array([lower, upper], dtype=float).reshape(2)
    except (TypeError, ValueError):
        raise TypeError(f"an interval must return its two limits, not {describe_result(result)}") from None
