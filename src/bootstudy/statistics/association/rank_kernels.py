"""Compiled statistics of ranks. `orders` sorts the samples, which for a correlation are (samples, 2, n).

The four rows of `ranks` hold, for each row of a sample, how many x lie below its x and up to it, and the same of y.
"""

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import inline, kernel


@inline
def _rank(values: Array, order: Array, below: Array, up_to: Array) -> float:
    """Count the values below each and up to it, and return the number of pairs that are not tied."""
    start, untied = 0, 0.0
    for stop in range(1, len(order) + 1):
        if stop == len(order) or values[order[stop]] != values[order[start]]:
            for i in range(start, stop):
                below[order[i]], up_to[order[i]] = start, stop
            untied, start = untied + start * (stop - start), stop
    return untied


@kernel
def spearman(samples: Array, orders: Array) -> Array:
    """The correlation of the midranks in each sample."""
    count, _, n = samples.shape
    out, ranks = np.empty(count), np.empty((4, n), np.int64)
    for r in range(count):
        _rank(samples[r, 0], orders[r, 0], ranks[0], ranks[1])
        _rank(samples[r, 1], orders[r, 1], ranks[2], ranks[3])
        xx = xy = yy = 0.0
        for i in range(n):  # twice the midranks, about their mean
            x, y = float(ranks[0, i] + ranks[1, i] - n), float(ranks[2, i] + ranks[3, i] - n)
            xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
        out[r] = xy / np.sqrt(xx * yy)
    return out


@inline
def _among_first(tree: Array, count: int) -> int:
    """How many entries of a Fenwick (1994) tree lie at its first `count` places."""
    entries = 0
    while count:
        entries, count = entries + tree[count], count & (count - 1)
    return entries


@kernel
def kendall(samples: Array, orders: Array) -> Array:
    """Tau-b in n log n steps: each row is compared at once with all the rows of smaller x."""
    count, _, n = samples.shape
    out, ranks, tree = np.empty(count), np.empty((4, n), np.int64), np.empty(n + 1, np.int64)
    for r in range(count):
        untied_pairs = _rank(samples[r, 0], orders[r, 0], ranks[0], ranks[1])
        untied_pairs *= _rank(samples[r, 1], orders[r, 1], ranks[2], ranks[3])
        tree[:], entered, balance = 0, 0, 0
        for i in orders[r, 0]:
            while entered < ranks[0, i]:
                place, entered = ranks[3, orders[r, 0, entered]], entered + 1
                while place <= n:
                    tree[place] += 1
                    place += place & -place
            balance += _among_first(tree, ranks[2, i]) - (entered - _among_first(tree, ranks[3, i]))
        out[r] = balance / np.sqrt(untied_pairs)
    return out


@kernel
def placements(values: Array, orders: Array, first_size: int) -> Array:
    """For each of the (samples, rows) values, how many of the other group lie below it, ties counting half."""
    # For each of the two groups, how many of its values lie below the current run of ties, and how many in it.
    out, seen, tied = np.empty(values.shape), np.empty(2), np.empty(2)
    for r in range(len(values)):
        row, order, start, seen[:], tied[:] = values[r], orders[r], 0, 0, 0
        for stop in range(1, len(order) + 1):
            tied[int(order[stop - 1] >= first_size)] += 1
            if stop == len(order) or row[order[stop]] != row[order[start]]:
                for i in order[start:stop]:
                    out[r, i] = seen[int(i < first_size)] + tied[int(i < first_size)] / 2
                seen[0], seen[1], tied[0], tied[1], start = seen[0] + tied[0], seen[1] + tied[1], 0, 0, stop
    return out
