"""Which columns of a table are the sample."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from bootstudy.components.text import counted
from bootstudy.data_files.cells import is_missing, is_number, is_word, rough_number, tidy
from bootstudy.errors import InputError, some_of, unknown

IDENTIFIER = re.compile(
    r"(?i:#|(.*[ _.-])?id|no\.?|nr\.?|index|obs(ervation)?|row|case|subject|patient|participant|sample|plot"
    r"|unnamed: \d+)|.*[a-z]I[Dd]"
)
_ORDINAL = re.compile(r"\d+(st|nd|rd|th|[a-f])")


# What several columns are taken for. `groups`: each is one. `either`: groups or pairs, which must be asked if their
# lengths leave a doubt. `alike`: it makes no difference. `tuple`: groups only in a tuple of different lengths.
Wide = Literal["never", "tuple", "alike", "either", "groups"]


@dataclass(frozen=True)
class ColumnRequest:
    """Which columns a statistic and its methods can use."""

    count: int | None = None  # by default 1
    names: tuple[str, ...] = ()  # used if the table has them all
    everything: bool = False  # whether all the columns of numbers may be used
    by_count_first: bool = True  # as in the first release
    # Which of the table's names are wanted, if the statistic can tell.
    choose: Callable[[list[str]], list[str]] = lambda names: []
    # Which of the table's names the statistic takes as categories, whatever they hold.
    as_categories: Callable[[list[str]], list[str]] = lambda names: []
    in_time_order: bool = False  # whether the rows are taken as a time series
    text: bool = False  # whether a column of words is of use
    categories: bool = False  # whether pandas' categories count as such, even if they are numbers
    wide: Wide = "never"


def choose_columns(
    names: list[str], cells: list[list[Any]], wanted: tuple[str, ...], wish: ColumnRequest
) -> tuple[list[int], bool]:
    """Those asked for, or else those wished for, and whether by name. A column that has no name has an empty one."""
    if wanted:
        return named_columns(names, wanted), False
    if own := wish.choose([name for name in names if name]):
        return named_columns(names, own), True
    by_name = None
    if wish.names and {name.casefold() for name in wish.names} <= {name.casefold() for name in names}:
        by_name = named_columns(names, wish.names)
    elif wish.everything:
        by_name = [j for j, column in enumerate(cells) if names[j] and (wish.text or any(map(is_number, column)))]
    if by_name and not wish.by_count_first:
        return by_name, True
    try:
        return _by_count(names, cells, wish.count or 1), False
    except InputError:
        if not by_name:
            raise
    return by_name, True


def measured(names: list[str], cells: list[list[Any]]) -> list[int]:
    """The columns of numbers that are not identifiers."""
    numeric = (j for j, column in enumerate(cells) if any(map(is_number, column)))
    return [j for j in numeric if not _is_identifier(names[j], cells[j], any(names))]


def is_text(column: list[Any]) -> bool:
    """Whether it holds categories, and not numbers of which some are spoilt."""
    if not isinstance(column, list):
        return False
    numbers, words = (sum(map(holds, column[:1000])) for holds in (is_number, is_word))
    return (
        words > 4 * numbers
        and not _holds_quantities(column)
        and not any(is_number(cell) and rough_number(cell) % 1 for cell in set(column))
    )


def _by_count(names: list[str], cells: list[list[Any]], count: int) -> list[int]:
    shown = [name or str(j) for j, name in enumerate(names, 1)]
    numeric = [j for j, column in enumerate(cells) if any(map(is_number, column))]
    if len(names) == count:
        return list(range(count))
    ids = [j for j in numeric if _is_identifier(names[j], cells[j], any(names))]
    chosen = numeric if len(numeric) == count > 1 else [j for j in numeric if j not in ids]
    spoilt = [j for j, column in enumerate(cells) if j not in numeric and _holds_quantities(column)]
    if len(chosen) == count and not spoilt:
        return chosen
    candidates = []
    for j in numeric:
        name = names[j] or f"column {j + 1}"
        candidates.append(f"{name} (an identifier)" if j in ids else name)
    found = some_of(candidates, 20) or "none"
    others = "".join(
        f"; {shown[j]} has values such as {next(filter(None, cells[j]))!r}, which are not plain numbers"
        for j in spoilt[:1]
    )
    raise InputError(
        f"{counted(count, 'column')} of numbers needed, and found: {found}{others}. Choose with `column` (--column)"
    )


def named_columns(names: list[str], asked: Sequence[str]) -> list[int]:
    """Numbers are labels if all of them are, as in a data frame, and otherwise positions from 1."""
    wanted, shown = [str(tidy(name)) for name in asked], [name or str(j) for j, name in enumerate(names, 1)]
    positions = [name.isdecimal() and 1 <= int(name) <= len(names) for name in wanted]
    by_position = any(is_position and name not in names for name, is_position in zip(wanted, positions, strict=True))
    chosen = []
    for name, is_position in zip(wanted, positions, strict=True):
        matches = [j for j, known in enumerate(names) if known == name]
        matches = matches or [j for j, known in enumerate(names) if known.casefold() == name.casefold()]
        if is_position and by_position:
            matches = [int(name) - 1]
        if len(matches) > 1:
            raise InputError(f"several columns are called {name!r}; give a position, counting from 1")
        if not matches:
            raise InputError(unknown("column", name, shown) + " (positions count from 1)" * (name == "0"))
        chosen.append(matches[0])
    return chosen


def _is_identifier(name: str, column: list[Any], has_header: bool) -> bool:
    """Distinct whole numbers under a name such as `id`, or rising ones under none or one such as `row`."""
    if not (IDENTIFIER.fullmatch(name) or (has_header and not name)):
        return False
    values = [rough_number(cell) for cell in column]
    whole = all(value % 1 == 0 for value in values) and len(set(values)) == len(values)
    is_sure = re.search(r"(?i:id|subject|patient|participant)$", name)  # an `index` or `NO` may be measured
    return whole and (bool(is_sure) or all(a < b for a, b in pairwise(values)))


def _holds_quantities(column: list[Any]) -> bool:
    """Such as `10 kg` or `<5`, and not dates, times or labels."""
    texts = [cell for cell in column[:100] if isinstance(cell, str) and not is_missing(cell)]
    pattern = r"[<>~≤≥±(]? ?[-+]?\d+([.,]\d+)? ?[^\d\s:/-]{0,6}(/\w+)?|\d+([.,]\d+)? ?(±|\+/?-) ?[\d.,]+"
    quantities = {text for text in texts if re.fullmatch(pattern, text) and not _ORDINAL.fullmatch(text)}
    return 2 * len(quantities) > len(texts)
