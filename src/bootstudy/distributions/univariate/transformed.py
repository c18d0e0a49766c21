"""Distributions that are monotone functions of another."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from bootstudy.components.options import Flag, NotNegative, Real
from bootstudy.distributions.base import Distribution
from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial, plus, times
from bootstudy.numerics.arrays import Array, Number


class Rescaled(Distribution):
    """`shift + times X`, where X is another distribution of one column, perhaps standardized first."""

    location_option = "shift"

    of: Distribution = Field(exclude=True)
    standardize: Flag = Field(default=False, description="First give it mean 0 and variance 1.")
    shift: Real = Field(default=0.0, description="Then add this,")
    times: Real = Field(default=1.0, description="to this multiple of it.")
    # What standardizing subtracts and divides by. Finding them takes SciPy, which workers are spared.
    standard: tuple[float, float] = Field(default=(0.0, 1.0), exclude=True)

    @model_validator(mode="after")
    def _standardized(self) -> Self:
        if self.standardize:
            try:
                mean, variance = self.of.expectation(), self.of.moment(2)
            except NotKnown:
                raise ValueError(
                    f"`standardize` needs the exact mean and variance of {self.of.name}; use `shift` and `times`"
                ) from None
            if not (math.isfinite(mean) and 0 < variance < math.inf):
                raise ValueError(f"{self.of.name} has no finite, positive variance here, so it cannot be standardized")
            vars(self)["standard"] = mean, math.sqrt(variance)
        return self

    @classmethod
    def varies_by_row(cls, option: str) -> bool:
        return option in ("shift", "times")

    @property
    def name(self) -> str:
        return self.of.name

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        definition = super().definition(defaults=defaults)
        definition.pop("standard", None)
        return definition | {"name": "rescaled"}

    def stream_identity(self) -> Any:
        return self.definition() | {"of": self.of.stream_identity()}

    def _rescale(self, x: Any) -> Any:
        """The rescaled value of a number or an array from the inner distribution."""
        return self.shift + self._factor * (x - self.standard[0])

    @property
    def _factor(self) -> float:
        return self.times / self.standard[1]

    @property
    def shift_magnitude(self) -> float:
        return abs(self.shift) + abs(self._factor * self.standard[0])

    def _inner_probability(self, p: float) -> float:
        """The probability at which the inner distribution has the quantile that becomes the p-quantile."""
        return p if self.times >= 0 else 1 - p

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        return self.draw_given(rng, count, n, {})

    def draw_given(self, rng: np.random.Generator, count: int, n: int, columns: Mapping[str, Array]) -> Array:
        values = self.of.draw_given(rng, count, n, columns)
        if values.ndim > 2:
            raise ValueError("`standardize`, `shift` and `times` are for a distribution of one column")
        return np.asarray(self._rescale(values))

    @property
    def discrete(self) -> bool:
        return self.of.discrete or not self.times

    @property
    def is_normal(self) -> bool:
        return self.of.is_normal and bool(self.times)

    @property
    def draws_one_at_a_time(self) -> bool:
        return self.of.draws_one_at_a_time

    @property
    def obstacle_to_truth(self) -> str | None:
        return self.of.obstacle_to_truth

    def check(self, n: int) -> None:
        self.of.check(n)

    def random_parts(self) -> list[Distribution]:
        return self.of.random_parts()

    def mean_given(self, parameters: Mapping[str, Polynomial]) -> Polynomial:
        centred_mean = plus(self.of.mean_given({}), {(): -self.standard[0]})
        factor = times(parameters.get("times", {(): self.times}), {(): 1 / self.standard[1]})
        return plus(parameters.get("shift", {(): self.shift}), times(factor, centred_mean))

    def expectation(self) -> float:
        return float(self._rescale(self.of.expectation())) if self.times else self.shift

    def moment(self, order: int) -> float:
        if self.standardize and order == 2:
            return self.times**2
        return self._factor**order * self.of.moment(order) if self.times else 0.0

    def variance_factor(self, ddof: int) -> float:
        return self.of.variance_factor(ddof)

    def cdf(self, x: float) -> float:
        if not self.times:
            return float(x >= self.shift)
        inner_x = self.standard[0] + (x - self.shift) / self._factor
        slack = 0.0
        if self.discrete:  # rounding must not move x to the other side of an atom
            slack = max(1e-13 * (abs(x) + self.shift_magnitude) / abs(self._factor), 1e-300)
        if self.times > 0:
            return self.of.cdf(inner_x + slack)
        return 1 - self.of.cdf(inner_x - slack)

    def quantile(self, p: float) -> float:
        if not self.times:
            return self.shift
        return float(self._rescale(self.of.quantile(self._inner_probability(p))))

    def at_normal_scores(self, z: Array) -> Array:
        return np.asarray(self._rescale(self.of.at_normal_scores(z if self.times >= 0 else -z)))

    def autocorrelation(self, lag: int) -> float:
        return self.of.autocorrelation(lag) if self.times else math.nan

    def is_regular_at(self, p: float) -> bool:
        return self.of.is_regular_at(self._inner_probability(p))

    def tail_index(self) -> float:
        return self.of.tail_index() if self.times else math.inf

    def end_index(self, upper: bool) -> float:
        return self.of.end_index(upper if self.times > 0 else not upper)


Distribution.wrapper = Rescaled


class GAndH(Distribution, names=("g_and_h",)):
    """Tukey's (exp(g Z) - 1)/g exp(h Z^2/2) of a standard normal Z: g skews it, and h lengthens its tails."""

    g: Real = Field(default=0.0, ge=-5, le=5)
    h: NotNegative = Field(default=0.0, le=5)

    def _transform(self, z: Number) -> Array:
        skewed = np.expm1(self.g * z) / self.g if self.g else z
        return np.asarray(skewed * np.exp(self.h * z * z / 2) if self.h else skewed)

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        return self._transform(rng.standard_normal((count, n)))

    def at_normal_scores(self, z: Array) -> Array:
        return self._transform(z)

    def _raw_moment(self, k: int) -> float:
        """The k-th moment about 0 (Martinez and Iglewicz 1984).

        Where g is small the terms of their sum cancel, and its series in g is used.
        """
        room = 1 - k * self.h
        binomials = [(-1) ** (k - j) * math.comb(k, j) for j in range(k + 1)]
        if abs(self.g) > 0.1 * math.sqrt(room):
            terms = [binomial * math.exp((j * self.g) ** 2 / (2 * room)) for j, binomial in enumerate(binomials)]
            return math.fsum(terms) / (self.g**k * math.sqrt(room))
        terms = []
        for i in range((k + 1) // 2, 15):
            coefficient = sum(binomial * j ** (2 * i) for j, binomial in enumerate(binomials))
            terms.append(coefficient * self.g ** (2 * i - k) / (2 * room) ** i / math.factorial(i))
        return math.fsum(terms) / math.sqrt(room)

    def expectation(self) -> float:
        return self._raw_moment(1) if self.tail_index() > 1 else math.inf

    def moment(self, order: int) -> float:
        if order >= self.tail_index():
            return math.inf
        mean = self.expectation()
        return math.fsum(math.comb(order, k) * self._raw_moment(k) * (-mean) ** (order - k) for k in range(order + 1))

    def cdf(self, x: float) -> float:
        from scipy.optimize import brentq

        if not self._transform(-10.0) < x < self._transform(10.0):
            return float(x > 0)
        score = brentq(lambda z: self._transform(z) - x, -10, 10, xtol=1e-14, maxiter=1000)
        return float(special.ndtr(score))

    def quantile(self, p: float) -> float:
        return float(self._transform(special.ndtri(p)))

    def is_regular_at(self, p: float) -> bool:
        return True

    def tail_index(self) -> float:
        return 1 / self.h if self.h else math.inf
