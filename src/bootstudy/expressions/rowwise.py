"""Arithmetic on the columns of many samples at once, such as `a*x + e` or `x - mean(x)`."""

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
    **{"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "ln": np.log, "log2": np.log2, "log10": np.log10},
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
_PRECEDENCE = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 3),
    "+": 4,
    "-": 4,
    "*": 5,
    "/": 5,
}
_PRECEDENCE |= {"negative": 6, "^": 7}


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
        """Columns broadcast to (samples, rows). The result is NaN wherever something that it needs is."""

        def evaluate(node: Tree) -> Any:
            if not isinstance(node, tuple):
                return columns[node] if isinstance(node, str) else np.full((1, 1), float(node))
            operation, operands = node[0], [*map(evaluate, node[1:])]
            if operation in _OF_COLUMNS:
                return _OF_COLUMNS[operation](np.broadcast_to(operands[0], (len(operands[0]), rows)))
            if operation in CONDITIONS:
                return np.where(np.isnan(operands[0]) | np.isnan(operands[1]), np.nan, CONDITIONS[operation](*operands))
            return _FUNCTIONS[operation](*operands)

        with np.errstate(all="ignore"):
            return np.asarray(evaluate(self.tree))

    def definition(self, *, defaults: bool = False) -> str:
        return _spelt(self.tree)


def _folded(tree: Tree, text: str) -> Tree:
    if not names_in(tree):
        return Decimal(repr(float(exact_value(tree, {}, text)) + 0.0))
    if isinstance(tree, tuple) and tree[0] == "if" and not names_in(tree[1]):
        return _folded(tree[2] if _folded(tree[1], text) else tree[3], text)
    return (tree[0], *(_folded(operand, text) for operand in tree[1:])) if isinstance(tree, tuple) else tree


def _spelt(tree: Tree, within: float = 0) -> str:
    """With brackets only where its precedence is below `within`."""
    if isinstance(tree, str):
        return tree
    if isinstance(tree, Decimal):
        text, own = repr(float(tree)).removesuffix(".0"), 6 if tree < 0 else 8
    elif tree[0] not in _PRECEDENCE:
        text, own = f"{tree[0]}({', '.join(map(_spelt, tree[1:]))})", 8
    elif (own := _PRECEDENCE[tree[0]]) == 6:
        text = f"-{_spelt(tree[1], 7)}"
    else:
        text = f"{_spelt(tree[1], own + (own in (3, 7)))} {tree[0]} {_spelt(tree[2], own + 1)}"
    return f"({text})" if own < within else text
