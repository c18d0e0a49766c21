"""The textbook distributions of counts and categories."""

import math
from typing import Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from bootstudy.components.options import NotNegative, Positive, Real, Several, Share, Whole
from bootstudy.distributions.base import SLIVER, Distribution
from bootstudy.distributions.univariate.from_scipy import Law
from bootstudy.distributions.univariate.textbook import Scipy
from bootstudy.numerics.arrays import Array


class Poisson(Law, names=("poisson",)):
    """The Poisson distribution."""

    mean: Positive = Field(le=1e15)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.poisson(self.mean, (count, n))

    def scipy(self) -> Scipy:
        return "poisson", {"mu": self.mean}


class Bernoulli(Law, names=("bernoulli",)):
    """1 with probability p, and otherwise 0."""

    mean_option = "p"

    p: Share

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return np.asarray(rng.random((count, n)) < self.p, dtype=float)

    def scipy(self) -> Scipy:
        return "bernoulli", {"p": self.p}


class Binomial(Law, names=("binomial",)):
    """The successes in `size` trials, each with probability p."""

    size: Whole = Field(ge=1, le=10**15)
    p: Share

    def is_possible(self) -> Array:
        return np.asarray(self.size % 1 == 0)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.binomial(np.asarray(self.size, np.int64), self.p, (count, n))

    def scipy(self) -> Scipy:
        return "binom", {"n": self.size, "p": self.p}


class NegativeBinomial(Law, names=("negative_binomial",)):
    """The failures before success number `size`, as in R. Its variance is mean + mean^2/size."""

    size: Positive
    p: Share | None = Field(default=None, description="The probability of a success.")
    mean: Positive | None = Field(default=None, le=1e15, description="Instead of `p`.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.p is None) == (self.mean is None):
            raise ValueError("give either `mean` or `p`")
        return self

    def is_possible(self) -> Array:
        return np.asarray(self.scipy()[1]["p"] > 0)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.negative_binomial(self.size, self.scipy()[1]["p"], (count, n))

    def scipy(self) -> Scipy:
        p = self.p if self.mean is None else self.size / (self.size + self.mean)
        assert p is not None
        return "nbinom", {"n": self.size, "p": p}


class Categorical(Distribution, names=("categorical",)):
    """One of some numbers, with these probabilities."""

    p: Several[NotNegative] = Field(default=(), description="One per value; by default all are equal.")
    values: Several[Real] = Field(default=(), description="By default 1, 2, and so on.")

    @model_validator(mode="after")
    def _proper(self) -> Self:
        if not (self.p or self.values) or (self.p and self.values and len(self.p) != len(self.values)):
            raise ValueError("give `p`, or `values`, or as many of the one as of the other")
        if self.p and not math.isclose(sum(self.p), 1, abs_tol=1e-9):
            raise ValueError(f"the probabilities sum to {sum(self.p):.10g}, not 1; fractions such as 1/3 work")
        return self

    def _atoms(self) -> tuple[Array, Array]:
        """The possible values in ascending order, and their probabilities."""
        values = np.array(self.values or range(1, len(self.p) + 1), dtype=float)
        p = np.array(self.p or [1] * len(values), dtype=float)
        order = np.argsort(values := values[p > 0], kind="stable")
        return values[order], p[p > 0][order] / p.sum()

    @property
    def discrete(self) -> bool:
        return True

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        values, p = self._atoms()
        return np.asarray(values[np.searchsorted(np.cumsum(p[:-1]), rng.random((count, n)), side="right")])

    def expectation(self) -> float:
        return math.fsum(np.multiply(*self._atoms()))

    def moment(self, order: int) -> float:
        values, p = self._atoms()
        return math.fsum(p * (values - self.expectation()) ** order)

    def cdf(self, x: float) -> float:
        values, p = self._atoms()
        return float(p[values <= x].sum())

    def quantile(self, p: float) -> float:
        values, own = self._atoms()
        return float(values[np.searchsorted(np.cumsum(own[:-1]), [p - SLIVER, p + SLIVER])].mean())
