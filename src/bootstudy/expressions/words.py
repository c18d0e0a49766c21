"""Columns of text in an expression. They hold the places of their words, and can only be compared with a word."""

import re
from collections.abc import Mapping, Sequence

from bootstudy.errors import unknown
from bootstudy.expressions.syntax import declared_name, names_written

# For each column of text, the words that 0, 1, ... stand for.
Levels = Mapping[str, Sequence[str]]

_COMPARISON = re.compile(
    r"""(?P<column>[^\W\d]\w*|`[^`]+`)\s*(?P<sign>[=!]=)\s*(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[\w.]+))"""
)


def with_codes(text: str, levels: Levels) -> str:
    """The expression with each word replaced by its place. `ValueError` if it uses a column of text as a number.

    >>> with_codes("2*(arm == drug) + x", {"arm": ["placebo", "drug"]})
    '2*((arm == 1)) + x'
    """

    def column_of_text(written: str) -> str | None:
        return declared_name(written.strip("`"), levels)

    def coded(match: re.Match[str]) -> str:
        column = column_of_text(match["column"])
        if column is None:
            return match[0]
        word = match["double"] or match["single"] or match["bare"] or ""
        if word not in levels[column]:
            raise ValueError(f"in {text!r}: {unknown(f'value of {column}', word, levels[column])}")
        return f"({match['column']} {match['sign']} {levels[column].index(word)})"

    if not levels:
        return text
    other_uses = _COMPARISON.sub(lambda match: " " if column_of_text(match["column"]) else match[0], text)
    for name in names_written(other_uses):
        if column := column_of_text(name):
            example = f'{column} == "{levels[column][0]}"'
            raise ValueError(f"in {text!r}, the column {column} holds text; compare it with a word, as in {example}")
    return _COMPARISON.sub(coded, text)
