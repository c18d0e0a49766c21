"""The rules by which a spec that was written for an earlier release keeps its meaning and its summary's columns.

`components/first_release.py` explains them, and holds what that release had. A component that no release had is subject
to none of them.

The options beside a list of names are shared out in two passes. First each name reserves those that it `has_claim_to`.
Then each takes all that it has, but for the reserved ones that it `must_yield`.
"""

from collections.abc import Collection

from bootstudy.components import first_release, second_release
from bootstudy.components.component import Component
from bootstudy.components.options import to_list
from bootstudy.expressions.syntax import OF_DISTRIBUTIONS, words_in
from bootstudy.spec.reading.items import Item

# The keys of an entry of `methods` that are no options of the method.
ENTRY_KEYS = ("label", "replications", "timeout", "statistic", "estimand", "complete_cases")


def is_later_entry_key(key: str) -> bool:
    """Whether this key of an entry, or of a column, came after a user's function could have a parameter of its name."""
    return key in (*ENTRY_KEYS, "count") and key not in first_release.ENTRY_KEYS


def is_later_option(cls: type[Component], option: str) -> bool:
    """Whether the class gained this option after the release that brought the class."""
    if option == "function" or option not in cls.model_fields:  # the latter is a parameter of something of SciPy's
        return False
    original_options = _original_options(cls)
    return original_options is not None and option not in original_options


def came_after_releases(cls: type[Component], option: str) -> bool:
    """Whether a class of the second release gained this option later. It then yields to a parameter of a function."""
    if _is_of_first_release(cls) or not is_later_option(cls, option):
        return False
    return not second_release.had_unlisted(cls.family_name, option)


def has_claim_to(cls: type[Component], option: str, item: Item, parameters: Collection[str]) -> bool:
    """Whether an earlier release gave this option, with these values, to the class or to its user's function.

    `option` is one of the class's, or among the `parameters` of the function.
    """
    if is_later_entry_key(option):
        return True
    if not _is_of_first_release(cls):
        return False
    return option in parameters or not _is_later_use(cls, option, item)


def must_yield(cls: type[Component], option: str, item: Item, parameters: Collection[str], *, wraps: bool) -> bool:
    """Whether the class leaves a reserved option to other names, since an earlier release gave it to those alone.

    `parameters` are those of its user's function, and `wraps` says that the option is one of its wrapper's.
    """
    if option in parameters:
        return False
    if is_later_entry_key(option):
        return True
    if item.inherited or option in cls.only_with or not _is_of_first_release(cls):
        return False
    return wraps or _is_later_use(cls, option, item)


def was_plain_text(text: str, *, has_factors: bool) -> bool:
    """Whether the first release, which had no factors, handed this to a user's function without computing it."""
    return not has_factors and not first_release.had_syntax(text)


def calls_later_function(text: str, factors: Collection[str]) -> bool:
    """Whether the text has a function that came after the releases, which handed such text to a user's function."""
    return not words_in(text).difference(map(str.lower, factors)).isdisjoint(OF_DISTRIBUTIONS)


def _is_later_use(cls: type[Component], option: str, item: Item) -> bool:
    """Whether the option is later, or has a value that is."""
    if is_later_option(cls, option):
        return True
    name = _first_name(cls)
    return not all(first_release.had_value(cls.family_name, name, option, value) for value in to_list(item.value))


def _is_of_first_release(cls: type[Component]) -> bool:
    if cls is cls.user_class:
        return first_release.had_functions(cls.family_name)
    return first_release.had_name(cls.family_name, _first_name(cls))


def _original_options(cls: type[Component]) -> tuple[str, ...] | None:
    """The options with which the class was released, or None if no release had it."""
    family, name = cls.family_name, _first_name(cls)
    is_function = cls is cls.user_class
    if _is_of_first_release(cls):
        return (
            first_release.options_of_functions(family) if is_function else first_release.options_of_name(family, name)
        )
    return second_release.options_of_functions(family) if is_function else second_release.options_of_name(family, name)


def _first_name(cls: type[Component]) -> str:
    return cls.names[0] if cls.names else cls.__name__
