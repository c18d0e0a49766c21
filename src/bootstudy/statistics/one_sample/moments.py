"""The mean, the variance and the other statistics of one column's moments."""

import math

import numpy as np
from pydantic import Field

from bootstudy.components.options import Real, Whole
from bootstudy.engine.indices import Indices
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, Number
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.population import Population
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.capabilities import RegressionModel
from bootstudy.statistics.means import (
    Means,
    MomentStatistic,
    difference,
    fourth_moment,
    ratio,
    second_moment,
    third_moment,
)
from bootstudy.statistics.rates import ROOT_N, Rate, atoms, power_of_n, rate_of_mean
from bootstudy.statistics.traits import Traits


def _has_mean_zero(population: Population) -> bool:
    """Whether the mean is 0, but for an error of rounding or of a quadrature that no sample could show."""
    mean = population.expectation()
    variance = population.moment(2)
    scale = math.sqrt(variance) if math.isfinite(variance) else 1
    return abs(mean) <= 1e-7 * scale


class Mean(MomentStatistic, names=("mean",)):
    """The sample mean."""

    @property
    def traits(self) -> Traits:
        is_plain = type(self) is Mean  # a subclass is some other statistic
        return super().traits._replace(moment=1 if is_plain else None)

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return np.asarray(centre + means[0])

    def resampled(self, x: Array, indices: Indices) -> Array:
        if not self.traits.is_mean:
            return super().resampled(x, indices)
        terms, centre = self.centred_terms(x)
        (means,) = indices.means(terms)
        return np.asarray(np.add(means, centre, out=means))  # in place, which saves a twentieth of a fast study

    def truth(self, population: Population) -> float:
        return population.expectation()

    def rate(self, population: Population) -> Rate:
        return rate_of_mean(population.tail_index(), self._terms_in_words)

    @property
    def standard_error(self) -> Statistic:
        return _ErrorOfMean()

    @property
    def regression(self) -> RegressionModel:
        """A mean is the intercept of a model with nothing else."""
        return RegressionModel(
            fit=lambda x: Regression.least_squares([np.ones(x.shape)], x),
            coefficients=1,
            with_response=lambda sample, responses: responses,
        )


class Variance(MomentStatistic, names=("variance", "var")):
    """The sample variance."""

    powers = degree = 2
    ddof: Whole = Field(default=1, ge=0, le=1, description="The divisor is the size minus this.")

    @property
    def traits(self) -> Traits:
        is_plain = type(self) is Variance  # a subclass is some other statistic
        return super().traits._replace(moment=2 if is_plain else None)

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return ratio(second_moment(means), 1 - self.ddof / np.asarray(size))

    def truth(self, population: Population) -> float:
        return population.moment(2) * population.variance_factor(self.ddof)

    def rate(self, population: Population) -> Rate:
        has_two_values = atoms(population, at_most=2) is not None
        if has_two_values and math.isclose(population.moment(4), population.moment(2) ** 2):
            return Rate(power_of_n(1), "the data have two equally likely values")  # the linear term vanishes
        return rate_of_mean(population.tail_index() / 2, self._terms_in_words)

    @property
    def standard_error(self) -> Statistic:
        return _ErrorOfVariance()


class StandardDeviation(Variance, names=("sd", "std")):
    """The sample standard deviation."""

    degree = 1

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return np.asarray(np.sqrt(super().from_means(means, centre, size)))

    def truth(self, population: Population) -> float:
        return math.sqrt(super().truth(population))

    @property
    def standard_error(self) -> Statistic:
        return _ErrorOfSd()


class CoefficientOfVariation(MomentStatistic, names=("cv",)):
    """The sample standard deviation over the mean."""

    powers = 2
    degree = 0

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return ratio(StandardDeviation().from_means(means, centre, size), centre + means[0])

    def truth(self, population: Population) -> float:
        if _has_mean_zero(population):
            return math.nan
        return StandardDeviation().truth(population) / population.expectation()

    def tail_index(self, population: Population, n: int) -> float:
        """The index is 1 if the sample's mean has a density at 0, unless that is too low for any sample to show."""
        mean_is_near_zero = population.expectation() ** 2 * n < 25 * population.moment(2)
        straddles_zero = not population.discrete and population.quantile(0) < 0 < population.quantile(1)
        return 1 if straddles_zero and mean_is_near_zero else math.inf


