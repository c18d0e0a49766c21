"""Columns that are a constant plus multiples of independent variables, and so have exact moments."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from bootstudy.expressions.syntax import Tree


@dataclass(frozen=True)
class Form:
    """`constant + sum of multiple * variable`, where a variable is named after the column that draws it."""

    constant: float = 0.0
    multiples: dict[str, float] = field(default_factory=dict)

    def __add__(self, other: "Form") -> "Form":
        sums = {
            name: self.multiples.get(name, 0) + other.multiples.get(name, 0)
            for name in self.multiples | other.multiples
        }
        return Form(self.constant + other.constant, {name: value for name, value in sums.items() if value})

    def __mul__(self, factor: float) -> "Form":
        return Form(self.constant * factor, {name: value * factor for name, value in self.multiples.items() if factor})


def form_of(tree: Tree, columns: Mapping[str, Form | None]) -> Form | None:
    """None unless the arithmetic is linear in columns that are."""
    if not isinstance(tree, tuple):
        return Form(float(tree)) if isinstance(tree, Decimal) else columns.get(tree)
    match (tree[0], *(form_of(operand, columns) for operand in tree[1:])):
        case ("negative", Form() as a):
            return a * -1
        case ("+" | "-" as sign, Form() as a, Form() as b):
            return a + b * (1 if sign == "+" else -1)
        case ("*", Form() as a, Form() as b) if not (a.multiples and b.multiples):
            return a * b.constant if a.multiples else b * a.constant
        case ("/", Form() as a, Form() as b) if b.constant and not b.multiples:
            return a * (1 / b.constant)
    return None
