"""The textbook distributions, under their textbook parameters."""

import math
from typing import ClassVar, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from bootstudy.components.component import Restatements
from bootstudy.components.options import Positive, Real
from bootstudy.distributions.univariate.from_scipy import KnownToScipy, ScipyDefinition
from bootstudy.numerics.arrays import Array


class Normal(KnownToScipy, names=("normal", "gaussian")):
    """The normal distribution."""

    location_option = "mean"
    spread_options = ("sd", "variance")
    instead_of: ClassVar[Restatements] = {"variance": ("sd", np.sqrt)}

    mean: Real = 0.0
    sd: Positive = 1.0
    variance: Positive | None = Field(default=None, description="Instead of `sd`.")

    @property
    def is_normal(self) -> bool:
        return True

    def expectation(self) -> float:
        return self.mean

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.normal(self.mean, self.sd, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "norm", {"loc": self.mean, "scale": self.sd}


class Exponential(KnownToScipy, names=("exponential",)):
    """The exponential distribution, with mean 1/rate."""

    instead_of: ClassVar[Restatements] = dict.fromkeys(("mean", "scale"), ("rate", np.reciprocal))

    rate: Positive = 1.0
    mean: Positive | None = Field(default=None, description="Instead of `rate`.")
    scale: Positive | None = Field(default=None, description="Instead of `rate`.")

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.exponential(1 / self.rate, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "expon", {"scale": 1 / self.rate}

    def end_index(self, upper: bool) -> float:
        return 1


class Gamma(KnownToScipy, names=("gamma",)):
    """The gamma distribution, with mean shape/rate."""

    instead_of: ClassVar[Restatements] = {"scale": ("rate", np.reciprocal)}

    shape: Positive
    rate: Positive = 1.0
    scale: Positive | None = Field(default=None, description="Instead of `rate`, of which it is the reciprocal.")

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.gamma(self.shape, 1 / self.rate, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "gamma", {"a": self.shape, "scale": 1 / self.rate}

    def end_index(self, upper: bool) -> float:
        return self.shape


class Weibull(KnownToScipy, names=("weibull",)):
    """The Weibull distribution, with survival function exp(-(x/scale)^shape)."""

    shape: Positive
    scale: Positive = 1.0

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return self.scale * rng.weibull(self.shape, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "weibull_min", {"c": self.shape, "scale": self.scale}

    def end_index(self, upper: bool) -> float:
        return self.shape


class Lognormal(KnownToScipy, names=("lognormal",)):
    """The distribution whose logarithm is normal with mean meanlog and standard deviation sdlog."""

    spread_options = ("sdlog",)

    meanlog: Real = Field(default=0.0, gt=-700, lt=700)
    sdlog: Positive = 1.0

    @classmethod
    def centre(cls) -> tuple[str, str]:
        return "meanlog", "exp"

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.lognormal(self.meanlog, self.sdlog, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "lognorm", {"s": self.sdlog, "scale": math.exp(self.meanlog)}


class ChiSquare(KnownToScipy, names=("chi2", "chisquare")):
    """The chi-square distribution."""

    df: Positive

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.chisquare(self.df, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "chi2", {"df": self.df}

    def end_index(self, upper: bool) -> float:
        return self.df / 2


class F(KnownToScipy, names=("f",)):
    """The F distribution, with df1 degrees of freedom in the numerator and df2 in the denominator."""

    df1: Positive
    df2: Positive

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.f(self.df1, self.df2, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "f", {"dfn": self.df1, "dfd": self.df2}

    def tail_index(self) -> float:
        return self.df2 / 2

    def end_index(self, upper: bool) -> float:
        return self.df1 / 2


class StudentT(KnownToScipy, names=("t", "student_t")):
    """Student's t distribution."""

    location_option = "location"
    spread_options = ("scale",)

    df: Positive
    location: Real = 0.0
    scale: Positive = 1.0

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return self.location + self.scale * rng.standard_t(self.df, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "t", {"df": self.df, "loc": self.location, "scale": self.scale}

    def tail_index(self) -> float:
        return self.df


class Laplace(KnownToScipy, names=("laplace",)):
    """The double exponential distribution, with variance 2 scale^2."""

    location_option = "location"
    spread_options = ("scale",)

    location: Real = 0.0
    scale: Positive = 1.0

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.laplace(self.location, self.scale, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "laplace", {"loc": self.location, "scale": self.scale}


class Uniform(KnownToScipy, names=("uniform",)):
    """The uniform distribution between low and high."""

    low: Real = 0.0
    high: Real = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g})")
        return self

    def is_possible(self) -> Array:
        return np.asarray(self.low <= self.high)

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.uniform(self.low, self.high, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "uniform", {"loc": self.low, "scale": self.high - self.low}

    def end_index(self, upper: bool) -> float:
        return 1


class Beta(KnownToScipy, names=("beta",)):
    """The beta distribution, with mean a/(a + b)."""

    a: Positive
    b: Positive

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return rng.beta(self.a, self.b, (count, n))

    def in_scipy(self) -> ScipyDefinition:
        return "beta", {"a": self.a, "b": self.b}

    def end_index(self, upper: bool) -> float:
        return self.b if upper else self.a


class Pareto(KnownToScipy, names=("pareto",)):
    """The Pareto distribution, with survival function (scale/x)^shape from x = scale."""

    shape: Positive
    scale: Positive = 1.0

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return self.scale * (1 + rng.pareto(self.shape, (count, n)))

    def in_scipy(self) -> ScipyDefinition:
        return "pareto", {"b": self.shape, "scale": self.scale}

    def tail_index(self) -> float:
        return self.shape

    def end_index(self, upper: bool) -> float:
        return 1


class Stable(KnownToScipy, names=("stable",)):
    """The stable distribution (parameterisation S1): infinite variance below alpha = 2."""

    alpha: Real = Field(gt=0, le=2)
    beta: Real = Field(default=0.0, ge=-1, le=1)
    location: Real = 0.0
    scale: Positive = 1.0

    def expectation(self) -> float:
        return self.location if self.alpha > 1 else math.inf

    def in_scipy(self) -> ScipyDefinition:
        return "levy_stable", {
            "alpha": self.alpha,
            "beta": self.beta,
            "loc": self.location,
            "scale": self.scale,
        }

    def tail_index(self) -> float:
        return self.alpha if self.alpha < 2 else math.inf
