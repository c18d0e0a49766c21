"""What all measures of one's own have in common: their columns, and what their expression says of them."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from bootstudy.expressions.functions import CONDITIONS
from bootstudy.expressions.rowwise import RowFormula, evaluate
from bootstudy.expressions.syntax import REDUCTIONS, Tree, has_reduction
from bootstudy.methods.columns import TRUTH
from bootstudy.methods.measure import Measure, Successes
from bootstudy.numerics.arrays import Array

# For the columns that are on the scale of the statistic, the measure that shows whether a few values dominate them.
_GAUGES = {"estimate": "empirical_se", "standard_error": "mean_se", "lower": "mean_length", "upper": "mean_length"}


class OwnMeasure(Measure):
    """An expression in the outcomes of one method in one cell. Its names are stored columns, and `truth`."""

    label: str
    formula: RowFormula

    @property
    def name(self) -> str:
        return self.label

    @property
    def in_words(self) -> str:
        return self.label.replace("_", " ")

    @property
    def explanation(self) -> str:
        return f"`{self.formula.text}`, over the replications."

    @property
    def needs(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(sorted(name for name in self.formula.names if name != TRUTH and not name.endswith("(")))

    @property
    def needs_truth(self) -> bool:  # type: ignore[override]
        return TRUTH in self.formula.names

    @property
    def is_proportion(self) -> bool:  # type: ignore[override]
        match self.formula.tree:
            case ("mean", "rejected"):
                return True
            case ("mean", (operation, *_) as condition):
                return operation in CONDITIONS and not has_reduction(condition)
        return False

    @property
    def power(self) -> int:  # type: ignore[override]
        return math.ceil(max(_averaged_degree(self.formula.tree, column) for column in _GAUGES))

    @property
    def gauges(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(gauge for column, gauge in _GAUGES.items() if _averaged_degree(self.formula.tree, column) >= 1)

    def among(self, s: Successes) -> Successes:
        """The replications that have all its columns. An analysis need not always give its other numbers."""
        has_all = np.ones(len(s), bool)
        for name in self.needs:
            has_all &= ~np.isnan(s[name])
        return s if has_all.all() else s.select(has_all)

    def columns_of(self, s: Successes) -> dict[str, Array]:
        """What its names stand for: (1, replications) values, or (1, 1) for a true value that they all share."""
        columns = {name: s[name].astype(float, copy=False)[None] for name in self.needs}
        return columns | {TRUTH: np.reshape(s.truth, (1, -1))}

    def values_of(self, tree: Tree, s: Successes) -> Array:
        """The value in each replication of a part of its expression that has no reduction."""
        return np.broadcast_to(evaluate(tree, self.columns_of(s), len(s))[0], len(s))


def reductions_in(tree: Tree) -> Iterator[tuple[Tree, ...]]:
    """The reductions of a tree, each after those inside it."""
    if isinstance(tree, tuple):
        for operand in tree[1:]:
            yield from reductions_in(operand)
        if tree[0] in REDUCTIONS:
            yield tree


def replaced(tree: Tree, new_names: Mapping[Any, str]) -> Tree:
    """The tree with a new name in place of each of these parts, which may be names or whole reductions."""
    if tree in new_names:
        return new_names[tree]
    if isinstance(tree, tuple):
        return tree[0], *(replaced(operand, new_names) for operand in tree[1:])
    return tree


def _averaged_degree(tree: Tree, column: str) -> float:
    """The highest power of a column that the tree averages."""
    powers = {"mean": 1, "sd": 2, "var": 2}
    degrees = [powers.get(str(name), 0) * _degree(values, column) for name, values, *_ in reductions_in(tree)]
    return max([0, *degrees])


def _degree(tree: Tree, column: str) -> float:
    """The power with which a tree grows in one huge value of a column, or 0 if that is not plain.

    A quotient of two outcomes, such as a t statistic, may well stay small.
    """
    if tree == column:
        return 1
    match tree:
        case ("+" | "-" | "max" | "abs" | "negative", *operands):
            return max(_degree(operand, column) for operand in operands)
        case ("*", a, b):
            return _degree(a, column) + _degree(b, column)
        case ("/", a, b) if not any(_degree(b, other) for other in _GAUGES):
            return _degree(a, column)
        case ("^", a, Decimal() as power) if power > 0:
            return _degree(a, column) * min(float(power), 100)
        case ("sqrt", a):
            return _degree(a, column) / 2
    return 0
