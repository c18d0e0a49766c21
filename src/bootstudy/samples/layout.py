"""What a sample consists of, apart from its values. That is the same in every replication of a cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bootstudy.components.text import counted
from bootstudy.errors import comma_list, unknown
from bootstudy.numerics.arrays import Array

Structure = Literal["rows", "groups", "clusters"]
MAX_COLUMNS = 200
MAX_ROWS = 10_000_000
# Some of a sample's columns, counted from 0.
Positions = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """The columns of a sample, and how its rows hang together.

    With groups or clusters the last column numbers them from 0, and the rows are in its order.
    """

    width: int = 1
    names: tuple[str, ...] = ()  # one for each column, or none
    # Whether the first release knew this kind of sample, and so handed it to users' functions by position.
    by_position: bool = True
    structure: Structure = "rows"
    # For each column of text, the words that 0, 1, ... stand for. The column of the groups is one.
    levels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    # The columns of text whose words a spec or a factor has put in order, so that the first is any model's reference.
    ordered_words: tuple[str, ...] = ()
    # Those of them whose order is a ranking, as that of an ordered factor is.
    ordinal: tuple[str, ...] = ()
    # The columns of 0 and 1 that were false and true in a file or a sampler's result.
    logical: tuple[str, ...] = ()
    # Whether the rows are a series, in which each depends on those before it.
    is_series: bool = False
    # Each bare name that stands for several columns, with their names.
    vectors: tuple[tuple[str, tuple[str, ...]], ...] = ()
    # The names of the columns in which a value may be missing.
    incomplete: tuple[str, ...] = ()

    @classmethod
    def of(cls, samples: Array) -> "Layout":
        """The layout of (samples, [c,] n) values whose columns have no names."""
        return cls(samples.shape[1] if samples.ndim > 2 else 1)

    @classmethod
    def named(cls, names: Sequence[str], *, by_position: bool = False) -> "Layout":
        """The layout of independent rows with these columns."""
        return cls(width=len(names), names=tuple(names), by_position=by_position)

    def in_units(self, structure: Structure, name: str, groups: Sequence[str] = ()) -> "Layout":
        """This layout with one more column, of this name, that numbers the groups or clusters."""
        value_names = self.names or self._default_names()
        if name.lower() in map(str.lower, value_names):
            raise ValueError(f"{name} names the {structure}, and cannot be a column of values too")
        levels = (*self.levels, (name, tuple(groups))) if groups else self.levels
        return replace(
            self,
            width=self.width + 1,
            names=(*value_names, name),
            by_position=False,
            structure=structure,
            levels=levels,
            is_series=False,
        )

    def _default_names(self) -> tuple[str, ...]:
        if self.width == 1:
            return ("value",)
        return tuple(f"x{j + 1}" for j in self.all_positions)

    @property
    def all_positions(self) -> Positions:
        """The positions of all columns."""
        return tuple(range(self.width))

    @property
    def numbering(self) -> Positions:
        """The column of the groups or clusters, if there is one."""
        return () if self.structure == "rows" else (self.width - 1,)

    @property
    def without_units(self) -> "Layout":
        """The layout of the values alone, without the column of the groups or clusters."""
        return self.select(self.all_positions[: self.width - len(self.numbering)])

    @property
    def groups(self) -> tuple[str, ...]:
        """The names of the groups, if the sample is in groups."""
        return self.levels_of(self.width - 1) if self.structure == "groups" else ()

    def levels_of(self, position: int) -> tuple[str, ...]:
        """The words that 0, 1, ... stand for in this column. A column of numbers has none."""
        if not self.levels or not self.names:
            return ()
        return dict(self.levels).get(self.names[position], ())

    def find(self, name: str) -> int | None:
        """The position of the one column with this name. Letter case counts only where it tells two columns apart."""
        if self.names.count(name) == 1:
            return self.names.index(name)
        matches = [j for j, column in enumerate(self.names) if column.lower() == name.lower()]
        return matches[0] if len(matches) == 1 else None

    def members(self, name: str) -> tuple[str, ...]:
        """The columns that a bare name stands for. There are none for any other name, or if one of them is absent."""
        for vector, members in self.vectors:
            if vector.lower() == name.lower() and set(members) <= set(self.names):
                return members
        return ()

    def incomplete_among(self, positions: Positions) -> Positions:
        """The positions, among these, of the columns in which a value may be missing."""
        return tuple(j for j in positions if self.incomplete and self.names[j] in self.incomplete)

    def position(self, name: str) -> int:
        """The position of the column with this name, or with this number from 1. Raises a `ValueError` if none has."""
        if (position := self.find(name)) is not None:
            return position
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        if not self.names:
            raise ValueError(
                f"these samples have no column {name!r}; they have {counted(self.width, 'column')}, from 1"
            )
        raise ValueError(unknown("column", name, self.names))

    def numeric_position(self, column: str | None, reader: str) -> int:
        """The position of this column, or else of the only one that holds numbers. `reader` is who needs it."""
        candidates = [self.position(column)] if column else self.all_positions
        numeric = [j for j in candidates if not self.levels_of(j)]
        if len(numeric) != 1:
            raise ValueError(
                f"{reader} takes one column of numbers, but the sample has {self.describe()}; give `column`"
            )
        return numeric[0]

    def select(self, positions: Positions) -> "Layout":
        """The layout of these columns. It keeps the groups or clusters only if their column comes last."""
        names = tuple(self.names[j] for j in positions) if self.names else ()
        structure = self.structure if positions[-1:] == self.numbering else "rows"
        return replace(self, width=len(positions), names=names, structure=structure)

    def describe(self) -> str:
        """The layout in words for a message, as in `2 columns (x, y) in clusters`."""
        if self.structure == "rows":
            columns = counted(self.width, "column")
            return f"{columns} ({comma_list(self.names, 20)})" if self.names else columns
        if not self.groups:
            return f"{self.without_units.describe()} in clusters"
        group_names = ", ".join(map(repr, self.groups[:10]))
        if len(self.groups) > 10:
            group_names += ", ..."
        return f"{self.without_units.describe()} in {len(self.groups)} groups ({group_names})"


def take_columns(samples: Array, positions: Positions) -> Array:
    """These columns of the samples: (samples, n) for one column, and otherwise (samples, c, n)."""
    if positions == Layout.of(samples).all_positions:
        return samples
    if samples.ndim == 2:
        samples = samples[:, None]
    return samples[:, positions[0]] if len(positions) == 1 else samples[:, list(positions)]


def values_of(samples: Array) -> Array:
    """Samples in groups or clusters, without the column that numbers those."""
    return samples[:, 0] if samples.shape[1] == 2 else samples[:, :-1]


def with_column(sample: Array, position: int, values: Array) -> Array:
    """Copies of one (c, rows) sample, each with other values in one column."""
    copies = np.repeat(sample[None], len(values), axis=0)
    copies[:, position] = values
    return copies


def alike(first: Array, second: Array, structure: Structure) -> bool:
    """Whether two stacks of samples have the same groups or clusters, and so make one batch."""
    return structure == "rows" or np.array_equal(first[0, -1], second[0, -1])


def in_groups(groups: Sequence[Array]) -> Array:
    """Samples in groups, from the (samples, [c,] size) values of each."""
    values = np.concatenate([group.reshape(len(group), -1, group.shape[-1]) for group in groups], axis=-1)
    return numbered(values, [group.shape[-1] for group in groups])


def numbered(values: Array, sizes: Sequence[int] | Array) -> Array:
    """(samples, c, rows) values, with the column that numbers consecutive groups or clusters of these sizes."""
    numbers = np.repeat(np.arange(len(sizes), dtype=float), sizes)
    return np.concatenate([values, np.broadcast_to(numbers, (len(values), 1, len(numbers)))], axis=1)
