"""A distribution as an increasing function of a standard normal variable."""

import math

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array, total

_SCORES = np.linspace(-20, 20, 8001)


def normal_grid(law: Distribution) -> tuple[Array, Array]:
    """Values and their chances, over which a sum is an expectation. A value that SciPy cannot find has no chance."""
    if law.discrete:
        raise NotKnown  # the sum would miss where it jumps
    with np.errstate(all="ignore"):
        values, density = law.at_normal_scores(_SCORES), np.exp(-(_SCORES**2) / 2)
    return np.where(np.isfinite(values), values, 0), density * np.isfinite(values) / density.sum()


def carried_correlation(law: Distribution, correlation: float) -> float:
    """That of two normal variables once both are carried to this law, by Mehler's series in Hermite polynomials."""
    if not correlation:
        return 0.0
    values, chances = normal_grid(law)
    before, polynomial, shares = np.ones(len(_SCORES)), _SCORES, []
    for k in range(1, 61):
        shares.append(float(total(chances * values * polynomial)) ** 2 / law.moment(2))
        before, polynomial = polynomial, (_SCORES * polynomial - math.sqrt(k) * before) / math.sqrt(k + 1)
    if not abs(1 - sum(shares)) * abs(correlation) ** len(shares) < 1e-7 or sum(shares) > 1 + 1e-6:
        raise NotKnown  # the terms left out might show
    return sum(share * correlation**k for k, share in enumerate(shares, 1))
