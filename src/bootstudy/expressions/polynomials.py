"""Expressions multiplied out, so that two spellings of a regression function can be compared."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal

from bootstudy.errors import NotKnown
from bootstudy.expressions.syntax import Tree

# A product of atoms in their order, and its coefficient. An atom is a name, or a part that does not multiply out.
Monomial = tuple[Tree, ...]
Polynomial = dict[Monomial, float]
MAX_TERMS = 2000


def expanded(tree: Tree, meaning: Callable[[str], Polynomial] = lambda name: {(name,): 1.0}) -> Polynomial:
    """The tree as a polynomial. `meaning` gives what a name stands for, outside the parts that do not multiply out."""
    if isinstance(tree, Decimal):
        return _without_zeros({(): float(tree)})
    if isinstance(tree, str):
        return meaning(tree)
    match tree:
        case ("negative", a):
            return times(expanded(a, meaning), {(): -1.0})
        case ("+" | "-" as sign, a, b):
            factor = 1.0 if sign == "+" else -1.0
            return plus(expanded(a, meaning), times(expanded(b, meaning), {(): factor}))
        case ("*", a, b):
            return times(expanded(a, meaning), expanded(b, meaning))
        case ("/", a, Decimal() as b) if b:
            return times(expanded(a, meaning), {(): 1 / float(b)})
        case ("^", a, Decimal() as b) if b in (2, 3, 4):
            lower_power = ("^", a, b - 1) if b > 2 else a
            return expanded(("*", a, lower_power), meaning)
    return {(tree,): 1.0}


def plus(a: Polynomial, b: Polynomial) -> Polynomial:
    return _without_zeros({monomial: a.get(monomial, 0) + b.get(monomial, 0) for monomial in a | b})


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    """The product of two polynomials. Raises `NotKnown` if it could have more than `MAX_TERMS` terms."""
    if len(a) * len(b) > MAX_TERMS:
        raise NotKnown
    product: Polynomial = defaultdict(float)
    for first, x in a.items():
        for second, y in b.items():
            product[tuple(sorted(first + second, key=repr))] += x * y
    return _without_zeros(product)


def _without_zeros(polynomial: Polynomial) -> Polynomial:
    return {monomial: coefficient for monomial, coefficient in polynomial.items() if coefficient}
