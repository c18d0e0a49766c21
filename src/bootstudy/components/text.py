"""Values and users' text as they are shown."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bootstudy.components.component import Component
from bootstudy.expressions.formula import Formula

_MOST_ITEMS_SHOWN = 12


def text_of(value: Any) -> str:
    """An option's value as a label shows it."""
    if isinstance(value, Mapping):
        return "by_distribution"
    if isinstance(value, Component):
        return value.name
    if isinstance(value, Formula):
        return value.text
    if isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", None) != 0:
        items = [text_of(item) for item in itertools.islice(value, _MOST_ITEMS_SHOWN + 1)]
        if len(items) > _MOST_ITEMS_SHOWN:
            items[-1] = "..."
        return ",".join(items)
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def plain(text: str) -> str:
    """The text on one line, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\ud800-\udfff]", " ", text)


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the plural unless the count is 1.

    >>> counted(1, "cell"), counted(1200, "cell")
    ('1 cell', '1,200 cells')
    """
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def listed(words: Sequence[str], most: int = 8) -> str:
    """The words as a list in a sentence. Words that have commas outside brackets are parted by semicolons.

    >>> listed(["t"]), listed(["t", "z", "bca"]), listed(["a", "b", "c", "d"], 2)
    ('t', 't, z and bca', 'a, b and 2 others')
    """
    shown = list(words)
    if len(words) > most + 1:
        shown[most:] = [f"{len(words) - most:,} others"]
    has_commas = any("," in re.sub(r"\(.*\)", "", word) for word in words)
    separator, conjunction = ("; ", "; and ") if has_commas else (", ", " and ")
    all_but_last = separator.join(shown[:-1])
    last = shown[-1] if shown else ""
    if all_but_last and last:
        return all_but_last + conjunction + last
    return all_but_last or last
