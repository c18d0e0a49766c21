"""Values and users' text as they are shown."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bootstudy.components.component import Component
from bootstudy.expressions.formula import Formula


def text_of(value: Any) -> str:
    if isinstance(value, Mapping):
        return "by_distribution"
    if isinstance(value, Component | Formula):
        return value.name if isinstance(value, Component) else value.text
    if isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", None) != 0:
        shown = [text_of(part) for part in itertools.islice(value, 13)]
        return ",".join(shown[:12]) + ",..." * (len(shown) > 12)
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def plain(text: str) -> str:
    """One line, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\ud800-\udfff]", " ", text)


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "cell"), counted(1200, "cell")
    ('1 cell', '1,200 cells')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(words: Sequence[str], most: int = 8) -> str:
    """Words that have commas of their own are parted by semicolons.

    >>> listed(["t"]), listed(["t", "z", "bca"]), listed(["a", "b", "c", "d"], 2)
    ('t', 't, z and bca', 'a, b and 2 others')
    """
    shown = [*words] if len(words) <= most + 1 else [*words[:most], f"{len(words) - most:,} others"]
    comma, last = ("; ", "; and ") if any("," in word for word in words) else (", ", " and ")
    return last.join(filter(None, (comma.join(shown[:-1]), *shown[-1:])))
