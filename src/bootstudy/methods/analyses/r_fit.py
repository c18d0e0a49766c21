"""A fitted model of R's, read from the table of coefficients that its summary prints."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from bootstudy.errors import comma_list
from bootstudy.methods.analyses.fits import Fit, df_of_t
from bootstudy.methods.analyses.terms import Entries
from bootstudy.user_code.r.values import FittedModel

ADVICE = "return list(estimate = b, se = s), list(p_value = p), or a data frame with a column `term`"
# The headings in the summaries of R's models, in lower case. Of two in one table, the earlier here is taken.
_HEADINGS = {
    "estimate": ("estimate", "coef", "value", "est"),
    "standard_error": ("robust se", "robust s.e.", "std. error", "std.error", "std. err", "std.err", "se(coef)", "se"),
    "df": ("df",),
    "p_value": ("pr(>|t|)", "pr(>|z|)", "pr(>|w|)", "p-value", "p.value", "pvalue", "pval", "p"),
}
# Those of base R, of nlme and of metafor.
_HEADINGS_OF_T_TESTS = ({"Pr(>|t|)"}, {"t-value", "p-value"}, {"tval", "pval"})
_HEADINGS_OF_TESTS = {"t value", "z value", "pr(>|t|)", "pr(>|z|)", "pr(>|w|)", "t-value", "tval", "zval"}


def is_of_summary(headings: Iterable[str]) -> bool:
    """Whether these are the headings of a summary's table of coefficients."""
    return not _HEADINGS_OF_TESTS.isdisjoint(map(str.lower, headings))


class RFit(Fit):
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
        if "df" not in row and self._has_t_tests:
            df = self.fit.df or self._df_shown_by_test(position)
            if df is not None:
                row["df"] = df
        return row | self.fit.others

    @property
    def _has_t_tests(self) -> bool:
        table = self.fit.coefficients
        return any(table.keys() >= headings for headings in _HEADINGS_OF_T_TESTS)

    def _df_shown_by_test(self, position: int) -> float | None:
        """The degrees of freedom that a t test used. One whose p-value is 0 or 1 has those of the other tests."""
        t, p_values = self._tests
        informative = np.flatnonzero((p_values > 1e-300) & (p_values < 0.999)).tolist()
        if not informative:  # a p-value nearer to 1 shows them less precisely
            informative = np.flatnonzero((p_values > 1e-300) & (p_values < 1 - 1e-7)).tolist()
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
        raise TypeError(f"it returned a table of {comma_list(table, 8)}, without estimates or errors; {ADVICE}")
    return headings
