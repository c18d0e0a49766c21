"""Populations of pairs (x, y)."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from bootstudy.components.options import Positive, Real
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.textbook import Normal
from bootstudy.engine.arrays import Array


class BivariateNormal(Distribution, names=("bivariate_normal",)):
    """Two jointly normal columns with correlation rho."""

    rho: Real = Field(default=0.0, gt=-1, lt=1)
    mean_x: Real = 0.0
    mean_y: Real = 0.0
    sd_x: Positive = 1.0
    sd_y: Positive = 1.0

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        x, noise = rng.standard_normal((2, count, n))
        y = self.rho * x + math.sqrt(1 - self.rho**2) * noise
        return np.stack([self.mean_x + self.sd_x * x, self.mean_y + self.sd_y * y], axis=1)

    def first_column(self) -> Distribution:
        return Normal(mean=self.mean_x, sd=self.sd_x)

    def joint_moments(self) -> tuple[Array, Array]:
        sd = np.array([self.sd_x, self.sd_y])
        return np.array([self.mean_x, self.mean_y]), np.outer(sd, sd) * [[1, self.rho], [self.rho, 1]]


class LinearModel(Distribution, names=("linear_model", "linear")):
    """Pairs with y = intercept + slope x + error, where x and the error are independent."""

    intercept: Real = 0.0
    slope: Real = 1.0
    x: Distribution = Field(default=Normal(), description="The distribution of x.")
    error: Distribution = Field(default=Normal(), description="The distribution of the error.")

    @property
    def one_at_a_time(self) -> bool:
        return self.x.one_at_a_time or self.error.one_at_a_time

    def check(self, n: int) -> None:
        self.x.check(n)
        self.error.check(n)

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        x, error = self.x.draw(rng, count, n), self.error.draw(rng, count, n)
        if x.ndim > 2 or error.ndim > 2:
            raise ValueError("x and error must each have one column")
        return np.stack([x, self.intercept + self.slope * x + error], axis=1)

    def random_parts(self) -> list[Distribution]:
        return [self.error]  # x may be a fixed design

    def stream_identity(self) -> Any:
        own = {
            name: part.stream_identity() for name, part in (("x", self.x), ("error", self.error)) if part.runs_user_code
        }
        return self.definition() | own

    def first_column(self) -> Distribution:
        return self.x

    def error_tail_index(self) -> float:
        return self.error.tail_index()

    def tail_index(self) -> float:
        return min(self.x.tail_index(), self.error.tail_index())

    def joint_moments(self) -> tuple[Array, Array]:
        mean, variance = self.x.expectation(), self.x.moment(2)
        means = [mean, self.intercept + self.slope * mean + self.error.expectation()]
        covariance = self.slope * variance
        return np.array(means), np.array(
            [[variance, covariance], [covariance, self.slope * covariance + self.error.moment(2)]]
        )
