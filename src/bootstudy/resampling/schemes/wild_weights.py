"""The random weights of a wild bootstrap. Each has mean 0 and variance 1."""

import math
from typing import Literal

import numpy as np
from scipy import special

from bootstudy.engine.splitmix import Word
from bootstudy.numerics.arrays import Array

WildWeights = Literal["rademacher", "mammen", "webb", "normal"]

_ROOT_5 = math.sqrt(5)
# The values of a weight, and the cumulative probabilities between them. A normal weight has no such list.
_VALUES_AND_CUTS = {
    "rademacher": ([-1.0, 1.0], [0.5]),
    "mammen": ([(1 - _ROOT_5) / 2, (1 + _ROOT_5) / 2], [(_ROOT_5 + 1) / (2 * _ROOT_5)]),
    "webb": ([sign * math.sqrt(half / 2) for sign in (-1, 1) for half in (1, 2, 3)], [j / 6 for j in range(1, 6)]),
    "normal": ([], []),
}


def draw_weights(kind: WildWeights, key: Word, units: int, resamples: slice) -> Array:
    """The (units, resamples) weights of some of the resamples of the stream with this key."""
    from bootstudy.resampling.schemes import error_kernels as kernels  # not at the top, since it loads Numba

    values, cuts = map(np.array, _VALUES_AND_CUTS[kind])
    weights = np.empty((units, resamples.stop - resamples.start))
    kernels.weights(key, resamples.start, values, cuts, weights)
    if kind == "normal":  # the kernel has given uniform numbers
        return np.asarray(special.ndtri(weights))
    return weights
