"""Expressions in single numbers, such as `2n/3` or `round(n^(1/3))`, computed in decimals to be floored exactly."""

import decimal
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Any

from bootstudy.expressions.functions import CONDITIONS, OF_DISTRIBUTIONS, OPERATORS
from bootstudy.expressions.syntax import Tokens, Tree, is_name, tokenize, tree_of

# Sixty digits, of which forty are trusted: 1000^(2/3) comes out as 99.99...97 and is put back on 100.
_WORKING = decimal.Context(prec=60, Emax=300, Emin=-300)
_TRUSTED = decimal.Context(prec=40)


def _in_floats(function: Callable[..., Any]) -> Callable[..., float]:
    """A function of floats as one of decimals."""

    def of_decimals(*arguments: Decimal) -> float:
        value = float(function(*map(float, arguments)))
        if not math.isfinite(value):
            raise decimal.InvalidOperation
        return value

    return of_decimals


_FUNCTIONS: dict[str, Callable[..., Any]] = OPERATORS | {
    "sqrt": lambda x: x.sqrt(),
    "exp": lambda x: x.exp(),
    "log": lambda x: x.ln(),
    "ln": lambda x: x.ln(),
    "log2": lambda x: x.ln() / Decimal(2).ln(),
    "log10": lambda x: x.log10(),
    "floor": lambda x: math.floor(_TRUSTED.plus(x)),
    "ceil": lambda x: math.ceil(_TRUSTED.plus(x)),
    "round": lambda x: math.floor(_TRUSTED.plus(x + Decimal("0.5"))),
    "min": min,
    "max": max,
    "logistic": lambda x: min(x, Decimal(0)).exp() / (1 + (-abs(x)).exp()),
    "pnorm": lambda x: math.erfc(-float(x) / math.sqrt(2)) / 2,
    **{name: _in_floats(function) for name, function in OF_DISTRIBUTIONS.items()},
}


@dataclass(frozen=True)
class Formula:
    """A parsed expression, by default in n. Two formulas are equal if they are spelt alike but for spaces and case.

    >>> Formula.parse("n^(2/3)").floor(1000)
    100
    """

    tokens: Tokens
    text: str = field(compare=False)

    @classmethod
    def parse(
        cls, text: str, names: Collection[str] = ("n",), *, of_columns: bool = False, calls_first: bool = False
    ) -> "Formula":
        """The expression in these names, or a `ValueError`. The flags are those of `tokenize`."""
        tokens = tokenize(text, names, of_columns=of_columns, calls_first=calls_first)
        tree_of(tokens, text)  # so that bad syntax is refused now
        return cls(tokens, text)

    def __call__(self, n: float, **others: float) -> float:
        return float(_value(self, n, *others.items()))

    def floor(self, n: int) -> int:
        """The value at n, rounded down exactly."""
        return math.floor(_value(self, n))

    @property
    def tree(self) -> Tree:
        return tree_of(self.tokens, self.text)

    @property
    def names(self) -> set[str]:
        return {token.strip("`") for token in self.tokens if is_name(token)}

    @property
    def uses_n(self) -> bool:
        return "n" in self.tokens

    def substitute(self, values: Mapping[str, "Formula"]) -> "Formula":
        """The formula as if these values had been typed in place of their names."""
        tokens: list[str] = []
        for token in self.tokens:
            replacement = values[token].tokens if token in values else (token,)
            needs_brackets = len(replacement) != 1 and len(self.tokens) != 1
            tokens += ("(", *replacement, ")") if needs_brackets else replacement
        return Formula(tuple(tokens), self.text)

    def definition(self, *, defaults: bool = False) -> str:
        """The spelling that identifies the formula, whatever spaces and letter case it was typed with."""
        return "".join(f" {token} " if token in ("and", "or") else token for token in self.tokens)


@lru_cache(maxsize=2**16)
def _value(formula: Formula, n: float, *others: tuple[str, float]) -> Decimal:
    where = f" at n = {n:.10g}" if formula.uses_n else ""
    return exact_value(formula.tree, {"n": n, **dict(others)}, formula.text, where)


def exact_value(tree: Tree, values: Mapping[str, float], text: str, where: str = "") -> Decimal:
    """The value of a tree to forty digits. If it has none, the `ValueError` quotes `text` and `where`."""

    def evaluate(node: Tree) -> Decimal:
        if isinstance(node, str):
            return Decimal(values[node])
        if isinstance(node, Decimal):
            return +node  # rounds it to the working precision, and raises if it is too large
        operation, *operands = node
        if operation == "if":  # the branch not taken need have no value
            condition, if_true, if_false = operands
            return evaluate(if_true if evaluate(condition) else if_false)
        if operation in CONDITIONS:
            left, right = (_TRUSTED.plus(evaluate(operand)) for operand in operands)
            return Decimal(CONDITIONS[operation](left, right))
        return Decimal(_FUNCTIONS[operation](*map(evaluate, operands)))

    try:
        with decimal.localcontext(_WORKING):
            value = evaluate(tree)
    except (decimal.Overflow, OverflowError):
        raise ValueError(f"{text!r} is too large{where}; the limit is 1e300") from None
    except ArithmeticError:
        value = Decimal("nan")
    if not value.is_finite():
        raise ValueError(f"{text!r} has no value{where}")
    return _TRUSTED.plus(value)
