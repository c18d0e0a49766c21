"""Methods on one's own data."""

import warnings
from typing import Any

import pandas as pd

from bootstudy.errors import StudyWarning
from bootstudy.running.apply import analyse


def apply(data: Any, statistic: Any = "mean", *, seed: Any = None, **options: Any) -> pd.DataFrame:
    """Run methods on one's own data, and return a row per method.

    `data` is a list, an array (a row per observation), a pandas object or the path of a file. `options` name
    the methods (`interval`, `standard_error`, `estimator`, `test`, `selection`) and their options as a spec
    would, and say how to read the data (`column`, `drop_missing`, ...). `seed` is a whole number or a NumPy
    `Generator`; the result's `attrs` hold the `seed` used, what was `read` and what was `assumed`.
    A method that fails gives its reason under `failure`.

    >>> apply([1, 2, 3, 4, 5, 7, 9, 12, 20, 37], interval=["t", "abc"])[["method", "lower", "upper"]].round(2)
      method  lower  upper
    0      t   2.10  17.90
    1    abc   5.39  19.97
    """
    table = analyse(data, statistic, seed, options).table
    for row in table.dropna(subset="failure").itertuples() if "failure" in table else ():
        warnings.warn(f"{row.method} failed: {row.failure}", StudyWarning, stacklevel=2)
    return table
