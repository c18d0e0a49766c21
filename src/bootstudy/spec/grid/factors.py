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
from bootstudy.expressions.scope import FactorValue, Scope
from bootstudy.expressions.syntax import NAME, OF_DISTRIBUTIONS, WORDS, names_written, words_in
from bootstudy.results.storage.manifest import FIXED_COLUMNS
from bootstudy.spec.reading.items import Item, validate
from bootstudy.spec.reading.sections import Sizes

MAX_COMBINATIONS = 10_000
MAX_FACTORS = 20

_NO_RANGE = "a factor takes no range; list its values, as in [0, 0.25, 0.5]"


def read_factors(item: Item | None, n: Item | None) -> tuple[list[Scope], dict[str, Item]]:
    """Every combination of the values of the factors and of n, and where each factor is declared.

    `item` is the spec's `factors`: a mapping, or a list of mappings, which are its parts. `n` is the spec's own.
    """
    parts = [part.by_key() for part in item.elements()] if item else [{}]
    declared = {name: entry for name, entry in parts[0].items() if name.lower() != "n"}
    _check_names(declared)
    _check_sizes(parts, n)
    scopes: dict[Any, Scope] = {}
    first_values: dict[tuple[str, str], FactorValue] = {}
    for position, part in enumerate(parts):
        at = (*item.at, position) if item else ()
        spellings = _spellings_of_n(part)
        sizes_item = part.pop(spellings[0]) if spellings else n
        if sizes_item is None:
            raise SpecError(at if len(parts) > 1 else (), "the key `n` is missing")
        if differing := part.keys() ^ declared.keys():
            raise SpecError(at, f"every part of `factors` must set the same ones, and only some set {min(differing)}")
        values = {name: _values(name, part[name]) for name in declared}
        _check_texts(values, first_values)
        sizes = validate(Sizes, {"n": sizes_item.value}, {"n": sizes_item}, sizes_item.at).n
        combinations = math.prod(map(len, values.values())) * len(sizes)
        if item and len(scopes) + combinations > MAX_COMBINATIONS:
            problem = f"the factors and n are limited to {MAX_COMBINATIONS:,} combinations; split the study"
            raise SpecError(item.at, problem)
        for chosen in itertools.product(*values.values()):
            for size in sizes:
                key = (*(value.shown for value in chosen), size)
                scopes.setdefault(key, Scope(dict(zip(declared, chosen, strict=True)), size))
    return list(scopes.values()), declared


def _spellings_of_n(part: dict[str, Item]) -> list[str]:
    return [name for name in part if name.lower() == "n"]


def _check_texts(values: dict[str, list[FactorValue]], first_values: dict[tuple[str, str], FactorValue]) -> None:
    """Refuse a value whose text already stands for another value of its factor.

    `first_values` holds the values so far by factor and text, and gains these.
    """
    for name, values_of_factor in values.items():
        for value in values_of_factor:
            first = first_values.setdefault((name, value.text), value)
            if _differ(first, value):
                raise SpecError(value.at, f"{value.text} already stands for another value of {name}; rename one")


def _differ(first: FactorValue, second: FactorValue) -> bool:
    if first.formula or second.formula:
        return first.formula != second.formula
    return first.raw is not second.raw and bool(first.raw != second.raw)


def _check_sizes(parts: list[dict[str, Item]], n: Item | None) -> None:
    """A part of `factors` may set its own n. That must not put the spec's n out of use unnoticed."""
    spellings = [_spellings_of_n(part) for part in parts]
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


def _check_names(declared: dict[str, Item]) -> None:
    """Refuse too many factors, and a name that an expression or the results could not tell from another."""
    objections = dict.fromkeys((*WORDS, "row", "rows", "cluster"), "has a meaning in expressions")
    objections |= dict.fromkeys(FIXED_COLUMNS, "is a fixed column of the results")
    for position, (name, item) in enumerate(declared.items()):
        if position >= MAX_FACTORS:
            raise SpecError(item.at, f"a study is limited to {MAX_FACTORS} factors")
        if not NAME.fullmatch(name):
            problem = f"{name!r} cannot name a factor; use letters, digits and _, and start with a letter"
            raise SpecError(item.at, problem)
        if name.lower() in objections:
            raise SpecError(item.at, f"{name} {objections[name.lower()]}; rename the factor")
        objections[name.lower()] = f"differs from the factor {name} only in letter case"


