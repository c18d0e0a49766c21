"""Array types, and the memory budget that everything is cut to."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Number = Array | float
# Some resamples of one sample: its row in the batch, which resamples they are, and their (resamples, [c,] m) values.
Chunk = tuple[int, slice, Array]

EPSILON = float(np.finfo(float).eps)
# Values in one working array: a megabyte, so that it stays in the processor's cache.
WORKING_SET = 2**17
# Indices that a kernel draws at a time.
TILE = 4096


def pieces(total: int, values_each: int, multiple: int = 1) -> Iterator[slice]:
    """Cut `total` items of `values_each` values into slices of about one working set.

    Every slice starts at a multiple of `multiple`.
    """
    step = max(1, WORKING_SET // (values_each * multiple)) * multiple
    for start in range(0, total, step):
        yield slice(start, min(start + step, total))


def aligned(*shape: int) -> Array:
    """Zeros that start at a cache line. A vector that straddled two lines would cost two loads."""
    size = math.prod(shape)
    padded = np.zeros(size + 8)
    start = -padded.ctypes.data % 64 // 8  # a cache line has 64 bytes, and a value 8
    return padded[start : start + size].reshape(shape)


def total(values: Array) -> Array:
    """Sum over the last axis."""
    return np.asarray(values.sum(axis=-1))


def average(values: Array) -> Array:
    """Mean over the last axis, of the values that are defined."""
    result = np.asarray(values.mean(axis=-1))
    if not np.isnan(result).any():
        return result
    defined = ~np.isnan(values)
    return np.asarray(total(np.where(defined, values, 0)) / total(defined))


def spread(values: Array) -> Array:
    """Standard deviation over the last axis, of the values that are defined; exactly 0 if all are equal."""
    shifted = values - np.fmin.reduce(values, axis=-1, keepdims=True)
    count = total(~np.isnan(values))
    mean_square = average((shifted - average(shifted)[..., None]) ** 2)
    return np.asarray(np.sqrt(mean_square * count / (count - 1)))


def keep_freed_memory() -> None:
    """Stop glibc from handing each working array back to the system, and faulting it in again for the next.

    It keeps freed blocks up to the size of the largest it has seen freed, to a limit of 32 MB. So free one.
    """
    np.empty(31 * 2**20, np.uint8)


def regression_line(x: Array, y: Array) -> tuple[Array, Array]:
    """The least-squares intercept and slope of each row of `y` on `x`."""
    centred = x - x.mean()
    slope = total(y * centred) / total(centred**2)
    return average(y) - slope * x.mean(), slope


def symmetric_root(covariance: Array) -> Array:
    """The symmetric square root of a covariance matrix.

    It is unique. Any other root follows the eigenvectors, whose signs are left to rounding.
    """
    variances, axes = np.linalg.eigh(covariance)
    return total((axes * np.sqrt(np.maximum(variances, 0)))[:, None] * axes)
