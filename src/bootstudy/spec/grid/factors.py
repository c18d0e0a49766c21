"""The factors of a spec, crossed with each other and with n."""

import itertools
import math
import numbers
import re
import warnings
from collections.abc import Mapping
from typing import Any

from bootstudy.components.options import to_real
from bootstudy.components.text import text_of
from bootstudy.errors import SpecError, StudyWarning
from bootstudy.expressions.formula import Formula
from bootstudy.expressions.scope import Scope, Value
from bootstudy.expressions.syntax import NAME, WORDS, words_in
from bootstudy.results.storage.manifest import FIXED_COLUMNS
from bootstudy.spec.reading.items import Item, validate
from bootstudy.spec.reading.sections import Sizes

MAX_COMBINATIONS = 10_000
MAX_FACTORS = 20


def read_factors(item: Item | None, n: Item | None) -> tuple[list[Scope], dict[str, Item]]:
    """Every combination of values, and where each factor is declared."""
    parts = [part.keyed() for part in item.each()] if item else [{}]
    declared = {name: entry for name, entry in parts[0].items() if name.lower() != "n"}
    _refuse_names(declared)
    _check_sizes(parts, n)
    scopes: dict[Any, Scope] = {}
    meanings: dict[tuple[str, str], Value] = {}
    for place, part in enumerate(parts):
        sizes = next((part.pop(name) for name in list(part) if name.lower() == "n"), n)
        where = (*item.at, place) if item else ()
        if sizes is None:
            raise SpecError(where if len(parts) > 1 else (), "the key `n` is missing")
        if differing := part.keys() ^ declared.keys():
            raise SpecError(
                where, f"every part of `factors` must set the same ones, and only some set {min(differing)}"
            )
        values = [_values(name, part[name]) for name in declared]
        for name, value in ((name, value) for name, own in zip(declared, values, strict=True) for value in own):
            if (first := meanings.setdefault((name, value.text), value)).formula != value.formula or (
                not value.formula and first.given is not value.given and first.given != value.given
            ):
                raise SpecError(value.at, f"{value.text} already stands for another value of {name}; rename one")
        each_n = validate(Sizes, {"n": sizes.value}, {"n": sizes}, sizes.at).n
        if item and len(scopes) + math.prod(map(len, values)) * len(each_n) > MAX_COMBINATIONS:
            raise SpecError(
                item.at, f"the factors and n are limited to {MAX_COMBINATIONS:,} combinations; split the study"
            )
        for chosen, size in itertools.product(itertools.product(*values), each_n):
            key = (*(value.shown for value in chosen), size)
            scopes.setdefault(key, Scope(dict(zip(declared, chosen, strict=True)), size))
    return list(scopes.values()), declared


def _check_sizes(parts: list[dict[str, Item]], n: Item | None) -> None:
    """A part of `factors` may set its own n. That must not put the spec's n out of use unnoticed."""
    spellings = [[name for name in part if name.lower() == "n"] for part in parts]
    for part, names in zip(parts, spellings, strict=True):
        if len(names) > 1:
            raise SpecError(part[names[1]].at, "N is the same name as n, which is already given; rename the factor")
    if n is None or not all(spellings):
        return
    for part, (name,) in zip(parts, spellings, strict=True):
        if name != n.at[-1]:
            problem = f"{name} is the same name as {n.at[-1]}, which is already given; rename the factor"
            raise SpecError(part[name].at, problem)
    warnings.warn("the spec's `n` has no effect, since `factors` sets n too. Leave it out", StudyWarning, stacklevel=2)


def _refuse_names(declared: dict[str, Item]) -> None:
    taken = dict.fromkeys((*WORDS, "row", "rows", "cluster"), "has a meaning in arithmetic")
    taken |= dict.fromkeys(FIXED_COLUMNS, "is a fixed column of the results")
    for place, (name, item) in enumerate(declared.items()):
        if place >= MAX_FACTORS:
            raise SpecError(item.at, f"a study is limited to {MAX_FACTORS} factors")
        if not NAME.fullmatch(name):
            raise SpecError(
                item.at, f"{name!r} cannot name a factor; use letters, digits and _, and start with a letter"
            )
        if name.lower() in taken:
            raise SpecError(item.at, f"{name} {taken[name.lower()]}; rename the factor")
        taken[name.lower()] = f"differs from the factor {name} only in letter case"


def _values(name: str, item: Item) -> list[Value]:
    """A mapping without a `name` gives each value a label."""
    keys = {str(key).lower() for key in item.value} if isinstance(item.value, Mapping) else {"name"}
    if keys & {"from", "start"} and keys & {"to", "stop", "end"}:
        raise SpecError(item.at, "a factor takes no range; list its values, as in [0, 0.25, 0.5]")
    if "name" not in keys:
        values = [_value(one, label) for label, one in item.keyed().items()]
    else:
        values = [_value(one, None) for one in item.each()]
    if not values:
        raise SpecError(item.at, "give the factor at least one value")
    seen = set()
    for value in values:
        if value.shown in seen:
            raise SpecError(value.at, f"{name} has the value {value.text} twice; remove one")
        seen.add(value.shown)
    return values


def _value(item: Item, label: str | None) -> Value:
    given = item.value
    if isinstance(given, str) and not given.strip():
        raise SpecError(item.at, "the value is missing")
    if isinstance(given, str) and re.match(r"(seq|range|linspace)\(|[-\d.]+ ?(:|\.\.) ?[-\d.]", given):
        raise SpecError(item.at, "a factor takes no range; list its values, as in [0, 0.25, 0.5]")
    is_number = isinstance(given, numbers.Real) and not isinstance(given, bool)
    if not (is_number or (isinstance(given, str) and _reads_as_number(given))):
        return Value(label or _in_words(given), given, item.at)
    try:
        if not (isinstance(given, str) and "n" in words_in(given)):
            to_real(given)
        formula = Formula.parse(
            given if isinstance(given, str) else repr(given if type(given) is int else float(given))
        )
    except ValueError as error:
        raise SpecError(item.at, str(error)) from None
    return Value(label or text_of(given).strip(), given, item.at, formula)


def _reads_as_number(text: str) -> bool:
    """A function's name alone, such as `max` or `logistic`, is a word."""
    words = words_in(text)
    return words <= set(WORDS) and not (re.fullmatch(r"\s*\w+\s*", text) and words - {"n", "pi"} and text[0].isalpha())


def _in_words(given: Any) -> str:
    """As in `t(df=3)`."""
    if isinstance(given, Mapping):
        own = {str(key).lower(): value for key, value in given.items()}
        name, options = _in_words(own.pop("name", "")), ",".join(f"{k}={_in_words(v)}" for k, v in own.items())
        return f"{name}({options})" if options else name
    if isinstance(given, list | tuple):
        return ",".join(map(_in_words, given))
    if hasattr(given, "rvs"):
        arguments = [
            *map(text_of, getattr(given, "args", ())),
            *(f"{k}={v}" for k, v in getattr(given, "kwds", {}).items()),
        ]
        return f"{getattr(getattr(given, 'dist', given), 'name', type(given).__name__)}({','.join(arguments)})"
    return getattr(given, "__name__", None) or text_of(given).rpartition(".py:")[2]
