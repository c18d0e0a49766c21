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
    untold: bool = False,
    tests_zero: bool = True,
) -> dict[str, float]:
    """By their names as columns. `lone` is what a single number stands for; True or False is a decision.

    A library's p-value is left out where it is not of the value to be tested, and the rest can stand in. A fit's is
    always of 0, and nobody knows of what another's is if the function was left `untold` of that value.
    """
    given = _as_mapping(result, level, rows, term)
    if given and not tests_zero and not hasattr(result, "items"):
        is_fit = hasattr(result, "bse") or hasattr(result, "slope")
        if is_fit or (untold and "ci" in given):
            given = {key: value for key, value in given.items() if key not in ("p_value", "pvalue")}
    if given is None:
        if isinstance(result, tuple | list) or result is None:
            raise TypeError(
                f"it returned {'nothing' if result is None else 'a ' + type(result).__name__}; return a mapping "
                "that names its numbers, such as {'estimate': b, 'standard_error': s} or {'p_value': p}"
            )
        given = {"rejected" if np.asarray(result).dtype.kind in ("biu" if lone == "p_value" else "b") else lone: result}
    found: dict[str, float] = {}
    for key, value in given.items():
        word = re.sub(r"\W", "_", str(key).lower())
        if word in _INTERVALS and np.size(value) == 2:
            pairs = list(zip(("lower", "upper"), np.ravel(value), strict=True))
        else:
            pairs = (
                []
                if isinstance(value, str) and word not in _MEANINGS
                else [(_MEANINGS.get(word, f"{OTHERS}.{word}"), value)]
            )
        for name, number in pairs:
            if name in found:
                raise TypeError(f"it gives {name.removeprefix(f'{OTHERS}.')} twice, the second time as {key}")
            found[name] = np.nan if number is None else one_number(f"`{key}`", number)
    if not 0 < len(found) <= MAX_OTHERS:
        raise TypeError(f"it gave {len(found)} numbers that can be read; return a mapping of 1 to {MAX_OTHERS} of them")
    return found


def _as_mapping(result: Any, level: float, rows: int, term: str | None) -> dict[Any, Any] | None:
    if hasattr(result, "params") and hasattr(result, "bse"):
        return _coefficient(result, level, term)
    if term is not None:
        raise TypeError("`term` is for a function that returns a fit of statsmodels")
    if hasattr(result, "items"):
        return dict(result.items())
    if hasattr(result, "effect") and getattr(result, "sd", None) is not None:  # statsmodels' test of a contrast
        own = {"estimate": result.effect, "standard_error": result.sd, "p_value": result.pvalue}
        own |= {"df": result.df_denom} if result.distribution == "t" else {}
        return own | {"ci": result.conf_int(alpha=1 - level)}
    if hasattr(result, "slope") and hasattr(result, "stderr"):  # SciPy's linregress
        own = {"estimate": result.slope, "standard_error": result.stderr, "p_value": result.pvalue}
        return own | {"df": _freedom_of_line(result, rows)}
    if type(result).__module__.partition(".")[0] in ("scipy", "statsmodels"):
        return _attributes(result, level)
    if dataclasses.is_dataclass(result) or hasattr(result, "_asdict") or type(result).__name__ == "SimpleNamespace":
        return dict(result._asdict() if hasattr(result, "_asdict") else vars(result))
    return None


def _attributes(result: Any, level: float) -> dict[str, Any]:
    names = ("pvalue", "df", "standard_error", "low", "high", "statistic")
    found: dict[str, Any] = {name: getattr(result, name, None) for name in names}
    own = {name: x for name, x in found.items() if x is not None and (np.size(x) == 1 or name == "pvalue")}
    if interval := getattr(result, "confidence_interval", None) or getattr(result, "proportion_ci", None):
        own["ci"] = tuple(interval(level) if callable(interval) else interval)
    return own


def _freedom_of_line(result: Any, rows: int) -> float:
    """linregress does not say how many points it had. That shows in t and r, unless r is 0, 1 or -1."""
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
    position = _position_of_term(fit, term)
    if not getattr(fit, "converged", True) or not (getattr(fit, "mle_retvals", None) or {}).get("converged", True):
        raise ArithmeticError("the fit did not converge")
    parts = {"estimate": fit.params, "standard_error": fit.bse, "p_value": fit.pvalues, "ci": fit.conf_int(1 - level)}
    own = {key: np.asarray(values)[position] for key, values in parts.items()}
    df = getattr(fit, "df_resid_inference", None) or getattr(fit, "df_resid", None)
    return own | ({"df": df} if getattr(fit, "use_t", False) else {})
