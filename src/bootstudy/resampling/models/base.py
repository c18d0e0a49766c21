"""What a candidate model can do: it is fitted by maximum likelihood to many samples at once."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy import special

from bootstudy.components.component import Component
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, Number
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import Positions
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic

# The size of the ideal sample that stands for a fitted model where a statistic has no exact value.
IDEAL_SIZE = 20_000


@dataclass(frozen=True)
class Fit:
    """A model fitted to R samples: (k, R) parameters and (R,) log-likelihoods, with NaN where the fit failed."""

    parameters: Array
    log_likelihood: Array

    @property
    def aic(self) -> Array:
        return np.asarray(2 * len(self.parameters) - 2 * self.log_likelihood)


class CandidateModel(Component, family="model"):
    """A family of distributions. `theta` holds its parameters along the first axis, as `estimate` gives them."""

    # Whether it takes positive values only.
    positive_data: ClassVar[bool] = True

    @abstractmethod
    def estimate(self, x: Array) -> Fit:
        """The fits to the (R, n) samples. Callers use `fit_rows`, which marks those that failed."""

    @abstractmethod
    def cdf(self, x: Array, theta: Array) -> Array:
        """The distribution function at x. Each parameter in `theta` is broadcast against x."""

    @abstractmethod
    def quantile(self, p: Number, theta: Array) -> Array:
        """The p-quantile. Each parameter in `theta` is broadcast against p."""

    @abstractmethod
    def expectation(self, theta: Array) -> Array:
        """The mean of each distribution whose parameters are in `theta`."""

    @abstractmethod
    def draw(self, rng: Generator, shape: tuple[int, int], theta: Array) -> Array:
        """Random values of this (samples, size) shape, from the one distribution with the (k,) parameters."""

    def fit_rows(self, x: Array) -> Fit:
        """The fits to the (R, n) samples, with NaN throughout for a constant sample or a fit that failed."""
        with np.errstate(all="ignore"):
            fit = self.estimate(x)
        usable = np.isfinite(fit.log_likelihood) & (x != x[:, :1]).any(axis=-1)
        return Fit(np.where(usable, fit.parameters, np.nan), np.where(usable, fit.log_likelihood, np.nan))

    def fit_batch(self, batch: Batch) -> Fit:
        """The fits to the samples of a batch. The samples that the model cannot take are failed."""
        batch.require(batch.sample.ndim == 2, "a model needs data of one column")
        batch.require(~batch.constant, "the sample is constant, so no model can be fitted")
        if self.positive_data:
            batch.require((batch.sample > 0).all(axis=-1), f"{self.name} cannot take zero or negative values")
        fit = batch.cached(("fit", self), lambda: self.fit_rows(batch.sample))
        batch.require(np.isfinite(fit.log_likelihood), f"the fit of {self.name} did not converge")
        return fit

    def value(self, statistic: Statistic, fit: Fit) -> Array:
        """The (R,) true values of the statistic in the fitted distributions."""
        traits = statistic.traits
        if traits.quantile is not None:
            return self.quantile(traits.quantile, fit.parameters)
        if traits.is_mean:
            return self.expectation(fit.parameters)
        return np.array([_Fitted(self, theta).value(statistic) for theta in fit.parameters.T])


@dataclass(frozen=True)
class _Fitted(Population):
    """One fitted model, as a population of which a statistic can be asked its true value."""

    model: CandidateModel
    theta: Array

    def value(self, statistic: Statistic) -> float:
        """The exact true value if there is one, and otherwise the statistic of evenly spaced quantiles."""
        try:
            return statistic.truth(self)
        except NotKnown:
            ideal_sample = self.model.quantile((np.arange(IDEAL_SIZE) + 0.5) / IDEAL_SIZE, self.theta)
            return float(statistic.compute(ideal_sample[None])[0])

    def draw(self, rng: Generator, count: int, n: int) -> Array:
        return self.model.draw(rng, (count, n), self.theta)

    def definition(self) -> dict[str, Any]:
        return {"model": self.model.definition(), "parameters": self.theta.tolist()}

    def of_columns(self, positions: Positions) -> Population:
        raise NotKnown

    def expectation(self) -> float:
        return float(self.model.expectation(self.theta))

    def moment(self, order: int) -> float:
        z = np.linspace(-8, 8, 161)  # the trapezoidal rule in normal scores
        deviations = self.model.quantile(special.ndtr(z), self.theta) - self.expectation()
        return float(np.average(deviations**order, weights=np.exp(-z * z / 2)))

    def autocorrelation(self, lag: int) -> float:
        return 0.0

    def cdf(self, x: float) -> float:
        return float(self.model.cdf(np.asarray(x), self.theta))

    def quantile(self, p: float) -> float:
        return float(self.model.quantile(p, self.theta))


def check_modelled(statistic: Statistic, subject: str) -> None:
    """Refuse a statistic that is neither a quantile nor the mean. `subject` starts the message."""
    if not statistic.traits.is_mean and statistic.traits.quantile is None:
        raise ValueError(f"{subject} estimates a quantile or the mean, not {statistic.name}")
