"""From the cells of a table to a sample: its numbers, its text, and its groups or clusters."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.data_files.account import Account
from bootstudy.data_files.cells import is_missing, is_number, rough_number
from bootstudy.data_files.columns import ColumnRequest, choose_columns, is_text, measured_columns, named_columns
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
from bootstudy.data_files.table import Cells, Mask
from bootstudy.data_files.time_order import check_order, index_as_column
from bootstudy.errors import InputError, comma_list
from bootstudy.samples.layout import Structure

PAIRED_OR_NOT = "set `paired` (--paired) if their rows are pairs, or to false (--no-paired) if each is a group"

# A column of labels as `labels_of` gives it: the code of each row, or -1, and the labels that the codes stand for.
Coded = tuple[NDArray[np.int64], list[str]]


def read_cells(cells: Cells, options: SampleOptions, request: ColumnRequest) -> Sample:
    """The sample in a table, which may be long (a column labels the rows), wide (a column per group) or plain."""
    if options.label:
        return cells.with_types(_read_long(cells, options, request))
    if group_columns := _columns_that_are_groups(cells, options, request):
        return _read_wide(cells, group_columns, options)
    return cells.with_types(_read_plain(cells, options, request))


def of_groups(groups: dict[str, Values], account: Account) -> Sample:
    """The sample of independent groups that have these names and values."""
    names = chosen_groups(list(groups), ())
    empty = [name for name in names if not len(groups[name])]
    if empty:
        raise InputError(f"the group {empty[0]} has no values")
    values = stacked(list(groups.values()))
    _remark_on_groups(account, names, map(len, groups.values()))
    return Sample(
        values,
        columns="the groups given",
        account="" if account.source else account.describe("", range(values.shape[-1])),
        names=("value", "group"),
        by_name=True,
        structure="groups",
        levels=(("group", names),),
    )


def _remark_on_groups(account: Account, groups: Sequence[str], sizes: Iterable[int], where: str = "") -> None:
    entries = [f"{name} ({size:,})" for name, size in zip(groups[:20], sizes, strict=False)]
    if len(groups) > 20:
        entries.append("...")
    account.remarks.append(f"The groups{where} are {', '.join(entries)}")


def _read_plain(cells: Cells, options: SampleOptions, request: ColumnRequest) -> Sample:
    """The sample of a table whose rows are neither in groups nor in clusters."""
    if request.wide == "alike" and not options.column:
        request = replace(request, count=len(measured_columns(cells.names, cells.columns)) or 1)
    chosen, by_name = choose_columns(cells.names, cells.columns, options.column, request)
    values, levels, used = _read_values(cells, chosen, options, request)
    names = tuple(cells.names[j] for j in chosen)
    return Sample(
        values if len(chosen) > 1 else values[0],
        columns=cells.describe_columns(chosen),
        account=cells.describe_reading(chosen, used),
        names=names if all(names) else (),
        by_name=by_name,
        levels=levels,
    )


def _read_values(
    cells: Cells, chosen: list[int], options: SampleOptions, request: ColumnRequest, label: int | None = None
) -> tuple[Values, tuple[tuple[str, Words], ...], Mask]:
    """The (columns, rows) values of the rows that are used, the levels of the columns of text, and those rows.

    `label` is the position of the column that names each row's group or cluster. It is among the `chosen`.
    """
    _refuse_stand_ins(cells, chosen, request)
    declared = cells.categories if request.categories else {}
    if _takes_text(request, chosen, label):
        declared = {**declared, **{j: cells.categories[j] for j in cells.factors}}
    coded = _coded_columns(cells, chosen, options, request, label, declared)

    def values_of(j: int) -> Values:
        if j not in coded:
            return cells.numbers(j, options)
        codes, _ = coded[j]
        return np.where(codes < 0, np.nan, codes)

    values = np.array([values_of(j) for j in chosen])
    needed = np.ones(len(cells.lines), bool)
    if label is not None and options.groups:
        needed = _rows_of_groups(coded[label], options.groups)
        cells.account.skip(cells.lines[~needed].tolist(), "another group")
    used = cells.complete_rows(chosen, values, options, needed) & needed
    values = values[:, used]

    levels = []
    for j, (codes, labels) in coded.items():
        present = [labels[code] for code in np.unique(codes[used])]
        _warn_of_similar_labels(cells, j, present)
        if j == label and options.group:
            if j in cells.factors:
                present = _in_declared_order(present, cells.categories[j])
            order = chosen_groups(present, options.groups)
        elif j == label:
            order = tuple(present)
        elif j in declared:
            order = tuple(_in_declared_order(present, declared[j]))
        else:
            order = in_order(present)
        values[chosen.index(j)] = renumbered(codes[used], labels, order)
        if j != label or options.group:  # the names of clusters are not kept
            levels.append((cells.names[j] or "group", order))

    if request.in_time_order:
        units = np.zeros(len(used), np.int64) if label is None else coded[label][0]
        _check_time_order(cells, chosen, label, np.flatnonzero(used), units[used])
    return values, tuple(levels), used


def _in_declared_order(words: list[str], categories: Sequence[Any]) -> list[str]:
    _, declared_words = labels_of(categories)
    return [word for word in declared_words if word in words]


def _takes_text(request: ColumnRequest, chosen: list[int], label: int | None) -> bool:
    """Whether text is read as categories. A lone column of values must hold numbers."""
    return request.text and len({*chosen} - {label}) > 1


def _coded_columns(
    cells: Cells,
    chosen: list[int],
    options: SampleOptions,
    request: ColumnRequest,
    label: int | None,
    declared: Collection[int],
) -> dict[int, Coded]:
    """The codes of each chosen column that is read as labels. `declared` are the categorical columns of pandas."""
    takes_text = _takes_text(request, chosen, label)
    category_names = request.as_categories(cells.header_names)
    coded = {}
    for j in chosen:
        column = cells.columns[j]
        if j == label or j in declared or (takes_text and is_text(column)):
            coded[j] = labels_of(column)
            continue
        is_dates = takes_text and holds_dates(column)
        if is_dates or (cells.names[j] in category_names and _holds_labels(column, options)):
            coded[j] = labels_of([without_midnight(cell) for cell in column])
    return coded


def _rows_of_groups(coded: Coded, groups: Words) -> Mask:
    """Which rows belong to one of the `groups`, or may do so since they have no label."""
    codes, labels = coded
    return (codes < 0) | (renumbered(codes, labels, chosen_groups(labels, groups)) >= 0)


def _refuse_stand_ins(cells: Cells, chosen: list[int], request: ColumnRequest) -> None:
    """If the statistic names the column t and `column` chooses T, the one must not be read for the other."""
    chosen_names = {cells.names[j] for j in chosen}
    spellings = {name.casefold(): name for name in chosen_names}
    left_out = [name for name in cells.names if name not in chosen_names and name.casefold() in spellings]
    if not left_out:
        return
    for name in (*request.choose(cells.header_names), *request.names):
        if name in left_out:
            stand_in = spellings[name.casefold()]
            raise InputError(f"the column {name} is asked for, but {stand_in} is chosen; choose {name}")


def _holds_labels(column: Any, options: SampleOptions) -> bool:
    """Whether a category has values such as `18-25` or `3+`. Among numbers, `drop_missing` takes those as spoilt."""
    if not isinstance(column, list):
        return False
    are_numbers = [is_number(cell) for cell in set(column) if not is_missing(cell)]
    return not any(are_numbers) if options.drop_missing else not all(are_numbers)


def _check_time_order(
    cells: Cells, chosen: list[int], label: int | None, rows: NDArray[np.intp], units: NDArray[np.int64]
) -> None:
    """Warn if the index or a column shows that the `rows` of a unit are not in the order of time.

    If one column alone is analysed, it is a measurement, even if it is called time.
    """
    measurements = {*chosen} - {label}
    not_times = {label, *measurements} if len(measurements) == 1 else {label}
    columns = index_as_column(cells.index)
    for j, column in enumerate(cells.columns):
        if j not in not_times:
            columns[cells.shown(j)] = column
    if len(rows) < len(cells.lines):
        columns = {name: [column[row] for row in rows] for name, column in columns.items()}
    check_order(columns, units, cells.account)


def _warn_of_similar_labels(cells: Cells, j: int, labels: list[str]) -> None:
    """Warn of the first two labels of column j that differ only in letter case, spaces or a trailing `.0`."""
    spellings = defaultdict(list)
    for label in labels:
        spellings[re.sub(r"(?<=\d)\.0+$|\s", "", label.casefold())].append(label)
    similar = [alike for alike in spellings.values() if len(alike) > 1]
    if similar:
        first, second, *_ = similar[0]
        cells.account.warn(f"in column {cells.shown(j)!r}, {first!r} and {second!r} are taken as different labels")


def _read_long(cells: Cells, options: SampleOptions, request: ColumnRequest) -> Sample:
    """The sample of a table in which a column names the group or cluster of each row."""
    (label,) = named_columns(cells.names, [str(options.label)])
    structure: Structure = "groups" if options.group else "clusters"
    chosen = [j for j in _choose_beside_label(cells, label, options, request) if j != label]
    if not chosen:
        raise InputError(f"{cells.shown(label)} names the {structure}; choose a column of values with `column`")
    values, levels, used = _read_values(cells, [*chosen, label], options, request, label)
    values = arranged(values[:-1], values[-1].astype(np.int64))
    sizes = np.bincount(values[-1].astype(int))
    if options.group:
        _, groups = levels[-1]
        _remark_on_groups(cells.account, groups, sizes, f" in {cells.shown(label)}")
    else:
        span = f"{sizes.min():,} to {sizes.max():,}" if np.ptp(sizes) else f"{sizes.min():,}"
        cells.account.remarks.append(f"{cells.shown(label)} names {len(sizes):,} clusters of {span} rows")
    value_names = [cells.names[j] or f"x{j + 1}" for j in chosen]
    label_name = cells.names[label] or structure.removesuffix("s")
    return Sample(
        values,
        columns=cells.describe_columns(chosen),
        account=cells.describe_reading(chosen, used),
        names=(*value_names, label_name),
        by_name=True,
        structure=structure,
        levels=levels,
    )


def _choose_beside_label(cells: Cells, label: int, options: SampleOptions, request: ColumnRequest) -> list[int]:
    """The positions of the columns of values in a long table. Those that are named outright may include the label."""
    asked = options.column or request.choose(cells.header_names)
    if asked:
        return named_columns(cells.names, asked)
    names = tuple(name for name in request.names if not _refers_to(name, cells.names[label], cells.names))
    count = request.count
    if count and len(names) < len(request.names):  # the label is one of the columns that were counted
        count -= 1
    others = [j for j in range(len(cells.names)) if j != label]
    other_names = [cells.names[j] for j in others]
    other_columns = [cells.columns[j] for j in others]
    positions, _ = choose_columns(other_names, other_columns, (), replace(request, names=names, count=count))
    return [others[position] for position in positions]


def _refers_to(written: str, name: str, names: list[str]) -> bool:
    """Whether what is `written` means the column `name`. Letter case counts only where it tells two `names` apart."""
    return written == name or (written not in names and written.casefold() == name.casefold())


def _filled_length(column: Any) -> int:
    """The length of a column without the missing values at its end."""
    length = len(column)
    while length and is_missing(column[length - 1]):
        length -= 1
    return length


def _columns_that_are_groups(cells: Cells, options: SampleOptions, request: ColumnRequest) -> list[int]:
    """The positions of the columns that are each a group, if any are. A table that leaves a doubt is refused."""
    if options.paired or (options.paired is None and request.wide in ("never", "tuple")):
        return []
    if options.column:
        chosen = named_columns(cells.names, options.column)
    else:
        chosen = measured_columns(cells.names, cells.columns)
    if len(chosen) > 1:
        _refuse_numbers_as_names(cells, chosen, options)
        _refuse_row_counter(cells, chosen, options)
    if options.paired is False:
        return chosen
    if len(chosen) < 2:
        return []

    names = comma_list([cells.shown(j) for j in chosen], 10)
    needs_groups = request.wide == "groups"
    if _end_as_groups_do(cells, chosen, options, needs_groups) or (options.column and needs_groups):
        if not options.column and any(is_text(column) for column in cells.columns):
            raise InputError(
                f"if a column names the groups, give it as `group` (--group); if {names} are the groups, set `paired` "
                "to false (--no-paired)"
            )
        if not needs_groups:
            cells.account.warn(f"{names} end in different rows, and so are taken as groups; {PAIRED_OR_NOT}")
        return chosen
    if options.column and request.wide == "alike" and not options.drop_missing:
        return []
    advice = "if each is a group, set `paired` to false (--no-paired)" if needs_groups else PAIRED_OR_NOT
    if not options.column:
        advice += "; if one names the groups, give it as `group` (--group)"
    raise InputError(f"the columns {names} can be read in several ways: {advice}")


def _end_as_groups_do(cells: Cells, chosen: list[int], options: SampleOptions, needs_groups: bool) -> bool:
    """Whether the chosen columns end in different rows, in a way that shows them to be groups."""
    if options.drop_missing or len({_filled_length(cells.columns[j]) for j in chosen}) == 1:
        return False
    # Beside a column that names every row, a gap at the end is rather the missing half of a pair.
    return needs_groups or all(is_missing(column[-1]) for j, column in enumerate(cells.columns) if j not in chosen)


def _refuse_numbers_as_names(cells: Cells, chosen: list[int], options: SampleOptions) -> None:
    """Refuse a first row of rising numbers, such as doses, which may be the header."""
    first_row = [rough_number(cells.columns[j][0]) for j in chosen]
    is_headless = cells.may_have_header and cells.account.header is None and options.header is None
    if is_headless and not options.rows and all(left < right for left, right in pairwise(first_row)):
        problem = f"row {cells.lines[0]} may be the names of the groups or data; set `header` (--header or --no-header)"
        raise InputError(problem)


def _refuse_row_counter(cells: Cells, chosen: list[int], options: SampleOptions) -> None:
    """Refuse a column of 1, 2, 3, ... that would be taken as a group without being named."""
    if len(cells.lines) <= 5 or options.column or options.paired is not False:
        return
    for j in chosen:
        if all(rough_number(cell) == place for place, cell in enumerate(cells.columns[j], 1)):
            raise InputError(f"the column {cells.shown(j)} counts the rows; choose the groups with `column` (--column)")


def _read_wide(cells: Cells, chosen: list[int], options: SampleOptions) -> Sample:
    """The sample of a table in which each chosen column is a group, and may end before the others."""
    values = np.array([cells.numbers(j, options) for j in chosen])
    lengths = np.array([_filled_length(cells.columns[j]) for j in chosen])
    needed = np.arange(len(cells.lines)) < lengths[:, None]
    # Gaps are refused or warned of as usual, but on an account that is thrown away: no row is skipped as a whole.
    replace(cells, account=Account(cells.account.source)).complete_rows(chosen, values, options, needed)
    groups = {cells.shown(j): column[np.isfinite(column)] for j, column in zip(chosen, values, strict=True)}
    sample = of_groups(groups, cells.account)
    if len(groups) < len(chosen):
        raise InputError("two of the groups have one name")
    account = cells.describe_reading(chosen, np.isfinite(values).any(axis=0))
    return replace(sample, columns=cells.describe_columns(chosen), account=account.replace(" observations", " rows", 1))
