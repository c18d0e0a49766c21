"""Results that have a row for each term: a data frame, or a mapping of mappings. `fits.py` has fitted models."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from bootstudy.components.options import to_list
from bootstudy.components.text import counted
from bootstudy.errors import comma_list
from bootstudy.methods.columns import OTHERS, column_called
from bootstudy.statistics.regression.terms import term_key

Entries = dict[Any, Any]

# What a row of a data frame may lack altogether, if its term has an estimate alone.
_BESIDE_ESTIMATE = {"standard_error", "lower", "upper", "p_value", "df", "rejected"}


INTERVALS = ("ci", "conf_int", "interval", "confidence_interval")


class Question(NamedTuple):
    """What the study asks of a result."""

    level: float
    null_value: float = 0.0
    knows_null_value: bool = True  # whether the function is given it
    knows_level: bool = True
    is_test: bool = False  # whether only a p-value or a decision is wanted


def is_outcome(key: str) -> bool:
    """Whether a key names an estimate, its error, an interval or a test, and not some other number."""
    column = column_called(key)
    return not column.startswith(f"{OTHERS}.") or column.removeprefix(f"{OTHERS}.") in INTERVALS


def with_interval_at(entries: Entries, level: float, question: Question, *, can_be_recomputed: bool) -> Entries:
    """Entries whose `lower` and `upper` are known to have this level. `TypeError` if the study has another.

    If the interval `can_be_recomputed` from the standard error, it is left out instead.
    """
    if not (can_be_recomputed or question.is_test):
        require_level(level, question.level)
    if _is_same_level(level, question.level):
        return entries
    return {key: value for key, value in entries.items() if key not in ("lower", "upper")}


def require_level(level: float, wanted: float) -> None:
    """`TypeError` unless the level of a function's interval is the one that is wanted."""
    if not _is_same_level(level, wanted):
        raise TypeError(
            f"its interval has the level {level:g}, and the study {wanted:g}; give the function a parameter `level`, "
            "and pass that on"
        )


def _is_same_level(level: float, wanted: float) -> bool:
    return math.isclose(1 - level, 1 - wanted, rel_tol=0.01)  # a heading may have a rounded percentage


class RowsByTerm(ABC):
    """A result with a row for each of its `terms`."""

    terms: tuple[str, ...]

    @abstractmethod
    def entries(self, position: int) -> Entries:
        """The named values in one row."""

    def plain_table(self) -> tuple[list[Any], Sequence[Sequence[float]]] | None:
        """The keys and the rows, if every row has a plain number under every key. Those are far quicker to read."""
        return None

    def default_term(self) -> str:
        """The term that is meant where the spec names none. `TypeError` if it could be any of several."""
        if len(self.terms) != 1:
            raise TypeError(
                f"it returned a row for each of {comma_list(self.terms, 20) or 'no terms'}; name them under "
                "`estimands`, or choose one with `term`"
            )
        return self.terms[0]


@lru_cache(maxsize=256)
def positions_of(wanted: tuple[str, ...], terms: tuple[str, ...]) -> list[list[int]]:
    """For each wanted term, the rows that have it: as it is spelt, or else as another package would spell it."""
    keys = [term_key(term) for term in terms]
    positions = []
    for name in wanted:
        exact = [position for position, term in enumerate(terms) if term == name]
        alike = [position for position, key in enumerate(keys) if key == term_key(name)]
        as_in_r = [position for position, key in enumerate(keys) if key == term_key(_as_in_r(name))]
        positions.append(exact or alike or as_in_r)
    return positions


def _as_in_r(name: str) -> str:
    """The name of a coefficient as R writes it, with the word of a category joined to its column: armdrug."""
    return term_key(name).replace("[", "").replace("]", "")


def rows_by_term(result: Any) -> RowsByTerm | None:
    """The rows of a result, or None if it has no terms."""
    if isinstance(result, RowsByTerm):
        return result
    if isinstance(result, Mapping):
        return _of_mapping(result)
    if hasattr(result, "columns") and hasattr(result, "to_numpy") and hasattr(result, "index"):
        return _of_frame(result)
    if isinstance(result, list) and result and all(isinstance(row, Mapping) and "term" in row for row in result):
        return _Mappings([row["term"] for row in result], [_without(row, "term") for row in result])
    return None


