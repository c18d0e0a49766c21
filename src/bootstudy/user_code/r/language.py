"""How data reach a function in R."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions
from bootstudy.user_code.language import Column, Language
from bootstudy.user_code.r.values import Factor, Frame


@dataclass(frozen=True)
class R(Language):
    """Text is a factor. So are the clusters, which a model would otherwise take for a regressor with one slope."""

    first_row = 1
    is_released = False
    uses_global_generators = False
    refusals: ClassVar[dict[str, str]] = {
        "axis": "a function in R gets one sample at a time",
        "compile": "only Python is compiled",
    }
    foreign_parameters: ClassVar[dict[str, str]] = {
        "fixed_objects": "SimDesign fills that in; name each factor that it needs, as in function(n, sd_ratio)",
        "indices": "the package boot fills that in; here a statistic gets the resample itself, as in function(data)",
    }

    def wants_frame(self, parameter: str, layout: Layout, reads: Positions) -> bool:
        return bool(layout.names) and (parameter == "data" or len(reads) > 1)

    def takes_as_numbers(self, column: Column) -> bool:
        return not (column.words or column.is_logical or column.numbers_clusters)

    def column(self, numbers: Array, column: Column) -> Any:
        if column.words:
            codes = np.where(np.isnan(numbers), -1, numbers).astype(np.int64)
            return Factor(codes, column.words, is_ordinal=column.is_ordinal)
        if column.numbers_clusters:
            return Factor(numbers.astype(np.int64), _counted(int(numbers.max()) + 1))
        if column.is_logical and ((numbers == 0) | (numbers == 1)).all():  # a scheme may have added noise
            return numbers.astype(bool)
        return numbers

    def frame(self, names: tuple[str, ...], table: Array, columns: Sequence[Column]) -> Frame:
        return Frame(zip(names, map(self.column, table, columns), strict=True))

    def whole_numbers(self, result: Any) -> Array:
        numbers = np.atleast_1d(result)
        if numbers.dtype.kind == "f" and (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all():
            return numbers.astype(np.int64)
        return numbers


@lru_cache(maxsize=16)
def _counted(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))
