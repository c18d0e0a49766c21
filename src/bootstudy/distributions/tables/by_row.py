"""A distribution whose parameters differ from row to row of a table."""

import operator
import typing
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from bootstudy.distributions.base import Distribution, RowParameters
from bootstudy.expressions.polynomials import Polynomial, expanded
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.numerics.arrays import Array

# The comparisons behind pydantic's bounds on an option, and the same with the bound itself allowed.
_COMPARISONS = {"gt": operator.gt, "ge": operator.ge, "lt": operator.lt, "le": operator.le}
_INCLUSIVE_COMPARISONS = {"gt": operator.ge, "ge": operator.ge, "lt": operator.le, "le": operator.le}
# These may reach the ends of their range in a row, where the value drawn is then certain.
_MAY_DEGENERATE = ("sd", "variance", "sdlog", "scale", "mean", "p")


class ByRow(Distribution):
    """`of` holds stand-ins for the `parameters`. A row with an impossible parameter is NaN."""

    of: Distribution
    parameters: RowParameters

    @property
    def name(self) -> str:
        return self.of.name

    @property
    def is_black_box(self) -> bool:
        return True

    @property
    def draws_one_at_a_time(self) -> bool:
        return self.of.draws_one_at_a_time

    def check(self, n: int) -> None:
        self.of.check(n)

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return self._with_parameters(self.of.definition(defaults=defaults))

    def stream_identity(self) -> Any:
        return self._with_parameters(self.of.stream_identity())

    def _with_parameters(self, of_stand_ins: dict[str, Any]) -> dict[str, Any]:
        """A definition of `of`, with the expressions in place of the stand-ins and of the options that they restate."""
        restated = [self.of.instead_of[key][0] for key, _ in self.parameters if key in self.of.instead_of]
        fixed = {key: value for key, value in of_stand_ins.items() if key not in restated}
        return fixed | {key: formula.definition() for key, formula in self.parameters}

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Array:
        raise ValueError(f"the parameters of {self.name} use columns, so it must itself be a column of the table")

    def draw_given(self, rng: np.random.Generator, count: int, n: int, columns: Mapping[str, Array]) -> Array:
        values = self._parameter_values(columns)
        if any(value.shape[-1] > n or len(value) > count for value in values.values()):
            raise ValueError(f"{self.name} is drawn less often than the columns in its parameters; see `per`")
        is_possible = self._where_possible(values)
        if is_possible.all():
            return self._with_values(values).draw_given(rng, count, n, columns)
        with_stand_ins = {key: np.where(is_possible, value, getattr(self.of, key)) for key, value in values.items()}
        drawn = self._with_values(with_stand_ins).draw_given(rng, count, n, columns)
        return np.where(is_possible, drawn, np.nan)

    @property
    def row_parameters(self) -> RowParameters:
        return self.parameters

    def split_location(self) -> tuple[Distribution, RowFormula | None]:
        (key, formula), *others = self.parameters
        if others or key != self.of.location_option:
            return self, None
        return self.of.with_options(**{key: 0.0}), formula

    def mean_given(self, parameters: Mapping[str, Polynomial]) -> Polynomial:
        return self.of.mean_given({key: expanded(formula.tree) for key, formula in self.parameters})

    def describe_impossible(self, columns: Mapping[str, Array]) -> str | None:
        values = self._parameter_values(columns)
        is_possible, *in_every_row = np.broadcast_arrays(self._where_possible(values), *values.values())
        if is_possible.all():
            return None
        phrases = []
        for (key, formula), value in zip(self.parameters, in_every_row, strict=True):
            phrases.append(f"{key} = {formula.text} is {value[~is_possible][0]:.3g}")
        return f"in some rows {', '.join(phrases)}, which {self.name} cannot have"

    def _parameter_values(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        """The values of each parameter, which broadcast to (count, rows)."""
        return {key: formula(columns, columns["row"].size) for key, formula in self.parameters}

    def _with_values(self, values: dict[str, Array]) -> Distribution:
        """`of`, with arrays for these options, and for those that they restate, as a variance does an SD."""
        restated = {}
        for key, (usual, convert) in self.of.instead_of.items():
            if key in values:
                restated[usual] = convert(values[key])
        return self.of.with_options(**values, **restated)

    def _where_possible(self, values: dict[str, Array]) -> Array:
        """A mask of the rows in which the parameters are finite, lie within their bounds, and suit one another."""
        with np.errstate(all="ignore"):
            is_possible = np.asarray(self._with_values(values).is_possible())
        for key, value in values.items():
            is_possible = is_possible & np.isfinite(value)
            field = type(self.of).model_fields.get(key)
            if field is None:  # a parameter of one of SciPy's own distributions
                continue
            comparisons = _INCLUSIVE_COMPARISONS if key in _MAY_DEGENERATE else _COMPARISONS
            for kind, bound in _bounds([field.annotation, *field.metadata]):
                is_possible = is_possible & comparisons[kind](value, bound)
        return is_possible


def _bounds(annotations: Iterable[Any]) -> Iterator[tuple[str, float]]:
    """The bounds in these type annotations, at any depth, such as `("gt", 0)`."""
    for annotation in annotations:
        for kind in _COMPARISONS:
            if hasattr(annotation, kind):
                yield kind, getattr(annotation, kind)
        yield from _bounds(typing.get_args(annotation))
