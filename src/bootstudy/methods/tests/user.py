"""A user's function as a test."""

import math
from functools import partial
from typing import Any, Self

import numpy as np

from bootstudy.errors import OptionError
from bootstudy.methods.analyses.reading import read_test
from bootstudy.methods.columns import Columns
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import SCIPY_ALTERNATIVES, Test
from bootstudy.methods.user_methods import UserMethod
from bootstudy.resampling.batch import Batch


class UserTest(UserMethod, Test):
    """`f(x)` returns a p-value, whether it rejects, or a result that has one of them."""

    offers = (*UserMethod.offers, "null_value", "level", "alpha", "side", "alternative")

    @property
    def tests_truth(self) -> bool:
        return self.asks_for("null_value")

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "null_value": self.null_value,
            "level": self.level,
            "alpha": self.significance_level,
            "side": self.side,
            "alternative": SCIPY_ALTERNATIVES[self.side],
        }

    def settle(self, context: CellContext) -> Self:
        if self.side != "both" and not self.asks_for("side", "alternative"):
            raise OptionError("side", f"{self.name} has no parameter `side` or `alternative`, so it cannot be told")
        default = self.function.parameters["null_value"].default if self.tests_truth else None
        if self.null_value is None and default is not None and context.truth != default:
            raise ValueError(f"give `null_value`: {self.name} has the default {default}, and a test the true value")
        if self.null_value is not None and not self.tests_truth:
            context.assume(
                f"{self.name} is not given `null_value`, which only says where its rejection rate is a size.",
                prominent=True,
            )
        return super().settle(context)

    def warning(self, context: CellContext) -> str | None:
        if self.null_value and not self.tests_truth:
            return f"{self.name} has no parameter `null_value`, so it is not told to test {self.null_value:g}; add one"
        return super().warning(context)

    def apply(self, batch: Batch) -> Columns:
        results, counts = self.results(batch, partial(self._read, rows=batch.rows))
        p_value, decided = np.array(results).T
        batch.require(~np.isnan(p_value) | ~np.isnan(decided), "the p-value is missing")
        batch.require(~((p_value < 0) | (p_value > 1 + 1e-9)), "the p-value is not between 0 and 1")
        batch.require(~(np.abs(decided - 0.5) > 0.5), "a whole number is a decision, and must be 0 or 1")
        return {"p_value": p_value, "rejected": np.where(np.isnan(decided), self.rejects(p_value), decided), **counts}

    def _read(self, result: Any, rows: int) -> tuple[float, float]:
        """The p-value and the decision in a result. The one that it lacks is NaN."""
        numbers = read_test(result, self.level, rows)
        if not numbers.keys() & {"p_value", "rejected"}:
            raise TypeError("a test must return a p-value, True or False, or a result with `p_value` or `rejected`")
        return numbers.get("p_value", math.nan), numbers.get("rejected", math.nan)
