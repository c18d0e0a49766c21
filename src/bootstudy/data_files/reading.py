"""From the cells of a table to a sample: its numbers, its text, and its groups or clusters."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from bootstudy.components.text import counted
from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import is_missing, is_number, rough_number, signs_of, to_numbers
from bootstudy.data_files.columns import ColumnRequest, choose_columns, is_text, measured, named_columns
from bootstudy.data_files.dates import holds_dates, without_midnight
from bootstudy.data_files.options import SampleOptions
from bootstudy.data_files.structure import (
    Sample,
    Values,
    Words,
    arranged,
    chosen_groups,
    in_order,
    labels_of,
    renumbered,
    stacked,
)
from bootstudy.data_files.time_order import as_column, check_order
from bootstudy.errors import InputError, some_of
from bootstudy.samples.layout import Structure

PAIRED_OR_NOT = "set `paired` (--paired) if their rows are pairs, or to false (--no-paired) if each is a group"


@dataclass(frozen=True)
class Cells:
    names: list[str]  # empty where a column has none
    columns: list[Any]  # lists of cells, or arrays of finite numbers
    lines: Any  # an array of the rows' numbers
    account: Account
    delimiter: str = ""
    may_have_header: bool = False
    categories: Mapping[int, Sequence[Any]] = field(default_factory=dict)  # as pandas has them, by column
    index: Any = None  # of a data frame

    def shown(self, j: int) -> str:
        return self.names[j] or str(j + 1)

    def describe(self, chosen: Sequence[int]) -> str:
        return f"column {' and '.join(map(self.shown, chosen))}"

    def numbers(self, j: int, options: SampleOptions) -> Values:
        """NaN where a cell has none."""
        if not isinstance(column := self.columns[j], list):
            return np.asarray(column, dtype=float)
        if sign := next(iter(signs_of(column[:1000])), ""):
            self.account.remarks.append(f"The sign {sign} is left off the values of {self.shown(j)}")
        return np.array(to_numbers(column, options.decimal, self.delimiter, self.columns))

    def usable(self, chosen: Sequence[int], values: Values, options: SampleOptions, needed: Any = True) -> Any:
        """Which rows have all their (columns, rows) `values`, of those that are `needed`."""
        lacking = ~np.isfinite(values) & needed
        if count := len(rows := np.flatnonzero(lacking.any(axis=0))):
            cells = [(i, j, self.columns[j][i]) for i in rows[:5] for k, j in enumerate(chosen) if lacking[k, i]]
            faults = "; ".join(
                f"row {self.lines[i]} has {repr(cell) if cell != '' else 'no value'} in column {self.shown(j)!r}"
                for i, j, cell in cells
            )
            found = f"{counted(count, 'row')} with a missing or non-numeric value: {faults}{'; ...' * (count > 5)}"
            without_numbers = [j for k, j in enumerate(chosen) if lacking[k].all()]
            if of_text := [self.shown(j) for j in without_numbers if is_text(self.columns[j])]:
                raise InputError(f"{found}. The column {of_text[0]!r} holds text; code it as numbers, such as 0 and 1")
            if filled := [self.shown(j) for j in without_numbers if not all(map(is_missing, self.columns[j]))]:
                advice = f"if it holds categories, write C({filled[0]}) in a model"
                raise InputError(f"{found}. The column {filled[0]!r} has no plain numbers; {advice}")
            if not options.drop_missing or count == len(self.lines):
                raise InputError(f"{found}. Mend them, or leave them out with `drop_missing` (--drop-missing)")
            self.account.warn(f"left out {found}")
            self.account.skip(self.lines[rows].tolist(), "a missing or non-numeric value")
        return ~lacking.any(axis=0)

    def sentence(self, words: str, used: Any) -> str:
        return self.account.sentence(words, self.lines[used], self.may_have_header)


def read_cells(cells: Cells, options: SampleOptions, wish: ColumnRequest) -> Sample:
    if options.label:
        return _long(cells, options, wish)
    if wide := _columns_that_are_groups(cells, options, wish):
        return _wide(cells, wide, options)
    if wish.wide == "alike" and not options.column:
        wish = replace(wish, count=len(measured(cells.names, cells.columns)) or 1)
    chosen, by_name = choose_columns(cells.names, cells.columns, options.column, wish)
    values, levels, used = _values(cells, chosen, options, wish)
    words, names = cells.describe(chosen), tuple(cells.names[j] for j in chosen)
    values = values if len(chosen) > 1 else values[0]
    return Sample(values, words, cells.sentence(words, used), names * all(names), by_name, levels=levels)


def _values(
    cells: Cells, chosen: list[int], options: SampleOptions, wish: ColumnRequest, label: int | None = None
) -> tuple[Values, tuple[tuple[str, Words], ...], Any]:
    """The (columns, rows) values of the rows that are used, the words of the columns of text, and those rows."""
    _refuse_stand_ins(cells, chosen, wish)
    declared = cells.categories if wish.categories else {}
    takes_text = wish.text and len({*chosen} - {label}) > 1
    asked_as_categories = wish.as_categories([name for name in cells.names if name])
    coded = {}
    for j in chosen:
        column = cells.columns[j]
        if j in (label, *declared) or (takes_text and is_text(column)):
            coded[j] = labels_of(column)
        elif (takes_text and holds_dates(column)) or (
            cells.names[j] in asked_as_categories and _holds_labels(column, options)
        ):
            coded[j] = labels_of([without_midnight(cell) for cell in column])
    values = np.array(
        [np.where(coded[j][0] < 0, np.nan, coded[j][0]) if j in coded else cells.numbers(j, options) for j in chosen]
    )
    needed = np.ones(len(cells.lines), bool)
    if label is not None and options.groups:
        numbers, labels = coded[label]
        needed = (numbers < 0) | (renumbered(numbers, labels, chosen_groups(labels, options.groups)) >= 0)
        cells.account.skip(cells.lines[~needed].tolist(), "another group")
    used = cells.usable(chosen, values, options, needed) & needed
    values, levels = values[:, used], []
    for j, (numbers, labels) in coded.items():
        present = [labels[k] for k in np.unique(numbers[used])]
        _warn_of_twins(cells, j, present)
        order = (
            in_order(present) if j != label else chosen_groups(present, options.groups) if options.group else present
        )
        if j in declared and j != label:
            order = [word for word in labels_of(declared[j])[1] if word in present]
        values[chosen.index(j)] = renumbered(numbers[used], labels, order)
        levels += [(cells.names[j] or "group", tuple(order))] * (j != label or bool(options.group))
    if wish.in_time_order:
        units = np.zeros(len(used), np.int64) if label is None else coded[label][0]
        _check_time_order(cells, chosen, label, np.flatnonzero(used), units[used])
    return values, tuple(levels), used


def _refuse_stand_ins(cells: Cells, chosen: list[int], wish: ColumnRequest) -> None:
    """If the statistic names the column t and `column` chooses T, the one must not be read for the other."""
    read = {cells.names[j] for j in chosen}
    spellings = {name.casefold(): name for name in read}
    left_out = [name for name in cells.names if name not in read and name.casefold() in spellings]
    if not left_out:
        return
    for name in (*wish.choose([name for name in cells.names if name]), *wish.names):
        if name in left_out:
            raise InputError(
                f"the column {name} is asked for, but {spellings[name.casefold()]} is chosen; choose {name}"
            )


def _holds_labels(column: Any, options: SampleOptions) -> bool:
    """Whether a category has values such as `18-25` or `3+`. Among numbers, `drop_missing` takes those as spoilt."""
    if not isinstance(column, list):
        return False
    are_numbers = [is_number(cell) for cell in set(column) if not is_missing(cell)]
    return not any(are_numbers) if options.drop_missing else not all(are_numbers)


def _check_time_order(cells: Cells, chosen: list[int], label: int | None, rows: Any, units: Any) -> None:
    """The one column that is analysed is a measurement, even if it is called time."""
    is_only_measurement = len({*chosen} - {label}) == 1
    columns = as_column(cells.index)
    for j, column in enumerate(cells.columns):
        if j != label and not (j in chosen and is_only_measurement):
            columns[cells.shown(j)] = column
    if len(rows) < len(cells.lines):
        columns = {name: [column[row] for row in rows] for name, column in columns.items()}
    check_order(columns, units, cells.account)


def _warn_of_twins(cells: Cells, j: int, labels: list[str]) -> None:
    spellings = defaultdict(list)
    for label in labels:
        spellings[re.sub(r"(?<=\d)\.0+$|\s", "", label.casefold())].append(label)
    if twins := next((alike for alike in spellings.values() if len(alike) > 1), None):
        cells.account.warn(f"in column {cells.shown(j)!r}, {twins[0]!r} and {twins[1]!r} are taken as different labels")


def _long(cells: Cells, options: SampleOptions, wish: ColumnRequest) -> Sample:
    """A column names the group or cluster of each row."""
    (label,) = named_columns(cells.names, [str(options.label)])
    structure: Structure = "groups" if options.group else "clusters"
    others = [j for j in range(len(cells.names)) if j != label]
    if options.column:
        chosen = named_columns(cells.names, options.column)
    elif own := wish.choose([name for name in cells.names if name]):
        chosen = named_columns(cells.names, own)
    else:
        names = tuple(name for name in wish.names if not _means(name, cells.names[label], cells.names))
        rest = [cells.names[j] for j in others], [cells.columns[j] for j in others]
        count = wish.count and wish.count - (len(names) < len(wish.names))
        chosen = [others[j] for j in choose_columns(*rest, (), replace(wish, names=names, count=count))[0]]
    if not (chosen := [j for j in chosen if j != label]):
        raise InputError(f"{cells.shown(label)} names the {structure}; choose a column of values with `column`")
    values, levels, used = _values(cells, [*chosen, label], options, wish, label)
    values = arranged(values[:-1], values[-1].astype(np.int64))
    sizes, words = np.bincount(values[-1].astype(int)), cells.describe(chosen)
    if options.group:
        _remark_on_groups(cells.account, levels[-1][1], sizes, f" in {cells.shown(label)}")
    else:
        span = f"{sizes.min():,}" + f" to {sizes.max():,}" * bool(np.ptp(sizes))
        cells.account.remarks.append(f"{cells.shown(label)} names {len(sizes):,} clusters of {span} rows")
    names = (*(cells.names[j] or f"x{j + 1}" for j in chosen), cells.names[label] or structure[:-1])
    return Sample(values, words, cells.sentence(words, used), names, True, structure, levels)


def _means(written: str, name: str, names: list[str]) -> bool:
    """Letter case counts only where it tells two columns apart."""
    return written == name or (written not in names and written.casefold() == name.casefold())


def _remark_on_groups(account: Account, groups: Sequence[str], sizes: Any, where: str = "") -> None:
    listed = ", ".join(f"{name} ({size:,})" for name, size in zip(groups[:20], sizes, strict=False))
    account.remarks.append(f"The groups{where} are {listed}{', ...' * (len(groups) > 20)}")


def _length(column: Any) -> int:
    """Without the empty cells at its end."""
    return len(column) - next((i for i, cell in enumerate(column[::-1]) if not is_missing(cell)), len(column))


def _columns_that_are_groups(cells: Cells, options: SampleOptions, wish: ColumnRequest) -> list[int]:
    if options.paired or (options.paired is None and wish.wide in ("never", "tuple")):
        return []
    chosen = named_columns(cells.names, options.column) if options.column else measured(cells.names, cells.columns)
    if len(chosen) > 1:
        _doubt_wide(cells, chosen, options)
    if options.paired is False or len(chosen) < 2:
        return chosen if options.paired is False else []
    names = some_of([cells.shown(j) for j in chosen], 10)
    is_ragged = len({_length(cells.columns[j]) for j in chosen}) > 1 and not options.drop_missing
    # Beside a column that names every row, a gap at the end is rather the missing half of a pair.
    is_ragged &= wish.wide == "groups" or all(
        is_missing(one[-1]) for j, one in enumerate(cells.columns) if j not in chosen
    )
    if is_ragged or (options.column and wish.wide == "groups"):
        if not options.column and any(is_text(column) for column in cells.columns):
            raise InputError(
                f"if a column names the groups, give it as `group` (--group); if {names} are the groups, set `paired` "
                "to false (--no-paired)"
            )
        if wish.wide != "groups":
            cells.account.warn(f"{names} end in different rows, and so are taken as groups; {PAIRED_OR_NOT}")
        return chosen
    if options.column and wish.wide == "alike" and not options.drop_missing:
        return []
    choice = "if each is a group, set `paired` to false (--no-paired)" if wish.wide == "groups" else PAIRED_OR_NOT
    long = "; if one names the groups, give it as `group` (--group)" * (not options.column)
    raise InputError(f"the columns {names} can be read in several ways: {choice}{long}")


def _doubt_wide(cells: Cells, chosen: list[int], options: SampleOptions) -> None:
    """Refuse a row of doses that may be the header, and a column that may only count the rows."""
    firsts = [rough_number(cells.columns[j][0]) for j in chosen]
    is_headless = cells.may_have_header and cells.account.header is None and options.header is None
    if is_headless and all(a < b for a, b in pairwise(firsts)) and not options.rows:
        problem = f"row {cells.lines[0]} may be the names of the groups or data; set `header` (--header or --no-header)"
        raise InputError(problem)
    for j in chosen if len(cells.lines) > 5 and not options.column and options.paired is False else ():
        if all(rough_number(cell) == place for place, cell in enumerate(cells.columns[j], 1)):
            raise InputError(f"the column {cells.shown(j)} counts the rows; choose the groups with `column` (--column)")


def _wide(cells: Cells, chosen: list[int], options: SampleOptions) -> Sample:
    """Each column is a group, which may end before the others."""
    values = np.array([cells.numbers(j, options) for j in chosen])
    needed = np.arange(len(cells.lines)) < np.array([_length(cells.columns[j]) for j in chosen])[:, None]
    account = Account(cells.account.source)  # a row is not skipped as a whole
    replace(cells, account=account).usable(chosen, values, options, needed)
    words = cells.describe(chosen)
    sample = of_groups(
        {cells.shown(j): own[np.isfinite(own)] for j, own in zip(chosen, values, strict=True)}, cells.account
    )
    if len(sample.levels[0][1]) < len(chosen):
        raise InputError("two of the groups have one name")
    sentence = cells.sentence(words, np.isfinite(values).any(axis=0)).replace(" observations", " rows", 1)
    return replace(sample, columns=words, account=sentence)


def of_groups(groups: dict[str, Values], account: Account) -> Sample:
    names = chosen_groups(list(groups), ())
    for name in (name for name in names if not len(groups[name])):
        raise InputError(f"the group {name} has no values")
    values = stacked(list(groups.values()))
    _remark_on_groups(account, names, map(len, groups.values()))
    sentence = "" if account.source else account.sentence("", range(values.shape[-1]))
    return Sample(values, "the groups given", sentence, ("value", "group"), True, "groups", (("group", names),))
