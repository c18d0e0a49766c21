"""The base of all distributions."""

import math
from typing import Any

import numpy as np

from bootstudy.components.component import Component
from bootstudy.engine.arrays import Array
from bootstudy.statistics.base import Statistic

# Where the distribution function is flat at p, the p-quantile is the midpoint, as in a sample. Looking this
# little to either side of p finds the two ends.
SLIVER = 1e-12


class Distribution(Component, family="distribution"):
    """A population. A subclass needs `draw`; each question it can answer exactly spares a simulation."""

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        """`count` samples: (count, n), or (count, c, n)."""
        raise NotImplementedError

    @property
    def discrete(self) -> bool:
        return False

    @property
    def one_at_a_time(self) -> bool:
        """Whether drawing can fail, so that each sample needs a generator of its own."""
        return False

    def stream_identity(self) -> Any:
        """What keys the random streams."""
        return self.definition()

    def check(self, n: int) -> None:
        """Raise `ValueError` if a sample of this size cannot be drawn."""

    def exact_value(self, statistic: Statistic) -> float:
        return statistic.truth(self)

    def expectation(self) -> float:
        raise NotImplementedError

    def moment(self, order: int) -> float:
        raise NotImplementedError

    def cdf(self, x: float) -> float:
        raise NotImplementedError

    def quantile(self, p: float) -> float:
        raise NotImplementedError

    def tail_index(self) -> float:
        return math.inf

    def error_tail_index(self) -> float:
        return self.tail_index()

    def is_regular_at(self, p: float) -> bool:
        return False

    def end_index(self, upper: bool) -> float:
        raise NotImplementedError

    def random_parts(self) -> list["Distribution"]:
        """The distributions inside it that must vary from one sample to the next."""
        return []

    def first_column(self) -> "Distribution":
        raise NotImplementedError

    def variance_factor(self, ddof: int) -> float:
        return 1.0

    def description(self) -> list[str]:
        """What was read or settled to make it, in sentences."""
        return [
            text
            for part in self.parts()
            if part is not self and isinstance(part, Distribution)
            for text in part.description()
        ]

    def joint_moments(self) -> tuple[Array, Array]:
        raise NotImplementedError
