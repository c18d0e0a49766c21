"""The data frames of pingouin, which have headings of their own."""

import math
import re
from typing import Any

import numpy as np

from bootstudy.methods.analyses.fits import df_of_interval
from bootstudy.methods.analyses.terms import Entries, Question, Table, with_interval_at
from bootstudy.user_code.calling import record_warnings

# Its headings as `_bare` writes them, since their punctuation has changed between its versions.
_RESULTS = {"coef": "estimate", "r": "estimate", "pval": "p_value", "punc": "p_value", "dof": "df"}
_TERMS = ("names", "source", "path")
_ROUNDED = (
    "pingouin rounds its 95% interval to two decimals, so that is left out; to keep it, set "
    'pingouin.options["round.column.CI95"] = None'
)


def _bare(heading: Any) -> str:
    return re.sub(r"[^a-z\d.]", "", str(heading).lower())


def is_of_pingouin(result: Any) -> bool:
    """Whether a result is a data frame with the headings of one of its tests or regressions."""
    if not (hasattr(result, "columns") and hasattr(result, "to_dict")):
        return False
    headings = set(map(_bare, result.columns))
    if "term" in headings:
        return False
    has_terms = not headings.isdisjoint(_TERMS)
    has_interval = any(re.fullmatch(r"ci[\d.]+", heading) for heading in headings)
    is_test = len(result) == 1 and (has_interval or "alternative" in headings)
    if "punc" in headings:
        return has_terms or is_test
    return "pval" in headings and (is_test or (has_terms and has_interval))


def from_pingouin(frame: Any, question: Question) -> Any:
    """A mapping of the numbers of one test, or else a row for each term."""
    rows = frame.to_dict("records")
    term_heading = next((heading for heading in frame.columns if _bare(heading) in _TERMS), None)
    if term_heading is None:
        return _entries(rows[0], question)
    terms = [row.pop(term_heading) for row in rows]
    is_regression = _bare(term_heading) == "names"  # a mediation has intervals from the bootstrap
    entries = [_entries(row, question, is_regression=is_regression) for row in rows]
    return Table(terms, list(entries[0]), [list(row.values()) for row in entries])


def _entries(row: Entries, question: Question, *, is_regression: bool = False) -> Entries:
    entries: Entries = {}
    limits = {}  # by the percentage in their heading
    for heading, value in row.items():
        if percentage := re.fullmatch(r"ci([\d.]+)", _bare(heading)):
            limits[float(percentage[1])] = value
        else:
            entries[_RESULTS.get(_bare(heading), heading)] = value
    is_test_of_0 = "se" in entries or (limits and not question.knows_null_value)
    if question.null_value and is_test_of_0:
        del entries["p_value"]
    if not limits or question.is_test:
        return entries

    if len(limits) == 2:
        low, high = sorted(limits)
        level = (high - low) / 100
        entries |= {"lower": limits[low], "upper": limits[high]}
        if is_regression:
            entries["df"] = _df_of_coefficient(entries, level)
    else:
        ((percent, (lower, upper)),) = limits.items()
        if np.array_equal([lower, upper], np.round([lower, upper], 2)):
            record_warnings([f"Warning: {_ROUNDED}"])
            return entries
        is_level_rounded = percent != 95 and percent == round(100 * question.level)
        level = question.level if is_level_rounded else percent / 100
        entries |= {"lower": lower, "upper": upper}
    return with_interval_at(entries, level, question, can_be_recomputed=is_regression)


def _df_of_coefficient(entries: Entries, level: float) -> float:
    """The degrees of freedom of a coefficient. The frame has them only as an attribute, which any copy loses."""
    if not entries["se"] > 0:
        return math.nan
    return df_of_interval(entries["upper"] - entries["lower"], entries["se"], level) or math.inf
