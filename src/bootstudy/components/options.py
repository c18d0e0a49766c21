"""Types for options. A spec hands every value over as typed, and the option's type decides what it means."""

import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Annotated, Any, TypeVar

import numpy as np
from annotated_types import Ge, Gt, Le, Lt
from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationInfo, WithJsonSchema

from bootstudy.expressions.formula import Formula
from bootstudy.expressions.scope import Scope, scope_in
from bootstudy.expressions.syntax import WORDS, words_in

MAX_RESAMPLES = 1_000_000

T = TypeVar("T")

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def to_real(value: Any, scope: Scope | None = None, example: str = "1000 or 0.5") -> float:
    """A finite number, from a number or from text such as `95e-2`, `10_000`, `sqrt(8)` or `2 delta`."""
    scope = scope or Scope()
    is_text = isinstance(value, str) and value.strip()
    if is_text and (scope.factors or scope.columns or _is_expression(value)):
        if re.fullmatch(r"[-+]?[\d.]+(,\s*[\d.]+)+", value):
            raise ValueError(f"{value!r} has a comma; write numbers like 1000 and 0.95, and a list like [20, 50]")
        if value.endswith("%"):
            raise ValueError(f"{value!r} is a percentage; write a proportion such as 0.95")
        formula = scope.formula(value, free=())
        if not formula.names:
            return formula(0)
        if scope.has_column_in(value):
            raise ValueError(
                f"{value!r} differs from row to row, which this option cannot; use `shift` and `times`, or if(c, a, b)"
            )
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise ValueError(f"expected a number, such as {example}, not {describe(value)}")


def _is_expression(text: str) -> bool:
    """Whether a text has only known words, or signs that show it to be an expression with a mistake."""
    return words_in(text) <= {*WORDS} or re.search(r"[(+*/^]| - ", text) is not None


def to_whole(value: Any, scope: Scope | None = None) -> int:
    """A whole number, from anything that `to_real` reads."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    real = to_real(value, scope)
    if not real.is_integer():
        raise ValueError(f"expected a whole number, such as {math.ceil(real)}, not {value}")
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,3}\.000", value):
        raise ValueError(f"{value!r} can be read in two ways; write {int(real)} or {int(real) * 1000}")
    if isinstance(value, str):  # in decimals, since a float loses the last digits of a long number
        return (scope or Scope()).formula(value, free=()).floor(0)
    return int(real)


def to_flag(value: Any) -> bool:
    """True or false, from any of YAML's words for them."""
    word = str(value).lower()
    if word not in _FLAGS:
        raise ValueError(f"expected true or false, not {describe(value)}")
    return _FLAGS[word]


def to_formula(value: Any, scope: Scope | None = None, free: tuple[str, ...] = ("n",)) -> Formula:
    """A formula in the `free` names, from an expression or a number."""
    if isinstance(value, Formula):
        return value
    text = value if isinstance(value, str) else f"{to_real(value):.15g}"
    return (scope or Scope()).formula(text, free)


def may_be_expression(text: str) -> bool:
    """Where either may stand, whether this is an expression in n and not the name of a rule."""
    is_word = re.fullmatch(r"[a-z][\w-]*", text, re.IGNORECASE)
    is_difference = re.match(r"n-\d", text, re.IGNORECASE) is not None  # n-1 looks like a word with a hyphen
    return not is_word or is_difference or text.lower() in WORDS


def to_list(value: Any) -> list[Any]:
    """Several values as a list, and one value as a list of one."""
    if not _holds_several(value):
        return [value]
    return [item.item() if isinstance(item, np.generic) else item for item in value]


def _holds_several(value: Any) -> bool:
    """Whether a value is a collection. A text, a mapping, a pydantic model and a 0-d array are each one value."""
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping):
        return False
    return not hasattr(type(value), "model_fields") and getattr(value, "ndim", None) != 0


def describe(value: Any) -> str:
    """A few words for a value that a message refuses."""
    if value is None:
        return "an empty value"
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list):
        return "a list"
    return repr(value)[:80]


def in_scope(convert: Callable[[Any, Scope], T]) -> Callable[[Any, ValidationInfo], T]:
    """A validator that knows the factors of the cell."""
    return lambda value, info: convert(value, scope_in(info.context))


def _check_level(level: float) -> float:
    if 1 < level < 100:
        raise ValueError(f"write {level / 100:.10g}, not the percentage {level:g}")
    if not 0 < level < 1:
        raise ValueError(f"expected a proportion between 0 and 1, such as 0.95, not {level:g}")
    return level


def _to_name(value: Any) -> str:
    if not isinstance(value, str | numbers.Integral) or not str(value).strip():
        raise ValueError(f"expected the name of a column, not {describe(value)}")
    return str(value).strip()


def _lower_case(value: Any) -> Any:
    return value.lower().replace("-", "_") if isinstance(value, str) else value


# Bounds are not given by `Field`: older pydantic lets one option's default leak through it to the next.
Real = Annotated[float, BeforeValidator(in_scope(to_real))]
Whole = Annotated[int, BeforeValidator(in_scope(to_whole))]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Positive = Annotated[Real, Gt(0)]
NotNegative = Annotated[Real, Ge(0)]
Share = Annotated[float, BeforeValidator(in_scope(partial(to_real, example="0.05"))), Gt(0), Lt(1)]
Level = Annotated[float, BeforeValidator(in_scope(partial(to_real, example="0.95"))), AfterValidator(_check_level)]
Resamples = Annotated[Whole, Ge(2), Le(MAX_RESAMPLES)]
Expression = Annotated[Formula, PlainValidator(in_scope(to_formula)), WithJsonSchema({"type": ["string", "number"]})]
Name = Annotated[str, BeforeValidator(_to_name)]
Choice = Annotated[T, BeforeValidator(_lower_case)]
Several = Annotated[tuple[T, ...], BeforeValidator(to_list)]
