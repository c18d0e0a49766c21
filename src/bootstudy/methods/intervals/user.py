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
        """A one-sided bound is one end of the two-sided interval with the same tail."""
        return {"level": round(1 - 2 * self.tail, 12)}

    def unused_options(self) -> dict[str, str]:
        idle = {} if self.asks_for("level") else {"level": "the function has no parameter `level`"}
        return super().unused_options() | idle

    def apply(self, batch: Batch) -> Columns:
        estimate = {"estimate": self.centres(batch)[0]} if batch.statistic.traits.computable else {}
        limits, counts = self.results(batch, _limits)
        found: dict[str, Any] = {name: np.array(limits)[:, int(name == "upper")] for name in self.bounds}
        return {**estimate, **self.limits(batch, found), **counts}


def _limits(result: Any) -> Any:
    lower, upper = result
    return np.array([lower, upper], dtype=float).reshape(2)
