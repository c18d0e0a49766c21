"""Quantiles of bootstrap replicates, under each of the rules that the literature uses."""

from typing import Literal

import numpy as np

from bootstudy.numerics.arrays import EPSILON, Array, Number, total

QuantileRule = Literal["b_plus_1", "linear", "floor_b", "round_b", "symmetric", "median_unbiased"]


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
        case "median_unbiased":  # type 8 of Hyndman and Fan (1996)
            return exact((count + 1 / 3) * p + 1 / 3)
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
    """(R, B) values from whose rows order statistics are read.

    Undefined values are left out, and `valid` counts the others in each row.
    """

    def __init__(self, values: Array, valid: Array | None = None) -> None:
        from bootstudy.numerics import quickselect  # not at the top, since it loads Numba

        self.values = np.ascontiguousarray(values)
        self.valid = quickselect.count_defined(self.values) if valid is None else valid
        self._select = quickselect.select

    @classmethod
    def of_finite(cls, values: Array) -> "Ranked":
        """The values ranked with the infinite ones as undefined. Those may be overwritten in place."""
        from bootstudy.numerics import quickselect

        values = np.require(values, float, ["C", "W"])
        return cls(values, quickselect.undefine_infinite(values))

    @property
    def nbytes(self) -> int:
        return int(self.values.nbytes)

    def quantile(self, p: Number, rule: QuantileRule) -> Array:
        """The (R,) p-quantiles of the rows. `p` is one number, or one for each row."""
        return self.at_rank(rank(rule, p, self.valid))

    def at_rank(self, position: Array) -> Array:
        """The value at a 1-based, perhaps fractional rank per row; ranks outside the row give its ends."""
        return self._select(self.values, self.valid, np.asarray(position, dtype=float))

    def share_below(self, value: Array, ties: float = 0.5) -> Array:
        """The share of each row below `value`. What equals it but for rounding counts as `ties`."""
        width = self.quantile(0.99, "linear") - self.quantile(0.01, "linear")
        slack = (4 * EPSILON * np.abs(value) + 1e-12 * width)[:, None]
        below = total(self.values < value[:, None] - slack)
        up_to = total(self.values <= value[:, None] + slack)
        return np.asarray((below + ties * (up_to - below)) / self.valid)
