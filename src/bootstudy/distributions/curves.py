"""A population's distribution function at enough points to draw it, and its density."""

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.distributions.trials import large_sample
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array

# The probability that is left out at each end.
_TAIL = 0.001
_MAX_ATOMS = 200


def distribution_function(distribution: Distribution, n: int) -> tuple[Array, Array, bool]:
    """Points, the distribution function at them, and whether the points are atoms.

    The function is exact if it can be, and otherwise that of a large sample.
    """
    values = np.sort(large_sample(distribution, n))
    if values.ndim > 1:
        raise ValueError("it has several columns")
    if len(values) < 2:
        raise ValueError("its sampler failed, or was too slow, to give a large sample")
    low, high = _range_to_draw(values)
    atoms = np.unique(values[(low <= values) & (values <= high)])
    has_few_atoms = len(atoms) <= min(_MAX_ATOMS, len(values) // 4)
    if has_few_atoms:
        below_every_atom = atoms[0] - np.diff(atoms).min(initial=1) / 2
        fine = coarse = np.append(below_every_atom, atoms)
    else:
        fine, coarse = np.linspace(low, high, 201), np.linspace(low, high, 41)
    try:
        points = coarse if distribution.discrete else fine
        probabilities = np.array([distribution.cdf(point) for point in points])
    except NotKnown:
        points = coarse
        probabilities = np.searchsorted(values, points, "right") / len(values)
    return points, probabilities, has_few_atoms


def _range_to_draw(values: Array) -> tuple[float, float]:
    """The range of the values, without a tail so long that it would leave no room for the body."""
    low, q1, q3, high = np.quantile(values, [_TAIL, 0.25, 0.75, 1 - _TAIL], method="inverted_cdf")
    if q3 > q1:
        reach = 6 * (q3 - q1)
        return max(low, q1 - reach), min(high, q3 + reach)
    return low, high
