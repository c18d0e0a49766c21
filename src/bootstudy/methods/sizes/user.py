"""A user's function as a rule for m."""

import numpy as np

from bootstudy.engine.arrays import Array
from bootstudy.methods.resampling import Resampling, SizeRule
from bootstudy.methods.user_samples import each_sample
from bootstudy.resampling.batch import Batch
from bootstudy.user_code.function import UserComponent


class UserRule(UserComponent, SizeRule):
    """`f(x)` returns m. It may also ask for `rng`."""

    offers = ("rng", "n")
    suits_tests = True

    def choose(self, batch: Batch, method: Resampling) -> Array:
        wants_sample = self.function.required(besides=self.offers)
        samples = each_sample(batch, "user's m")
        m = np.floor([float(self.function(*[x] * bool(wants_sample), rng=rng, n=batch.n)) for _, x, rng in samples])
        low, high = method.smallest(batch), method.scheme.largest(batch.n)
        batch.require((low <= m) & (m <= high), f"{self.name} chose an m outside {low} to {high}")
        return np.asarray(m)
