"""A sample as it was read, and the putting of its rows into groups or clusters."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, model_validator

from bootstudy.components.options import Flag, Name, Several
from bootstudy.data_files.cells import is_missing, tidy
from bootstudy.errors import InputError, unknown
from bootstudy.samples.layout import Layout, Structure

MAX_GROUPS = 1000
Values = NDArray[np.float64]
Words = tuple[str, ...]


@dataclass(frozen=True)
class Sample:
    """With groups or clusters the last column numbers them, and the rows are in its order."""

    values: Values  # (n,) or (c, n)
    columns: str  # which were read, in words
    account: str  # what was read and what was skipped, in sentences
    names: Words = ()  # of the columns, if all have one
    by_name: bool = False  # whether they were chosen by the names that were wished for
    structure: Structure = "rows"
    levels: tuple[tuple[str, Words], ...] = ()  # for each column of text, what 0, 1, ... stand for

    def layout(self, *, by_position: bool) -> Layout:
        """The layout of the sample. Only plain rows of numbers can be read by position."""
        width = Layout.of(self.values[None]).width
        is_plain = self.structure == "rows" and not self.levels
        return Layout(width, self.names, by_position and is_plain, self.structure, self.levels)


class Grouping(BaseModel):
    group: Name | None = Field(default=None, description="The column that names each row's group.")
    cluster: Name | None = Field(default=None, description="The column that names each row's cluster.")
    groups: Several[Name] = Field(default=(), description="The groups to use, in order; by default as they occur.")
    paired: Flag | None = Field(default=None, description="False if each column is a group of its own.")

    @model_validator(mode="after")
    def _one_structure(self) -> Self:
        if self.group and self.cluster:
            raise ValueError("give `group` or `cluster`; to compare groups of clusters, put the group in a `model`")
        if self.label and self.paired is False and not self.group:
            raise ValueError("`paired: false` makes each column a group, so there can be no `cluster`")
        if self.group and self.paired:
            raise ValueError("groups are independent, and cannot be `paired`; give the pairs as two columns")
        if self.groups and not self.group:
            raise ValueError("`groups` chooses among the values of the column `group`, which is not given")
        if self.groups and len({*self.groups}) < max(2, len(self.groups)):
            raise ValueError("`groups` names two or more groups, each once")
        return self

    @property
    def label(self) -> str | None:
        return self.group or self.cluster

    @property
    def structure(self) -> Structure:
        return "clusters" if self.cluster else "groups" if self.group or self.paired is False else "rows"


def labels_of(cells: Any) -> tuple[NDArray[np.int64], list[str]]:
    """The number of each cell's label, or -1 if it has none, and the labels as they first occur."""
    numbers: dict[str, int] = {}

    def number(cell: Any) -> int:
        cell = tidy(cell)
        if cell != cell or (is_missing(cell) and cell.lower() not in ("none", "-")):  # those two are common labels
            return -1
        is_whole = isinstance(cell, int | float) and cell % 1 == 0
        return numbers.setdefault(str(int(cell) if is_whole else cell), len(numbers))

    cells = cells.tolist() if hasattr(cells, "tolist") else cells
    known = {cell: number(cell) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(known.__getitem__, cells), np.int64, len(cells)), list(numbers)


def renumbered(numbers: NDArray[np.int64], labels: Sequence[str], order: Sequence[str]) -> NDArray[np.int64]:
    """By their place in another order, and -1 for those that it lacks."""
    places = {label: place for place, label in enumerate(order)}
    return np.array([*(places.get(label, -1) for label in labels), -1])[numbers]


def in_order(labels: Collection[str]) -> Words:
    """Numbers by their size, and text by the alphabet."""
    try:
        return tuple(sorted(labels, key=float))
    except ValueError:
        return tuple(sorted(labels, key=lambda label: (label.casefold(), label)))


def chosen_groups(found: Sequence[str], wanted: Words) -> Words:
    order = tuple(str(tidy(name)) for name in wanted) or tuple(found)
    for name in order if wanted else ():
        if name not in found:
            raise InputError(unknown("group", name, found))
    if not 2 <= len(order) <= MAX_GROUPS:
        raise InputError(f"there must be from 2 to {MAX_GROUPS:,} groups, and there are {len(order):,}")
    return order


def arranged(values: Values, numbers: NDArray[np.int64]) -> Values:
    """(c, rows) values in the order of their numbers, which become their last column."""
    return np.vstack([values, numbers])[:, np.argsort(numbers, kind="stable")]


def stacked(groups: Sequence[Values]) -> Values:
    numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return np.vstack([np.concatenate(groups), numbers])
