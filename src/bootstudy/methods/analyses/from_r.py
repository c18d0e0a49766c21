"""What an analysis or a test in R has returned, in the form that one in Python would have."""

import math
import re
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from bootstudy.errors import comma_list
from bootstudy.methods.analyses.fits import Fit, df_of_t
from bootstudy.methods.analyses.terms import Entries, Question, Table, is_outcome, with_interval_at
from bootstudy.methods.columns import column_called
from bootstudy.user_code.calling import record_warnings
from bootstudy.user_code.r.values import (
    Factor,
    FittedModel,
    Frame,
    HypothesisTest,
    NamedList,
    NamedNumber,
    NamedVector,
    Unreadable,
)

_ADVICE = "return list(estimate = b, se = s), or a data frame with a column `term`"
# The headings in the summaries of R's models, in lower case. Of two in one table, the earlier here is taken.
_HEADINGS = {
    "estimate": ("estimate", "coef", "value", "est"),
    "standard_error": ("robust se", "robust s.e.", "std. error", "std.error", "std.err", "se(coef)", "se"),
    "df": ("df",),
    "p_value": ("pr(>|t|)", "pr(>|z|)", "pr(>|w|)", "p-value", "p.value", "pvalue", "pval", "p"),
}
_HEADINGS_OF_TESTS = {"t value", "z value", "pr(>|t|)", "pr(>|z|)", "pr(>|w|)", "t-value", "tval", "zval"}
_LIMITS = {"ci.lb": "lower", "ci.ub": "upper", "lower.CL": "lower", "upper.CL": "upper"}
# What `c(estimate = coef(fit)[2])` makes of a name.
_JOINED_NAME = re.compile(r"(estimate|est|se|std\.error|df|lower|upper|p[._]value)\.(?!residual$).+")


def from_r(result: Any, question: Question) -> Any:
    """A value of R's as a number, a mapping or a row for each term. Any other value stays as it is."""
    translate = _TRANSLATIONS.get(type(result))
    return result if translate is None else translate(result, question)


def _of_number(number: NamedNumber, question: Question) -> Any:
    """A test may leave any name on its p-value or its decision."""
    return number.value if question.is_test and not is_outcome(number.name) else _of_vector(number, question)


def _of_vector(vector: NamedVector | NamedNumber, question: Question) -> Entries:
    entries = vector.by_name()
    columns = set(map(column_called, entries))
    for name in entries:
        joined = _JOINED_NAME.fullmatch(name)
        if joined and column_called(joined[1]) not in columns:
            advice = "c() joins names, so use list() or unname()"
            record_warnings([f"Warning in R: `{name}` is not read as `{joined[1]}`; {advice}"])
    return entries


def _of_list(entries: NamedList, question: Question) -> Any:
    """The numbers of one term, a column for each result, or a list or a vector for each term."""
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
        return {key: _without_names(entry) for key, entry in value.items()}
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
    if frame.row_names and not _HEADINGS_OF_TESTS.isdisjoint(map(str.lower, frame)):
        return _Model(FittedModel(frame, df=None, has_converged=True, others={}), question)
    columns = _with_named_limits({key: column.tolist() for key, column in frame.items()}, question)
    term_column = next((key for key in columns if key.lower() == "term"), None)
    terms = frame.row_names if term_column is None else columns.pop(term_column)
    if terms or term_column:
        return Table(terms, list(columns), list(zip(*columns.values(), strict=True)))
    if frame.row_count != 1:
        raise TypeError(f"it returned a data frame of {frame.row_count} rows; name them in a column `term`")
    return {key: value for key, (value,) in columns.items()}


def _with_named_limits(columns: dict[str, Any], question: Question) -> dict[str, Any]:
    """The columns with `lower` and `upper` for headings such as ci.lb, or the 2.5 % and 97.5 % of `confint`."""
    renamed = {_LIMITS.get(key, key): column for key, column in columns.items()}
    percentages = [key for key in renamed if re.fullmatch(r"\d+(\.\d+)? ?%", key)]
    if len(percentages) != 2 or "lower" in map(column_called, renamed):
        return renamed
    low, high = percentages
    renamed["lower"], renamed["upper"] = renamed.pop(low), renamed.pop(high)
    level = 1 - 2 * float(low.rstrip(" %")) / 100
    return with_interval_at(renamed, level, question, is_wald=False)


def _of_test(test: HypothesisTest, question: Question) -> Entries:
    entries = dict(test)
    level = entries.pop("level", question.level)
    tested = entries.pop("null_value", 0.0)
    if "lower" not in entries:
        return entries
    is_two_sided = math.isfinite(entries["lower"] + entries["upper"])
    is_wald = is_two_sided and {"estimate", "standard_error", "df"} <= entries.keys()
    if question.null_value not in (0, tested) and not question.knows_null_value:
        entries.pop("p_value", None)  # so that the interval decides
    return with_interval_at(entries, level, question, is_wald=is_wald)


def _refuse(result: Any, question: Question) -> Any:
    raise TypeError(f"it returned {result.described()}, which cannot be read; {_ADVICE}")


class _Model(Fit):
    """A fitted model of R's. Its intervals are Wald's, with the degrees of freedom of its summary."""

    fit: FittedModel

    @classmethod
    def recognises(cls, result: Any) -> bool:
        return isinstance(result, FittedModel)

    def names(self) -> list[str]:
        return list(self.fit.coefficients.row_names)

    @property
    def has_converged(self) -> bool:
        return self.fit.has_converged

    def columns(self) -> dict[str, Any]:
        table = self.fit.coefficients
        return {name: table[heading] for name, heading in _headings_in(tuple(table)).items()}

    def row(self, position: int) -> Entries:
        row = super().row(position)
        if "df" not in row and "Pr(>|t|)" in self.fit.coefficients:
            df = self.fit.df or self._df_shown_by_test(position)
            if df is not None:
                row["df"] = df
        return row | self.fit.others

    def _df_shown_by_test(self, position: int) -> float | None:
        """The degrees of freedom that a t test used. One whose p-value is 0 or 1 has those of the other tests."""
        t, p_values = self._tests
        informative = np.flatnonzero((p_values > 1e-300) & (p_values < 0.999)).tolist()
        if not informative:
            raise TypeError("its table of coefficients does not show the degrees of freedom; return them as `df`")
        row = position if position in informative else informative[0]
        return df_of_t(t[row], p_values[row])

    @cached_property
    def _tests(self) -> tuple[Any, Any]:
        columns = self.columns()
        return columns["estimate"] / columns["standard_error"], columns["p_value"]


@lru_cache(maxsize=64)
def _headings_in(table: tuple[str, ...]) -> dict[str, str]:
    """The heading of each result in a table of coefficients. `TypeError` if it has no standard errors."""
    written = {heading.lower(): heading for heading in table if heading != "DF" or "Chisq" not in table}
    headings = {}
    for name, spellings in _HEADINGS.items():
        present = [written[spelling] for spelling in spellings if spelling in written]
        if present:
            headings[name] = present[0]
    if not {"estimate", "standard_error"} <= headings.keys():
        raise TypeError(f"it returned a table of {comma_list(table, 8)}, without estimates or errors; {_ADVICE}")
    return headings


_TRANSLATIONS: dict[type, Callable[[Any, Question], Any]] = {
    NamedNumber: _of_number,
    NamedVector: _of_vector,
    NamedList: _of_list,
    Frame: _of_frame,
    FittedModel: _Model,
    HypothesisTest: _of_test,
    Factor: _refuse,
    Unreadable: _refuse,
}
