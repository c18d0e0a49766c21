"""The compiled selection of order statistics from rows of replicates."""

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import inline, kernel


@kernel
def undefine_infinite(values: Array) -> Array:
    """Replace the infinite values by NaN, in place, and return how many values of each row are then defined."""
    counts = np.empty(len(values), np.int64)
    for r in range(len(values)):
        row, count = values[r], 0
        for i in range(len(row)):
            count += abs(row[i]) < np.inf
        counts[r] = count
        for i in range(len(row) if count < len(row) else 0):
            row[i] = row[i] if abs(row[i]) < np.inf else np.nan
    return counts


@kernel
def count_defined(values: Array) -> Array:
    """How many values of each row are not NaN."""
    counts = np.empty(len(values), np.int64)
    for r in range(len(values)):
        row, count = values[r], 0
        for i in range(len(row)):
            count += row[i] == row[i]
        counts[r] = count
    return counts


@inline
def _pivot(row: Array, k: int) -> float:
    """A value that likely leaves few to search: near the end that k is near, and otherwise near the middle."""
    size = len(row)
    tail = min(k + 1, size - k)
    a, b, c = row[0], row[size // 2], row[-1]
    if 4 * tail > size:
        return float(max(min(a, b), min(max(a, b), c)))
    # The second most extreme of some values seldom overshoots k.
    sign, first, second = 1.0 if tail == k + 1 else -1.0, np.inf, np.inf
    for i in range(min(2 * size // (3 * tail), 24)):
        first, second = min(first, sign * row[i]), min(second, max(first, sign * row[i]))
    return sign * second


@kernel
def select(values: Array, valid: Array, positions: Array) -> Array:
    """The value at a 1-based, perhaps fractional rank in each row, of which `valid` values are defined.

    This is quickselect without branches on the data, which is several times quicker than sorting.
    """
    out, kept = np.full(len(values), np.nan), np.empty(values.shape[1] + 1)
    for r in range(len(values)):
        if valid[r] == 0 or np.isnan(positions[r]):
            continue
        position = min(max(positions[r], 1), valid[r]) - 1
        row, k, next_up = values[r], int(position), np.inf
        if valid[r] < len(row):
            row = row[~np.isnan(row)]
        while True:
            pivot, below, up_to, count = _pivot(row, k), 0, 0, np.uint64(0)
            for i in range(len(row)):
                below += row[i] < pivot
                up_to += row[i] <= pivot
            if below <= k < up_to:
                break
            # Every value is written, but `count` moves on only past those on k's side of the pivot.
            if k < below:
                for i in range(len(row)):
                    kept[count] = value = row[i]
                    count += np.uint64(value < pivot)
                next_up = pivot
            else:
                for i in range(len(row)):
                    kept[count] = value = row[i]
                    count += np.uint64(value > pivot)
                k -= up_to
            row = kept[:count]
        out[r] = pivot
        # A fractional rank interpolates towards the next larger value, unless that ties with the pivot.
        if position % 1 and k + 1 == up_to and np.isfinite(pivot):
            for i in range(len(row)):
                next_up = min(next_up, row[i] if row[i] > pivot else np.inf)
            out[r] += position % 1 * (next_up - pivot)
    return out
