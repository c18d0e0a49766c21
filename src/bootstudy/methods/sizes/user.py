"""A user's function as a rule for m."""

import numpy as np

from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import Resampling, SizeRule
from bootstudy.methods.user_methods import TakesSamples
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch


class UserRule(TakesSamples, SizeRule):
    """`f(x)` returns m. It may also ask for `rng`."""

    offers = ("rng", "n")
    suits_tests = True

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        return self.with_call_convention(context, n=context.n)

    def choose(self, batch: Batch, method: Resampling) -> Array:
        m = np.floor(self.call_on_each_sample(batch, "user's m", float, n=batch.n))
        low = method.min_size(batch)
        high = method.scheme.max_size(batch.n)
        batch.require((low <= m) & (m <= high), f"{self.name} chose an m outside {low} to {high}")
        return np.asarray(m)
