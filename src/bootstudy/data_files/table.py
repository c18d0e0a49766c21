"""The cells of a table, by column, and the numbers in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.components.text import counted, listed
from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import is_missing, signs_of, to_numbers
from bootstudy.data_files.columns import is_text
from bootstudy.data_files.options import SampleOptions
from bootstudy.data_files.structure import Sample, Values
from bootstudy.errors import InputError

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Cells:
    """The rows of data of a table, by column."""

    names: list[str]  # empty where a column has none
    columns: list[Any]  # lists of cells, or arrays of finite numbers
    lines: NDArray[np.int64]  # the number of each row, as an editor counts
    account: Account
    delimiter: str = ""
    may_have_header: bool = False  # whether the reader had to decide if there is one
    categories: Mapping[int, Sequence[Any]] = field(default_factory=dict)  # as pandas has them, by column
    factors: Mapping[int, bool] = field(default_factory=dict)  # those that are factors, and whether each is ordinal
    logical: tuple[int, ...] = ()  # the columns whose type is that of true and false
    index: Any = None  # of a data frame

    def with_types(self, sample: Sample) -> Sample:
        """A sample from these cells, which then tells which of its columns are factors, and which are logical."""
        of_text = dict(sample.levels)
        factors = {self.names[j]: is_ordinal for j, is_ordinal in self.factors.items() if self.names[j] in of_text}
        return replace(
            sample,
            factors=tuple(factors),
            ordinal=tuple(name for name, is_ordinal in factors.items() if is_ordinal),
            logical=tuple(self.names[j] for j in self.logical),
        )

    @property
    def header_names(self) -> list[str]:
        """The names of the columns that have one."""
        return [name for name in self.names if name]

    def shown(self, j: int) -> str:
        """What a message calls column j: its name, or else its position from 1."""
        return self.names[j] or str(j + 1)

    def describe_columns(self, chosen: Sequence[int]) -> str:
        noun = "columns" if len(chosen) > 1 else "column"
        return f"{noun} {listed([self.shown(j) for j in chosen], 200)}"

    def describe_reading(self, chosen: Sequence[int], used: Mask) -> str:
        """The account, in sentences, of reading the `used` rows of the `chosen` columns."""
        return self.account.describe(self.describe_columns(chosen), self.lines[used], self.may_have_header)

    def numbers(self, j: int, options: SampleOptions) -> Values:
        """The values of column j, NaN where a cell has none."""
        column = self.columns[j]
        if not isinstance(column, list):
            return np.asarray(column, dtype=float)
        signs = [sign for sign in signs_of(column[:1000]) if sign]
        if signs:
            self.account.remarks.append(f"The sign {signs[0]} is left off the values of {self.shown(j)}")
        return np.array(to_numbers(column, options.decimal, self.delimiter, self.columns))

    def complete_rows(self, chosen: Sequence[int], values: Values, options: SampleOptions, needed: Mask) -> Mask:
        """Which rows lack none of the (columns, rows) `values` that are `needed`.

        The other rows are refused, or under `drop_missing` recorded as skipped.
        """
        lacking = ~np.isfinite(values) & needed
        is_incomplete = lacking.any(axis=0)
        rows = np.flatnonzero(is_incomplete)
        if len(rows):
            problem = self._describe_gaps(chosen, lacking, rows)
            self._refuse_columns_of_words([j for k, j in enumerate(chosen) if lacking[k].all()], problem)
            if not options.drop_missing or len(rows) == len(self.lines):
                raise InputError(f"{problem}. Fix them, or leave them out with `drop_missing` (--drop-missing)")
            self.account.warn(f"left out {problem}")
            self.account.skip(self.lines[rows].tolist(), "a missing or non-numeric value")
        return np.asarray(~is_incomplete)

    def _describe_gaps(self, chosen: Sequence[int], lacking: Mask, rows: NDArray[np.intp]) -> str:
        """How many `rows` lack a value, and what the first five have in its place."""
        gaps = []
        for i in rows[:5]:
            for k, j in enumerate(chosen):
                if lacking[k, i]:
                    cell = self.columns[j][i]
                    content = repr(cell) if cell != "" else "no value"
                    gaps.append(f"row {self.lines[i]} has {content} in column {self.shown(j)!r}")
        if len(rows) > 5:
            gaps.append("...")
        return f"{counted(len(rows), 'row')} with a missing or non-numeric value: {'; '.join(gaps)}"

    def _refuse_columns_of_words(self, without_numbers: list[int], problem: str) -> None:
        """Refuse any of these columns that is not simply empty, since leaving rows out is no cure for it."""
        of_text = [self.shown(j) for j in without_numbers if is_text(self.columns[j])]
        if of_text:
            raise InputError(f"{problem}. The column {of_text[0]!r} holds text; code it as numbers, such as 0 and 1")
        filled = [self.shown(j) for j in without_numbers if not all(map(is_missing, self.columns[j]))]
        if filled:
            advice = f"if it holds categories, write C({filled[0]}) in a model"
            raise InputError(f"{problem}. The column {filled[0]!r} has no plain numbers; {advice}")
