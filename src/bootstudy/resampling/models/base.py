"""What a candidate model can do: it is fitted by maximum likelihood to many samples at once."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NoReturn, cast

import numpy as np
from numpy.random import Generator
from scipy import special

from bootstudy.components.component import Component
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, Number
from bootstudy.resampling.batch import Batch
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic


@dataclass(frozen=True)
class Fit:
    """A model fitted to some samples: `parameters` is (parameters, samples). NaN where the fit failed."""

    parameters: Array
    log_likelihood: Array

    @property
    def aic(self) -> Array:
        return np.asarray(2 * len(self.parameters) - 2 * self.log_likelihood)


class CandidateModel(Component, family="model"):
    """A family of distributions. `theta` holds its parameters along the first axis, as `estimate` gives them."""

    positive_data: ClassVar[bool] = True

    @abstractmethod
    def estimate(self, x: Array) -> Fit:
        """Fit each row of `x`."""

    @abstractmethod
    def cdf(self, x: Array, theta: Array) -> Array: ...

    @abstractmethod
    def quantile(self, p: Number, theta: Array) -> Array: ...

    @abstractmethod
    def expectation(self, theta: Array) -> Array: ...

    @abstractmethod
    def draw(self, rng: Generator, shape: tuple[int, int], theta: Array) -> Array: ...

    def fit_rows(self, x: Array) -> Fit:
        """Fit each row, with NaN throughout for a constant row or a fit that failed."""
        with np.errstate(all="ignore"):
            fit = self.estimate(x)
        usable = np.isfinite(fit.log_likelihood) & (x != x[:, :1]).any(axis=-1)
        return Fit(np.where(usable, fit.parameters, np.nan), np.where(usable, fit.log_likelihood, np.nan))

    def fit_batch(self, batch: Batch) -> Fit:
        """Fit each sample, and fail those that the model cannot take."""
        batch.require(batch.sample.ndim == 2, "a model needs data of one column")
        batch.require(~batch.constant, "the sample is constant, so no model can be fitted")
        if self.positive_data:
            batch.require((batch.sample > 0).all(axis=-1), f"{self.name} cannot take zero or negative values")
        fit = batch.cached(("fit", self), lambda: self.fit_rows(batch.sample))
        batch.require(np.isfinite(fit.log_likelihood), f"the fit of {self.name} did not converge")
        return fit

    def value(self, statistic: Statistic, fit: Fit) -> Array:
        """What the statistic estimates, according to the fitted model."""
        traits = statistic.traits
        if traits.quantile is not None:
            return self.quantile(traits.quantile, fit.parameters)
        if traits.is_mean:
            return self.expectation(fit.parameters)
        return np.array([_Fitted(self, theta).value(statistic) for theta in fit.parameters.T])


@dataclass(frozen=True)
class _Fitted:
    """One fitted model, with as much of a population's interface as true values need."""

    model: CandidateModel
    theta: Array
    discrete = False

    def __getattr__(self, question: str) -> NoReturn:
        """Like any population, it has no exact answer to the other questions."""
        if question.startswith("_"):
            raise AttributeError(question)
        raise NotKnown

    def value(self, statistic: Statistic) -> float:
        try:
            return statistic.truth(cast(Population, self))
        except NotKnown:  # take an ideal sample instead: evenly spaced quantiles
            return float(
                statistic.compute(self.model.quantile((np.arange(20_000) + 0.5) / 20_000, self.theta)[None])[0]
            )

    def expectation(self) -> float:
        return float(self.model.expectation(self.theta))

    def moment(self, order: int) -> float:
        z = np.linspace(-8, 8, 161)  # the trapezoidal rule in normal scores
        deviations = self.model.quantile(special.ndtr(z), self.theta) - self.expectation()
        return float(np.average(deviations**order, weights=np.exp(-z * z / 2)))

    def autocorrelation(self, lag: int) -> float:
        return 0.0

    def variance_factor(self, ddof: int) -> float:
        return 1.0

    def cdf(self, x: float) -> float:
        return float(self.model.cdf(np.asarray(x), self.theta))

    def quantile(self, p: float) -> float:
        return float(self.model.quantile(p, self.theta))


def check_modelled(statistic: Statistic, what: str) -> None:
    if not statistic.traits.is_mean and statistic.traits.quantile is None:
        raise ValueError(f"{what} estimates a quantile or the mean, not {statistic.name}")
