"""Columns that are a constant plus multiples of independent variables, and so have exact moments."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from bootstudy.expressions.syntax import Tree


@dataclass(frozen=True)
class LinearForm:
    """`constant + sum of multiple * variable`, where a variable is named after the column that draws it."""

    constant: float = 0.0
    multiples: dict[str, float] = field(default_factory=dict)

    def __add__(self, other: "LinearForm") -> "LinearForm":
        multiples = {}
        for name in self.multiples | other.multiples:
            multiple = self.multiples.get(name, 0) + other.multiples.get(name, 0)
            if multiple:
                multiples[name] = multiple
        return LinearForm(self.constant + other.constant, multiples)

    def __mul__(self, factor: float) -> "LinearForm":
        multiples = {name: multiple * factor for name, multiple in self.multiples.items()} if factor else {}
        return LinearForm(self.constant * factor, multiples)

    def mean(self, means: Mapping[str, float]) -> float:
        """The mean of the form, if the variables have these means."""
        return sum((multiple * means[name] for name, multiple in self.multiples.items()), self.constant)

    def covariance(self, other: "LinearForm", variances: Mapping[str, float]) -> float:
        """The covariance of two forms, if the variables have these variances."""
        shared = [name for name in self.multiples if name in other.multiples]
        return sum(self.multiples[name] * other.multiples[name] * variances[name] for name in shared)


def form_of(tree: Tree, columns: Mapping[str, LinearForm | None]) -> LinearForm | None:
    """An expression as a linear form. None unless it is linear in `columns` that are linear forms themselves."""
    if isinstance(tree, Decimal):
        return LinearForm(float(tree))
    if not isinstance(tree, tuple):
        return columns.get(tree)
    operation, *operands = tree
    match operation, [form_of(operand, columns) for operand in operands]:
        case "negative", [LinearForm() as a]:
            return a * -1
        case "+", [LinearForm() as a, LinearForm() as b]:
            return a + b
        case "-", [LinearForm() as a, LinearForm() as b]:
            return a + b * -1
        case "*", [LinearForm() as a, LinearForm() as b] if not a.multiples:
            return b * a.constant
        case "*", [LinearForm() as a, LinearForm() as b] if not b.multiples:
            return a * b.constant
        case "/", [LinearForm() as a, LinearForm() as b] if b.constant and not b.multiples:
            return a * (1 / b.constant)
    return None
