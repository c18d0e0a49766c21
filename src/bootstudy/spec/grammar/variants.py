"""One component out of a fan-out, and its label."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bootstudy.components.component import Component
from bootstudy.components.text import text_of
from bootstudy.errors import Location, SpecError, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.compatibility import is_later_option
from bootstudy.spec.reading.items import SPELLINGS, Item

# A field of a template, with the `name=` that may stand before it.
_FIELD = re.compile(r"\{\{|\}\}|(?P<lead>[\w.]+ ?= ?)?\{(?P<key>[^\W\d][\w.]*)\}")


@dataclass(frozen=True)
class Label:
    text: str
    # What is left without the values of factors and of fanned-out parameters, for tables that show those apart.
    stem: str
    shows: frozenset[str] = frozenset()  # the factors whose values it has

    def showing(self, factors: Collection[str], scope: Scope) -> "Label":
        """With those of the factors appended that it does not show yet."""
        added = [name for name in scope.factors if name in factors and name not in self.shows]
        words = [self.text, *(f"{name}={scope.factors[name].text}" for name in added)]
        return Label(" ".join(filter(None, words)), self.stem, self.shows.union(added))


@dataclass(frozen=True)
class Variant:
    component: Any
    name: str
    at: Location
    # The options that were set, as typed, by dotted path: {"scheme": "dependent", "scheme.k": "2"}.
    typed: dict[str, str]
    # Keys such as `label` that belong to the entry rather than to the component.
    extras: dict[str, Item]
    given: dict[str, Item]
    uses: frozenset[str] = frozenset()  # the factors, and perhaps n, on which it depends
    # The paths, or `name`, for which just the name of a factor was typed, each with that factor.
    set_by: dict[str, str] = field(default_factory=dict)

    def options(self) -> dict[str, Any]:
        """Every option by dotted path, defaults too: numbers as numbers, and the rest as typed."""
        values = dict(_option_values(self.component))
        return values | {key: text for key, text in self.typed.items() if isinstance(values.get(key, ""), str)}

    def label(self, kind: str, scope: Scope | None = None, fanned: Collection[str] = ()) -> Label:
        """`fanned` are the paths that its stem leaves out."""
        if "label" in self.extras:
            return self._filled(kind, scope or Scope(), fanned)
        parts = {"name": self.name}
        parts |= {key: f"{key.split('.')[-1]}={text}" for key, text in self.typed.items() if key not in self.set_by}
        stem = (text for key, text in parts.items() if key not in fanned and key not in self.set_by)
        shows = frozenset([self.set_by["name"]] if "name" in self.set_by else [])
        return Label(" ".join(parts.values()), " ".join(stem), shows)

    def _filled(self, kind: str, scope: Scope, fanned: Collection[str]) -> Label:
        template = self.extras["label"]
        if isinstance(template.value, Mapping | list) or not str(template.value).strip():
            raise SpecError(template.at, 'a label is text; quote one that starts with a brace, as in "{m}"')
        values = {key: text_of(value) for key, value in self.options().items()} | self.typed | {"name": self.name}
        shows = set[str]()

        def fill(match: re.Match[str], whole: bool) -> str:
            if match["key"] is None:
                return match[0][0]
            key = match["key"].lower().removeprefix(f"{kind}.").removesuffix(".name")
            key = "name" if key == kind else key if key in values else SPELLINGS.get(key, key)
            is_option = match["key"] not in scope.factors and key in values  # as {B} is beside a factor b
            if factor := (not is_option and scope.factor_called(match["key"])) or self.set_by.get(key):
                shows.add(factor)
            elif key not in values:
                problem = unknown("option", match["key"], [*values, kind, *scope.factors])
                raise SpecError(template.at, f"{self.name}: {problem} (for a literal brace, double it)")
            text = scope.factors[factor].text if factor else values[key]
            return (match["lead"] or "") + text if whole or not (factor or key in fanned) else ""

        text, stem = (_FIELD.sub(lambda match, w=w: fill(match, w), str(template.value)) for w in (True, False))  # type: ignore[misc]
        return Label(text, stem if stem == text else _tidy(stem), frozenset(shows))


def label_of_key(key: str, scope: Scope, varying: dict[str, str], fanned: Collection[str]) -> Label:
    """Only declared factors are put in, so that other braces stay as typed."""
    shows = set[str]()

    def fill(match: re.Match[str], whole: bool) -> str:
        if not (factor := scope.factor_called(match["key"])):
            return match[0]
        shows.add(factor)
        return ((match["lead"] or "") + scope.factors[factor].text) * whole

    text, stem = _FIELD.sub(lambda match: fill(match, True), key), _FIELD.sub(lambda match: fill(match, False), key)
    kept = [_tidy(stem) if shows else stem, *(words for path, words in varying.items() if path not in fanned)]
    return Label(" ".join([text, *varying.values()]), " ".join(kept).strip(), frozenset(shows))


def _tidy(stem: str) -> str:
    return " ".join(re.sub(r"\([\s,;]*\)", "", stem).split()).strip(" ,;:_-")


def _option_values(component: Component) -> Iterable[tuple[str, Any]]:
    for key, value in component.as_stated():
        if key in ("function", "size") and not isinstance(value, int | float):  # the component's name says these
            continue
        if (known := type(component).model_fields.get(key)) and known.exclude:
            yield from _option_values(value) if isinstance(value, Component) else ()  # what a wrapper wraps
        elif key not in component.model_fields_set and is_later_option(type(component), key):
            continue  # so that a study's summary keeps its columns
        elif isinstance(value, Component):
            yield key, value.name
            yield from ((f"{key}.{path}", inner) for path, inner in _option_values(value.as_part_of(component)))
        elif isinstance(value, int | float):
            yield key, value
        elif value is not None and (text := text_of(value)):
            yield key, text
