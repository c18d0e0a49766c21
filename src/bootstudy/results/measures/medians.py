"""The exact median of a long run, for which only the values near it are held."""

import math
from collections.abc import Callable

import numpy as np

from bootstudy.methods.measure import EachPart, Successes
from bootstudy.numerics.arrays import Array


def median_and_slope(each_part: EachPart, values_of: Callable[[Successes], Array]) -> tuple[float, float]:
    """The median of the values over all parts, and the slope of their quantile function there.

    The slope is read from the order statistics two standard errors to each side.
    """
    first_part = next(each_part(values_of), None)
    if first_part is None:
        return math.nan, math.nan
    margin = min(0.5, 5 / math.sqrt(len(first_part)))  # ten standard errors of the first part's median
    window = np.sort(first_part)[[int((0.5 + sign * margin) * (len(first_part) - 1)) for sign in (-1, 1)]]
    for low, high in (window, (-np.inf, np.inf)):  # if the first part misleads, all values are held
        if (answer := _from_window(each_part, values_of, low, high)) is not None:
            return answer
    return math.nan, math.nan


def _from_window(
    each_part: EachPart, values_of: Callable[[Successes], Array], low: float, high: float
) -> tuple[float, float] | None:
    """The median and the slope, or None if they need an order statistic outside [low, high]."""

    def sift(s: Successes) -> tuple[Array, list[int]]:
        """The values strictly inside the window, and the counts that place them among all values."""
        x = values_of(s)
        counts = [int(np.count_nonzero(mask)) for mask in (x < low, x <= low, x <= high)]
        return x[(x > low) & (x < high)], [len(x), *counts]

    inside_by_part, counts_by_part = zip(*each_part(sift), strict=True)
    inside = np.sort(np.concatenate(inside_by_part))
    count, below_low, up_to_low, up_to_high = np.sum(counts_by_part, axis=0)

    reach = min(0.5, 1 / math.sqrt(count))
    outer_ranks = [max(round(count * (0.5 + sign * reach)) - 1, 0) for sign in (-1, 1)]
    ranks = np.array([(count - 1) // 2, count // 2, *outer_ranks])
    if ranks.min() < below_low or ranks.max() >= up_to_high:
        return None
    # All values that tie with an end of the window are represented by that end.
    positions = np.clip(ranks - up_to_low + 1, 0, len(inside) + 1)
    lower_middle, upper_middle, left, right = np.hstack([low, inside, high])[positions]
    return float((lower_middle + upper_middle) / 2), float((right - left) / (2 * reach))
