"""The column of a table whose distribution was given no spread."""

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.numerics.arrays import Array


class Constant(Distribution):
    """One value, with certainty."""

    location_option = "value"

    value: float = 0.0

    @property
    def name(self) -> str:
        return "constant"

    @property
    def constant(self) -> float:
        return self.value

    @property
    def discrete(self) -> bool:
        return True

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        return np.full((count, n), self.value)

    def expectation(self) -> float:
        return self.value

    def moment(self, order: int) -> float:
        return 0.0

    def cdf(self, x: float) -> float:
        return float(x >= self.value)

    def quantile(self, p: float) -> float:
        return self.value
