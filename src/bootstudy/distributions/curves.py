"""A population's distribution function at enough points to draw it, and its density."""

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.distributions.trials import large_sample
from bootstudy.errors import NotKnown
from bootstudy.numerics.arrays import Array

_TAIL, _MOST_ATOMS = 0.001, 200


def distribution_function(law: Distribution, n: int) -> tuple[Array, Array, bool]:
    """Points, the function at them, and whether they are atoms. It is exact if it can be, or else of a large sample."""
    values = np.sort(large_sample(law, n))
    if values.ndim > 1:
        raise ValueError("it has several columns")
    if len(values) < 2:
        raise ValueError("its sampler failed, or was too slow, to give a large sample")
    low, first, third, high = np.quantile(values, [_TAIL, 0.25, 0.75, 1 - _TAIL], method="inverted_cdf")
    if third > first:  # a long tail would leave no room for the body
        low, high = max(low, first - 6 * (third - first)), min(high, third + 6 * (third - first))
    atoms = np.unique(values[(low <= values) & (values <= high)])
    if len(atoms) <= min(_MOST_ATOMS, len(values) // 4):
        points = np.append(atoms[0] - np.diff(atoms).min(initial=1) / 2, atoms)  # the first is below every atom
        return points, _at(law, values, points, points)[1], True
    return *_at(law, values, np.linspace(low, high, 201), np.linspace(low, high, 41)), False


def _at(law: Distribution, values: Array, fine: Array, coarse: Array) -> tuple[Array, Array]:
    try:
        points = coarse if law.discrete else fine
        return points, np.array([law.cdf(point) for point in points])
    except NotKnown:
        return coarse, np.searchsorted(values, coarse, "right") / len(values)
