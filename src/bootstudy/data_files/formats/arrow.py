"""Columns of text that Arrow has cut from a large file, read whole instead of cell by cell."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bootstudy.data_files.cells import tidy


def holds(text: Any, character: str) -> bool:
    """Whether any cell has the character. Searching all their bytes at once is many times as fast as each cell."""
    _, _, characters = text.buffers()
    return characters is not None and character.encode() in characters.to_pybytes()


def trimmed(column: Any) -> Any:
    """A chunked column as one array, without spaces around its cells."""
    import pyarrow.compute as pc

    text = column.combine_chunks()
    return pc.utf8_trim(text, " ") if holds(text, " ") else text


def mark_in(text: Any) -> str:
    """The decimal mark that `plain_numbers` assumes: a comma if any cell has one, and otherwise a point."""
    return "," if holds(text, ",") else "."


def plain_numbers(text: Any, pattern: str) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Which cells are plain numbers, and the values, which are NaN for the other cells.

    A plain number is digits alone, or matches the `pattern`, in which MARK stands for the column's decimal mark.
    """
    import pyarrow.compute as pc

    is_plain = pc.ascii_is_decimal(text)
    if not pc.all(is_plain).as_py():
        mark = mark_in(text)
        is_plain = pc.match_substring_regex(text, pattern.replace("MARK", f"[{mark}]"))
        if mark == ",":
            text = pc.replace_substring(text, ",", ".")
        text = pc.if_else(is_plain, text, "nan")
    return is_plain.to_numpy(zero_copy_only=False), np.array(pc.cast(text, "float64"))


def tidy_cells(text: Any) -> tuple[list[Any], list[Any]]:
    """All the cells of a column, and its distinct cells. Each distinct one is tidied only once."""
    coded = text.dictionary_encode()
    distinct = [tidy(cell) for cell in coded.dictionary.to_pylist()]
    return np.array(distinct, dtype=object)[coded.indices.to_numpy()].tolist(), distinct
