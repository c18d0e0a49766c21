"""Mixtures of distributions."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from bootstudy.components.options import NotNegative, Several
from bootstudy.distributions.base import SLIVER, Distribution, first_obstacle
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
        # A component without weight is dropped, so that its tails do not count.
        kept = [j for j, weight in enumerate(self.weights) if weight]
        vars(self)["weights"] = tuple(self.weights[j] for j in kept)
        vars(self)["components"] = tuple(self.components[j] for j in kept)
        return self

    @property
    def obstacle_to_truth(self) -> str | None:
        return first_obstacle(self.components)

    @property
    def discrete(self) -> bool:
        return any(part.discrete for part in self.components)

    @property
    def draws_one_at_a_time(self) -> bool:
        return any(part.draws_one_at_a_time for part in self.components)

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
        if p == 0:
            return min(part.quantile(p) for part in self.components)
        if p == 1:
            return max(part.quantile(p) for part in self.components)
        just_below = p - min(p / 2, 10 * SLIVER)
        just_above = p + min((1 - p) / 2, 10 * SLIVER)
        return (self._inverse_cdf(just_below) + self._inverse_cdf(just_above)) / 2

    def _inverse_cdf(self, p: float) -> float:
        """The least x at which the distribution function reaches p."""
        from scipy.optimize import brentq

        quantiles = [part.quantile(p) for part in self.components]
        low, high = min(quantiles), max(quantiles)
        if self.cdf(low) >= p:
            return low
        if self.cdf(high) <= p:
            return high
        if not self.discrete:
            return float(brentq(lambda x: self.cdf(x) - p, low, high, xtol=1e-15 * (high - low), maxiter=1000))
        # Bisection alone lands on a jump exactly.
        middle = (low + high) / 2
        while low < middle < high:
            if self.cdf(middle) >= p:
                high = middle
            else:
                low = middle
            middle = (low + high) / 2
        return high

    def tail_index(self) -> float:
        return min(part.tail_index() for part in self.components)

    def end_index(self, upper: bool) -> float:
        end = self.quantile(float(upper))
        return min(part.end_index(upper) for part in self.components if part.quantile(float(upper)) == end)

    def _average(self, values: list[float]) -> float:
        """The weighted average of one value for each component."""
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))