def _of_mapping(result: Mapping[Any, Any]) -> RowsByTerm | None:
    if "term" in result and not hasattr(result["term"], "items") and np.ndim(result["term"]) == 1:
        terms = list(result["term"])
        columns = {key: _for_each_term(key, values, len(terms)) for key, values in result.items() if key != "term"}
        return Table(terms, list(columns), list(zip(*columns.values(), strict=True)))
    rows = list(result.values())
    kinds = set(map(type, rows))
    kinds_of_rows = {kind for kind in kinds if hasattr(kind, "items")}
    if not kinds_of_rows:
        return None
    if kinds == kinds_of_rows:
        return _Mappings(list(result), rows)

    # A single value beside the mappings is one of their other numbers, and the estimate of a term of its own name.
    shared = {key: value for key, value in result.items() if type(value) not in kinds_of_rows}
    for key in shared:
        if not column_called(str(key)).startswith(f"{OTHERS}."):
            raise TypeError(f"it returned `{key}` beside the mappings of its terms; put it inside one of them")
    rows = [shared | dict(row.items()) if type(row) in kinds_of_rows else {"estimate": row} for row in rows]
    return _Mappings(list(result), rows)


def _for_each_term(key: Any, values: Any, count: int) -> list[Any]:
    """The values of a column. A single one serves all the terms, as it does in a data frame."""
    if not isinstance(values, list | tuple) and np.ndim(values) == 0:
        return [values] * count
    column: list[Any] = values.tolist() if type(values) is np.ndarray else to_list(values)
    if len(column) != count:
        raise TypeError(f"it returned {counted(count, 'term')}, and {counted(len(column), 'value')} of `{key}`")
    return column


def _of_frame(frame: Any) -> RowsByTerm | None:
    """The rows of a data frame whose terms are in a column `term`, or else in an index that is no mere count."""
    keys = frame.columns.tolist()
    rows = frame.to_numpy().tolist()
    lowered = [str(key).lower() for key in keys]
    if "term" in lowered:
        place = lowered.index("term")
        del keys[place]
        return Table([row.pop(place) for row in rows], keys, rows)
    if type(frame.index).__name__ != "RangeIndex" or frame.index.name is not None:
        return Table(frame.index.tolist(), keys, rows)
    if len(rows) != 1:
        raise TypeError(f"it returned a data frame of {len(rows)} rows; name them in its index, or in a column `term`")
    return None


def estimates_by_term(result: Any) -> RowsByTerm:
    """A mapping from each term to its estimate alone."""
    pairs = list(result.items())
    return _Mappings([term for term, _ in pairs], [{"estimate": estimate} for _, estimate in pairs])


def _without(row: Mapping[Any, Any], key: str) -> Entries:
    return {name: value for name, value in row.items() if name != key}


class _Mappings(RowsByTerm):
    def __init__(self, terms: Sequence[Any], rows: list[Any]) -> None:
        self.terms = tuple(map(str, terms))
        self._rows = rows

    def entries(self, position: int) -> Entries:
        row = self._rows[position]
        return row if type(row) is dict else dict(row.items())


class Table(RowsByTerm):
    """Rows that all have the same columns, and so a gap where a term has an estimate alone."""

    def __init__(self, terms: Sequence[Any], keys: list[Any], rows: Sequence[Sequence[Any]]) -> None:
        if len(set(keys)) < len(keys):
            raise TypeError("it returned a data frame in which two columns have one name")
        self.terms = tuple(map(str, terms))
        self._keys = keys
        self._rows = rows
        self._beside_estimate = [key for key in keys if column_called(str(key)) in _BESIDE_ESTIMATE]

    def entries(self, position: int) -> Entries:
        entries = dict(zip(self._keys, self._rows[position], strict=True))
        beside = self._beside_estimate
        if beside and len(beside) < len(entries) and all(_is_gap(entries[key]) for key in beside):
            return {key: value for key, value in entries.items() if key not in beside}
        return entries

    def plain_table(self) -> tuple[list[Any], Sequence[Sequence[float]]] | None:
        return (self._keys, self._rows) if _are_plain_numbers(self._rows) else None


def _are_plain_numbers(lists: Iterable[Iterable[Any]]) -> bool:
    """Whether these lists hold nothing but Python's own numbers, and no NaN."""
    values = list(chain.from_iterable(lists))
    return set(map(type, values)) <= {float, int} and not math.isnan(sum(values))


def _is_gap(value: Any) -> bool:
    return is_absent(value) or (isinstance(value, float) and value != value)


def is_absent(value: Any) -> bool:
    """Whether a value is None, or pandas' NA."""
    return value is None or type(value).__name__ == "NAType"
