"""The values of a table that go missing."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bootstudy.components.component import Component
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.numerics.arrays import Array


class Missingness(Component):
    """The probability that a value of one column is missing, as an expression in the complete columns."""

    column: str
    probability: RowFormula

    def definition(self, *, defaults: bool = False) -> Any:
        return {"name": self.column, "probability": self.probability.definition()}

    def probabilities(self, columns: Mapping[str, Array]) -> Array:
        """The probability in each row. `ValueError` if one is none."""
        values = self.probability(columns, columns["row"].size)
        is_valid = (values >= 0) & (values <= 1)
        if not is_valid.all():
            raise ValueError(
                f"the probability that {self.column} is missing, {self.probability.text}, is "
                f"{values[~is_valid][0]:.3g} in some rows; keep it between 0 and 1, as logistic( ) does"
            )
        return values

    def observed(self, rng: np.random.Generator, count: int, columns: Mapping[str, Array]) -> Array:
        """The (count, rows) values of the column, with NaN for those that are missing."""
        is_missing = rng.random((count, columns["row"].size)) < self.probabilities(columns)
        return np.where(is_missing, np.nan, columns[self.column])
