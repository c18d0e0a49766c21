"""The compiled loops of the schemes that keep the regressors. Each works on many resamples at once."""

import numpy as np

from bootstudy.engine.kernels.rows import mix
from bootstudy.engine.splitmix import GOLDEN, Word, u64
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import kernel


@kernel
def weights(key: Word, first: int, values: Array, cuts: Array, out: Array) -> None:
    """Fill the (units, resamples) `out` from resample `first` on, with the `values` between the `cuts` of (0, 1).

    Without values it gets the uniform numbers themselves.
    """
    units, count = out.shape
    uniform, stride = np.empty(count), u64(units) * GOLDEN
    for g in range(units):
        of_unit, state = out[g], key + u64(first * units + g + 1) * GOLDEN
        for b in range(count):
            uniform[b] = (np.int64(mix(state + u64(b) * stride) >> u64(12)) + 0.5) * 2.0**-52
        for b in range(count):
            of_unit[b] = values[0] if len(values) else uniform[b]
        for step in range(len(cuts)):
            cut, value = cuts[step], values[step + 1]
            for b in range(count):
                of_unit[b] = value if uniform[b] > cut else of_unit[b]


@kernel
def coordinates(factors: Array, pushes: Array) -> Array:
    """The (k, resamples) coordinates of the errors, where unit g adds `pushes[g]` times its `factors[g]`."""
    out = np.zeros((pushes.shape[1], factors.shape[1]))
    for g in range(len(factors)):
        of_unit = factors[g]
        for j in range(len(out)):
            push, summed = pushes[g, j], out[j]
            for b in range(len(of_unit)):
                summed[b] += push * of_unit[b]
    return out


@kernel
def squared_scores(factors: Array, fitted: Array, terms: Array, unit: Array, starts: Array, loads: Array) -> Array:
    """The sum of the squared scores of each resample's residuals, and 0 where only rounding error is left.

    Score h is the score of the errors less that of their fit (Roodman and others 2019). The first is the sum of
    `terms[c] * factors[unit[c]]` for c from `starts[h]` up to `starts[h + 1]`. The second is `loads[h]` times the
    coordinates `fitted`.
    """
    count = factors.shape[1]
    out, scale, score = np.zeros(count), np.zeros(count), np.empty(count)
    for h in range(len(loads)):
        score[:] = 0
        for c in range(starts[h], starts[h + 1]):
            factor, multiple = factors[unit[c]], terms[c]
            for b in range(count):
                score[b] += multiple * factor[b]
        for b in range(count):
            scale[b] += score[b] * score[b]
        for j in range(len(fitted)):
            load, coordinate = loads[h, j], fitted[j]
            for b in range(count):
                score[b] -= load * coordinate[b]
        for b in range(count):
            out[b] += score[b] * score[b]
    for b in range(count):
        out[b] *= not out[b] <= 1e-24 * scale[b]  # NaN stays NaN
    return out
