"""The studentized statistics that test a mean or a variance."""

import math

import numpy as np

from bootstudy.numerics.arrays import Array, Number, average
from bootstudy.statistics.means import Means, MomentStatistic, fourth_moment, second_moment

# A squared denominator below this, on standardized data, is zero (Santana 2009, chapter 6).
ZERO_VARIANCE = 1e-14
# Stands for the infinite pivot of such a resample, which is kept rather than dropped as undefined.
HUGE = 1e100
# Pivots this close are tied, and a tie never counts against the null.
TIE = 1e-10


class Pivot(MomentStatistic):
    """The studentized statistic for a mean of 0 (`power` 1) or a variance of 1 (`power` 2).

    It is turned so that large values speak against the null: `sign` is 1, -1, or 0 for its absolute value.
    """

    powers = 4
    power: int
    sign: float

    def from_means(self, means: Means, centre: Array, size: Number) -> Array:
        m2 = second_moment(means)
        if self.power == 1:
            excess, variance = centre + means[0], m2
        else:
            excess, variance = m2 - 1, fourth_moment(means) - m2 * m2
        limit = np.where(excess * excess < ZERO_VARIANCE, 0, np.copysign(HUGE, excess))
        positive = variance >= ZERO_VARIANCE
        pivot = np.where(positive, np.sqrt(size) * excess / np.sqrt(np.where(positive, variance, 1)), limit)
        return np.asarray(pivot * self.sign if self.sign else np.abs(pivot))

    def observed(self, x: Array, null_value: float) -> Array:
        """The (R,) pivots of the samples for the hypothesis that the mean, or the variance, is `null_value`."""
        if self.power == 2:
            return self.compute(x / math.sqrt(null_value))
        return self.compute((x - null_value) / x.std(axis=-1, keepdims=True))


def standardize(x: Array) -> Array:
    """Give each row mean 0 and variance 1, so that both null hypotheses hold. A constant row becomes zeros."""
    d = x - x[:, :1]
    d -= average(d)[:, None]
    sd = np.sqrt(average(d * d))[:, None]
    return np.asarray(d / np.where(sd > 0, sd, 1))
