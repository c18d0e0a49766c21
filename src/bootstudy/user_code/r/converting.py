"""From what R has sent to the values of `values.py`. The other end of this is bridge/results.R."""

from typing import Any

import numpy as np

from bootstudy.data_files.structure import in_order
from bootstudy.user_code.r.serialization import Vector
from bootstudy.user_code.r.values import (
    Factor,
    FittedModel,
    Frame,
    HypothesisTest,
    Limits,
    NamedList,
    NamedNumber,
    NamedVector,
    Unreadable,
)


def to_python(vector: Vector | None) -> Any:
    """The value that R meant. `TypeError` for a list whose names do not tell its entries apart."""
    if vector is None:
        return None
    if vector.is_list:
        return _of_list(vector)
    values, attributes, _ = vector
    if "levels" in attributes:
        return _factor(vector)
    if isinstance(values, list):
        return values[0] if len(values) == 1 else _factor_of_texts(values)
    if len(values) == 1:
        number = values.item()
        return NamedNumber(number, _names(vector)[0]) if "names" in attributes else number
    if "dim" in attributes:
        return _of_matrix(vector)
    if "level" in attributes and len(values) == 2:
        return Limits(values, float(attributes["level"][0]))
    return NamedVector(values, _names(vector)) if "names" in attributes else values


def _names(vector: Vector, attribute: str = "names") -> tuple[str, ...]:
    return tuple(name or "" for name in vector.attributes.get(attribute, ()))


def _factor(vector: Vector) -> Factor:
    codes = np.nan_to_num(vector.values, nan=0).astype(np.int64) - 1
    levels = tuple("NA" if level is None else level for level in vector.attributes["levels"])
    return Factor(codes, levels, is_ordinal=any(vector.attributes.get("is_ordinal", ())))


def _factor_of_texts(texts: list[str | None]) -> Factor:
    levels = in_order({text for text in texts if text is not None})
    code_of: dict[str | None, int] = {level: code for code, level in enumerate(levels)}
    return Factor(np.array([code_of.get(text, -1) for text in texts], np.int64), levels, declares_order=False)


def _of_matrix(vector: Vector) -> Any:
    """A `Frame` if each column has a name of its own, and otherwise an array."""
    matrix = vector.values.reshape(vector.attributes["dim"], order="F")
    names = _names(vector, "column_names")
    if not names or "" in names or len(set(names)) < len(names):
        return matrix
    return _coefficients(vector)


def _coefficients(vector: Vector) -> Frame:
    """A matrix with named columns as a frame, however small it is."""
    names = _names(vector, "column_names")
    frame = Frame(zip(names, vector.values.reshape(len(names), -1), strict=True))
    frame.row_names = _names(vector, "row_names")
    return frame


def _column(vector: Vector | None) -> Any:
    """A column of a data frame, which stays a vector even if it has one row."""
    if vector is None or vector.is_list or "dim" in vector.attributes:
        raise TypeError("it returned a data frame in which a column is itself a list or a matrix")
    if "levels" in vector.attributes:
        return _factor(vector)
    return _factor_of_texts(vector.values) if isinstance(vector.values, list) else vector.values


def _of_list(vector: Vector) -> Any:
    entries = vector.values
    names = _names(vector)
    match vector.attributes.get("kind"):
        case ["frame"]:
            frame = Frame.of(names, [_column(entry) for entry in entries])
            frame.row_names = _names(vector, "row_names")
            return frame
        case ["model"]:
            coefficients, df, has_converged, others = entries
            numbers = {} if others is None else dict(zip(_names(others), others.values.tolist(), strict=True))
            return FittedModel(_coefficients(coefficients), to_python(df), to_python(has_converged), numbers)
        case ["test"]:
            return HypothesisTest(zip(names, map(to_python, entries), strict=True))
        case ["unreadable"]:
            return Unreadable(to_python(entries[0]))
    values = [to_python(entry) for entry in entries]
    return NamedList.of(names, values) if names else tuple(values)
