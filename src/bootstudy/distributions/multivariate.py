"""Populations of several columns: pairs (x, y), and the multivariate normal."""

import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from bootstudy.components.options import Name, Positive, Real, Several
from bootstudy.distributions.base import Distribution, Marginal
from bootstudy.distributions.univariate.textbook import Normal
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import MAX_COLUMNS, Layout, Positions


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

    @property
    def is_normal(self) -> bool:
        return True

    def layout(self, trial: Array) -> Layout:
        return Layout.named("xy", by_position=True)

    def of_columns(self, positions: Positions) -> Distribution:
        return normal_marginal(self, positions)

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

    @property
    def obstacle_to_truth(self) -> str | None:
        return self.x.obstacle_to_truth or self.error.obstacle_to_truth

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

    @property
    def is_normal(self) -> bool:
        return self.x.is_normal and self.error.is_normal

    def layout(self, trial: Array) -> Layout:
        return Layout.named("xy", by_position=True)

    def of_columns(self, positions: Positions) -> Distribution:
        if positions == (0,):
            return self.x
        return normal_marginal(self, positions) if self.is_normal else super().of_columns(positions)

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


Matrix = Several[Several[Real]]


class MultivariateNormal(Distribution, names=("multivariate_normal",)):
    """Jointly normal columns, with one correlation rho, a matrix of correlations, or one of covariances."""

    mean: Several[Real] = Field(default=(0.0,), description="One for all columns, or one each.")
    sd: Several[Positive] = Field(default=(1.0,), description="Likewise.")
    rho: Real = Field(default=0.0, gt=-1, lt=1, description="The correlation of every pair.")
    correlation: Matrix | None = Field(default=None, description="A list of rows.")
    covariance: Matrix | None = Field(default=None, description="A list of rows, instead of `sd` and correlations.")
    columns: Several[Name] | None = Field(default=None, description="Their names or number; by default x1, x2, ...")

    @model_validator(mode="after")
    def _proper(self) -> Self:
        for pair in ({"rho", "correlation"}, *({"covariance", key} for key in ("sd", "rho", "correlation"))):
            if pair <= self.model_fields_set:
                raise ValueError("give `{}` or `{}`, not both".format(*sorted(pair)))
        width, matrix = len(self.column_names), self.covariance or self.correlation or ()
        if not 2 <= width <= MAX_COLUMNS or len({name.lower() for name in self.column_names}) < width:
            raise ValueError(f"give `columns`: from 2 to {MAX_COLUMNS} different names, or their number")
        if {len(self.mean), len(self.sd)} - {1, width} or {len(matrix) or width, *map(len, matrix)} != {width}:
            raise ValueError(f"there are {width} columns, so a list has {width} values and a matrix {width} such rows")
        if self.correlation and not np.allclose(np.diag(self.correlation), 1):
            raise ValueError("a matrix of correlations has ones on its diagonal; is this a `covariance`?")
        covariance = self.joint_moments()[1]
        if not np.allclose(covariance, covariance.T, rtol=1e-9, atol=0):
            raise ValueError("the matrix must be symmetric")
        try:
            np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            raise ValueError("no columns have these correlations: the matrix is not positive definite") from None
        return self

    @property
    def column_names(self) -> tuple[str, ...]:
        width = max(len(self.mean), len(self.sd), len(self.covariance or self.correlation or ()))
        if self.columns and not (len(self.columns) == 1 and self.columns[0].isdecimal()):
            return self.columns
        return tuple(f"x{j + 1}" for j in range(min(int(self.columns[0]), MAX_COLUMNS + 1) if self.columns else width))

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        means, covariance = self.joint_moments()
        noise = rng.standard_normal((count, len(means), n))
        return np.asarray(means[:, None] + np.einsum("ij,rjn->rin", np.linalg.cholesky(covariance), noise))

    @property
    def is_normal(self) -> bool:
        return True

    def layout(self, trial: Array) -> Layout:
        return Layout.named(self.column_names)

    def of_columns(self, positions: Positions) -> Distribution:
        return normal_marginal(self, positions)

    def joint_moments(self) -> tuple[Array, Array]:
        ones = np.ones(len(self.column_names))
        correlation = np.array(self.correlation) if self.correlation else np.where(np.diag(ones), 1, self.rho)
        covariance = np.array(self.covariance) if self.covariance else np.outer(self.sd, self.sd) * correlation
        return ones * self.mean, covariance


def normal_marginal(whole: Distribution, positions: Positions) -> Distribution:
    means, covariance = Marginal(of=whole, positions=positions).joint_moments()
    if len(positions) == 1:
        return Normal(mean=means[0], sd=math.sqrt(covariance[0, 0]))
    return MultivariateNormal(mean=means.tolist(), covariance=covariance.tolist())
