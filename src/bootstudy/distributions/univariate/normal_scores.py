"""A distribution as an increasing function of a standard normal variable."""

import math

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, total

_SCORES = np.linspace(-20, 20, 8001)
_MEHLER_TERMS = 60


def normal_grid(distribution: Distribution) -> tuple[Array, Array]:
    """Values of the distribution and their probabilities, over which a sum is an expectation.

    A value that SciPy cannot find has probability 0.
    """
    if distribution.discrete:
        raise NotKnown  # the sum would miss where it jumps
    with np.errstate(all="ignore"):
        values = distribution.at_normal_scores(_SCORES)
        density = np.exp(-(_SCORES**2) / 2)
    is_finite = np.isfinite(values)
    return np.where(is_finite, values, 0), np.where(is_finite, density, 0) / density.sum()


def carried_correlation(distribution: Distribution, correlation: float) -> float:
    """The correlation of two normal variables that have this `correlation`, once both are carried to the distribution.

    It is Mehler's series in Hermite polynomials.
    """
    if not correlation:
        return 0.0
    values, probabilities = normal_grid(distribution)
    variance = distribution.moment(2)
    shares = []  # of the variance, for the polynomial of each degree from 1
    previous, hermite = np.ones(len(_SCORES)), _SCORES
    for k in range(1, _MEHLER_TERMS + 1):
        shares.append(float(total(probabilities * values * hermite)) ** 2 / variance)
        previous, hermite = hermite, (_SCORES * hermite - math.sqrt(k) * previous) / math.sqrt(k + 1)
    remainder_bound = abs(1 - sum(shares)) * abs(correlation) ** _MEHLER_TERMS
    if not remainder_bound < 1e-7 or sum(shares) > 1 + 1e-6:
        raise NotKnown  # the terms left out might show
    return sum(share * correlation**k for k, share in enumerate(shares, 1))
