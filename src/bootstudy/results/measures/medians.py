"""The exact median of a long run, for which only the values near it are held."""

import math
from collections.abc import Callable

import numpy as np

from bootstudy.methods.measure import EachPart, Successes
from bootstudy.numerics.arrays import Array


def median_and_slope(each: EachPart, values_of: Callable[[Successes], Array]) -> tuple[float, float]:
    """The slope of the quantile function there is read from the order statistics two standard errors to each side."""
    if (first := next(each(values_of), None)) is None:
        return math.nan, math.nan
    margin = min(0.5, 5 / math.sqrt(len(first)))  # ten standard errors of the first part's median
    near = np.sort(first)[[int((0.5 + sign * margin) * (len(first) - 1)) for sign in (-1, 1)]]
    for low, high in (near, (-np.inf, np.inf)):

        def sifted(s: Successes, low: float = low, high: float = high) -> tuple[Array, list[int]]:
            x = values_of(s)
            return x[(x > low) & (x < high)], [
                len(x),
                *(int(np.count_nonzero(one)) for one in (x < low, x <= low, x <= high)),
            ]

        inner, counts = zip(*each(sifted), strict=True)
        between, (count, below, to_low, to_high) = np.sort(np.concatenate(inner)), np.sum(counts, axis=0)
        reach = min(0.5, 1 / math.sqrt(count))
        ends = [max(round(count * (0.5 + sign * reach)) - 1, 0) for sign in (-1, 1)]
        ranks = np.array([(count - 1) // 2, count // 2, *ends])
        if below <= ranks.min() and ranks.max() < to_high:
            a, b, left, right = np.hstack([low, between, high])[np.clip(ranks - to_low + 1, 0, len(between) + 1)]
            return float((a + b) / 2), float((right - left) / (2 * reach))
    return math.nan, math.nan
