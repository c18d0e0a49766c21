"""From the numbers that an analysis gave to all that follows from them."""

from collections.abc import Callable, Iterator

import numpy as np

from bootstudy.methods.columns import TRUTH, Columns, misses
from bootstudy.methods.kinds import Analysis
from bootstudy.methods.standard_errors import wald
from bootstudy.numerics.arrays import Array

_FAULTS: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "estimate": ("is infinite", np.isinf),
    "standard_error": ("is negative or infinite", lambda x: (x < 0) | np.isinf(x)),
    "p_value": ("is not between 0 and 1", lambda x: (x < 0) | (x > 1 + 1e-9)),
    "df": ("is not positive", lambda x: x <= 0),
    "rejected": ("is neither true nor false", lambda x: (x != 0) & (x != 1)),
    "lower": ("is infinite", np.isposinf),
    "upper": ("is infinite", np.isneginf),
    TRUTH: ("is infinite", np.isinf),
}


def faults(columns: Columns) -> Iterator[tuple[Array, str]]:
    """For each reason to fail in turn, a mask of the rows that do. An analysis's other numbers may be missing."""
    for name, (problem, is_wrong) in _FAULTS.items():
        if name in columns:
            yield np.isnan(columns[name]), f"`{name}` is missing"
            yield is_wrong(columns[name]), f"`{name}` {problem}"
    if "lower" in columns and "upper" in columns:
        yield columns["lower"] > columns["upper"], "the lower limit is above the upper"


def completed(returned: Columns, analysis: Analysis) -> Columns:
    """The columns that an analysis returned, with the interval and the test that follow from them if it gave none."""
    columns = dict(returned)
    has_limit = "lower" in returned or "upper" in returned
    has_test = "p_value" in returned or "rejected" in returned
    if "estimate" in returned and "standard_error" in returned:
        estimate, error = returned["estimate"], returned["standard_error"]
        df = returned.get("df", np.inf)
        if not has_limit:
            half_width = wald.quantile(1 - analysis.significance_level / 2, df) * error
            columns |= {"lower": estimate - half_width, "upper": estimate + half_width}
        if not has_test:
            gap = estimate - analysis.null_value
            columns["p_value"] = wald.p_value(np.where(gap == 0, 0, gap / error), df, "both")
    if has_limit:  # a one-sided interval gets its infinite end
        count = len(next(iter(returned.values())))
        columns = {"lower": np.full(count, -np.inf), "upper": np.full(count, np.inf)} | columns
    if "rejected" not in columns:
        if "p_value" in columns:
            columns["rejected"] = analysis.rejects(columns["p_value"])
        elif has_limit:
            columns["rejected"] = np.logical_or(*misses(columns, analysis.null_value))
    return columns


def assumption(analysis: Analysis) -> str:
    """The note that tells the user how the numbers of an analysis are completed."""
    return (
        "Where an analysis gives no interval or no test of its own, its estimate and standard error give Wald's, by "
        f"Student's t if there is a `df` and otherwise by the normal. The value tested is {analysis.null_value:.10g}."
    )
