"""What a method gives for each sample."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from bootstudy.errors import InputError
from bootstudy.numerics.arrays import EPSILON, Array, Number

# The outcome of a method, by name: an array with one entry, or one row, per sample.
Columns = dict[str, Array]
# How a column is stored. `per_model` is a real number for each candidate model, and `named` any real numbers by name.
ColumnType = Literal["real", "count", "flag", "per_model", "named"]
Declared = dict[str, ColumnType]
# The column of an analysis's other numbers. In `Columns` each stands apart, as `others.k`.
OTHERS = "others"
MAX_OTHERS = 100
# The column of a true value that differs by sample.
TRUTH = "truth"
# The column of the degrees of freedom of a t interval or a t test. `df` holds those that an analysis returns.
T_DF = "t_df"
# The stored reason where an analysis returned other terms, but not that of the estimand.
TERM_NOT_RETURNED = "its term was not returned"

_SPELLINGS = {
    "estimate": "estimate est",
    "standard_error": "standard_error se stderr std_err std_error",
    "lower": "lower low conf_low ci_lower ci_low",
    "upper": "upper high conf_high ci_upper ci_high",
    "p_value": "p_value pvalue pval p_val",
    "rejected": "rejected reject",
    "df": "df",
}
_MEANINGS = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_MEANINGS["length"] = f"{OTHERS}.own_length"  # since mean_length is that of the intervals


@lru_cache(maxsize=2**12)
def column_called(key: str) -> str:
    """The column that holds the number which an analysis returns under this key.

    >>> column_called("std.error"), column_called("Tau2")
    ('standard_error', 'others.tau2')
    """
    word = re.sub(r"\W", "_", key.lower())
    return _MEANINGS.get(word, f"{OTHERS}.{word}")


class SampleOutcomes(NamedTuple):
    """What a method gives for the R samples of a batch, if it knows by itself what went wrong in each."""

    columns: Columns
    """NaN where it failed."""
    failure: Array
    """The (R,) reasons, or None for a sample on which it did not fail."""
    raised: Array
    """Whether each failure was an exception."""
    warnings: dict[int, list[str]]
    """Those of users' code, by the row of the sample."""
    terms: tuple[str, ...] = ()
    """Those that were returned where the term of the estimand was not."""


def misses(intervals: Columns, target: Number) -> tuple[Array, Array]:
    """Which intervals lie wholly below the target, and which above. A limit on it but for rounding covers."""
    slack = 8 * EPSILON * np.fmax(np.abs(target), np.abs(intervals.get("estimate", 0.0)))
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
