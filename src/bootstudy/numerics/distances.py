"""Distances between distribution functions, row by row."""

import numpy as np

from bootstudy.numerics.arrays import Array, total


def kolmogorov_distance(first: Array, second: Array) -> Array:
    """The largest gap between two empirical distribution functions, row by row."""
    pooled = np.concatenate([first, second], axis=-1)
    order = np.argsort(pooled, axis=-1)
    ordered = np.take_along_axis(pooled, order, axis=-1)
    in_first, in_second = total(~np.isnan(first))[:, None], total(~np.isnan(second))[:, None]
    # Whole numbers, so that equal distances compare equal.
    steps = np.where(order < first.shape[-1], in_second, -in_first) * ~np.isnan(ordered)
    last_of_ties = np.diff(ordered, axis=-1, append=np.inf) != 0
    return np.asarray((np.abs(np.cumsum(steps, axis=-1)) * last_of_ties).max(axis=-1) / (in_first * in_second)[:, 0])


def distance_from_law(values: Array, law: Array) -> Array:
    """Kolmogorov's distance of each row from a sorted sample. Values that differ by rounding alone are one."""
    finite = law[np.isfinite(law)]
    slack = 1e-9 * (finite[-len(finite) // 100] - finite[len(finite) // 100]) if len(finite) else 0
    ordered, count = np.sort(values, axis=-1), total(~np.isnan(values))[:, None]
    above = np.arange(1, values.shape[-1] + 1) / count - np.searchsorted(law, ordered + slack, "right") / len(law)
    below = np.searchsorted(law, ordered - slack, "left") / len(law) - np.arange(values.shape[-1]) / count
    return np.asarray(np.where(np.isnan(ordered), 0, np.maximum(above, below)).max(axis=-1))


def distance_from_uniform(counts: Array, out_of: float) -> Array:
    """Kolmogorov's distance of each row of `counts / out_of`. Whole numbers are compared, so ties stay ties."""
    size = counts.shape[-1]
    z, steps = np.sort(counts, axis=-1) * float(size), np.arange(size + 1) * out_of
    return np.asarray(np.maximum(steps[1:] - z, z - steps[:-1]).max(axis=-1) / (size * out_of))


def squares_from_uniform(counts: Array, out_of: float) -> Array:
    """The Cramer-von Mises statistic of each row of `counts / out_of`."""
    size = counts.shape[-1]
    gaps = np.sort(counts, axis=-1) * 2.0 * size - np.arange(1, 2 * size, 2) * out_of
    return np.asarray(total(gaps**2) / (2 * size * out_of) ** 2 + 1 / (12 * size))
