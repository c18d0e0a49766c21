"""What differs from one programming language to the next in the data that a function gets and returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions


class Column(NamedTuple):
    """What the numbers in one column of a sample stand for."""

    words: tuple[str, ...] = ()  # if it holds text: those that 0, 1, ... stand for
    declares_order: bool = False  # whether a spec or a factor has put those words in order
    is_ordinal: bool = False  # whether that order is a ranking
    is_logical: bool = False  # whether it was true and false in a file or a sampler's result
    numbers_clusters: bool = False

    @classmethod
    def at(cls, position: int, layout: Layout) -> "Column":
        name = layout.names[position]
        return cls(
            words=layout.levels_of(position),
            declares_order=name in layout.ordered_words,
            is_ordinal=name in layout.ordinal,
            is_logical=name in layout.logical,
            numbers_clusters=layout.structure == "clusters" and position in layout.numbering,
        )


@dataclass(frozen=True)
class Language(ABC):
    """The habits of the functions that are written in one language."""

    first_row: ClassVar[int]
    """The number of the first row of a sample."""
    is_released: ClassVar[bool]
    """Whether the first release took such functions, and so handed them columns by position."""
    uses_global_generators: ClassVar[bool]
    """Whether such a function can draw from `np.random` and `random`, which must then be seeded before each call."""
    refusals: ClassVar[dict[str, str]] = {}
    """The offers and the options that such a function cannot have, each with the reason."""
    foreign_parameters: ClassVar[dict[str, str]] = {}
    """Parameters that show a function to be written for another tool, each with what to do instead."""

    @abstractmethod
    def wants_frame(self, parameter: str, layout: Layout, reads: Positions) -> bool:
        """Whether a function's only parameter, which is named after no column, gets a data frame."""

    @abstractmethod
    def takes_as_numbers(self, column: Column) -> bool:
        """Whether `column` gives the numbers of such a column as they are."""

    @abstractmethod
    def column(self, numbers: Array, column: Column) -> Any:
        """One column as an argument."""

    @abstractmethod
    def frame(self, names: tuple[str, ...], table: Array, columns: Sequence[Column]) -> Any:
        """The (c, rows) table as a data frame."""

    def whole_numbers(self, result: Any) -> Array:
        """What a function returned, as an array that has an integer type if the language would take it as indices."""
        return np.asarray(result)


def in_words(numbers: Array, words: tuple[str, ...]) -> Array:
    """A column of text with its words in place of their codes, and None for a missing one. Numbers stay as they are."""
    if not words:
        return numbers
    codes = np.nan_to_num(numbers, nan=len(words)).astype(int)
    return np.asarray(np.array([*words, None], dtype=object)[codes])


@dataclass(frozen=True)
class Python(Language):
    """Columns are arrays of NumPy's, and data frames are pandas'."""

    first_row = 0
    is_released = True
    uses_global_generators = True

    def wants_frame(self, parameter: str, layout: Layout, reads: Positions) -> bool:
        return parameter == "data" and not layout.by_position

    def takes_as_numbers(self, column: Column) -> bool:
        return not column.words

    def column(self, numbers: Array, column: Column) -> Array:
        return in_words(numbers, column.words)

    def frame(self, names: tuple[str, ...], table: Array, columns: Sequence[Column]) -> Any:
        import pandas as pd

        from_blocks = _frame_from_blocks()
        if from_blocks is not None and not any(column.words for column in columns):
            # This is the same frame as below, with a block for each column, made five times as fast.
            rows, labels, places = _axes(names, table.shape[1])
            return from_blocks(list(zip(table[:, None], places, strict=True)), rows.view(), labels.view())
        by_name = {}
        for name, numbers, column in zip(names, table, columns, strict=True):
            if column.declares_order:  # without the absent words, as in a model of R's
                codes = np.nan_to_num(numbers, nan=-1).astype(int)
                categorical = pd.Categorical.from_codes(codes, pd.Index(column.words), ordered=column.is_ordinal)
                by_name[name] = categorical.remove_unused_categories()
            else:
                by_name[name] = self.column(numbers, column)
        return pd.DataFrame(by_name, copy=False)


@cache
def _frame_from_blocks() -> Any:
    """pandas' function that makes a frame without any checks, or None before its version 3."""
    try:
        from pandas.api.internals import create_dataframe_from_blocks
    except ImportError:
        return None
    return create_dataframe_from_blocks


@lru_cache(maxsize=64)
def _axes(names: tuple[str, ...], rows: int) -> tuple[Any, Any, list[Array]]:
    """The labels of a frame's rows and columns, and the place of each column."""
    import pandas as pd

    return pd.RangeIndex(rows), pd.Index(names), [np.array([place]) for place in range(len(names))]
