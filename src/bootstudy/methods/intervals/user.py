"""A user's function as an interval."""

from typing import Any

import numpy as np

from bootstudy.engine.arrays import Array
from bootstudy.methods.columns import Columns
from bootstudy.methods.intervals.bootstrap import BootstrapInterval
from bootstudy.methods.user_samples import each_sample
from bootstudy.resampling.batch import Batch
from bootstudy.user_code.function import UserComponent


class UserInterval(UserComponent, BootstrapInterval):
    """`f(x, level)` returns the two limits. It may also ask for `estimate`, `replicates`, `roots`, `m` and `rng`."""

    offers = ("level", "estimate", "replicates", "roots", "m", "rng")

    @property
    def reads_quantiles(self) -> bool:
        return False

    def _asks_for(self, *names: str) -> bool:
        return any(name in self.function.parameters for name in names)

    def idle_options(self) -> dict[str, str]:
        idle = super().idle_options()
        if not self._asks_for("level"):
            idle["level"] = "the function has no parameter `level`"
        if not (self._asks_for("roots") or self.m.compares_roots):
            idle["tau"] = "the function does not ask for `roots`"
        if not self._asks_for("replicates", "roots", "m"):
            idle |= dict.fromkeys(("m", "resamples", "scheme"), "the function asks for no replicates")
        return idle

    def apply(self, batch: Batch) -> Columns:
        estimate = self.centres(batch)[0]
        offered: dict[str, Any] = {"estimate": estimate}
        counts: Columns = {}
        if self._asks_for("replicates", "roots", "m"):
            boot = self.bootstrap(batch)
            counts = boot.counts()
            offered |= {"replicates": _defined(boot.values), "roots": _defined(boot.roots), "m": counts["m"]}
        wants_sample = self.function.required(besides=self.offers)
        limits = np.empty((len(batch), 2))
        for row, x, rng in each_sample(batch, "user's interval"):
            own = {name: values[row] for name, values in offered.items()}
            # A one-sided bound is one end of the two-sided interval with the same tail.
            lower, upper = self.function(*[x] * bool(wants_sample), level=round(1 - 2 * self.tail, 12), rng=rng, **own)
            limits[row] = lower, upper
        found: dict[str, Any] = {name: limits[:, int(name == "upper")] for name in self.bounds}
        return {"estimate": estimate, **self.limits(batch, found), **counts}


def _defined(values: Array) -> list[Array]:
    return [row[~np.isnan(row)] for row in values]
