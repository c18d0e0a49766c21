"""A quick count of what a value of a spec fans out to.

`Grammar.expand` gives the exact count, but it reads data files and runs users' modules on the way. With this one, a
grid that is too large is refused before any of that.
"""

import math
from collections.abc import Mapping
from typing import Any

from bootstudy.components.component import Component
from bootstudy.components.options import to_list
from bootstudy.spec.grammar.annotations import shape_of

_NEVER_FAN_OUT = ("label", "truth", "column")


def fewest_variants(family: type[Component], value: Any) -> int:
    """A lower bound on the number of components that a value stands for. It is exact in the usual cases."""
    if isinstance(value, list):
        return sum(fewest_variants(family, element) for element in value)
    if isinstance(value, Mapping):
        options = {str(key).lower(): option for key, option in value.items()}
    else:
        options = {"name": value}
    names = to_list(options.pop("name", None))
    count = 0
    for name in names:
        cls = family.registry.get(name.lower()) if isinstance(name, str) else None
        if cls is not None:
            count += _count_for_class(cls, options)
        elif len(names) == 1:  # a lone name must take every option, or it is refused anyway
            count += math.prod(_length(option) for key, option in options.items() if key not in _NEVER_FAN_OUT)
        else:
            count += 1
    return count


def _count_for_class(cls: type[Component], options: dict[str, Any]) -> int:
    count = 1
    for key in options.keys() & cls.model_fields:
        family, is_list = shape_of(cls.model_fields[key].annotation)
        if not is_list:
            count *= fewest_variants(family, options[key]) if family else _length(options[key])
    return count


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list) else 1
