"""The mean of one column of a table given others, as far as the table's own equations tell it."""

import math
from collections.abc import Collection, Sequence

from bootstudy.distributions.tables.column import Column
from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial, expanded, plus, times
from bootstudy.expressions.syntax import Tree, names_in


def regression_function(columns: Sequence[Column], response: str, given: Collection[str], link: str) -> Polynomial:
    """The mean of a column given others, as far as the columns' own equations tell it.

    If `link` is `exp` or `logistic`, the mean is that function of the result.
    """
    mean = _substituted({(response,): 1.0}, columns, given, use_means=True)
    if not link:
        return mean
    match list(mean.items()):
        case [((), float(constant))]:
            if link == "exp" and constant > 0:
                return {(): math.log(constant)}
            if 0 < constant < 1:
                return {(): math.log(constant / (1 - constant))}
        case [(((str(function), argument),), float(multiple))]:  # multiple * function(argument)
            if function == link and (link == "exp" or multiple == 1):
                predictor = _substituted(expanded(argument), columns, given, use_means=False)
                return plus(predictor, {(): math.log(multiple)})
    raise NotKnown


def _substituted(
    polynomial: Polynomial, columns: Sequence[Column], given: Collection[str], *, use_means: bool
) -> Polynomial:
    """The polynomial, with each column that is not given replaced, from the last column back.

    A computed column is replaced by its expression. With `use_means`, a drawn one is replaced by its mean, if nothing
    else that matters depends on it. A column that cannot be replaced stays in the result.
    """
    ancestors = _ancestors(columns)

    def depend_on(trees: Collection[Tree], name: str) -> bool:
        return any(name in ancestors.get(other, ()) for tree in trees for other in names_in(tree))

    named_columns = [(name, column) for column in columns for name in column.names_given]
    for name, column in reversed(named_columns):
        if name in given:
            continue
        result = Polynomial()
        for monomial, multiple in polynomial.items():
            power = monomial.count(name)
            other_factors = tuple(factor for factor in monomial if factor != name)
            term = {other_factors: multiple}
            if column.formula:
                for _ in range(power):
                    term = times(term, expanded(column.formula.tree))
            elif use_means and power == 1 and not depend_on([*other_factors, *given], name):
                term = times(term, column.mean_of(name))
            else:
                term = {monomial: multiple}
            result = plus(result, term)
        polynomial = result
    return polynomial


def _ancestors(columns: Sequence[Column]) -> dict[str, set[str]]:
    """The columns on which each column depends, directly or not, itself and those drawn with it included."""
    ancestors: dict[str, set[str]] = {}
    for column in columns:
        inherited = (ancestors.get(name, ()) for name in column.needs)
        ancestors |= dict.fromkeys(column.names_given, set(column.names_given).union(*inherited))
    return ancestors
