"""A true value that is a reduction of each sample, such as `mean(y1 - y0)`."""

from dataclasses import dataclass

import numpy as np

from bootstudy.distributions.base import Distribution, Stack, WholeTable
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.expressions.scope import Scope
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout


@dataclass(frozen=True)
class SampleTruth:
    """An expression in the complete columns of a sample, which for a table include the hidden ones."""

    formula: RowFormula
    names: tuple[str, ...]  # of the columns that methods see

    @classmethod
    def parse(cls, text: str, distribution: Distribution, layout: Layout, scope: Scope) -> "SampleTruth":
        """The true value that the text states for samples of this layout, or a `ValueError`."""
        names = layout.names or _default_names(layout.width)
        table = distribution.whole_table or WholeTable(layout, frozenset())
        columns = table.layout.names if distribution.whole_table else names
        vectors = dict(table.layout.vectors)
        for column in columns:
            if scope.factor_called(column) and scope.fresh(columns=(column,)).has_column_in(text):
                raise ValueError(f"in {text!r}, {column} may be the factor or the column; rename the factor")
        scope = scope.fresh(columns=(*columns, *vectors), vectors=vectors, levels=dict(table.layout.levels))
        formula = scope.row_formula(text, calls_first=True)
        formula.require_one_number(table.single_numbers)
        return cls(formula, names)

    def of(self, stack: Stack) -> Array:
        """The true value of each sample of the stack."""
        count, rows = len(stack.complete), stack.complete.shape[-1]
        columns = stack.whole_table
        if not columns:
            columns = dict(zip(self.names, stack.complete.reshape(count, -1, rows).swapaxes(0, 1), strict=True))
        return np.broadcast_to(self.formula(columns, rows)[:, 0], count)


def _default_names(width: int) -> tuple[str, ...]:
    return ("x",) if width == 1 else tuple(f"x{j + 1}" for j in range(width))
