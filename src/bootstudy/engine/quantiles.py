"""Quantiles of bootstrap replicates, under each of the rules that the literature uses."""

from typing import Literal

import numpy as np

from bootstudy.engine.arrays import EPSILON, Array, Number, total
from bootstudy.engine.jit import inline, kernel

QuantileRule = Literal["b_plus_1", "linear", "floor_b", "round_b", "symmetric"]


def rank(rule: QuantileRule, p: Number, count: Array | int) -> Array:
    """The 1-based rank of the p-quantile among `count` values. A fractional rank means interpolation.

    >>> int(rank("floor_b", 1 - 0.9, 1000)), int(rank("symmetric", 0.95, 2000))
    (100, 1901)
    """

    def exact(product: Number) -> Array:  # 1000 * (1 - 0.9) is 99.99999999999997 in floating point
        return np.asarray(np.round(product, 8))

    match rule:
        case "b_plus_1":
            return exact((count + 1) * p)
        case "linear":
            return exact((count - 1) * p) + 1
        case "floor_b":
            return np.floor(exact(count * p))
        case "round_b":
            return np.floor(exact(count * p + 0.5))
        case "symmetric":
            return np.where(p <= 0.5, rank("floor_b", p, count), count + 1 - rank("floor_b", 1 - p, count))


def fewest_resamples(rule: QuantileRule, tail: float) -> int:
    """The smallest B at which a tail of this probability holds a replicate."""
    count = max(2, int(np.ceil(round(1 / tail, 6))) - 1)
    return count if rank(rule, tail, count) >= 1 else count + 1


class Ranked:
    """(R, B) values from whose rows order statistics are read. Undefined values are left out."""

    def __init__(self, values: Array) -> None:
        self.values = np.ascontiguousarray(values)
        self.valid = _count_defined(self.values)

    def quantile(self, p: Number, rule: QuantileRule) -> Array:
        return self.at_rank(rank(rule, p, self.valid))

    def at_rank(self, position: Array) -> Array:
        """The value at a 1-based, perhaps fractional rank per row; ranks outside the row give its ends."""
        return _select(self.values, self.valid, np.asarray(position, dtype=float))

    def share_below(self, value: Array, ties: float = 0.5) -> Array:
        """The share of each row below `value`. What equals it but for rounding counts as `ties`."""
        width = self.quantile(0.99, "linear") - self.quantile(0.01, "linear")
        slack = (4 * EPSILON * np.abs(value) + 1e-12 * width)[:, None]
        below, up_to = (
            total(self.values < value[:, None] - slack),
            total(self.values <= value[:, None] + slack),
        )
        return np.asarray((below + ties * (up_to - below)) / self.valid)


@kernel
def _count_defined(values: Array) -> Array:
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
def _select(values: Array, valid: Array, positions: Array) -> Array:
    """Quickselect without branches on the data, which is several times quicker than sorting."""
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
        if position % 1 and k + 1 == up_to and np.isfinite(pivot):
            for i in range(len(row)):
                next_up = min(next_up, row[i] if row[i] > pivot else np.inf)
            out[r] += position % 1 * (next_up - pivot)
    return out
