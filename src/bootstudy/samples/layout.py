"""What a sample consists of, apart from its values. That is the same in every replication of a cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bootstudy.components.text import counted
from bootstudy.errors import some_of, unknown
from bootstudy.numerics.arrays import Array

Structure = Literal["rows", "groups", "clusters"]
MAX_COLUMNS = 200
MAX_ROWS = 10_000_000
# Some of a sample's columns, counted from 0.
Positions = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """With groups or clusters the last column numbers them from 0, and the rows are in its order."""

    width: int = 1
    names: tuple[str, ...] = ()  # one for each column, or none
    # Whether the first release knew this kind of sample, and so handed it to users' functions by position.
    by_position: bool = True
    structure: Structure = "rows"
    # For each column of text, the words that 0, 1, ... stand for. The column of the groups is one.
    levels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    # Whether the rows are a series, in which each depends on those before it.
    is_series: bool = False

    @classmethod
    def of(cls, samples: Array) -> "Layout":
        return cls(samples.shape[1] if samples.ndim > 2 else 1)

    @classmethod
    def named(cls, names: Sequence[str], *, by_position: bool = False) -> "Layout":
        return cls(len(names), tuple(names), by_position)

    def in_units(self, structure: Structure, name: str, groups: Sequence[str] = ()) -> "Layout":
        """With one more column, of this name, that numbers the groups or clusters."""
        own = self.names or (("value",) if self.width == 1 else tuple(f"x{j + 1}" for j in self.everything))
        if name.lower() in map(str.lower, own):
            raise ValueError(f"{name} names the {structure}, and cannot be a column of values too")
        levels = (*self.levels, (name, tuple(groups))) if groups else self.levels
        return Layout(self.width + 1, (*own, name), False, structure, levels)

    @property
    def everything(self) -> Positions:
        return tuple(range(self.width))

    @property
    def numbering(self) -> Positions:
        """The column of the groups or clusters, if there is one."""
        return () if self.structure == "rows" else (self.width - 1,)

    @property
    def plain(self) -> "Layout":
        """That of the values alone."""
        return self.select(self.everything[: self.width - len(self.numbering)])

    @property
    def groups(self) -> tuple[str, ...]:
        return self.levels_of(self.width - 1) if self.structure == "groups" else ()

    def levels_of(self, position: int) -> tuple[str, ...]:
        return dict(self.levels).get(self.names[position], ()) if self.levels and self.names else ()

    def find(self, name: str) -> int | None:
        """Letter case counts only where it tells two columns apart."""
        alike = [j for j, known in enumerate(self.names) if known.lower() == name.lower()]
        return self.names.index(name) if self.names.count(name) == 1 else alike[0] if len(alike) == 1 else None

    def position(self, name: str) -> int:
        """Of the column with this name, or with this number from 1."""
        if (found := self.find(name)) is not None:
            return found
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        if not self.names:
            raise ValueError(
                f"these samples have no column {name!r}; they have {counted(self.width, 'column')}, from 1"
            )
        raise ValueError(unknown("column", name, self.names))

    def one_of_numbers(self, column: str | None, reader: str) -> int:
        """The position of this column, or else of the only one that holds numbers."""
        found = [self.position(column)] if column else self.everything
        if len(numeric := [j for j in found if not self.levels_of(j)]) != 1:
            raise ValueError(f"{reader} takes one column of numbers, and this has {self.describe()}; give `column`")
        return numeric[0]

    def select(self, positions: Positions) -> "Layout":
        names = tuple(self.names[j] for j in positions if self.names)
        structure = self.structure if positions[-1:] == self.numbering else "rows"
        return replace(self, width=len(positions), names=names, structure=structure)

    def describe(self) -> str:
        if self.structure != "rows":
            named = ", ".join(map(repr, self.groups[:10])) + ", ..." * (len(self.groups) > 10)
            units = f"{len(self.groups)} groups ({named})" if self.groups else "clusters"
            return f"{self.plain.describe()} in {units}"
        return counted(self.width, "column") + f" ({some_of(self.names, 20)})" * bool(self.names)


def take_columns(samples: Array, positions: Positions) -> Array:
    """(samples, n) for one column, and otherwise (samples, c, n)."""
    if positions == Layout.of(samples).everything:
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
