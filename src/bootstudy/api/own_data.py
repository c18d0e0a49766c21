"""Methods on one's own data, and measures of estimates that another program simulated."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bootstudy.api.results import PathLike, Results, results_in
from bootstudy.components.options import to_list
from bootstudy.errors import StudyWarning
from bootstudy.report.tables.formats import tables_markdown
from bootstudy.running.own_data.apply import analyse
from bootstudy.running.own_data.imported import import_results


def apply(data: Any, statistic: Any = None, *, seed: Any = None, **options: Any) -> pd.DataFrame:
    """Run methods on your own data, and return a row for each method.

    - `data` is a list, an array with a row for each observation, a pandas object, a tuple of columns or a file.
    - `statistic` is by default the mean. For groups it is the difference of means, and with a `model` a coefficient.
    - `seed` is a whole number or a NumPy `Generator`.
    - `options` are the keys of a method, such as `interval`, `test`, `m` and `block`, and those that say how to read
      the data, such as `column`, `group`, `cluster` and `paired`.

    A method that fails gives its reason in the column `failure`. The result's `attrs` hold the `seed`, what was `read`
    and what was `assumed`.

    >>> apply([1, 2, 3, 4, 5, 7, 9, 12, 20, 37], interval=["t", "abc"])[["method", "lower", "upper"]].round(2)
      method  lower  upper
    0      t   2.10  17.90
    1    abc   5.39  19.97
    """
    table = analyse(data, statistic, seed, options).table
    if "failure" in table:
        for row in table.dropna(subset="failure").itertuples():
            warnings.warn(f"{row.method} failed: {row.failure}", StudyWarning, stacklevel=2)
    return table


def summarise(
    data: Any,
    *,
    estimate: str | Sequence[str] | None = None,
    se: str | Sequence[str] | None = None,
    truth: float | str | Mapping[str, float] | None = None,
    method: str | None = None,
    by: str | Sequence[str] = (),
    out: PathLike | None = None,
    **options: Any,
) -> Results:
    """Compute the measures of estimates that another program simulated.

    - `data` is a file or a DataFrame, with a row for each replication and method.
    - `estimate`, `se`, `method` and `by` name columns. So do the options `lower`, `upper`, `p_value`, `df`, `term`,
      `other` and `replication`.
    - If the data have a column for each method, `estimate` is a list of them, and so are `se` and the like.
    - `truth` is a number, a column, or a mapping from each term to its true value.
    - `measures` maps the name of each measure of your own to its expression.
    - The other options are `level`, `null_value`, and those for reading a file.
    - Without `out`, the results go to a temporary folder.

    >>> results = summarise({"b": [0.4, 0.7, None, 0.7], "s": [0.1] * 4}, estimate="b", se="s", truth=0.5)
    >>> results.summary.query("measure == 'bias'")[["value", "replications", "failures"]].round(2).to_numpy().tolist()
    [[0.1, 3.0, 1.0]]
    """
    options |= {"estimate": estimate, "se": se, "truth": truth, "method": method, "by": to_list(by) or None}
    return results_in(out, lambda folder: import_results(data, options, folder, tables_markdown))
