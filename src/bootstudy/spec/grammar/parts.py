"""Options that have parts, such as the columns of a table. A list inside one part fans out the whole."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from bootstudy.errors import Location, SpecError
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.reading.items import Item

MAX_TABLES = 2000


class Expand(Protocol):
    def __call__(self, item: Item, scope: Scope, extras: tuple[str, ...] = ()) -> list[Variant]:
        """Every distribution that an item stands for in a scope. `extras` are keys that are not its options."""


class Parts(NamedTuple):
    """One way to fill an option that has parts, such as columns."""

    parts: tuple[Any, ...]
    typed: dict[str, str]  # what fans out, by paths such as `x.sd`
    uses: frozenset[str]


def refuse_too_many(choices: list[list[Parts]], at: Location) -> None:
    """Refuse choices for the parts that would give too many distributions when `crossed`."""
    if math.prod(map(len, choices)) > MAX_TABLES:
        raise SpecError(at, f"the lists give over {MAX_TABLES:,} combinations, which is the limit; split the study")


def crossed(choices: list[list[Parts]]) -> list[Parts]:
    """Every way to take one choice for each part."""
    return [_joined(combination) for combination in itertools.product(*choices)]


def _joined(choices: Sequence[Parts]) -> Parts:
    return Parts(
        parts=tuple(part for choice in choices for part in choice.parts),
        typed={path: text for choice in choices for path, text in choice.typed.items()},
        uses=frozenset(name for choice in choices for name in choice.uses),
    )


def told_apart(choices: list[Parts]) -> list[Parts]:
    """The choices for one part, each with only those entries of `typed` that are not the same in all of them."""
    common = set()
    for path, text in choices[0].typed.items():
        if all(choice.typed.get(path) == text for choice in choices):
            common.add(path)
    result = []
    for choice in choices:
        differences = {path: text for path, text in choice.typed.items() if path not in common}
        result.append(choice._replace(typed=differences))
    return result


def typed_under(stem: str, variant: Variant) -> dict[str, str]:
    """The name and the options that were typed for a part's distribution, by paths that begin with `stem`."""
    return {stem: variant.name} | {f"{stem}.{path}": text for path, text in variant.typed.items()}
