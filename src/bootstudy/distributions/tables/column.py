"""One column of a table, and the mean of one given others."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from bootstudy.components.component import Component
from bootstudy.components.options import Choice
from bootstudy.distributions.base import Distribution
from bootstudy.engine.streams import key_of
from bootstudy.errors import NotKnown
from bootstudy.expressions.polynomials import Polynomial, expanded, plus, times
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.expressions.syntax import OF_COLUMNS, Tree, names_in
from bootstudy.numerics.arrays import Array

# What a table's expressions may use beside its columns.
COUNTERS = ("row", "rows", "cluster")


class Column(Component):
    """An expression, or a distribution that is drawn anew for each row, cluster or sample, or once for the study."""

    label: str
    formula: RowFormula | None = None
    law: Distribution | None = None
    per: Choice[Literal["row", "cluster", "sample", "study"]] = "row"
    uses_n: bool = False

    def definition(self, *, defaults: bool = False) -> Any:
        return self._labelled(self._source.definition(defaults=defaults))

    def stream_identity(self) -> Any:
        """The JSON values that the column adds to the key of its table's random streams."""
        if self.law is None:
            return self.definition()
        return self._labelled(self.law.stream_identity())

    @property
    def _source(self) -> RowFormula | Distribution:
        source = self.formula or self.law
        assert source is not None
        return source

    def _labelled(self, source: Any) -> dict[str, Any]:
        definition = {"name": self.label, "is": source}
        if self.per != "row":
            definition["per"] = self.per
        return definition

    @property
    def needs(self) -> set[str]:
        """The names in its expression, or in the parameters of its distribution."""
        if self.law is not None:
            return {name for formula in self.law.row_formulas for name in formula.names}
        assert self.formula is not None
        return self.formula.names

    def values(self, rng: np.random.Generator, count: int, n: int, earlier: Mapping[str, Array], seed: int) -> Array:
        """Compute or draw the column in `count` samples of n rows. The result broadcasts to (count, n).

        `seed` is that of the study, and serves a column that is drawn only once.
        """
        if self.formula is not None:
            return self.formula(earlier, n)
        if self.per == "row":
            return self._draw(rng, count, n, earlier)
        if self.per == "sample":
            return self._draw(rng, count, 1, earlier)
        if self.per == "study":
            design_rng = np.random.default_rng(key_of("design", seed, self.stream_identity()))
            return self._draw(design_rng, 1, n, earlier)
        return self._draw_per_cluster(rng, count, earlier)

    def _draw_per_cluster(self, rng: np.random.Generator, count: int, earlier: Mapping[str, Array]) -> Array:
        _, first_rows, cluster_of_row = np.unique(earlier["cluster"][0], return_index=True, return_inverse=True)
        of_clusters = {}
        for name in (*self.needs, "row"):
            values = earlier[name]
            of_clusters[name] = values[:, first_rows] if values.shape[-1] > 1 else values
        return self._draw(rng, count, len(first_rows), of_clusters)[:, cluster_of_row]

    def _draw(self, rng: np.random.Generator, count: int, n: int, earlier: Mapping[str, Array]) -> Array:
        assert self.law is not None
        values = self.law.draw_given(rng, count, n, earlier)
        if values.ndim > 2:
            raise ValueError(f"the column {self.label} is {self.law.name}, which has several columns itself")
        return values.astype(float, copy=False)

    def describe_missing(self, columns: Mapping[str, Array]) -> str:
        """The reason why the column is NaN in some rows, where the table has these `columns`."""
        if self.law is not None:
            for part in self.law.with_inner():
                if problem := part.describe_impossible(columns):
                    return problem
        return "it has no value in some rows"


def names_read_by_row(tree: Tree) -> set[str]:
    """The names in an expression, except those inside a function of a whole column, such as `mean`."""
    if not isinstance(tree, tuple):
        return names_in(tree)
    operation, *operands = tree
    if operation in OF_COLUMNS:
        return set()
    return {name for operand in operands for name in names_read_by_row(operand)}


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

    for column in reversed(columns):
        name = column.label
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
            elif column.law and use_means and power == 1 and not depend_on([*other_factors, *given], name):
                term = times(term, column.law.mean_given({}))
            else:
                term = {monomial: multiple}
            result = plus(result, term)
        polynomial = result
    return polynomial


def _ancestors(columns: Sequence[Column]) -> dict[str, set[str]]:
    """The columns on which each column depends, directly or not, and that column itself."""
    ancestors: dict[str, set[str]] = {}
    for column in columns:
        inherited = (ancestors.get(name, ()) for name in column.needs)
        ancestors[column.label] = {column.label}.union(*inherited)
    return ancestors
