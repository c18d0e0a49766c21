"""Mixtures of distributions."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from bootstudy.components.options import NotNegative, Several
from bootstudy.distributions.base import SLIVER, Distribution
from bootstudy.numerics.arrays import Array


class Mixture(Distribution, names=("mixture",)):
    """Each observation comes from one of the components, chosen with these weights."""

    weights: Several[NotNegative] = Field(description="One probability per component.")
    components: Several[Distribution] = Field(description="Distributions of one column.")

    @model_validator(mode="after")
    def _proper(self) -> Self:
        if len(self.weights) != len(self.components):
            raise ValueError(f"{len(self.weights)} weights for {len(self.components)} components; give one each")
        if not math.isclose(sum(self.weights), 1, abs_tol=1e-9):
            raise ValueError(f"the weights sum to {sum(self.weights):.10g}, not 1; fractions such as 1/3 work")
        kept = [pair for pair in zip(self.weights, self.components, strict=True) if pair[0]]
        vars(self)["weights"], vars(self)["components"] = zip(*kept, strict=True)  # an absent one has no tails
        return self

    @property
    def obstacle_to_truth(self) -> str | None:
        return next(filter(None, (part.obstacle_to_truth for part in self.components)), None)

    @property
    def discrete(self) -> bool:
        return any(part.discrete for part in self.components)

    @property
    def one_at_a_time(self) -> bool:
        return any(part.one_at_a_time for part in self.components)

    def random_parts(self) -> list[Distribution]:
        return list(self.components)

    def stream_identity(self) -> Any:
        return self.definition() | {"components": [part.stream_identity() for part in self.components]}

    def check(self, n: int) -> None:
        for part in self.components:
            part.check(n)

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        return self.draw_given(rng, count, n, {})

    def draw_given(self, rng: np.random.Generator, count: int, n: int, columns: Mapping[str, Array]) -> Array:
        chosen = np.searchsorted(np.cumsum(self.weights[:-1]), rng.random((count, n)), side="right")
        sample = np.empty((count, n))
        for index, part in enumerate(self.components):
            values = part.draw_given(rng, count, n, columns)
            if values.ndim > 2:
                raise ValueError(f"the components of a mixture must have one column, and {part.name} has more")
            np.copyto(sample, values, where=chosen == index)
        return sample

    def expectation(self) -> float:
        return self._average([part.expectation() for part in self.components])

    def moment(self, order: int) -> float:
        mean = self.expectation()

        def about_mean(part: Distribution) -> float:
            shift = part.expectation() - mean
            higher = (math.comb(order, k) * part.moment(k) * shift ** (order - k) for k in range(2, order + 1))
            return shift**order + sum(higher)

        return self._average([about_mean(part) for part in self.components])

    def cdf(self, x: float) -> float:
        return self._average([part.cdf(x) for part in self.components])

    def quantile(self, p: float) -> float:
        if p in (0, 1):
            return (max if p else min)(part.quantile(p) for part in self.components)
        return (self._least_with(p - min(p / 2, 10 * SLIVER)) + self._least_with(p + min((1 - p) / 2, 10 * SLIVER))) / 2

    def _least_with(self, p: float) -> float:
        """The least x at which the distribution function reaches p."""
        from scipy.optimize import brentq

        low, high = (pick(part.quantile(p) for part in self.components) for pick in (min, max))
        if self.cdf(low) >= p or self.cdf(high) <= p:
            return low if self.cdf(low) >= p else high
        if not self.discrete:
            return float(brentq(lambda x: self.cdf(x) - p, low, high, xtol=1e-15 * (high - low), maxiter=1000))
        while low < (middle := (low + high) / 2) < high:  # bisection alone lands on a jump exactly
            low, high = (low, middle) if self.cdf(middle) >= p else (middle, high)
        return high

    def tail_index(self) -> float:
        return min(part.tail_index() for part in self.components)

    def end_index(self, upper: bool) -> float:
        end = self.quantile(float(upper))
        return min(part.end_index(upper) for part in self.components if part.quantile(float(upper)) == end)

    def _average(self, values: list[float]) -> float:
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))
