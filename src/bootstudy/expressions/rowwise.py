"""Expressions in the columns of many samples at once, such as `a*x + e` or `x - mean(x)`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from bootstudy.expressions.formula import Formula, exact_value
from bootstudy.expressions.functions import BY_ROW, OVER_ROWS, Function
from bootstudy.expressions.syntax import Tree, names_in, names_read_by_row, refuse_too_large
from bootstudy.numerics.arrays import Array

# The columns that each bare name stands for, such as z for z1 and z2.
Vectors = Mapping[str, Sequence[str]]
# Where samples of different lengths lie end to end in one row, the columns have their lengths under this name.
SAMPLE_LENGTHS = "sample lengths"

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
    def of(cls, formula: Formula, vectors: Vectors | None = None) -> "RowFormula":
        """The formula, with each `dot` of one of the `vectors` written out."""
        tree = _written_out(formula.tree, vectors or {}, formula.text)
        refuse_too_large(tree, formula.text)
        return cls(_folded(tree, formula.text), formula.text)

    @property
    def names(self) -> set[str]:
        return names_in(self.tree)

    def __call__(self, columns: Mapping[str, Array], rows: int) -> Array:
        """The values, from columns that broadcast to (samples, rows). They are NaN wherever a needed value is."""
        return evaluate(self.tree, columns, rows)

    def require_one_number(self, single_numbers: Collection[str] = ()) -> None:
        """Raise `ValueError` unless every name but the `single_numbers` stands inside a reduction."""
        loose = sorted(names_read_by_row(self.tree).difference(single_numbers))
        if loose:
            raise ValueError(
                f"{self.text!r} does not reduce to one number, since {loose[0]} has many values; put it inside "
                f"mean, sd, var, median, quantile or smallest, as in mean({loose[0]})"
            )

    def definition(self, *, defaults: bool = False) -> str:
        """The spelling that identifies the formula, with no more brackets than it needs."""
        return _spelt(self.tree)


def evaluate(tree: Tree, columns: Mapping[str, Any], rows: int, by_row: Mapping[str, Function] = BY_ROW) -> Array:
    """The value of a tree. Its columns broadcast to (samples, rows), and `by_row` has its other operations."""

    def value_of(node: Tree) -> Any:
        if isinstance(node, str):
            return columns[node]
        if isinstance(node, Decimal):
            return np.full((1, 1), float(node))
        operation = node[0]
        operands = [value_of(operand) for operand in node[1:]]
        if operation not in OVER_ROWS:
            return by_row[operation](*operands)
        values, *settings = operands
        values = np.broadcast_to(values, (len(values), rows))
        if SAMPLE_LENGTHS in columns:
            return _reduced_by_sample(OVER_ROWS[operation], values, settings, columns[SAMPLE_LENGTHS])
        return OVER_ROWS[operation](values, *settings)

    with np.errstate(all="ignore"):
        return np.asarray(value_of(tree))


def _reduced_by_sample(reduction: Function, values: Array, settings: list[Array], lengths: Array) -> Array:
    """For samples that lie end to end in (1, rows) values, the reduction of each sample in all of its rows."""
    starts = np.cumsum(lengths) - lengths
    reduced = np.empty(len(lengths))
    for length in np.unique(lengths):
        has_length = lengths == length
        rows = starts[has_length, None] + np.arange(length)
        of_samples = [np.broadcast_to(setting, values.shape)[0, rows[:, :1]] for setting in settings]
        reduced[has_length] = reduction(values[0, rows], *of_samples)[:, 0]
    return np.repeat(reduced, lengths)[None]


def _written_out(tree: Tree, vectors: Vectors, text: str) -> Tree:
    """The tree with a sum of products in place of each `dot`. Nowhere else may a bare name stand for columns."""
    if isinstance(tree, str) and tree in vectors:
        first = vectors[tree][0]
        raise ValueError(
            f"in {text!r}, {tree} stands for several columns; name one, such as {first}, or write dot({tree}, 1, 0.5)"
        )
    if not isinstance(tree, tuple):
        return tree
    operation, first, *others = tree
    others = [_written_out(operand, vectors, text) for operand in others]
    if operation != "dot":
        return (operation, _written_out(first, vectors, text), *others)
    if not isinstance(first, str) or first not in vectors:
        raise ValueError(f"in {text!r}, dot must begin with a name that stands for several columns, as `count` gives")
    weighted_sum = _weighted_sum(vectors[first], [_folded(weight, text) for weight in others], text)
    refuse_too_large(weighted_sum, text)
    return weighted_sum


def _weighted_sum(columns: Sequence[str], weights: list[Tree], text: str) -> Tree:
    """The sum of the columns times their weights. The last weight serves all the remaining columns."""
    if any(weight != 0 for weight in weights[len(columns) :]):
        raise ValueError(f"in {text!r}, dot has {len(weights)} weights, but the columns end at {columns[-1]}")
    repeated = weights + weights[-1:] * (len(columns) - len(weights))
    products: list[Tree] = [
        ("*", weight, column) for weight, column in zip(repeated, columns, strict=False) if weight != 0
    ]
    return _sum_of(products) if products else Decimal(0)


def _sum_of(terms: list[Tree]) -> Tree:
    """The sum, taken in halves so that the tree stays shallow."""
    if len(terms) == 1:
        return terms[0]
    half = (len(terms) + 1) // 2
    return "+", _sum_of(terms[:half]), _sum_of(terms[half:])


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
    operands = [_folded(operand, text) for operand in operands]
    if operation in ("quantile", "smallest"):
        _check_setting(operation, operands[1], text)
    return (operation, *operands)


def _check_setting(reduction: str, setting: Tree, text: str) -> None:
    """Refuse a p of `quantile`, or a k of `smallest`, that can never be right."""
    if names_in(setting) - {"rows"}:
        raise ValueError(f"in {text!r}, the second argument of {reduction} must be a number, and cannot use a column")
    if not isinstance(setting, Decimal):
        return
    if reduction == "quantile" and not 0 <= setting <= 1:
        raise ValueError(f"in {text!r}, quantile needs a probability from 0 to 1, not {float(setting):g}")
    if reduction == "smallest" and (setting < 1 or not float(setting).is_integer()):
        raise ValueError(f"in {text!r}, smallest needs a whole number of at least 1, not {float(setting):g}")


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
