"""Fitted models of other packages, each recognised by what it offers. None of those packages is imported."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Sized
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bootstudy.components.options import to_list
from bootstudy.errors import comma_list
from bootstudy.methods.analyses.terms import Entries, Question, RowsByTerm
from bootstudy.statistics.regression.terms import normalised

NOT_CONVERGED = "the fit did not converge"


class Fit(RowsByTerm):
    """The coefficients of a fitted model. Its own p-values are of 0, so they are left out for another null value."""

    def __init__(self, fit: Any, question: Question) -> None:
        self.fit = fit
        self.question = question
        self.terms = tuple(self.names())

    @classmethod
    @abstractmethod
    def recognises(cls, result: Any) -> bool:
        """Whether the result offers what this class reads."""

    @abstractmethod
    def names(self) -> list[str]:
        """The names of the coefficients."""

    @abstractmethod
    def columns(self) -> dict[str, Any]:
        """A value for each coefficient, under the names of an analysis's results."""

    @property
    def has_converged(self) -> bool:
        return True

    @property
    def regressors(self) -> list[str]:
        """The terms without the model's other parameters, such as variances."""
        return list(self.terms)

    def default_term(self) -> str:
        """The only regressor beside the intercept."""
        regressors = self.regressors
        slopes = [name for name in regressors if not _is_intercept(name)] or regressors
        if len(slopes) != 1:
            raise TypeError(f"the fit has several coefficients; choose with `term` from {comma_list(self.terms, 20)}")
        return slopes[0]

    @cached_property
    def _lists(self) -> dict[str, list[Any]]:
        if not self.has_converged:
            raise ArithmeticError(NOT_CONVERGED)
        return {key: np.asarray(values).tolist() for key, values in self.columns().items()}

    def row(self, position: int) -> Entries:
        """The named values of one coefficient, with its own p-value."""
        return {key: values[position] for key, values in self._lists.items()}

    def entries(self, position: int) -> Entries:
        row = self.row(position)
        if self.question.null_value:
            row.pop("p_value", None)
        return row


def _is_intercept(name: str) -> bool:
    return not name.isdecimal() and normalised(name.rpartition(":")[2]) == "intercept"


def df_of_t(t: float, p_value: float) -> float | None:
    """The degrees of freedom with which a statistic has this two-sided p-value. None if it is normal's.

    >>> df_of_t(2.228138851986274, 0.05), df_of_t(1.959963984540054, 0.05)
    (10.0, None)
    """
    if math.isclose(p_value, 2 * special.ndtr(-abs(t)), rel_tol=1e-9):
        return None
    df = float(special.stdtridf(p_value / 2, -abs(t)))
    return float(round(df)) if math.isfinite(df) and math.isclose(df, round(df), rel_tol=1e-6) else df


def df_of_interval(length: float, standard_error: float, level: float) -> float | None:
    """The degrees of freedom with which Wald's interval has this length. None if it is normal's."""
    return df_of_t(length / (2 * standard_error), 1 - level)


class _Statsmodels(Fit):
    @classmethod
    def recognises(cls, result: Any) -> bool:
        return hasattr(result, "params") and hasattr(result, "bse")

    def names(self) -> list[str]:
        """A name for each of `params`. In a time series or a mixed model, `exog_names` names only some of them."""
        fit = self.fit
        if np.ndim(fit.params) != 1:
            raise TypeError(
                "the fit has a table of coefficients; return a mapping with the numbers of the one you want"
            )
        model = getattr(fit, "model", None)
        candidates = (
            getattr(fit.params, "index", None),
            getattr(fit, "param_names", None),
            getattr(getattr(model, "data", None), "param_names", None),
            getattr(model, "exog_names", None),
        )
        for names in candidates:
            if isinstance(names, Sized) and len(names) == len(fit.params):
                return [str(name) for name in to_list(names)]
        raise TypeError(
            f"the names of the fit do not line up with its {len(fit.params)} parameters; return a mapping with the "
            "numbers of the one you want"
        )

    @property
    def has_converged(self) -> bool:
        optimizer_report = getattr(self.fit, "mle_retvals", None) or {}
        return bool(getattr(self.fit, "converged", True) and optimizer_report.get("converged", True))

    @property
    def regressors(self) -> list[str]:
        exogenous = to_list(getattr(getattr(self.fit, "model", None), "exog_names", None))
        return [name for name in self.terms if name in exogenous] or list(self.terms)

    def columns(self) -> dict[str, Any]:
        fit = self.fit
        lower, upper = np.asarray(fit.conf_int(1 - self.question.level)).T
        columns = {
            "estimate": fit.params,
            "standard_error": fit.bse,
            "lower": lower,
            "upper": upper,
            "p_value": fit.pvalues,
        }
        if getattr(fit, "use_t", False):
            df = getattr(fit, "df_resid_inference", None) or getattr(fit, "df_resid", None)
            columns["df"] = [df] * len(self.terms)
        return columns


