"""Distances between distribution functions, row by row."""

import numpy as np

from bootstudy.numerics.arrays import Array, total


def kolmogorov_distance(first: Array, second: Array) -> Array:
    """The largest gap between two empirical distribution functions, row by row."""
    pooled = np.concatenate([first, second], axis=-1)
    order = np.argsort(pooled, axis=-1)
    ordered = np.take_along_axis(pooled, order, axis=-1)
    in_first = total(~np.isnan(first))[:, None]
    in_second = total(~np.isnan(second))[:, None]
    # Whole numbers, so that equal distances compare equal.
    steps = np.where(order < first.shape[-1], in_second, -in_first) * ~np.isnan(ordered)
    is_last_of_ties = np.diff(ordered, axis=-1, append=np.inf) != 0
    gaps = np.abs(np.cumsum(steps, axis=-1)) * is_last_of_ties
    return np.asarray(gaps.max(axis=-1) / (in_first * in_second)[:, 0])


def distance_from_reference(values: Array, reference: Array) -> Array:
    """Kolmogorov's distance of each row from a sorted reference sample. Values that differ by rounding alone tie."""
    finite = reference[np.isfinite(reference)]
    slack = 1e-9 * (finite[-len(finite) // 100] - finite[len(finite) // 100]) if len(finite) else 0
    ordered = np.sort(values, axis=-1)
    count = total(~np.isnan(values))[:, None]
    ranks = np.arange(1, values.shape[-1] + 1)
    above = ranks / count - np.searchsorted(reference, ordered + slack, "right") / len(reference)
    below = np.searchsorted(reference, ordered - slack, "left") / len(reference) - (ranks - 1) / count
    return np.asarray(np.where(np.isnan(ordered), 0, np.maximum(above, below)).max(axis=-1))


def distance_from_uniform(counts: Array, out_of: float) -> Array:
    """Kolmogorov's distance of each row of `counts / out_of` from the uniform distribution.

    Whole numbers are compared, so ties stay ties.
    """
    size = counts.shape[-1]
    ordered = np.sort(counts, axis=-1) * float(size)
    steps = np.arange(size + 1) * out_of
    return np.asarray(np.maximum(steps[1:] - ordered, ordered - steps[:-1]).max(axis=-1) / (size * out_of))


def squares_from_uniform(counts: Array, out_of: float) -> Array:
    """The Cramer-von Mises statistic of each row of `counts / out_of`, against the uniform distribution."""
    size = counts.shape[-1]
    gaps = np.sort(counts, axis=-1) * 2.0 * size - np.arange(1, 2 * size, 2) * out_of
    return np.asarray(total(gaps**2) / (2 * size * out_of) ** 2 + 1 / (12 * size))
