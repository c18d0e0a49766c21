"""Validating a distribution inside a table, where a parameter may be an expression in the columns, and an SD 0."""

import itertools
from typing import Any

from bootstudy.components.options import to_real
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.tables.by_row import ByRow
from bootstudy.distributions.univariate.constant import Constant
from bootstudy.errors import Location, SpecError
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.columns import column_formula
from bootstudy.spec.reading.items import Item, validate

# A distribution is validated with one of these for each parameter that varies.
# They also stand in for impossible values.
_STAND_INS = (0.5, 1.0, 1e6, -1e6)


def validate_by_row(cls: Any, values: dict[str, Any], items: dict[str, Item], at: Location, context: Any) -> Any:
    """Validate a component. In a table, a distribution's parameters may be expressions in the earlier columns."""
    if not issubclass(cls, Distribution):
        return validate(cls, values, items, at, context)
    scope: Scope = context["scope"]
    without_spread = [key for key in cls.spread_options if scope.columns and _is_zero(values.get(key), scope)]
    distribution = _with_row_parameters(cls, values | dict.fromkeys(without_spread, 1.0), items, at, context)
    try:
        distribution.check_parts()
    except ValueError as error:
        raise SpecError(at, str(error)) from None
    return _at_its_centre(cls, values, items, scope) if without_spread else distribution


def _is_zero(value: Any, scope: Scope) -> bool:
    try:
        return to_real(value, scope) == 0
    except ValueError:
        return False


def _at_its_centre(
    cls: type[Distribution], values: dict[str, Any], items: dict[str, Item], scope: Scope
) -> Distribution:
    """What is left of a valid distribution if its spread is 0."""
    option, function = cls.centre()
    centre = column_formula(Item(values.get(option, 0.0), items[option].at if option in items else ()), scope)
    if function:
        centre = RowFormula((function, centre.tree), f"{function}({centre.text})")
    if centre.names:
        return ByRow(of=Constant(), parameters=(("value", centre),))
    return Constant(value=centre({}, 1).item())


def _with_row_parameters(
    cls: type[Distribution], values: dict[str, Any], items: dict[str, Item], at: Location, context: Any
) -> Distribution:
    scope: Scope = context["scope"]
    formulas = {}
    for key, value in values.items():
        if key in items and scope.has_column_in(value) and cls.varies_by_row(key):
            formulas[key] = column_formula(Item(value, items[key].at), scope)
    if "standardize" in values and values["of"].row_parameters:
        raise SpecError(items["standardize"].at, "`standardize` needs parameters that are the same in every row")
    if not formulas:
        return validate(cls, values, items, at, context)

    errors = []
    for stand_ins in itertools.product(_STAND_INS, repeat=len(formulas)):
        try:
            distribution = validate(cls, values | dict(zip(formulas, stand_ins, strict=True)), items, at, context)
        except SpecError as error:
            errors.append(error)
        else:
            return ByRow(of=distribution, parameters=tuple(sorted(formulas.items())))
    raise errors[0]
