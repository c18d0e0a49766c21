"""The numbers in what a function returns: a mapping, the result of some package, or a row for each term."""

import dataclasses
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from bootstudy.errors import unknown
from bootstudy.methods.analyses.fits import fit_in
from bootstudy.methods.analyses.from_pingouin import from_pingouin, is_of_pingouin
from bootstudy.methods.analyses.from_r import from_r
from bootstudy.methods.analyses.terms import (
    INTERVALS,
    Question,
    RowsByTerm,
    estimates_by_term,
    is_absent,
    positions_of,
    rows_by_term,
)
from bootstudy.methods.columns import MAX_OTHERS, OTHERS, column_called
from bootstudy.methods.user_methods import one_number
from bootstudy.user_code.results import describe_result

_PLAIN_NUMBERS = frozenset({float, int, bool, np.float64, np.int64, np.bool})
NO_TERMS = "it returned numbers without terms, and the study has several estimands"

# The names of some columns, and the value of each.
Numbers = tuple[tuple[str, ...], Sequence[float]]
# Why a term is wanted, which decides what a result without terms means.
# - option: the study has no estimands. If the method has the option `term`, the result must have terms.
# - only estimand: a result without terms is of that estimand.
# - one of several: a result without terms is a fault, since it could be of any.
Role = Literal["option", "only estimand", "one of several"]


class OtherTerms(NamedTuple):
    """A result lacks the term of an estimand, and has these."""

    terms: tuple[str, ...]


class Reader(NamedTuple):
    """How the results of one function are read, for some terms."""

    question: Question
    terms: tuple[str, ...] = ()
    role: Role = "option"

    def read(self, result: Any, rows: int) -> list[Numbers | OtherTerms | Exception]:
        """What a result has for each of the `terms`, or without any for the whole. `rows` is the sample's size.

        A fault in the row of one term is given in its place. Any other is raised, most often as a `TypeError`.
        """
        result = self._in_usual_form(result)
        if self._is_flat_estimate(result):
            return [_numbers_in(result)] * max(1, len(self.terms))
        by_term = rows_by_term(result)
        if by_term is None and self._has_estimates_by_term(result):
            by_term = estimates_by_term(result)
        if by_term is not None:
            terms = self.terms or (by_term.default_term(),)
            positions = positions_of(terms, by_term.terms)
            if (numbers := _plain_rows(by_term, positions)) is not None:
                return numbers
            return [self._row(by_term, term, of_term) for term, of_term in zip(terms, positions, strict=True)]
        if self.terms and self.role == "option":
            raise TypeError("`term` is for a function that returns a fitted model, or a row for each term")
        if self.role == "one of several":
            raise TypeError(NO_TERMS)
        return [_numbers_in(self._entries(result, rows))] * max(1, len(self.terms))

    def _in_usual_form(self, result: Any) -> Any:
        """A result of R's or of some package as a mapping or as rows. Any other stays as it is."""
        result = from_r(result, self.question)
        if type(result) is dict or isinstance(result, RowsByTerm):
            return result
        if is_of_pingouin(result):
            return from_pingouin(result, self.question)
        is_data = hasattr(result, "items")  # a data frame would look for the attributes of a fit among its columns
        return result if is_data else fit_in(result, self.question) or result

    def _is_flat_estimate(self, result: Any) -> bool:
        """Whether it is the usual dictionary of an estimate and other numbers, where that will do."""
        if type(result) is not dict or "estimate" not in result:
            return False
        needs_terms = self.role == "one of several" or (self.role == "option" and bool(self.terms))
        return not needs_terms and _PLAIN_NUMBERS.issuperset(map(type, result.values()))

    def _has_estimates_by_term(self, result: Any) -> bool:
        """Whether the keys of a mapping of single numbers are terms, as those of a fit's `params` are."""
        if self.role == "option" or not hasattr(result, "items") or hasattr(result, "columns"):
            return False
        keys = tuple(str(key) for key, _ in result.items())
        outcomes = {column_called(key) for key in keys if not column_called(key).startswith(f"{OTHERS}.")}
        if self.role == "one of several":
            return outcomes.isdisjoint({"estimate", "p_value", "rejected"})
        return not outcomes and any(positions_of(self.terms, keys))

    def _row(self, by_term: RowsByTerm, term: str, positions: list[int]) -> Numbers | OtherTerms | Exception:
        if len(positions) > 1:
            return TypeError(f"it returned several terms called {term}")
        if not positions and self.role == "option":
            return TypeError(unknown("term", term, by_term.terms))
        if not positions:
            return OtherTerms(by_term.terms)
        entries = by_term.entries(positions[0])
        try:
            return _numbers_in(entries)
        except TypeError as error:
            return error

    def _entries(self, result: Any, rows: int) -> dict[Any, Any]:
        """The named values in a result that has no terms."""
        if type(result) is dict:
            return result
        entries = _as_mapping(result, self.question.level, rows)
        if entries is None:
            return _lone_entry(result, "p_value" if self.question.is_test else "estimate")
        if not self.question.null_value or hasattr(result, "items"):
            return entries
        if hasattr(result, "slope") or (not self.question.knows_null_value and "ci" in entries):
            return {key: value for key, value in entries.items() if key not in ("p_value", "pvalue")}
        return entries


def read_test(result: Any, level: float, rows: int) -> dict[str, float]:
    """The numbers in the result of a test, by their names as columns. `TypeError` if it cannot be read."""
    (numbers,) = Reader(Question(level, is_test=True)).read(result, rows)
    if isinstance(numbers, Exception):
        raise numbers
    assert not isinstance(numbers, OtherTerms)
    return dict(zip(*numbers, strict=True))


