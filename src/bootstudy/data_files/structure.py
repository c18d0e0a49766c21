"""A sample as it was read, and the putting of its rows into groups or clusters."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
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
    """The values that were read, and their description.

    With groups or clusters the last column numbers them, and the rows are in its order.
    """

    values: Values  # (n,) or (c, n)
    columns: str  # which were read, in words
    account: str  # what was read and what was skipped, in sentences
    names: Words = ()  # of the columns, if all have one
    by_name: bool = False  # whether they were chosen by the names in the `ColumnRequest`
    structure: Structure = "rows"
    levels: tuple[tuple[str, Words], ...] = ()  # for each column of text, what 0, 1, ... stand for
    factors: Words = ()  # the columns of text whose file has put their levels in order
    ordinal: Words = ()  # those of them whose order is a ranking
    logical: Words = ()  # the columns of 0 and 1 that were false and true

    def layout(self, *, by_position: bool) -> Layout:
        """The layout of the sample. Only plain rows of numbers can be read by position."""
        width = Layout.of(self.values[None]).width
        is_plain = self.structure == "rows" and not self.levels
        layout = Layout(width, self.names, by_position and is_plain, self.structure, self.levels)
        return replace(layout, ordered_words=self.factors, ordinal=self.ordinal, logical=self.logical)


class Grouping(BaseModel):
    """The options that put the rows of a sample into groups or clusters."""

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
        """The name of the column that labels each row with its group or cluster, if there is one."""
        return self.group or self.cluster

    @property
    def structure(self) -> Structure:
        if self.cluster:
            return "clusters"
        if self.group or self.paired is False:
            return "groups"
        return "rows"


def labels_of(cells: Any) -> tuple[NDArray[np.int64], list[str]]:
    """The code of each cell's label, or -1 if it has none, and the labels as they first occur."""
    code_of_label: dict[str, int] = {}

    def code(cell: Any) -> int:
        cell = tidy(cell)
        is_nan = cell != cell
        if is_nan or (is_missing(cell) and cell.lower() not in ("none", "-")):  # those two are common labels
            return -1
        is_whole = isinstance(cell, int | float) and cell % 1 == 0
        label = str(int(cell) if is_whole else cell)
        return code_of_label.setdefault(label, len(code_of_label))

    if hasattr(cells, "tolist"):
        cells = cells.tolist()
    code_of_cell = {cell: code(cell) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(code_of_cell.__getitem__, cells), np.int64, len(cells)), list(code_of_label)


def renumbered(codes: NDArray[np.int64], labels: Sequence[str], order: Sequence[str]) -> NDArray[np.int64]:
    """The codes of `labels` turned into places in `order`. A label that it lacks gets -1, and -1 stays."""
    places = {label: place for place, label in enumerate(order)}
    new_codes = [places.get(label, -1) for label in labels]
    return np.array([*new_codes, -1])[codes]


def in_order(labels: Collection[str]) -> Words:
    """The labels sorted by size if all are numbers, and otherwise by the alphabet."""
    try:
        return tuple(sorted(labels, key=float))
    except ValueError:
        return tuple(sorted(labels, key=lambda label: (label.casefold(), label)))


def chosen_groups(present: Sequence[str], wanted: Words) -> Words:
    """The groups to use, in order: those `wanted`, which must be `present`, or else all that are present."""
    names = tuple(str(tidy(name)) for name in wanted)
    absent = [name for name in names if name not in present]
    if absent:
        raise InputError(unknown("group", absent[0], present))
    order = names or tuple(present)
    if not 2 <= len(order) <= MAX_GROUPS:
        raise InputError(f"there must be from 2 to {MAX_GROUPS:,} groups, and there are {len(order):,}")
    return order


def arranged(values: Values, codes: NDArray[np.int64]) -> Values:
    """(c, rows) values sorted by the code of each row's group or cluster, which becomes their last column."""
    return np.vstack([values, codes])[:, np.argsort(codes, kind="stable")]


def stacked(groups: Sequence[Values]) -> Values:
    """A (2, rows) array of the values of all groups, and of the code of each value's group."""
    codes = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return np.vstack([np.concatenate(groups), codes])
