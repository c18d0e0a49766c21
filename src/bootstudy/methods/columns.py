"""What a method gives for each sample."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from bootstudy.errors import InputError
from bootstudy.numerics.arrays import EPSILON, Array

# The outcome of a method, by name: an array with one entry, or one row, per sample.
Columns = dict[str, Array]
# How a column is stored. `per_model` is a real number for each candidate model, and `named` any real numbers by name.
ColumnType = Literal["real", "count", "flag", "per_model", "named"]
Declared = dict[str, ColumnType]
# The column of an analysis's other numbers. In `Columns` each stands apart, as `others.k`.
OTHERS = "others"
MAX_OTHERS = 100


def misses(intervals: Columns, target: float) -> tuple[Array, Array]:
    """Which intervals lie wholly below the target, and which above. A limit on it but for rounding covers."""
    slack = 8 * EPSILON * np.fmax(abs(target), np.abs(intervals.get("estimate", 0.0)))
    return intervals["upper"] < target - slack, intervals["lower"] > target + slack


class TooManyKeys(InputError):
    """An analysis gives too many different numbers. That is no fault of one sample, so it stops the run."""


def refuse_many_others(method_name: str, columns: Iterable[str]) -> None:
    """Raise `TooManyKeys` if an analysis has too many other numbers: each is a column, and a row of the tables."""
    keys = sorted(name.removeprefix(f"{OTHERS}.") for name in columns if name.startswith(f"{OTHERS}."))
    if len(keys) > MAX_OTHERS:
        raise TooManyKeys(
            f"{method_name} has given over {MAX_OTHERS} different keys, such as {keys[0]}, {keys[len(keys) // 2]} and "
            f"{keys[-1]}; return the same keys in each replication, and put what varies in their values"
        )