class _MixedModel(_Statsmodels):
    """statsmodels' MixedLM. Its `params` have the variances divided by the residual's, and its summary does not."""

    @classmethod
    def recognises(cls, result: Any) -> bool:
        return hasattr(result, "fe_params") and hasattr(result, "cov_re") and super().recognises(result)

    def row(self, position: int) -> Entries:
        row = super().row(position)
        if position < len(self.fit.fe_params):
            return row
        return {"estimate": row["estimate"] * self.fit.scale}  # the summary has no test or interval for a variance


class _WithOwnInterval(Fit):
    """A fit that does not say whether its intervals use Student's t. Their length shows it."""

    def row(self, position: int) -> Entries:
        row = super().row(position)
        if not row["standard_error"] > 0:
            return row
        df = df_of_interval(row["upper"] - row["lower"], row["standard_error"], self.question.level)
        return row if df is None else row | {"df": df}


class _Linearmodels(_WithOwnInterval):
    @classmethod
    def recognises(cls, result: Any) -> bool:
        return all(hasattr(result, name) for name in ("params", "std_errors", "pvalues", "conf_int"))

    def names(self) -> list[str]:
        return [str(name) for name in self.fit.params.index]

    def columns(self) -> dict[str, Any]:
        fit = self.fit
        lower, upper = np.asarray(fit.conf_int(self.question.level)).T
        return {
            "estimate": fit.params,
            "standard_error": fit.std_errors,
            "lower": lower,
            "upper": upper,
            "p_value": fit.pvalues,
        }


class _Pyfixest(_WithOwnInterval):
    @classmethod
    def recognises(cls, result: Any) -> bool:
        return all(callable(getattr(result, name, None)) for name in ("tidy", "coef", "se", "pvalue"))

    @cached_property
    def _table(self) -> Any:
        return self.fit.tidy(alpha=1 - self.question.level)

    def names(self) -> list[str]:
        if self._table.index.nlevels > 1:
            raise TypeError("it returned several fits of pyfixest; return one of them")
        return [str(name) for name in self._table.index]

    @property
    def has_converged(self) -> bool:
        return bool(getattr(self.fit, "convergence", True))

    @property
    def regressors(self) -> list[str]:
        """The terms, and the regressors that it has dropped as collinear, so that no other is taken for those."""
        return [*self.terms, *to_list(getattr(self.fit, "_collin_vars", None))]

    def columns(self) -> dict[str, Any]:
        table = self._table
        lower, upper = (table[name] for name in table.columns if name.endswith("%"))
        return {
            "estimate": table["Estimate"],
            "standard_error": table["Std. Error"],
            "lower": lower,
            "upper": upper,
            "p_value": table["Pr(>|t|)"],
        }


class _Lifelines(Fit):
    """Its intervals and tests are Wald's with the normal distribution, which follow from the standard errors."""

    @classmethod
    def recognises(cls, result: Any) -> bool:
        return hasattr(result, "print_summary") and "se(coef)" in getattr(result, "summary", ())

    @cached_property
    def _table(self) -> Any:
        return self.fit.summary

    def names(self) -> list[str]:
        """A covariate's name, with that of its parameter in front if several parameters have that covariate."""
        index = self._table.index
        if index.nlevels == 1:
            return [str(name) for name in index]
        counts = Counter(covariate for _, covariate in index)
        return [covariate if counts[covariate] == 1 else f"{parameter}:{covariate}" for parameter, covariate in index]

    def columns(self) -> dict[str, Any]:
        return {"estimate": self._table["coef"], "standard_error": self._table["se(coef)"]}


_KINDS: tuple[type[Fit], ...] = (_MixedModel, _Statsmodels, _Linearmodels, _Pyfixest, _Lifelines)


def fit_in(result: Any, question: Question) -> Fit | None:
    """The coefficients of a result, if it is a fitted model of one of Python's packages."""
    return next((kind(result, question) for kind in _KINDS if kind.recognises(result)), None)
