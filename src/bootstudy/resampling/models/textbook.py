"""The built-in candidate models (Thunarf 2009)."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy import special

from bootstudy.components.options import Choice, Whole
from bootstudy.numerics.arrays import Array, Number, average, total
from bootstudy.resampling.models.base import CandidateModel, Fit

LOG_TWO_PI = float(np.log(2 * np.pi))
MAX_STEPS = 100


class Normal(CandidateModel, names=("normal",)):
    """The normal family: mean and sd."""

    positive_data = False
    ddof: Whole = Field(default=0, ge=0, le=1, description="1 gives the usual s instead of the MLE.")

    def estimate(self, x: Array) -> Fit:
        n, sd = x.shape[-1], x.std(axis=-1, ddof=self.ddof)
        return Fit(np.array([average(x), sd]), -n * (np.log(sd) + LOG_TWO_PI / 2) - (n - self.ddof) / 2)

    def cdf(self, x: Array, theta: Array) -> Array:
        return np.asarray(special.ndtr((x - theta[0]) / theta[1]))

    def quantile(self, p: Number, theta: Array) -> Array:
        return np.asarray(theta[0] + theta[1] * special.ndtri(p))

    def expectation(self, theta: Array) -> Array:
        return np.asarray(theta[0])

    def draw(self, rng: Generator, shape: tuple[int, int], theta: Array) -> Array:
        return rng.normal(theta[0], theta[1], shape)


class Lognormal(CandidateModel, names=("lognormal",)):
    """The lognormal family: meanlog and sdlog."""

    def estimate(self, x: Array) -> Fit:
        logs = np.log(x)
        fit = Normal().estimate(logs)
        return Fit(fit.parameters, fit.log_likelihood - total(logs))

    def cdf(self, x: Array, theta: Array) -> Array:
        return Normal().cdf(np.log(x), theta)

    def quantile(self, p: Number, theta: Array) -> Array:
        return np.exp(Normal().quantile(p, theta))

    def expectation(self, theta: Array) -> Array:
        return np.asarray(np.exp(theta[0] + theta[1] ** 2 / 2))

    def draw(self, rng: Generator, shape: tuple[int, int], theta: Array) -> Array:
        return rng.lognormal(theta[0], theta[1], shape)


class Exponential(CandidateModel, names=("exponential",)):
    """The exponential family: rate."""

    def estimate(self, x: Array) -> Fit:
        rate = 1 / average(x)
        return Fit(rate[None], x.shape[-1] * (np.log(rate) - 1))

    def cdf(self, x: Array, theta: Array) -> Array:
        return np.asarray(-np.expm1(-theta[0] * x))

    def quantile(self, p: Number, theta: Array) -> Array:
        return np.asarray(-np.log1p(-p) / theta[0])

    def expectation(self, theta: Array) -> Array:
        return np.asarray(1 / theta[0])

    def draw(self, rng: Generator, shape: tuple[int, int], theta: Array) -> Array:
        return rng.exponential(1 / theta[0], shape)


class Iterative(CandidateModel):
    """A family without a closed-form fit."""

    fit: Choice[Literal["exact", "grid"]] = Field(
        default="exact", description="grid is Thunarf's search, which stops before the maximum."
    )

    def estimate(self, x: Array) -> Fit:
        return self.exact(x) if self.fit == "exact" else self.on_grid(x)

    @abstractmethod
    def exact(self, x: Array) -> Fit: ...

    @abstractmethod
    def on_grid(self, x: Array) -> Fit: ...


class Gamma(Iterative, names=("gamma",)):
    """The gamma family: shape and rate."""

    def exact(self, x: Array) -> Fit:
        mean = average(x)
        relative = x / mean[:, None]
        c = average(relative - 1 - np.log(relative))  # log of the mean minus mean of the logs, without cancelling
        k = (3 - c + np.sqrt((c - 3) ** 2 + 24 * c)) / (12 * c)
        for _ in range(3):  # Newton's method in 1/k. Beyond k = 1e5 the start is better than its rounding error.
            step = (np.log(k) - special.digamma(k) - c) / (k - k * k * special.zeta(2, k))
            k = np.where(k < 1e5, 1 / (1 / k + step), k)
        stirling = np.where(k < 1e5, k * np.log(k) - k - special.gammaln(k), (np.log(k) - LOG_TWO_PI - 1 / (6 * k)) / 2)
        return Fit(np.array([k, k / mean]), x.shape[-1] * (stirling - (k - 1) * c - np.log(mean)))

    def on_grid(self, x: Array) -> Fit:
        mean, variance, mean_log = average(x), x.var(axis=-1, ddof=1), average(np.log(x))

        def log_likelihood(rows: Array, shape: Array, rate: Array) -> Array:
            own = (shape - 1) * mean_log[rows, None, None] - special.gammaln(shape)
            return np.asarray(x.shape[-1] * (own + shape * np.log(rate) - rate * mean[rows, None, None]))

        return grid_search(np.array([mean**2 / variance, mean / variance]), log_likelihood)

    def cdf(self, x: Array, theta: Array) -> Array:
        return np.asarray(special.gammainc(theta[0], theta[1] * x))

    def quantile(self, p: Number, theta: Array) -> Array:
        return np.asarray(special.gammaincinv(theta[0], p) / theta[1])

    def expectation(self, theta: Array) -> Array:
        return np.asarray(theta[0] / theta[1])

    def draw(self, rng: Generator, shape: tuple[int, int], theta: Array) -> Array:
        return rng.gamma(theta[0], 1 / theta[1], shape)


class Weibull(Iterative, names=("weibull",)):
    """The Weibull family: shape and scale."""

    def exact(self, x: Array) -> Fit:
        logs = np.log(x)
        top = logs.max(axis=-1)
        d = logs - top[:, None]  # never positive, so that exp(k d) cannot overflow
        mean, k = average(d), 1.2 / d.std(axis=-1, ddof=1)
        rows = np.flatnonzero(np.isfinite(k))
        for _ in range(MAX_STEPS):  # Newton's method, each row until it has converged
            some, shape = d if len(rows) == len(d) else d[rows], k[rows]
            weights = np.exp(shape[:, None] * some)
            s0, s1, s2 = total(weights), total(weights := weights * some), total(weights * some)
            step = (s1 / s0 - mean[rows] - 1 / shape) / (s2 / s0 - (s1 / s0) ** 2 + 1 / shape**2)
            k[rows] = np.maximum(shape / 2, shape - step)
            if not len(rows := rows[np.abs(step) > 1e-6 * shape]):  # the next step would be below 1e-11
                break
        k[rows] = np.nan
        log_mean = np.log(average(np.exp(k[:, None] * d)))
        likelihood = x.shape[-1] * (np.log(k) - log_mean + (k - 1) * mean - top - 1)
        return Fit(np.array([k, np.exp(top + log_mean / k)]), likelihood)

    def on_grid(self, x: Array) -> Fit:
        logs = np.log(x)
        mean, start = average(logs), 1.2 / logs.std(axis=-1, ddof=1)
        d = logs - mean[:, None]

        def log_likelihood(rows: Array, shape: Array, scale: Array) -> Array:
            # The seven shapes are evenly spaced, so their powers of x form a geometric progression.
            some, centre = d[rows], mean[rows, None, None]
            power, factor = np.exp(shape[:, 0] * some), np.exp((shape[:, 1] - shape[:, 0]) * some)
            means = np.stack([average(power), *(average(power := power * factor) for _ in range(6))], axis=-1)
            exponent = shape * (centre - np.log(scale))
            return np.asarray(x.shape[-1] * (np.log(shape) + exponent - centre - means[..., None] * np.exp(exponent)))

        return grid_search(np.array([start, np.exp(mean + 0.572 / start)]), log_likelihood)

    def cdf(self, x: Array, theta: Array) -> Array:
        return np.asarray(-np.expm1(-((x / theta[1]) ** theta[0])))

    def quantile(self, p: Number, theta: Array) -> Array:
        return np.asarray(theta[1] * (-np.log1p(-p)) ** (1 / theta[0]))

    def expectation(self, theta: Array) -> Array:
        return np.asarray(theta[1] * special.gamma(1 + 1 / theta[0]))

    def draw(self, rng: Generator, shape: tuple[int, int], theta: Array) -> Array:
        return np.asarray(theta[1] * rng.weibull(theta[0], shape))


def grid_search(start: Array, log_likelihood: Callable[[Array, Array, Array], Array]) -> Fit:
    """Thunarf's (2009) Algorithm 1: take the best of 7 x 7 points about the centre, then cut the mesh by 3.

    It stops when a round gains at most 1e-5, and so whenever the centre wins again, however coarse the
    mesh still is. That thesis's Tables C.1, C.3 and C.4 show that defect, so it is kept.
    """
    centre, mesh = start.copy(), (start.min(axis=0) - 0.001) / 3
    best, rows = np.full(len(mesh), -np.inf), np.flatnonzero(np.isfinite(mesh) & (mesh > 0))
    for _ in range(MAX_STEPS):
        if not len(rows):
            break
        first, second = centre[:, rows, None] + mesh[rows, None] * np.arange(-3, 4)
        values = log_likelihood(rows, first[:, :, None], second[:, None, :])
        allowed = (first[:, :, None] > 0) & (second[:, None, :] > 0) & ~np.isnan(values)
        values = np.where(allowed, values, -np.inf).reshape(len(rows), 49)
        winner, each = values.argmax(axis=-1), np.arange(len(rows))
        centre[:, rows] = first[each, winner // 7], second[each, winner % 7]
        gain = values[each, winner] - best[rows]
        best[rows], mesh[rows] = values[each, winner], mesh[rows] / 3
        rows = rows[gain > 1e-5]
    best[rows] = np.nan
    return Fit(centre, best)
