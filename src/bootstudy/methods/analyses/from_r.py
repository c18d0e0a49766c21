"""What an analysis or a test in R has returned, in the form that one in Python would have."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bootstudy.errors import comma_list
from bootstudy.methods.analyses.r_fit import ADVICE, RFit, is_of_summary
from bootstudy.methods.analyses.terms import (
    INTERVALS,
    Entries,
    Question,
    Table,
    is_outcome,
    require_level,
    with_interval_at,
)
from bootstudy.methods.columns import column_called
from bootstudy.numerics.arrays import Array
from bootstudy.user_code.calling import record_warnings
from bootstudy.user_code.r.values import (
    Factor,
    FittedModel,
    Frame,
    HypothesisTest,
    Limits,
    NamedList,
    NamedNumber,
    NamedVector,
    Unreadable,
)

_P_VALUES_OF_ANOVA = ("Pr(>F)", "Pr(>Chi)", "Pr(>Chisq)", "Pr(>|Chi|)")
_LIMITS = {
    **dict.fromkeys(("ci.lb", "lower.cl", "asymp.lcl", "lcl", "lwr"), "lower"),
    **dict.fromkeys(("ci.ub", "upper.cl", "asymp.ucl", "ucl", "upr"), "upper"),
}
# What `c(estimate = coef(fit)[2])` makes of a name.
_JOINED_NAME = re.compile(r"(estimate|est|se|std\.error|df|lower|upper|p[._]value)\.(?!residual$).+")


def from_r(result: Any, question: Question) -> Any:
    """A value of R's as a number, a mapping or a row for each term. Any other value stays as it is."""
    translate = _TRANSLATIONS.get(type(result))
    if translate is None:
        return result
    if question.level != 0.95 and not question.knows_level and _has_own_limits(result):
        advice = "give the function a parameter `level`, and use that"
        record_warnings([f"Warning in R: its limits may not have the level {question.level:g}; {advice}"])
    return translate(result, question)


def _has_own_limits(result: Any) -> bool:
    """Whether a result has limits that do not tell their level."""
    if not isinstance(result, NamedVector | NamedList) or _is_table_of_coefficients(result):
        return False
    entries = dict.fromkeys(result.names) if isinstance(result, NamedVector) else result
    for key, value in _with_usual_limits(entries).items():
        is_named_as_limit = column_called(key) in ("lower", "upper") or key in INTERVALS
        if (is_named_as_limit and not isinstance(value, Limits)) or _has_own_limits(value):
            return True
    return False


def _is_table_of_coefficients(result: Any) -> bool:
    return isinstance(result, Frame) and bool(result.row_names) and is_of_summary(result)


def _of_number(number: NamedNumber, question: Question) -> Any:
    """A test may leave any name on its p-value or its decision."""
    return number.value if question.is_test and not is_outcome(number.name) else _of_vector(number, question)


def _of_vector(vector: NamedVector | NamedNumber, question: Question) -> Entries:
    entries = _with_usual_limits(vector.by_name())
    columns = set(map(column_called, entries))
    if is_of_summary(entries) and columns.isdisjoint({"lower", "upper"}):  # one row of a table of coefficients
        table = Frame({heading: np.array([value]) for heading, value in entries.items()})
        table.row_names = ("",)
        return RFit(FittedModel(table), question).entries(0)
    for name in entries:
        joined = _JOINED_NAME.fullmatch(name)
        if joined and column_called(joined[1]) not in columns:
            advice = "c() joins names, so use list() or unname()"
            record_warnings([f"Warning in R: `{name}` is not read as `{joined[1]}`; {advice}"])
    return entries


def _with_usual_limits(entries: dict[str, Any]) -> dict[str, Any]:
    """The entries, with `lower` and `upper` for names such as ci.lb. They keep those if that would make two alike."""
    renamed = {_LIMITS.get(key.lower(), key): value for key, value in entries.items()}
    limits = [column for column in map(column_called, renamed) if column in ("lower", "upper")]
    return renamed if len(renamed) == len(entries) and len(set(limits)) == len(limits) else entries


def _of_list(result: NamedList, question: Question) -> Any:
    """The numbers of one term, a column for each result, or a list or a vector for each term."""
    entries = _with_checked_limits(result, question)
    if not any(map(is_outcome, entries)):
        return {key: _as_row(value, question) for key, value in entries.items()}
    by_term = [value for key, value in entries.items() if isinstance(value, NamedVector) and _is_for_each_term(key)]
    if not by_term or "term" in entries:
        return {key: _without_names(value) for key, value in entries.items()}
    terms = by_term[0].names
    for key, value in entries.items():
        if isinstance(value, NamedVector) and value.names != terms:
            raise TypeError(f"the names in `{key}` are {comma_list(value.names, 8)}, and not {comma_list(terms, 8)}")
    return {"term": list(terms)} | {key: _without_names(value) for key, value in entries.items()}


def _with_checked_limits(result: NamedList, question: Question) -> dict[str, Any]:
    """The entries of a list, with limits under their usual names. `TypeError` if a test's have another level."""
    entries = {}
    for key, value in _with_usual_limits(result).items():
        if isinstance(value, Limits):
            if not question.is_test:
                require_level(value.level, question.level)
            entries[key] = value.values
        else:
            entries[key] = value
    return entries


