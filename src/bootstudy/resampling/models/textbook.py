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
        n = x.shape[-1]
        sd = x.std(axis=-1, ddof=self.ddof)
        log_likelihood = -n * (np.log(sd) + LOG_TWO_PI / 2) - (n - self.ddof) / 2
        return Fit(np.array([average(x), sd]), log_likelihood)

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
    def exact(self, x: Array) -> Fit:
        """The maximum-likelihood fits to the (R, n) samples."""

    @abstractmethod
    def on_grid(self, x: Array) -> Fit:
        """The fits to the (R, n) samples that `grid_search` finds."""


class Gamma(Iterative, names=("gamma",)):
    """The gamma family: shape and rate."""

    def exact(self, x: Array) -> Fit:
        mean = average(x)
        relative = x / mean[:, None]
        c = average(relative - 1 - np.log(relative))  # log of the mean minus mean of the logs, without cancelling
        k = (3 - c + np.sqrt((c - 3) ** 2 + 24 * c)) / (12 * c)  # an approximation to the shape
        for _ in range(3):  # Newton's method in 1/k. Beyond k = 1e5 the start is better than its rounding error.
            step = (np.log(k) - special.digamma(k) - c) / (k - k * k * special.zeta(2, k))
            k = np.where(k < 1e5, 1 / (1 / k + step), k)
        stirling = np.where(k < 1e5, k * np.log(k) - k - special.gammaln(k), (np.log(k) - LOG_TWO_PI - 1 / (6 * k)) / 2)
        return Fit(np.array([k, k / mean]), x.shape[-1] * (stirling - (k - 1) * c - np.log(mean)))

    def on_grid(self, x: Array) -> Fit:
        mean = average(x)
        variance = x.var(axis=-1, ddof=1)
        mean_log = average(np.log(x))

        def log_likelihood(rows: Array, shape: Array, rate: Array) -> Array:
            shape_terms = (shape - 1) * mean_log[rows, None, None] - special.gammaln(shape)
            return np.asarray(x.shape[-1] * (shape_terms + shape * np.log(rate) - rate * mean[rows, None, None]))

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
        mean = average(d)
        k = 1.2 / d.std(axis=-1, ddof=1)
        active = np.flatnonzero(np.isfinite(k))  # the samples that have not converged yet
        for _ in range(MAX_STEPS):  # Newton's method
            active_d = d if len(active) == len(d) else d[active]
            shape = k[active]
            terms = np.exp(shape[:, None] * active_d)
            s0 = total(terms)
            terms = terms * active_d
            s1 = total(terms)
            s2 = total(terms * active_d)
            step = (s1 / s0 - mean[active] - 1 / shape) / (s2 / s0 - (s1 / s0) ** 2 + 1 / shape**2)
            k[active] = np.maximum(shape / 2, shape - step)
            active = active[np.abs(step) > 1e-6 * shape]  # for the others the next step would be below 1e-11
            if not len(active):
                break
        k[active] = np.nan
        log_mean = np.log(average(np.exp(k[:, None] * d)))
        log_likelihood = x.shape[-1] * (np.log(k) - log_mean + (k - 1) * mean - top - 1)
        return Fit(np.array([k, np.exp(top + log_mean / k)]), log_likelihood)

    def on_grid(self, x: Array) -> Fit:
        logs = np.log(x)
        mean = average(logs)
        first_shape = 1.2 / logs.std(axis=-1, ddof=1)
        first_scale = np.exp(mean + 0.572 / first_shape)
        d = logs - mean[:, None]

        def log_likelihood(rows: Array, shape: Array, scale: Array) -> Array:
            # The seven shapes are evenly spaced, so their powers of x form a geometric progression.
            deviations = d[rows]
            power = np.exp(shape[:, 0] * deviations)
            factor = np.exp((shape[:, 1] - shape[:, 0]) * deviations)
            mean_powers = [average(power)]
            for _ in range(6):
                power = power * factor
                mean_powers.append(average(power))
            means = np.stack(mean_powers, axis=-1)
            centre = mean[rows, None, None]
            exponent = shape * (centre - np.log(scale))
            return np.asarray(x.shape[-1] * (np.log(shape) + exponent - centre - means[..., None] * np.exp(exponent)))

        return grid_search(np.array([first_shape, first_scale]), log_likelihood)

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

    `start` is the (2, R) first centres. `log_likelihood(rows, first, second)` gives the (rows, 7, 7) values for those
    samples, at the (rows, 7, 1) values of the first parameter and the (rows, 1, 7) values of the second.
    """
    centre = start.copy()
    mesh = (start.min(axis=0) - 0.001) / 3
    best = np.full(len(mesh), -np.inf)
    active = np.flatnonzero(np.isfinite(mesh) & (mesh > 0))  # the samples whose search goes on
    for _ in range(MAX_STEPS):
        if not len(active):
            break
        first, second = centre[:, active, None] + mesh[active, None] * np.arange(-3, 4)
        values = log_likelihood(active, first[:, :, None], second[:, None, :])
        allowed = (first[:, :, None] > 0) & (second[:, None, :] > 0) & ~np.isnan(values)
        values = np.where(allowed, values, -np.inf).reshape(len(active), 49)
        winner = values.argmax(axis=-1)
        places = np.arange(len(active))
        centre[:, active] = first[places, winner // 7], second[places, winner % 7]
        highest = values[places, winner]
        gain = highest - best[active]
        best[active] = highest
        mesh[active] = mesh[active] / 3
        active = active[gain > 1e-5]
    best[active] = np.nan
    return Fit(centre, best)
