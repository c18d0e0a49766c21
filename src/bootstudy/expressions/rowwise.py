"""Expressions in the columns of many samples at once, such as `a*x + e` or `x - mean(x)`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from bootstudy.expressions.formula import CONDITIONS, OPERATORS, Formula, exact_value
from bootstudy.expressions.syntax import Tree, names_in
from bootstudy.numerics.arrays import Array

_FUNCTIONS: dict[str, Callable[..., Any]] = OPERATORS | {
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
    "logistic": special.expit,
    "pnorm": special.ndtr,
    "if": lambda condition, a, b: np.where(np.isnan(condition), np.nan, np.where(condition != 0, a, b)),
}
_OF_COLUMNS: dict[str, Callable[[Array], Array]] = {
    "mean": lambda x: x.mean(axis=-1, keepdims=True),
    "sd": lambda x: x.std(axis=-1, keepdims=True, ddof=1),
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PRECEDENCE = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(_COMPARISONS, 3),
    "+": 4,
    "-": 4,
    "*": 5,
    "/": 5,
    "negative": 6,
    "^": 7,
}
_ATOM = 8  # the precedence of a name, a call, or a number without a sign


@dataclass(frozen=True)
class RowFormula:
    """A formula with its constant parts worked out, so that `a*x` at a = -1/2 is the same as `-0.5x`.

    >>> RowFormula.of(Formula.parse("-(1/2)x + (x - 1)^2", ["x"])).definition()
    '-0.5 * x + (x - 1) ^ 2'
    """

    tree: Tree
    text: str = field(compare=False)

    @classmethod
    def of(cls, formula: Formula) -> "RowFormula":
        return cls(_folded(formula.tree, formula.text), formula.text)

    @property
    def names(self) -> set[str]:
        return names_in(self.tree)

    def __call__(self, columns: Mapping[str, Array], rows: int) -> Array:
        """The values, from columns that broadcast to (samples, rows). They are NaN wherever a needed value is."""

        def evaluate(node: Tree) -> Any:
            if isinstance(node, str):
                return columns[node]
            if isinstance(node, Decimal):
                return np.full((1, 1), float(node))
            operation = node[0]
            operands = [evaluate(operand) for operand in node[1:]]
            if operation in _OF_COLUMNS:
                (column,) = operands
                return _OF_COLUMNS[operation](np.broadcast_to(column, (len(column), rows)))
            if operation in CONDITIONS:
                left, right = operands
                return np.where(np.isnan(left) | np.isnan(right), np.nan, CONDITIONS[operation](left, right))
            return _FUNCTIONS[operation](*operands)

        with np.errstate(all="ignore"):
            return np.asarray(evaluate(self.tree))

    def definition(self, *, defaults: bool = False) -> str:
        """The spelling that identifies the formula, with no more brackets than it needs."""
        return _spelt(self.tree)


def _folded(tree: Tree, text: str) -> Tree:
    """The tree with a number in place of each constant part. `text` is quoted if one of them has no value."""
    if not names_in(tree):
        value = float(exact_value(tree, {}, text)) + 0.0  # the sum turns -0.0 into 0.0
        return Decimal(repr(value))
    if not isinstance(tree, tuple):
        return tree
    operation, *operands = tree
    if operation == "if" and not names_in(operands[0]):
        condition, if_true, if_false = operands
        return _folded(if_true if _folded(condition, text) else if_false, text)
    return (operation, *(_folded(operand, text) for operand in operands))


def _spelt(tree: Tree, least_precedence: int = 0) -> str:
    """The tree as text, in brackets if its precedence is below `least_precedence`."""
    text, precedence = _text_and_precedence(tree)
    return f"({text})" if precedence < least_precedence else text


def _text_and_precedence(tree: Tree) -> tuple[str, int]:
    if isinstance(tree, str):
        return tree, _ATOM
    if isinstance(tree, Decimal):
        precedence = _PRECEDENCE["negative"] if tree < 0 else _ATOM
        return repr(float(tree)).removesuffix(".0"), precedence
    operation, *operands = tree
    if operation not in _PRECEDENCE:
        return f"{operation}({', '.join(map(_spelt, operands))})", _ATOM
    precedence = _PRECEDENCE[operation]
    if operation == "negative":
        return f"-{_spelt(operands[0], precedence + 1)}", precedence
    groups_to_the_left = operation != "^" and operation not in _COMPARISONS
    left = _spelt(operands[0], precedence if groups_to_the_left else precedence + 1)
    right = _spelt(operands[1], precedence + 1)
    return f"{left} {operation} {right}", precedence
