"""The textbook distributions of counts and categories."""

import math
from typing import Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from bootstudy.components.options import NotNegative, Positive, Real, Several, Share, Whole
from bootstudy.distributions.base import SLIVER, Distribution
from bootstudy.distributions.univariate.from_scipy import KnownToScipy, ScipyDefinition
from bootstudy.numerics.arrays import Array


class Poisson(KnownToScipy, names=("poisson",)):
    """The Poisson distribution."""

    mean: Positive = Field(le=1e15)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.poisson(self.mean, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "poisson", {"mu": self.mean}


class Bernoulli(KnownToScipy, names=("bernoulli",)):
    """1 with probability p, and otherwise 0."""

    mean_option = "p"

    p: Share

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return np.asarray(rng.random((count, n)) < self.p, dtype=float)

    def in_scipy(self) -> ScipyDefinition:
        return "bernoulli", {"p": self.p}


class Binomial(KnownToScipy, names=("binomial",)):
    """The successes in `size` trials, each with probability p."""

    size: Whole = Field(ge=1, le=10**15)
    p: Share

    def is_possible(self) -> Array:
        return np.asarray(self.size % 1 == 0)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.binomial(np.asarray(self.size, np.int64), self.p, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "binom", {"n": self.size, "p": self.p}


class NegativeBinomial(KnownToScipy, names=("negative_binomial",)):
    """The failures before success number `size`, as in R. Its variance is mean + mean^2/size."""

    size: Positive
    p: Share | None = Field(default=None, description="The probability of a success.")
    mean: Positive | None = Field(default=None, le=1e15, description="Instead of `p`.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.p is None) == (self.mean is None):
            raise ValueError("give either `mean` or `p`")
        return self

    @property
    def _success_probability(self) -> float:
        if self.mean is not None:
            return self.size / (self.size + self.mean)
        assert self.p is not None
        return self.p

    def is_possible(self) -> Array:
        return np.asarray(self._success_probability > 0)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.negative_binomial(self.size, self._success_probability, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "nbinom", {"n": self.size, "p": self._success_probability}


class Categorical(Distribution, names=("categorical",)):
    """One of some numbers, with these probabilities."""

    p: Several[NotNegative] = Field(default=(), description="One per value; by default all are equal.")
    values: Several[Real] = Field(default=(), description="By default 1, 2, and so on.")

    @model_validator(mode="after")
    def _proper(self) -> Self:
        lengths_differ = self.p and self.values and len(self.p) != len(self.values)
        if not (self.p or self.values) or lengths_differ:
            raise ValueError("give `p`, or `values`, or as many of the one as of the other")
        if self.p and not math.isclose(sum(self.p), 1, abs_tol=1e-9):
            raise ValueError(f"the probabilities sum to {sum(self.p):.10g}, not 1; fractions such as 1/3 work")
        return self

    def _atoms(self) -> tuple[Array, Array]:
        """The possible values in ascending order, and their probabilities."""
        values = np.array(self.values or range(1, len(self.p) + 1), dtype=float)
        weights = np.array(self.p or [1] * len(values), dtype=float)
        is_possible = weights > 0
        order = np.argsort(values[is_possible], kind="stable")
        return values[is_possible][order], weights[is_possible][order] / weights.sum()

    @property
    def discrete(self) -> bool:
        return True

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        values, probabilities = self._atoms()
        places = np.searchsorted(np.cumsum(probabilities[:-1]), rng.random((count, n)), side="right")
        return np.asarray(values[places])

    def expectation(self) -> float:
        values, probabilities = self._atoms()
        return math.fsum(values * probabilities)

    def moment(self, order: int) -> float:
        values, probabilities = self._atoms()
        return math.fsum(probabilities * (values - self.expectation()) ** order)

    def cdf(self, x: float) -> float:
        values, probabilities = self._atoms()
        return float(probabilities[values <= x].sum())

    def quantile(self, p: float) -> float:
        values, probabilities = self._atoms()
        places = np.searchsorted(np.cumsum(probabilities[:-1]), [p - SLIVER, p + SLIVER])
        return float(values[places].mean())
