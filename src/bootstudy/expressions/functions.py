"""What the operations of an expression do to arrays."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from bootstudy.numerics.arrays import Array, Number

Function = Callable[..., Any]


def _special() -> Any:
    """SciPy's special functions. They are slow to load, and showing results seldom needs them."""
    from scipy import special

    return special


def _quantile_of_t(p: Number, df: Number) -> Array:
    at_ends = np.where(np.equal(p, 0), -np.inf, np.inf)  # which older versions of SciPy get wrong
    is_end = (np.equal(p, 0) | np.equal(p, 1)) & np.greater(df, 0)
    return np.where(is_end, at_ends, _special().stdtrit(df, p))


def _quantile_of_chi_square(p: Number, df: Number) -> Array:
    return np.asarray(2 * _special().gammaincinv(np.divide(df, 2), p))


# These three tables serve single numbers too.
OPERATORS: dict[str, Function] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negative": operator.neg,
    "abs": abs,
}
CONDITIONS: dict[str, Function] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": lambda x, y: (x != 0) & (y != 0),
    "or": lambda x, y: (x != 0) | (y != 0),
}
OF_DISTRIBUTIONS: dict[str, Function] = {
    "qnorm": lambda p: _special().ndtri(p),
    "pt": lambda x, df: _special().stdtr(df, x),
    "qt": _quantile_of_t,
    "qchisq": _quantile_of_chi_square,
}


def _unless_missing(condition: Function) -> Function:
    """The condition as 0 or 1, and NaN where either side is."""
    return lambda left, right: np.where(np.isnan(left) | np.isnan(right), np.nan, condition(left, right))


# The operations that act on each row by itself.
BY_ROW: dict[str, Function] = {
    **OPERATORS,
    **OF_DISTRIBUTIONS,
    **{sign: _unless_missing(condition) for sign, condition in CONDITIONS.items()},
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "log2": np.log2,
    "log10": np.log10,
    # 0.29 * 100 is 28.999999999999996, which must be rounded down to 29.
    "floor": lambda x: np.floor(x + 1e-14 * abs(x)),
    "ceil": lambda x: np.ceil(x - 1e-14 * abs(x)),
    "round": lambda x: np.floor(x + 0.5 + 1e-14 * abs(x)),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "logistic": lambda x: _special().expit(x),
    "pnorm": lambda x: _special().ndtr(x),
    "if": lambda condition, a, b: np.where(np.isnan(condition), np.nan, np.where(condition != 0, a, b)),
}


def between(lower: Number, upper: Number, share: Number) -> Array:
    """The point that lies this share of the way from one order statistic to the next. Either may be infinite."""
    with np.errstate(invalid="ignore"):
        mixed = (1 - share) * lower + share * upper
    return np.where(np.equal(share, 0) | np.equal(lower, upper), lower, mixed)


def _at_position(x: Array, position: Array) -> Array:
    """The (samples, 1) order statistics of (samples, rows) values. A position counts from 0, and may be a fraction."""
    ordered = np.sort(x, axis=-1)
    last = x.shape[-1] - 1
    exists = (position >= 0) & (position <= last)
    position = np.where(exists, position, 0)
    below = np.floor(position).astype(int)
    lower = np.take_along_axis(ordered, below, axis=-1)
    upper = np.take_along_axis(ordered, np.minimum(below + 1, last), axis=-1)
    has_missing = np.isnan(ordered[:, -1:])  # sorting puts them last
    return np.where(exists & ~has_missing, between(lower, upper, position - below), np.nan)


def _variance(x: Array) -> Array:
    if x.shape[-1] < 2:
        return np.full((len(x), 1), np.nan)
    return np.asarray(x.var(axis=-1, keepdims=True, ddof=1))


# The reductions. Each takes (samples, rows) values to (samples, 1). The quantile is that of R and NumPy by default.
OVER_ROWS: dict[str, Function] = {
    "mean": lambda x: x.mean(axis=-1, keepdims=True),
    "sd": lambda x: np.sqrt(_variance(x)),
    "var": _variance,
    "median": lambda x: _at_position(x, np.full((1, 1), (x.shape[-1] - 1) / 2)),
    "quantile": lambda x, p: _at_position(x, p * (x.shape[-1] - 1)),
    "smallest": lambda x, k: _at_position(x, np.where(k % 1 == 0, k - 1, np.nan)),
}
