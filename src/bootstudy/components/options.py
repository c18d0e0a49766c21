"""Types for options. A spec hands every value over as typed, and the option's type decides what it means."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from annotated_types import Ge, Gt, Le, Lt
from pydantic import AfterValidator, BeforeValidator, PlainValidator, WithJsonSchema

from bootstudy.components.formula import WORDS, Formula

MAX_RESAMPLES = 1_000_000

T = TypeVar("T")

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def to_real(value: Any) -> float:
    """A finite number, from a number or from text such as `95e-2`, `10_000` or `sqrt(8)`."""
    if isinstance(value, str) and value.strip() and set(re.findall(r"\b[a-z]\w*", value.lower())) <= {*WORDS}:
        if re.fullmatch(r"[-+]?[\d.]+(,\s*[\d.]+)+", value):
            raise ValueError(f"{value!r} has a comma; write numbers like 1000 and 0.95, and a list like [20, 50]")
        if value.endswith("%"):
            raise ValueError(f"{value!r} is a percentage; write a proportion such as 0.95")
        formula = Formula.parse(value)
        if not formula.uses_n:
            return formula(0)
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise ValueError(f"expected a number, such as 1000 or 0.5, not {describe(value)}")


def to_whole(value: Any) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    real = to_real(value)
    if not real.is_integer():
        raise ValueError(f"expected a whole number, such as {math.ceil(real)}, not {value}")
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,3}\.000", value):
        raise ValueError(f"{value!r} can be read in two ways; write {int(real)} or {int(real) * 1000}")
    return Formula.parse(value).floor(0) if isinstance(value, str) else int(real)


def to_flag(value: Any) -> bool:
    if str(value).lower() not in _FLAGS:
        raise ValueError(f"expected true or false, not {describe(value)}")
    return _FLAGS[str(value).lower()]


def to_formula(value: Any) -> Formula:
    if isinstance(value, Formula):
        return value
    return Formula.parse(value if isinstance(value, str) else f"{to_real(value):.15g}")


def to_list(value: Any) -> list[Any]:
    """Several values as a list, and one value as a list of one."""
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    if several and not hasattr(type(value), "model_fields") and getattr(value, "ndim", None) != 0:
        return [item.item() if isinstance(item, np.generic) else item for item in value]
    return [value]


def describe(value: Any) -> str:
    if value is None:
        return "an empty value"
    if isinstance(value, Mapping | list):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    return repr(value)[:80]


def _check_level(level: float) -> float:
    if 1 < level < 100:
        raise ValueError(f"write {level / 100:.10g}, not the percentage {level:g}")
    if not 0 < level < 1:
        raise ValueError(f"expected a proportion between 0 and 1, such as 0.95, not {level:g}")
    return level


def _lower_case(value: Any) -> Any:
    return value.lower().replace("-", "_") if isinstance(value, str) else value


# Bounds are not given by `Field`: older pydantic lets one option's default leak through it to the next.
Real = Annotated[float, BeforeValidator(to_real)]
Whole = Annotated[int, BeforeValidator(to_whole)]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Positive = Annotated[Real, Gt(0)]
Share = Annotated[Real, Gt(0), Lt(1)]
Level = Annotated[Real, AfterValidator(_check_level)]
Resamples = Annotated[Whole, Ge(2), Le(MAX_RESAMPLES)]
Arithmetic = Annotated[Formula, PlainValidator(to_formula), WithJsonSchema({"type": ["string", "number"]})]
Choice = Annotated[T, BeforeValidator(_lower_case)]
Several = Annotated[tuple[T, ...], BeforeValidator(to_list)]
