"""A distribution whose parameters differ from row to row of a table."""

import operator
import typing
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bootstudy.distributions.base import Distribution
from bootstudy.distributions.univariate.from_scipy import Law
from bootstudy.expressions.polynomials import Polynomial, expanded
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.numerics.arrays import Array

_BOUNDS = {"gt": operator.gt, "ge": operator.ge, "lt": operator.lt, "le": operator.le}
# These may reach the ends of their range in a row, where the value drawn is then certain.
_MAY_DEGENERATE = ("sd", "variance", "sdlog", "scale", "mean", "p")


class ByRow(Distribution):
    """`of` holds stand-ins for the `parameters`. A row with an impossible parameter is NaN."""

    of: Distribution
    parameters: tuple[tuple[str, RowFormula], ...]

    @property
    def name(self) -> str:
        return self.of.name

    @property
    def is_black_box(self) -> bool:
        return True

    @property
    def one_at_a_time(self) -> bool:
        return self.of.one_at_a_time

    def check(self, n: int) -> None:
        self.of.check(n)

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return self._with_parameters(self.of.definition(defaults=defaults))

    def stream_identity(self) -> Any:
        return self._with_parameters(self.of.stream_identity())

    def _with_parameters(self, fixed: dict[str, Any]) -> dict[str, Any]:
        restated = [self.of.instead_of[key][0] for key, _ in self.parameters if key in self.of.instead_of]
        own = {key: formula.definition() for key, formula in self.parameters}
        return {key: value for key, value in fixed.items() if key not in restated} | own

    def draw_given(self, rng: np.random.Generator, count: int, n: int, columns: Mapping[str, Array]) -> Array:
        values = self._values(columns)
        if any(value.shape[-1] > n or len(value) > count for value in values.values()):
            raise ValueError(f"{self.name} is drawn less often than the columns in its parameters; see `per`")
        possible = self._possible(values)
        if not possible.all():
            values = {key: np.where(possible, value, getattr(self.of, key)) for key, value in values.items()}
        drawn = self._with(values).draw_given(rng, count, n, columns)
        return drawn if possible.all() else np.where(possible, drawn, np.nan)

    def mean_given(self, parameters: Mapping[str, Polynomial]) -> Polynomial:
        return self.of.mean_given({key: expanded(formula.tree) for key, formula in self.parameters})

    def impossible(self, columns: Mapping[str, Array]) -> str | None:
        """The first impossible parameters, in words."""
        own = self._values(columns)
        possible, *values = np.broadcast_arrays(self._possible(own), *own.values())
        if possible.all():
            return None
        pairs = zip(self.parameters, values, strict=True)
        found = ", ".join(f"{key} = {formula.text} is {value[~possible][0]:.3g}" for (key, formula), value in pairs)
        return f"in some rows {found}, which {self.name} cannot have"

    def _values(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        return {key: formula(columns, columns["row"].size) for key, formula in self.parameters}

    def _with(self, values: dict[str, Array]) -> Distribution:
        restated = (pair for pair in self.of.instead_of.items() if pair[0] in values)
        return self.of.with_options(**values, **{usual: convert(values[key]) for key, (usual, convert) in restated})

    def _possible(self, values: dict[str, Array]) -> Array:
        with np.errstate(all="ignore"):
            law = self._with(values)
            possible = np.asarray(law.is_possible() if isinstance(law, Law) else True)
        for key, value in values.items():
            possible = possible & np.isfinite(value)
            field = type(self.of).model_fields.get(key)
            for kind, bound in _bounds([field.annotation, *field.metadata]) if field else ():
                possible = possible & _BOUNDS[kind.replace("t", "e") if key in _MAY_DEGENERATE else kind](value, bound)
        return possible


def _bounds(annotations: Any) -> Iterator[tuple[str, float]]:
    for one in annotations:
        yield from ((kind, getattr(one, kind)) for kind in _BOUNDS if hasattr(one, kind))
        yield from _bounds(typing.get_args(one))