class StandardizedMoment(MomentStatistic):
    """The central moment of order `powers`, over that power of the standard deviation."""

    degree = 0

    def rate(self, population: Population) -> Rate:
        if self._has_no_influence(population):
            raise NotKnown
        return super().rate(population)

    def _has_no_influence(self, population: Population) -> bool:
        """Whether the influence function vanishes, as it can on a few values: so for the kurtosis of a fair coin."""
        values = atoms(population, at_most=4)
        if values is None or len(values) < 2:
            return False
        k = self.powers
        sd = math.sqrt(population.moment(2))
        z = (values - population.expectation()) / sd
        moment = population.moment(k) / sd**k
        lower_moment = population.moment(k - 1) / sd ** (k - 1)
        influence = z**k - moment - k * lower_moment * z - k / 2 * moment * (z * z - 1)
        return bool(np.allclose(influence, 0, atol=1e-7))


class Skewness(StandardizedMoment, names=("skewness", "skew")):
    """The third central moment over the second to the power 3/2, both with divisor n."""

    powers = 3

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return ratio(third_moment(means), second_moment(means) ** 1.5)

    def truth(self, population: Population) -> float:
        return float(population.moment(3) / population.moment(2) ** 1.5)


class Kurtosis(StandardizedMoment, names=("kurtosis",)):
    """Excess kurtosis, 0 for a normal population, from central moments with divisor n."""

    powers = 4

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return ratio(fourth_moment(means), second_moment(means) ** 2) - 3

    def truth(self, population: Population) -> float:
        return population.moment(4) / population.moment(2) ** 2 - 3


class SquaredMean(MomentStatistic, names=("squared_mean",)):
    """The square of the mean. At a population mean of 0 its rate is n and the ordinary bootstrap fails."""

    degree = 2

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return np.asarray((centre + means[0]) ** 2)

    def truth(self, population: Population) -> float:
        return population.expectation() ** 2

    def rate(self, population: Population) -> Rate:
        if population.tail_index() <= 2:
            raise NotKnown
        if _has_mean_zero(population):
            return Rate(power_of_n(1), "the mean is 0 and the variance finite")
        return Rate(ROOT_N, "the mean is not 0 and the variance finite")

    def usual_rate(self) -> Rate:
        raise NotKnown  # it turns on whether the mean is 0


class UStatistic(SquaredMean, names=("u_statistic", "degenerate_u")):
    """The U-statistic with kernel xy: unbiased for the squared mean, and degenerate where the mean is 0."""

    powers = 2

    @property
    def traits(self) -> Traits:
        return super().traits._replace(roots_from_plug_in=True)

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return super().from_means(means, centre, size) - ratio(second_moment(means), np.asarray(size) - 1)

    def truth(self, population: Population) -> float:
        excess = population.variance_factor(1) - 1  # 1/(N - 1) if a finite population is sampled without replacement
        squared_mean = super().truth(population)
        if not excess:  # the variance is not needed, and may be infinite
            return squared_mean
        return squared_mean - excess * population.moment(2)


class Hodges(MomentStatistic, names=("hodges",)):
    """Hodges's estimator: the mean, shrunk where it is within size^(-1/4) of 0."""

    shrink: Real = Field(default=0.5, ge=0, lt=1, description="The factor applied near 0.")

    @property
    def traits(self) -> Traits:
        return super().traits._replace(smooth=False, roots_from_plug_in=True)

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        mean = centre + means[0]
        return np.where(np.abs(mean) > size**-0.25, mean, self.shrink * mean)

    def truth(self, population: Population) -> float:
        return population.expectation()

    def rate(self, population: Population) -> Rate:
        if not self.shrink and (population.is_black_box or _has_mean_zero(population)):
            raise NotKnown  # it is then exactly 0 on nearly every sample
        return Mean().rate(population)


class BoundedMean(MomentStatistic, names=("bounded_mean",)):
    """The mean, or a bound if it lies below that. At the bound the ordinary bootstrap fails (Andrews 2000)."""

    bound: Real = Field(default=0.0, description="The least value that the parameter can have.")

    @property
    def traits(self) -> Traits:
        return super().traits._replace(smooth=False)

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return np.asarray(np.maximum(centre + means[0], self.bound))

    def truth(self, population: Population) -> float:
        return max(population.expectation(), self.bound)


class _ErrorOfMean(MomentStatistic):
    """The standard error s / sqrt(n) of a mean."""

    powers = 2

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        return np.asarray(np.sqrt(ratio(second_moment(means), np.asarray(size) - 1)))


class _ErrorOfVariance(MomentStatistic):
    """The large-sample standard error of a variance, from the fourth central moment."""

    powers = 4

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        variance = second_moment(means)
        return np.asarray(np.sqrt(difference(fourth_moment(means), variance**2) * (variance > 0) / size))


class _ErrorOfSd(_ErrorOfVariance):
    """The standard error of a standard deviation, from that of the variance by the delta method."""

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        sd = np.sqrt(second_moment(means))
        return np.asarray(super().from_means(means, centre, size) / np.where(sd > 0, 2 * sd, 1))
