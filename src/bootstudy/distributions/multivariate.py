"""Populations of several columns: pairs (x, y), and the multivariate normal."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from bootstudy.components.options import Name, Real, Several
from bootstudy.distributions.base import Distribution, Marginal
from bootstudy.distributions.univariate.textbook import Normal
from bootstudy.expressions.scope import scope_in
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import MAX_COLUMNS, Layout, Positions


def _checked_sd(sd: float, info: ValidationInfo) -> float:
    """An SD, which may be 0 in the column of a table."""
    is_in_table = bool(scope_in(info.context).columns)
    if sd < 0 or (sd == 0 and not is_in_table):
        raise ValueError(f"it must be greater than {'or equal to ' if is_in_table else ''}0, not {sd:g}")
    return sd


Sd = Annotated[Real, AfterValidator(_checked_sd)]


def normal_root(covariance: Array) -> Array:
    """The Cholesky factor of a covariance matrix, with zeros for the columns that do not vary."""
    varies = np.ix_(*[covariance.any(axis=0)] * 2)
    root = np.zeros(covariance.shape)
    root[varies] = np.linalg.cholesky(covariance[varies])
    return root


class BivariateNormal(Distribution, names=("bivariate_normal",)):
    """Two jointly normal columns with correlation rho."""

    rho: Real = Field(default=0.0, gt=-1, lt=1)
    mean_x: Real = 0.0
    mean_y: Real = 0.0
    sd_x: Sd = 1.0
    sd_y: Sd = 1.0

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
    def draws_one_at_a_time(self) -> bool:
        return self.x.draws_one_at_a_time or self.error.draws_one_at_a_time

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
        identity = self.definition()
        if self.x.runs_user_code:
            identity["x"] = self.x.stream_identity()
        if self.error.runs_user_code:
            identity["error"] = self.error.stream_identity()
        return identity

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
        mean_x = self.x.expectation()
        variance_x = self.x.moment(2)
        mean_y = self.intercept + self.slope * mean_x + self.error.expectation()
        covariance = self.slope * variance_x
        variance_y = self.slope * covariance + self.error.moment(2)
        return np.array([mean_x, mean_y]), np.array([[variance_x, covariance], [covariance, variance_y]])


Matrix = Several[Several[Real]]
# The options of a multivariate normal distribution that exclude each other.
_RIVALS = (("correlation", "rho"), ("covariance", "sd"), ("covariance", "rho"), ("correlation", "covariance"))


class MultivariateNormal(Distribution, names=("multivariate_normal",)):
    """Jointly normal columns, with one correlation rho, a matrix of correlations, or one of covariances."""

    mean: Several[Real] = Field(default=(0.0,), description="One for all columns, or one each.")
    sd: Several[Sd] = Field(default=(1.0,), description="One for all columns, or one each.")
    rho: Real = Field(default=0.0, gt=-1, lt=1, description="The correlation of every pair.")
    correlation: Matrix | None = Field(default=None, description="A list of rows.")
    covariance: Matrix | None = Field(default=None, description="A list of rows, instead of `sd` and correlations.")
    columns: Several[Name] | None = Field(default=None, description="Their names or number; by default x1, x2, ...")

    @model_validator(mode="after")
    def _proper(self, info: ValidationInfo) -> Self:
        for first, second in _RIVALS:
            if {first, second} <= self.model_fields_set:
                raise ValueError(f"give `{first}` or `{second}`, not both")
        self._check_shapes()
        self._check_matrix(may_be_constant=bool(scope_in(info.context).columns))
        return self

    def _check_shapes(self) -> None:
        width = len(self.column_names)
        has_repeated_name = len({name.lower() for name in self.column_names}) < width
        if not 2 <= width <= MAX_COLUMNS or has_repeated_name:
            raise ValueError(f"give `columns`: from 2 to {MAX_COLUMNS} different names, or their number")
        matrix = self._stated_matrix
        lists_fit = len(self.mean) in (1, width) and len(self.sd) in (1, width)
        matrix_fits = len(matrix) in (0, width) and all(len(row) == width for row in matrix)
        if not (lists_fit and matrix_fits):
            raise ValueError(f"there are {width} columns, so a list has {width} values and a matrix {width} such rows")

    def _check_matrix(self, *, may_be_constant: bool) -> None:
        if self.correlation and not np.allclose(np.diag(self.correlation), 1):
            raise ValueError("a matrix of correlations has ones on its diagonal; is this a `covariance`?")
        covariance = self.joint_moments()[1]
        if not np.allclose(covariance, covariance.T, rtol=1e-9, atol=0):
            raise ValueError("the matrix must be symmetric")
        try:
            (normal_root if may_be_constant else np.linalg.cholesky)(covariance)
        except np.linalg.LinAlgError:
            raise ValueError("no columns have these correlations: the matrix is not positive definite") from None

    @property
    def _stated_matrix(self) -> Matrix:
        return self.covariance or self.correlation or ()

    @property
    def column_names(self) -> tuple[str, ...]:
        if not self.columns:
            width = max(len(self.mean), len(self.sd), len(self._stated_matrix))
        elif len(self.columns) == 1 and self.columns[0].isdecimal():
            width = min(int(self.columns[0]), MAX_COLUMNS + 1)  # one too many is enough to be refused
        else:
            return self.columns
        return tuple(f"x{j + 1}" for j in range(width))

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        means, covariance = self.joint_moments()
        noise = rng.standard_normal((count, len(means), n))
        return np.asarray(means[:, None] + np.einsum("ij,rjn->rin", normal_root(covariance), noise))

    @property
    def is_normal(self) -> bool:
        return True

    def layout(self, trial: Array) -> Layout:
        return Layout.named(self.column_names)

    def of_columns(self, positions: Positions) -> Distribution:
        return normal_marginal(self, positions)

    def joint_moments(self) -> tuple[Array, Array]:
        ones = np.ones(len(self.column_names))
        means = ones * self.mean
        if self.covariance:
            return means, np.array(self.covariance)
        correlation = np.array(self.correlation) if self.correlation else np.where(np.diag(ones), 1, self.rho)
        return means, np.outer(self.sd, self.sd) * correlation


def normal_marginal(joint: Distribution, positions: Positions) -> Distribution:
    """The distribution of some columns of one whose columns are jointly normal."""
    means, covariance = Marginal(of=joint, positions=positions).joint_moments()
    if len(positions) == 1:
        return Normal(mean=means[0], sd=math.sqrt(covariance[0, 0]))
    return MultivariateNormal(mean=means.tolist(), covariance=covariance.tolist())