def limits_from_r(result: Any, level: float) -> Any:
    """What an interval has returned, as a mapping if it has names. Any value that is not R's stays as it is."""
    if isinstance(result, NamedVector) and "" not in result.names and len(set(result.names)) > 1:
        return result.by_name()
    if isinstance(result, Limits):
        if np.isfinite(result.values).all():  # `level` is that of a two-sided interval
            require_level(result.level, level)
        return result.values
    return result


def _is_for_each_term(key: str) -> bool:
    return column_called(key) in ("estimate", "p_value", "rejected")


def _as_row(value: Any, question: Question) -> Any:
    """An entry of a list that names no result itself: the results of a term, or else another number."""
    if isinstance(value, NamedVector):
        return _of_vector(value, question)
    if isinstance(value, NamedNumber) and is_outcome(value.name):
        return value.by_name()
    if isinstance(value, HypothesisTest):
        return _of_test(value, question)
    if type(value) is NamedList:
        return {key: _without_names(entry) for key, entry in _with_checked_limits(value, question).items()}
    return _without_names(value)


def _without_names(value: Any) -> Any:
    if isinstance(value, NamedNumber):
        return value.value
    if isinstance(value, NamedVector):
        return value.values
    if isinstance(value, Factor):
        return value.tolist()
    if isinstance(value, Frame) and value.row_count == 1 and len(value) == 2:  # as `confint(fit, "x")` is
        return np.concatenate(list(value.values()))
    if isinstance(value, dict):
        return Unreadable(value.described())  # type: ignore[attr-defined]
    return value


def _of_frame(frame: Frame, question: Question) -> Any:
    if heading := next((heading for heading in _P_VALUES_OF_ANOVA if heading in frame), None):
        return _of_anova(frame.row_names, frame[heading])
    if _is_table_of_coefficients(frame):
        return RFit(FittedModel(frame), question)
    columns = _with_named_limits({key: column.tolist() for key, column in frame.items()}, question)
    term_column = next((key for key in columns if key.lower() == "term"), None)
    terms = frame.row_names if term_column is None else columns.pop(term_column)
    if terms or term_column:
        return Table(terms, list(columns), list(zip(*columns.values(), strict=True)))
    if frame.row_count != 1:
        raise TypeError(f"it returned a data frame of {frame.row_count} rows; name them in a column `term`")
    return {key: value for key, (value,) in columns.items()}


def _of_anova(terms: tuple[str, ...], p_values: Array) -> Any:
    """The p-value of each term. A comparison of two models has only one, in its second row."""
    if len(p_values) == 2 and np.isnan(p_values[0]):
        return {"p_value": float(p_values[1])}
    names = terms or [str(row + 1) for row in range(len(p_values))]
    tested = {name.strip(): [p] for name, p in zip(names, p_values.tolist(), strict=True) if not math.isnan(p)}
    return Table(list(tested), ["p_value"], list(tested.values()))


def _with_named_limits(columns: dict[str, Any], question: Question) -> dict[str, Any]:
    """The columns with `lower` and `upper` for headings such as ci.lb, or the 2.5 % and 97.5 % of `confint`."""
    renamed = _with_usual_limits(columns)
    percentages = [key for key in renamed if re.fullmatch(r"\d+(\.\d+)? ?%", key)]
    if len(percentages) != 2 or "lower" in map(column_called, renamed):
        return renamed
    low, high = percentages
    renamed["lower"], renamed["upper"] = renamed.pop(low), renamed.pop(high)
    level = 1 - 2 * float(low.rstrip(" %")) / 100
    return with_interval_at(renamed, level, question, can_be_recomputed=False)


def _of_test(test: HypothesisTest, question: Question) -> Entries:
    entries = dict(test)
    level = entries.pop("level", question.level)
    tested = entries.pop("null_value", None)
    has_interval = "lower" in entries
    if not question.knows_null_value and question.null_value != (tested or 0):
        if has_interval and question.null_value:
            entries.pop("p_value", None)  # so that the interval decides
        elif tested is not None:
            record_warnings(
                [f"Warning in R: the p-value tests {tested:g}, but `null_value` is {question.null_value:g}"]
            )
    if not has_interval:
        return entries
    is_bounded = math.isfinite(entries["lower"] + entries["upper"])
    is_students = is_bounded and {"estimate", "standard_error", "df"} <= entries.keys()
    return with_interval_at(entries, level, question, can_be_recomputed=is_students)


def _refuse(result: Any, question: Question) -> Any:
    raise TypeError(f"it returned {result.described()}, which cannot be read; {ADVICE}")


_TRANSLATIONS: dict[type, Callable[[Any, Question], Any]] = {
    NamedNumber: _of_number,
    NamedVector: _of_vector,
    NamedList: _of_list,
    Frame: _of_frame,
    FittedModel: RFit,
    HypothesisTest: _of_test,
    Factor: _refuse,
    Limits: _refuse,
    Unreadable: _refuse,
}
