"""The numbers in what a function returns: a mapping, or a result of SciPy or statsmodels."""

import dataclasses
import re
from collections.abc import Sized
from typing import Any

import numpy as np

from bootstudy.components.options import to_list
from bootstudy.errors import comma_list, unknown
from bootstudy.methods.columns import MAX_OTHERS, OTHERS
from bootstudy.methods.user_methods import one_number

_SPELLINGS = {
    "estimate": "estimate est",
    "standard_error": "standard_error se stderr std_err std_error",
    "lower": "lower low conf_low ci_lower ci_low",
    "upper": "upper high conf_high ci_upper ci_high",
    "p_value": "p_value pvalue pval p_val",
    "rejected": "rejected reject",
    "df": "df",
}
_MEANINGS = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_MEANINGS["length"] = f"{OTHERS}.own_length"  # since mean_length is that of the intervals
_INTERVALS = ("ci", "conf_int", "interval", "confidence_interval")


def read_result(
    result: Any,
    lone: str,
    level: float,
    rows: int,
    term: str | None = None,
    *,
    knows_null_value: bool = True,
    tests_zero: bool = True,
) -> dict[str, float]:
    """The numbers in a result, by their names as columns. `TypeError` if it cannot be read.

    `lone` is the column that a single number stands for; True or False is a decision. `rows` is the size of the sample.

    A library's p-value is left out where it is not of the value to be tested, and the rest can stand in. A fit's is
    always of 0, and nobody knows of what another's is unless the function `knows_null_value`.
    """
    entries = _as_mapping(result, level, rows, term)
    if entries is None:
        entries = _lone_entry(result, lone)
    elif not tests_zero and not hasattr(result, "items"):
        is_fit = hasattr(result, "bse") or hasattr(result, "slope")
        if is_fit or (not knows_null_value and "ci" in entries):
            entries = {key: value for key, value in entries.items() if key not in ("p_value", "pvalue")}

    numbers: dict[str, float] = {}
    for key, value in entries.items():
        for name, number in _named_numbers(key, value):
            if name in numbers:
                raise TypeError(f"it gives {name.removeprefix(f'{OTHERS}.')} twice, the second time as {key}")
            numbers[name] = np.nan if number is None else one_number(f"`{key}`", number)
    if not 0 < len(numbers) <= MAX_OTHERS:
        raise TypeError(
            f"it gave {len(numbers)} numbers that can be read; return a mapping of 1 to {MAX_OTHERS} of them"
        )
    return numbers


def _lone_entry(result: Any, lone: str) -> dict[str, Any]:
    """A result without names, as a mapping. Where a p-value is expected, a whole number is a decision too."""
    if result is None or isinstance(result, tuple | list):
        returned = "nothing" if result is None else f"a {type(result).__name__}"
        raise TypeError(
            f"it returned {returned}; return a mapping "
            "that names its numbers, such as {'estimate': b, 'standard_error': s} or {'p_value': p}"
        )
    kinds_of_decision = "biu" if lone == "p_value" else "b"
    if np.asarray(result).dtype.kind in kinds_of_decision:
        return {"rejected": result}
    return {lone: result}


def _named_numbers(key: Any, value: Any) -> list[tuple[str, Any]]:
    """The columns that one entry fills, with their values: two for an interval, and none for a remark in words."""
    word = re.sub(r"\W", "_", str(key).lower())
    if word in _INTERVALS and np.size(value) == 2:
        lower, upper = np.ravel(value)
        return [("lower", lower), ("upper", upper)]
    if word in _MEANINGS:
        return [(_MEANINGS[word], value)]
    if isinstance(value, str):
        return []
    return [(f"{OTHERS}.{word}", value)]


def _as_mapping(result: Any, level: float, rows: int, term: str | None) -> dict[Any, Any] | None:
    """The named entries of a result, or None if it is of no kind that has any."""
    if hasattr(result, "params") and hasattr(result, "bse"):
        return _coefficient(result, level, term)
    if term is not None:
        raise TypeError("`term` is for a function that returns a fit of statsmodels")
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


def _parameter_names(fit: Any) -> list[str]:
    """A name for each of `params`. In a time series or a mixed model, `exog_names` names only some of them."""
    if np.ndim(fit.params) != 1:
        raise TypeError("the fit has a table of coefficients; return a mapping with the numbers of the one you want")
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


def _position_of_term(fit: Any, term: str | None) -> int:
    """Where a term stands in `params`. The default term is the only regressor beside the intercept."""
    names = _parameter_names(fit)
    if term is None:
        exogenous = getattr(getattr(fit, "model", None), "exog_names", None)
        regressors = [name for name in names if name in to_list(exogenous)] or names
        slopes = [name for name in regressors if name not in ("Intercept", "intercept", "const")] or regressors
        if len(slopes) > 1:
            raise TypeError(f"the fit has several coefficients; choose with `term` from {comma_list(names, 20)}")
        (term,) = slopes
    if term not in names:
        raise TypeError(unknown("term", term, names))
    if names.count(term) > 1:
        raise TypeError(f"the fit has several coefficients called {term}")
    return names.index(term)


def _coefficient(fit: Any, level: float, term: str | None) -> dict[str, Any]:
    """The numbers of one term in a fit of statsmodels."""
    position = _position_of_term(fit, term)
    if not _has_converged(fit):
        raise ArithmeticError("the fit did not converge")
    by_term = {"estimate": fit.params, "standard_error": fit.bse, "p_value": fit.pvalues, "ci": fit.conf_int(1 - level)}
    entries = {key: np.asarray(values)[position] for key, values in by_term.items()}
    df = getattr(fit, "df_resid_inference", None) or getattr(fit, "df_resid", None)
    if getattr(fit, "use_t", False):
        entries["df"] = df
    return entries


def _has_converged(fit: Any) -> bool:
    if not getattr(fit, "converged", True):
        return False
    optimizer_report = getattr(fit, "mle_retvals", None) or {}
    return bool(optimizer_report.get("converged", True))
