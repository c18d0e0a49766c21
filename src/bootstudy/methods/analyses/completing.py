"""From the numbers that an analysis gave to all that follows from them."""

from collections.abc import Callable, Iterator

import numpy as np

from bootstudy.methods.base import Analysis
from bootstudy.methods.columns import Columns, misses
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
}


def faults(given: Columns) -> Iterator[tuple[Array, str]]:
    """The rows that fail, for each reason in turn. Other numbers than these may be missing."""
    for name, (problem, is_wrong) in _FAULTS.items():
        if name in given:
            yield np.isnan(given[name]), f"`{name}` is missing"
            yield is_wrong(given[name]), f"`{name}` {problem}"
    if {"lower", "upper"} <= given.keys():
        yield given["lower"] > given["upper"], "the lower limit is above the upper"


def completed(given: Columns, analysis: Analysis) -> Columns:
    """An estimate and its standard error give the interval and the test that are lacking."""
    found, has_limit = dict(given), bool(given.keys() & {"lower", "upper"})
    if {"estimate", "standard_error"} <= given.keys():
        estimate, error, df = given["estimate"], given["standard_error"], given.get("df", np.inf)
        if not has_limit:
            reach = wald.quantile(1 - analysis.significance_level / 2, df) * error
            found |= {"lower": estimate - reach, "upper": estimate + reach}
        if not given.keys() & {"p_value", "rejected"}:
            gap = estimate - analysis.null_value
            found["p_value"] = wald.p_value(np.where(gap == 0, 0, gap / error), df, "both")
    if has_limit:
        count = len(next(iter(given.values())))
        found = {"lower": np.full(count, -np.inf), "upper": np.full(count, np.inf)} | found
    if "rejected" not in found and "p_value" in found:
        found["rejected"] = analysis.rejects(found["p_value"])
    elif "rejected" not in found and has_limit:
        found["rejected"] = np.logical_or(*misses(found, analysis.null_value))
    return found


def assumption(analysis: Analysis) -> str:
    return (
        "Where an analysis gives no interval or no test of its own, its estimate and standard error give Wald's, by "
        f"Student's law if there is a `df` and otherwise by the normal. The value tested is {analysis.null_value:.10g}."
    )
