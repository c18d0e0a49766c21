"""The columns of a table, and parameters that are arithmetic in them."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from bootstudy.components.text import text_of
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.tables.by_row import ByRow
from bootstudy.distributions.tables.column import COUNTERS, Column
from bootstudy.errors import Location, SpecError
from bootstudy.expressions.rowwise import RowFormula
from bootstudy.expressions.scope import Scope
from bootstudy.expressions.syntax import NAME, WORDS, words_in
from bootstudy.samples.layout import MAX_COLUMNS
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.reading.items import Item, take, validate

MAX_TABLES = 2000
# A law is validated with one of these for each parameter that varies. They also stand in for impossible values.
_STAND_INS = (0.5, 1.0, 1e6, -1e6)
Expand = Callable[[Item, Scope], list[Variant]]


class Parts(NamedTuple):
    """One way to fill an option that has parts, such as columns."""

    parts: tuple[Any, ...]
    typed: dict[str, str]  # what fans out, by paths such as `x.sd`
    uses: frozenset[str]


def refuse_too_many(choices: list[list[Parts]], at: Location) -> None:
    if math.prod(map(len, choices)) > MAX_TABLES:
        raise SpecError(at, f"the lists fan out to more than the limit of {MAX_TABLES:,}; split the study")


def crossed(choices: list[list[Parts]]) -> list[Parts]:
    """Every way to take one choice for each part."""
    return [*map(_joined, itertools.product(*choices))]


def _joined(several: Sequence[Parts]) -> Parts:
    return Parts(
        tuple(part for one in several for part in one.parts),
        {path: text for one in several for path, text in one.typed.items()},
        frozenset[str]().union(*(one.uses for one in several)),
    )


def told_apart(choices: list[Parts]) -> list[Parts]:
    """With only what was typed differently for some."""
    varying = {
        key for one in choices for key, text in one.typed.items() if any(o.typed.get(key) != text for o in choices)
    }
    return [one._replace(typed={key: text for key, text in one.typed.items() if key in varying}) for one in choices]


def read_columns(item: Item, scope: Scope, expand: Expand) -> list[Parts]:
    entries = item.keyed()
    if not 1 <= len(entries) <= MAX_COLUMNS:
        raise SpecError(item.at, f"a table has from 1 to {MAX_COLUMNS} columns")
    names, choices = list(entries), []
    for place, (name, entry) in enumerate(entries.items()):
        _refuse_name(name, entry.at, names[:place], scope)
        own = scope.fresh(columns=(*COUNTERS, *names[:place]))
        choices.append(_column(name, entry, own, names[place:], expand))
        refuse_too_many(choices, entry.at)
    return crossed(choices)


def _refuse_name(name: str, at: Location, earlier: list[str], scope: Scope) -> None:
    if not NAME.fullmatch(name):
        raise SpecError(at, f"{name!r} cannot name a column; use letters, digits and _, and start with a letter")
    taken = dict.fromkeys(("n", "and", "or", *COUNTERS), "has a meaning of its own in a table")
    taken |= {other.lower(): "is also a factor" for other in scope.factors}
    taken |= {other.lower(): f"differs from the column {other} only in letter case" for other in earlier}
    if name.lower() in taken:
        raise SpecError(at, f"{name} {taken[name.lower()]}; rename the column")


def _column(name: str, item: Item, scope: Scope, later: list[str], expand: Expand) -> list[Parts]:
    """What one entry fans out to."""
    found = []
    for one in item.each():
        own = scope.fresh()
        if _is_arithmetic(one.value, own, later):
            column = Column(label=name, formula=_formula(one, own, later), uses_n="n" in own.used)
            found.append(Parts((column,), {name: text_of(one.value)}, frozenset(own.used)))
            continue
        keys = one.keyed() if isinstance(one.value, Mapping) else {}
        per = take(keys, ["per"])
        _refuse_later(one, [inner.value for key, inner in keys.items() if key.lower() != "name"], later)
        for variant in expand(Item({k: v.value for k, v in keys.items() if not v.taken}, one.at) if per else one, own):
            values = {"label": name, "law": variant.component, "uses_n": "n" in variant.uses}
            column = validate(Column, values | {key: inner.value for key, inner in per.items()}, per, one.at)
            typed = {name: variant.name} | {f"{name}.{path}": text for path, text in variant.typed.items()}
            found.append(Parts((column,), typed, variant.uses))
    return told_apart(found)


def _is_arithmetic(value: Any, scope: Scope, later: list[str]) -> bool:
    """A bare word is a column or a factor if there is one, and otherwise a distribution."""
    if not isinstance(value, str):
        return isinstance(value, int | float)
    if factor := scope.factor_called(value):
        return scope.factors[factor].formula is not None
    if NAME.fullmatch(word := value.strip()):
        is_later = word.lower() in map(str.lower, later) and not Distribution.lookup(word)
        return scope.has_column_in(word) or word.lower() in WORDS or is_later
    return (
        bool(word)
        and ":" not in word
        and not word.lower().startswith("scipy.")
        and (word.lower().replace("-", "_") not in Distribution.registry)
    )


def _refuse_later(item: Item, texts: list[Any], later: list[str]) -> None:
    used = {word for text in texts if isinstance(text, str) for word in words_in(text)}
    for name in later:
        if name.lower() in used - {*WORDS, *Distribution.registry}:
            raise SpecError(item.at, f"{name} is used before it is defined; a column may use those above it")


def _formula(item: Item, scope: Scope, later: list[str]) -> RowFormula:
    _refuse_later(item, [item.value], later)
    text = item.value if isinstance(item.value, str) else repr(float(item.value))
    try:
        return RowFormula.of(scope.formula(text, free=()))
    except ValueError as error:
        laws = sorted(
            words_in(text) & Distribution.registry.keys() - {*map(str.lower, (*scope.columns, *scope.factors))}
        )
        laws = [law for law in laws if len(law) > 1]
        mend = f"; a distribution is a column of its own, as in `e: {{name: {laws[0]}, ...}}`" if laws else ""
        raise SpecError(item.at, f"{str(error).partition('; ')[0] if laws else error}{mend}") from None


def validate_by_row(cls: Any, values: dict[str, Any], items: dict[str, Item], at: Location, context: Any) -> Any:
    """Validate a component. In a table, a distribution's parameters may be arithmetic in the earlier columns."""
    scope: Scope = context["scope"]
    varying = {
        key: _formula(Item(value, items[key].at), scope, [])
        for key, value in values.items()
        if key in items and scope.has_column_in(value) and issubclass(cls, Distribution) and cls.varies_by_row(key)
    }
    if isinstance(values.get("of"), ByRow) and "standardize" in values:
        raise SpecError(items["standardize"].at, "`standardize` needs parameters that are the same in every row")
    first = None
    for stand_ins in itertools.product(_STAND_INS, repeat=len(varying)):
        try:
            component = validate(cls, values | dict(zip(varying, stand_ins, strict=True)), items, at, context)
        except SpecError as error:
            first = first or error
        else:
            return ByRow(of=component, parameters=tuple(sorted(varying.items()))) if varying else component
    assert first is not None
    raise first
