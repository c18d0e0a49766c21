"""A user's function as an interval."""

from typing import Any

import numpy as np

from bootstudy.methods.columns import Columns
from bootstudy.methods.intervals.bootstrap import ResamplingInterval
from bootstudy.methods.user_methods import UserMethod
from bootstudy.resampling.batch import Batch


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
        pairs, counts = self.results(batch, _limits)
        lower, upper = np.array(pairs).T
        both = {"lower": lower, "upper": upper}
        return columns | self.limits(batch, {name: both[name] for name in self.bounds}) | counts


def _limits(result: Any) -> Any:
    lower, upper = result
    return np.array([lower, upper], dtype=float).reshape(2)