def _plain_rows(by_term: RowsByTerm, positions: list[list[int]]) -> list[Numbers | OtherTerms | Exception] | None:
    """The rows at these positions, in the usual case: a table of plain numbers that has each term once."""
    table = by_term.plain_table()
    if table is None or set(map(len, positions)) != {1}:
        return None
    keys, rows = table
    names = _names_of_plain_numbers(tuple(keys))
    return [(names, rows[position]) for (position,) in positions] if names else None


def _numbers_in(entries: dict[Any, Any]) -> Numbers:
    """The columns that some named values fill."""
    names = _names_of_plain_numbers(tuple(entries))
    if names and _PLAIN_NUMBERS.issuperset(map(type, entries.values())):  # the usual case, in a tenth of the time
        return names, list(map(float, entries.values()))

    numbers: dict[str, float] = {}
    for key, value in entries.items():
        for name, number in _named_numbers(key, value):
            if name in numbers:
                raise TypeError(f"it gives {name.removeprefix(f'{OTHERS}.')} twice, the second time as {key}")
            numbers[name] = np.nan if is_absent(number) else one_number(f"`{key}`", number)
    if not 0 < len(numbers) <= MAX_OTHERS:
        raise TypeError(
            f"it gave {len(numbers)} numbers that can be read; return a mapping of 1 to {MAX_OTHERS} of them"
        )
    return tuple(numbers), list(numbers.values())


@lru_cache(maxsize=1024)
def _names_of_plain_numbers(keys: tuple[Any, ...]) -> tuple[str, ...]:
    """The column of each key. There are none if the keys are too many, or if two mean the same."""
    names = tuple(column_called(str(key)) for key in keys)
    return names if len(set(names)) == len(names) <= MAX_OTHERS else ()


def _lone_entry(result: Any, lone: str) -> dict[str, Any]:
    """A result without names, as a mapping. Where a p-value is expected, a whole number is a decision too."""
    if result is None or isinstance(result, tuple | list) or np.size(result) != 1:
        raise TypeError(
            f"it returned {describe_result(result)}; return a mapping that names its numbers, such as "
            "{'estimate': b, 'standard_error': s} or {'p_value': p}, or in R a named list"
        )
    kinds_of_decision = "biu" if lone == "p_value" else "b"
    if np.asarray(result).dtype.kind in kinds_of_decision:
        return {"rejected": result}
    return {lone: result}


def _named_numbers(key: Any, value: Any) -> list[tuple[str, Any]]:
    """The columns that one entry fills, with their values: two for an interval, and none for a remark in words."""
    word = re.sub(r"\W", "_", str(key).lower())
    if word in INTERVALS and np.size(value) == 2:
        lower, upper = np.ravel(value)
        return [("lower", lower), ("upper", upper)]
    column = column_called(word)
    is_remark = isinstance(value, str) and column == f"{OTHERS}.{word}"
    return [] if is_remark else [(column, value)]


def _as_mapping(result: Any, level: float, rows: int) -> dict[Any, Any] | None:
    """The named entries of a result, or None if it is of no kind that has any."""
    if hasattr(result, "items"):
        return dict(result.items())
    if hasattr(result, "effect") and getattr(result, "sd", None) is not None:  # statsmodels' test of a contrast
        entries = {"estimate": result.effect, "standard_error": result.sd, "p_value": result.pvalue}
        if result.distribution == "t":
            entries["df"] = result.df_denom
        return entries | {"ci": result.conf_int(alpha=1 - level)}
    if hasattr(result, "slope") and hasattr(result, "stderr"):  # SciPy's linregress
        entries = {"estimate": result.slope, "standard_error": result.stderr, "p_value": result.pvalue}
        return entries | {"df": _df_of_line(result, rows)}
    if (
        hasattr(result, "test_statistic") and hasattr(result, "p_value") and hasattr(result, "print_summary")
    ):  # lifelines
        return {"p_value": result.p_value, "statistic": result.test_statistic}
    if hasattr(result, "stat") and hasattr(result, "pval") and hasattr(result, "null"):  # a test of linearmodels
        return {"p_value": result.pval, "statistic": result.stat}
    if type(result).__module__.partition(".")[0] in ("scipy", "statsmodels"):
        return _attributes(result, level)
    if hasattr(result, "_asdict"):
        return dict(result._asdict())
    if dataclasses.is_dataclass(result) or type(result).__name__ == "SimpleNamespace":
        return dict(vars(result))
    return None


def _attributes(result: Any, level: float) -> dict[str, Any]:
    """The usual attributes of a library's result, and its confidence interval if it has one."""
    entries = {}
    for name in ("pvalue", "df", "standard_error", "low", "high", "statistic"):
        value = getattr(result, name, None)
        if value is not None and (np.size(value) == 1 or name == "pvalue"):
            entries[name] = value
    interval = getattr(result, "confidence_interval", None) or getattr(result, "proportion_ci", None)
    if interval:
        entries["ci"] = tuple(interval(level) if callable(interval) else interval)
    return entries


def _df_of_line(result: Any, rows: int) -> float:
    """The degrees of freedom of linregress, which it does not give. They show in t and r, unless r is 0, 1 or -1."""
    if result.slope == 0 or result.stderr == 0 or abs(result.rvalue) in (0, 1):
        return max(rows - 2, 1)
    return float(np.round((result.slope / result.stderr) ** 2 * (result.rvalue**-2.0 - 1)))
