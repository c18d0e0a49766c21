"""Exact order statistics of a long run, for which only the values near them are held."""

import math
from collections.abc import Callable

import numpy as np

from bootstudy.methods.influence import known
from bootstudy.methods.measure import EachPart, Formula, Successes
from bootstudy.numerics.arrays import Array

ValuesOf = Callable[[Successes], Array]
# Gives some ranks, counted from 0, among so many values.
RanksAmong = Callable[[int], list[int]]


def median_formula(each_part: EachPart, values_of: ValuesOf) -> Formula:
    """The formula of the median of the values over all parts.

    Its error rests on the slope of their quantile function, which is read two standard errors to each side.
    """

    def reach(count: int) -> float:
        return min(0.5, 1 / math.sqrt(count))

    def ranks_among(count: int) -> list[int]:
        outer = [max(round(count * (0.5 + sign * reach(count))) - 1, 0) for sign in (-1, 1)]
        return [(count - 1) // 2, count // 2, *outer]

    median = slope = math.nan
    if (answer := order_statistics(each_part, values_of, 0.5, ranks_among)) is not None:
        count, (lower_middle, upper_middle, left, right) = answer
        median = float((lower_middle + upper_middle) / 2)
        slope = float((right - left) / (2 * reach(count)))
    return lambda s: known(median, np.where(values_of(s) > median, 0.5, -0.5) * slope)


def order_statistics(
    each_part: EachPart, values_of: ValuesOf, near: float, ranks_among: RanksAmong
) -> tuple[int, Array] | None:
    """The number of the values in all parts, and those at some ranks. The ranks lie `near` this share of that number.

    None if there are no values, or if NaNs hide a rank.
    """
    first_part = next(each_part(values_of), None)
    if first_part is None:
        return None
    ordered = np.sort(first_part)
    margin = 5 / math.sqrt(len(ordered))  # at least ten standard errors of the first part's own quantile
    low = ordered[int((near - margin) * (len(ordered) - 1))] if near > margin else -np.inf
    high = ordered[int((near + margin) * (len(ordered) - 1))] if near + margin < 1 else np.inf
    # If the first part misleads, all values are held.
    return _from_window(each_part, values_of, ranks_among, low, high) or _from_window(
        each_part, values_of, ranks_among, -np.inf, np.inf
    )


def _from_window(
    each_part: EachPart, values_of: ValuesOf, ranks_among: RanksAmong, low: float, high: float
) -> tuple[int, Array] | None:
    """The count and the order statistics, or None if one of those lies outside [low, high]."""

    def sift(s: Successes) -> tuple[Array, list[int]]:
        """The values strictly inside the window, and the counts that place them among all values."""
        x = values_of(s)
        counts = [int(np.count_nonzero(mask)) for mask in (x < low, x <= low, x <= high)]
        return x[(x > low) & (x < high)], [len(x), *counts]

    inside_by_part, counts_by_part = zip(*each_part(sift), strict=True)
    inside = np.sort(np.concatenate(inside_by_part))
    count, below_low, up_to_low, up_to_high = np.sum(counts_by_part, axis=0).tolist()
    ranks = np.array(ranks_among(count))
    if ranks.min() < below_low or ranks.max() >= up_to_high:
        return None

    # All values that tie with an end of the window are represented by that end.
    positions = np.clip(ranks - up_to_low + 1, 0, len(inside) + 1)
    return count, np.hstack([low, inside, high])[positions]
