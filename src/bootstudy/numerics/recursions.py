"""The compiled recursions that make a series from its innovations."""

import math

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import kernel


@kernel
def arma(ar: Array, ma: Array, state: Array, values: Array) -> None:
    """Turn the (series, steps) innovations into the series, in place. `ar` and `ma` are equally long.

    `state[:, j]` is what the past adds to the value j + 1 steps on. It ends with a 0, and is moved along.
    """
    for r in range(len(values)):
        row, past = values[r], state[r]
        for t in range(len(row)):
            innovation = row[t]
            row[t] = value = innovation + past[0]
            for j in range(len(ar)):
                past[j] = past[j + 1] + ar[j] * value + ma[j] * innovation


@kernel
def garch(omega: float, alpha: Array, beta: Array, state: Array, values: Array) -> None:
    """Turn the (series, steps) innovations into GARCH series, in place. `alpha` and `beta` are equally long.

    `state[:, j]` is what the past adds to the variance j + 1 steps on. It ends with a 0, and is moved along.
    """
    for r in range(len(values)):
        row, past = values[r], state[r]
        for t in range(len(row)):
            variance = omega + past[0]
            row[t] = value = math.sqrt(variance) * row[t]
            for j in range(len(alpha)):
                past[j] = past[j + 1] + alpha[j] * value * value + beta[j] * variance


@kernel
def lagged_sums(values: Array, centres: Array, lag: int) -> Array:
    """The (3, series) sums of the deviations from the centres, of their squares, and of their products at a lag."""
    out = np.empty((3, len(values)))
    for r in range(len(values)):
        row, later, centre = values[r], values[r, lag:], centres[r]
        linear = squares = products = 0.0
        for t in range(len(later)):
            d = row[t] - centre
            linear, squares, products = linear + d, squares + d * d, products + d * (later[t] - centre)
        for value in row[len(later) :]:
            linear, squares = linear + (value - centre), squares + (value - centre) ** 2
        out[0, r], out[1, r], out[2, r] = linear, squares, products
    return out
