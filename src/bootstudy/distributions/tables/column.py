"""One column of a table, and the mean of one given others."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from bootstudy.components.component import Component
from bootstudy.components.options import Choice
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.tables.by_row import ByRow
from bootstudy.engine.streams import key_of
from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial, expanded, plus, times
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.expressions.syntax import OF_COLUMNS, Tree, names_in
from bootstudy.numerics.arrays import Array

# What a table's arithmetic may use beside its columns.
COUNTERS = ("row", "rows", "cluster")


class Column(Component):
    """Arithmetic, or a distribution that is drawn anew for each row, cluster or sample, or once for the study."""

    label: str
    formula: RowFormula | None = None
    law: Distribution | None = None
    per: Choice[Literal["row", "cluster", "sample", "study"]] = "row"
    uses_n: bool = False

    def definition(self, *, defaults: bool = False) -> Any:
        return self._described(self.law and self.law.definition(defaults=defaults))

    def stream_identity(self) -> Any:
        return self._described(self.law and self.law.stream_identity())

    def _described(self, law: Any) -> dict[str, Any]:
        own = self.formula.definition() if self.formula else law
        return {"name": self.label, "is": own} | ({} if self.per == "row" else {"per": self.per})

    @property
    def varying(self) -> list[ByRow]:
        return [part for part in self.parts() if isinstance(part, ByRow)]

    @property
    def needs(self) -> set[str]:
        formulas = [self.formula] if self.formula else [one for part in self.varying for _, one in part.parameters]
        return {name for formula in formulas for name in formula.names}

    def values(self, rng: np.random.Generator, count: int, n: int, earlier: Mapping[str, Array], seed: int) -> Array:
        """They broadcast to (count, n), where n counts the rows."""
        if self.law is None:
            assert self.formula is not None
            return self.formula(earlier, n)
        if self.per == "study":
            rng, count = np.random.default_rng(key_of("design", seed, self.stream_identity())), 1
        spread: Array | slice = slice(None)
        if self.per == "cluster":
            _, starts, spread = np.unique(earlier["cluster"][0], return_index=True, return_inverse=True)
            n, needed = len(starts), {name: earlier[name] for name in (*self.needs, "row")}
            earlier = {name: values[:, starts] if values.shape[-1] > 1 else values for name, values in needed.items()}
        if (drawn := self.law.draw_given(rng, count, 1 if self.per == "sample" else n, earlier)).ndim > 2:
            raise ValueError(f"the column {self.label} is {self.law.name}, which has several columns itself")
        return drawn.astype(float, copy=False)[:, spread]


def by_row(tree: Tree) -> set[str]:
    """Its names, but for those inside a function of a whole column."""
    if isinstance(tree, tuple):
        return set() if tree[0] in OF_COLUMNS else set().union(*map(by_row, tree[1:]))
    return names_in(tree)


def regression_function(columns: Sequence[Column], response: str, given: Collection[str], link: str) -> Polynomial:
    """The mean of a column given others, as far as the columns' own equations tell it.

    From the last column back, each that is not given is replaced by its formula, or by its mean if it is drawn and
    nothing else that matters depends on it. One that cannot be replaced stays in the result.
    """
    mean = _replaced({(response,): 1.0}, columns, given, means=True)
    if not link:
        return mean
    match [*mean.items()]:
        case [((), float(value))] if value > 0 and (link == "exp" or value < 1):
            return {(): math.log(value if link == "exp" else value / (1 - value))}
        case [(((str(function), inner),), float(multiple))] if function == link and (link == "exp" or multiple == 1):
            return plus(_replaced(expanded(inner), columns, given, means=False), {(): math.log(multiple)})
    raise NotKnown


def _replaced(mean: Polynomial, columns: Sequence[Column], given: Collection[str], *, means: bool) -> Polynomial:
    lineage: dict[str, set[str]] = {}
    for column in columns:
        lineage[column.label] = {column.label}.union(*(lineage.get(name, ()) for name in column.needs))

    def depends(trees: Collection[Tree], name: str) -> bool:
        return any(name in lineage.get(other, ()) for tree in trees for other in names_in(tree))

    for column in (column for column in reversed(columns) if column.label not in given):
        name, result = column.label, Polynomial()
        for monomial, multiple in mean.items():
            rest, power = tuple(atom for atom in monomial if atom != name), monomial.count(name)
            term = {rest: multiple}
            if column.formula:
                for _ in range(power):
                    term = times(term, expanded(column.formula.tree))
            elif column.law and means and power == 1 and not depends([*rest, *given], name):
                term = times(term, column.law.mean_given({}))
            else:
                term = {monomial: multiple}
            result = plus(result, term)
        mean = result
    return mean
