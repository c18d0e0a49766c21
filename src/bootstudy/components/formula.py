"""Arithmetic in n, such as `2n/3` or `round(n^(1/3))`, evaluated without `eval` and floored exactly."""

import ast
import decimal
import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Any

from bootstudy.errors import unknown

MAX_LENGTH = 200

_TOKEN = re.compile(r"(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z][a-z0-9]*|\*\*|\S", re.ASCII)
# Sixty digits, of which forty are trusted: 1000^(2/3) comes out as 99.99...97 and is put back on 100.
_WORKING = decimal.Context(prec=60, Emax=300, Emin=-300)
_TRUSTED = decimal.Context(prec=40)

_OPERATORS: dict[type[ast.operator], Callable[[Decimal, Decimal], Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": lambda x: x.sqrt(),
    "exp": lambda x: x.exp(),
    "log": lambda x: x.ln(),
    "ln": lambda x: x.ln(),
    "log2": lambda x: x.ln() / Decimal(2).ln(),
    "log10": lambda x: x.log10(),
    "floor": lambda x: math.floor(_TRUSTED.plus(x)),
    "ceil": lambda x: math.ceil(_TRUSTED.plus(x)),
    "round": lambda x: math.floor(_TRUSTED.plus(x + Decimal("0.5"))),
    "min": lambda x, y, *more: min(x, y, *more),
    "max": lambda x, y, *more: max(x, y, *more),
}
WORDS = ("n", *_FUNCTIONS)


@dataclass(frozen=True)
class Formula:
    """A parsed expression in n. Two formulas are equal if they are spelt alike but for spaces and case.

    >>> Formula.parse("n^(2/3)").floor(1000)
    100
    """

    source: str
    text: str = field(compare=False)

    @classmethod
    def parse(cls, text: str) -> "Formula":
        if len(text) > MAX_LENGTH:
            raise ValueError(f"arithmetic is limited to {MAX_LENGTH} characters")
        if text.count("(") != text.count(")"):
            raise ValueError(
                f"{text!r} has unbalanced brackets. Inside [ ] or {{ }} YAML splits at every comma, "
                'so quote the expression, as in ["max(2, n/10)"]'
            )
        power = re.search(r"(?:\^|\*\*)\s*([1-9])\s*/\s*([1-9])(?![\d.])", text)
        if power and power[1] < power[2]:
            a, b = power.groups()
            raise ValueError(f"{text!r} divides the power by {b}; for a fractional power write ^({a}/{b})")
        formula = cls(_to_python(text), text)
        formula._tree()
        return formula

    def __call__(self, n: float) -> float:
        return float(_value(self, n))

    def floor(self, n: int) -> int:
        return math.floor(_value(self, n))

    @property
    def uses_n(self) -> bool:
        return "n" in self.source.split()

    def _tree(self) -> ast.expr:
        try:
            return ast.parse(self.source, mode="eval").body
        except SyntaxError:
            raise _not_arithmetic(self.text) from None


def _not_arithmetic(text: str) -> ValueError:
    return ValueError(f"{text!r} is not arithmetic; write it like 2n/3, n^0.5 or round(n^(1/3))")


def _to_python(text: str) -> str:
    """Spell the expression in Python's syntax, with numbers quoted so that they stay decimal."""
    tokens = ["**" if token == "^" else token for token in _TOKEN.findall(text.lower())]
    parts: list[str] = []
    for token in tokens:
        is_number = re.match(r"\.?[0-9]", token) is not None
        if is_number and re.match(r"0[0-9_]", token):
            raise ValueError(
                f"{token!r} starts with a zero; drop leading zeros, and write a thousand as 1000, not 1,000"
            )
        if token[0].isalpha() and token not in WORDS:
            raise ValueError(f"in {text!r}: {unknown('word', token, WORDS)}")
        if not (is_number or token in WORDS or token in ("**", *"+-*/(),")):
            raise _not_arithmetic(text)
        follows_value = bool(parts) and (parts[-1] in ("n", ")") or parts[-1][0] == "'")
        if follows_value and is_number:
            raise _not_arithmetic(text)
        if follows_value and (token in WORDS or token == "("):
            if len(parts) > 1 and parts[-2] in ("/", "**"):
                raise ValueError(f"{text!r} can be read in two ways; add brackets or a *")
            parts.append("*")
        parts.append(repr(token.replace("_", "")) if is_number else token)
    return " ".join(parts)


@lru_cache(maxsize=2**16)
def _value(formula: Formula, n: float) -> Decimal:
    def evaluate(node: ast.expr) -> Decimal:
        match node:
            case ast.Constant(str(digits)):
                return +Decimal(digits)
            case ast.Name("n"):
                return Decimal(n)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return -evaluate(operand) if isinstance(sign, ast.USub) else evaluate(operand)
            case ast.BinOp(left, operation, right) if type(operation) in _OPERATORS:
                return _OPERATORS[type(operation)](evaluate(left), evaluate(right))
            case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS:
                return Decimal(_FUNCTIONS[name](*map(evaluate, arguments)))
        raise _not_arithmetic(formula.text)

    where = f" at n = {n:.10g}" if formula.uses_n else ""
    try:
        with decimal.localcontext(_WORKING):
            value = evaluate(formula._tree())
    except (decimal.Overflow, OverflowError):
        raise ValueError(f"{formula.text!r} is too large{where}; the limit is 1e300") from None
    except ArithmeticError:
        value = Decimal("nan")
    except TypeError:
        raise ValueError(f"a function in {formula.text!r} has the wrong number of arguments") from None
    if not value.is_finite():
        raise ValueError(f"{formula.text!r} has no value{where}")
    return _TRUSTED.plus(value)