def _values(name: str, item: Item) -> list[FactorValue]:
    """The values of one factor. A mapping without a `name` gives each value a label."""
    is_mapping = isinstance(item.value, Mapping)
    keys = {str(key).lower() for key in item.value} if is_mapping else set()
    if keys & {"from", "start"} and keys & {"to", "stop", "end"}:
        raise SpecError(item.at, _NO_RANGE)
    if is_mapping and "name" not in keys:
        values = [_value(element, label) for label, element in item.by_key().items()]
    else:
        values = [_value(element, label=None) for element in item.elements()]
    if not values:
        raise SpecError(item.at, "give the factor at least one value")
    seen = set()
    for value in values:
        if value.shown in seen:
            raise SpecError(value.at, f"{name} has the value {value.text} twice; remove one")
        seen.add(value.shown)
    return values


def _value(item: Item, label: str | None) -> FactorValue:
    value = item.value
    if isinstance(value, str):
        if not value.strip():
            raise SpecError(item.at, "the value is missing")
        if re.match(r"(seq|range|linspace)\(|[-\d.]+ ?(:|\.\.) ?[-\d.]", value):
            raise SpecError(item.at, _NO_RANGE)
    if not _is_numeric(value):
        return FactorValue(label or _in_words(value), value, item.at)
    try:
        formula = _formula(value)
    except ValueError as error:
        raise SpecError(item.at, str(error)) from None
    return FactorValue(label or text_of(value).strip(), value, item.at, formula)


def _is_numeric(value: Any) -> bool:
    """Whether the value is a number or an expression. A function's name alone, such as `max`, is a word."""
    if not isinstance(value, str):
        return isinstance(value, numbers.Real) and not isinstance(value, bool)
    words = words_in(value)
    is_function_name = re.fullmatch(r"\s*\w+\s*", value) and words - {"n", "pi"} and value[0].isalpha()
    called = {word for word in OF_DISTRIBUTIONS if word not in map(str.lower, names_written(value, OF_DISTRIBUTIONS))}
    return words <= {*WORDS, *called} and not is_function_name


def _formula(value: Any) -> Formula:
    """A number or an expression as a formula."""
    uses_n = isinstance(value, str) and "n" in words_in(value)
    if not uses_n:
        to_real(value)  # which refuses what is no finite number
    if isinstance(value, str):
        return Formula.parse(value)
    return Formula.parse(repr(value if type(value) is int else float(value)))


def _in_words(value: Any) -> str:
    """The text that labels show for a value that is no number, such as `t(df=3)`."""
    if isinstance(value, Mapping):
        options = {str(key).lower(): option for key, option in value.items()}
        name = _in_words(options.pop("name", ""))
        arguments = ",".join(f"{key}={_in_words(option)}" for key, option in options.items())
        return f"{name}({arguments})" if arguments else name
    if isinstance(value, list | tuple):
        return ",".join(map(_in_words, value))
    if hasattr(value, "rvs"):
        return _scipy_distribution_in_words(value)
    return getattr(value, "__name__", None) or re.split(r"\.(?:py|R|r):", text_of(value))[-1]


def _scipy_distribution_in_words(distribution: Any) -> str:
    unfrozen = getattr(distribution, "dist", distribution)
    name = getattr(unfrozen, "name", type(distribution).__name__)
    arguments = [text_of(argument) for argument in getattr(distribution, "args", ())]
    arguments += [f"{key}={argument}" for key, argument in getattr(distribution, "kwds", {}).items()]
    return f"{name}({','.join(arguments)})"
