"""One component out of a fan-out, and its label."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from bootstudy.components.component import Component
from bootstudy.components.text import text_of
from bootstudy.errors import Location, SpecError, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.compatibility import is_later_option
from bootstudy.spec.reading.items import SPELLINGS, Item

# A doubled brace, or a field of a template with the `name=` that may lead it.
_FIELD = re.compile(r"\{\{|\}\}|(?P<lead>[\w.]+ ?= ?)?\{(?P<key>[^\W\d][\w.]*)\}")


@dataclass(frozen=True)
class Label:
    """What the results call a statistic, a distribution or a method."""

    text: str
    # What is left without the values of factors and of fanned-out parameters, for tables that show those apart.
    stem: str
    shows: frozenset[str] = frozenset()  # the factors whose values it has

    def showing(self, factors: Collection[str], scope: Scope) -> "Label":
        """This label, with the values appended of those of the factors that it does not show yet."""
        added = [name for name in scope.factors if name in factors and name not in self.shows]
        words = [self.text] if self.text else []
        words += [f"{name}={scope.factors[name].text}" for name in added]
        return Label(" ".join(words), self.stem, self.shows.union(added))


@dataclass(frozen=True)
class Variant:
    """One of the components that an entry of a spec stands for, with how the spec stated it."""

    component: Any
    name: str
    at: Location
    # The options that were set, as typed, by dotted path: {"scheme": "dependent", "scheme.k": "2"}.
    typed: dict[str, str]
    # Keys such as `label` that belong to the entry rather than to the component.
    extras: dict[str, Item]
    # The options that were set, with their places in the spec and before any list in them fanned out.
    option_items: dict[str, Item]
    uses: frozenset[str] = frozenset()  # the factors, and perhaps n, on which it depends
    # The paths, or `name`, for which just the name of a factor was typed, each with that factor.
    set_by: dict[str, str] = field(default_factory=dict)
    statistic: "Variant | None" = None  # of a method that has its own

    def options(self) -> dict[str, Any]:
        """Every option by dotted path, defaults too: numbers as numbers, and the rest as typed."""
        values = dict(_option_values(self.component))
        return values | {path: text for path, text in self.typed.items() if isinstance(values.get(path, ""), str)}

    def label(self, kind: str, scope: Scope | None = None, fanned: Collection[str] = ()) -> Label:
        """The entry's `label` filled in, or else the name and the options that were set.

        `fanned` are the paths that the stem leaves out.
        """
        if "label" in self.extras:
            return self._label_from_template(kind, scope or Scope(), fanned)
        words = {"name": self.name}
        for path, text in self.typed.items():
            if path not in self.set_by:
                words[path] = f"{path.split('.')[-1]}={text}"
        stem_words = [word for path, word in words.items() if path not in fanned and path not in self.set_by]
        shows = [self.set_by["name"]] if "name" in self.set_by else []
        return Label(" ".join(words.values()), " ".join(stem_words), frozenset(shows))

    def _label_from_template(self, kind: str, scope: Scope, fanned: Collection[str]) -> Label:
        template = self.extras["label"]
        if isinstance(template.value, Mapping | list) or not str(template.value).strip():
            raise SpecError(template.at, 'a label is text; quote one that starts with a brace, as in "{m}"')
        texts = {path: text_of(value) for path, value in self.options().items()} | self.typed | {"name": self.name}
        shows = set[str]()

        def fill(match: re.Match[str], *, for_stem: bool) -> str:
            key = match["key"]
            if key is None:
                return match[0][0]  # a doubled brace stands for one
            path = _path_in_field(key, kind, texts)
            factor = self._factor_in_field(key, path, scope, is_option=path in texts)
            if factor:
                shows.add(factor)
            elif path not in texts:
                problem = unknown("option", key, [*texts, kind, *scope.factors])
                raise SpecError(template.at, f"{self.name}: {problem} (for a literal brace, double it)")
            value_text = scope.factors[factor].text if factor else texts[path]
            if for_stem and (factor or path in fanned):
                return ""
            return (match["lead"] or "") + value_text

        text = _FIELD.sub(partial(fill, for_stem=False), str(template.value))
        stem = _FIELD.sub(partial(fill, for_stem=True), str(template.value))
        return Label(text, stem if stem == text else _tidy(stem), frozenset(shows))

    def _factor_in_field(self, key: str, path: str, scope: Scope, *, is_option: bool) -> str | None:
        """The factor that the field `{key}` shows: the one that it names, or the one that set the option at `path`.

        Only a factor's exact spelling comes before an option, so {B} is the resamples even beside a factor b.
        """
        if (key in scope.factors or not is_option) and (factor := scope.factor_called(key)):
            return factor
        return self.set_by.get(path)


def _path_in_field(key: str, kind: str, paths: Collection[str]) -> str:
    """The path of the option that the field `{key}` stands for, as `m` for `{interval.m.name}`."""
    path = key.lower().removeprefix(f"{kind}.").removesuffix(".name")
    if path == kind:
        return "name"
    return path if path in paths else SPELLINGS.get(path, path)


def label_of_key(key: str, scope: Scope, varying: dict[str, str], fanned: Collection[str]) -> Label:
    """The label of a distribution that is defined under `key`, followed by the `varying` words of each path.

    Only declared factors are put in, so that other braces stay as typed.
    """
    shows = set[str]()

    def fill(match: re.Match[str], *, for_stem: bool) -> str:
        factor = scope.factor_called(match["key"])
        if not factor:
            return match[0]
        shows.add(factor)
        if for_stem:
            return ""
        return (match["lead"] or "") + scope.factors[factor].text

    text = _FIELD.sub(partial(fill, for_stem=False), key)
    stem = _FIELD.sub(partial(fill, for_stem=True), key)
    stem_words = [_tidy(stem) if shows else stem]
    stem_words += [word for path, word in varying.items() if path not in fanned]
    return Label(" ".join([text, *varying.values()]), " ".join(stem_words).strip(), frozenset(shows))


def _tidy(stem: str) -> str:
    """The stem without the empty brackets and the stray punctuation that its removed fields leave."""
    without_brackets = re.sub(r"\([\s,;]*\)", "", stem)
    return " ".join(without_brackets.split()).strip(" ,;:_-")


def _option_values(component: Component) -> Iterator[tuple[str, Any]]:
    """The dotted path and the value of each option that a summary shows, at any depth."""
    for key, value in component.as_stated():
        if key in ("function", "size") and not isinstance(value, int | float):  # the component's name says these
            continue
        declared = type(component).model_fields.get(key)
        if declared and declared.exclude:
            if isinstance(value, Component):  # what a wrapper wraps
                yield from _option_values(value)
        elif key not in component.model_fields_set and is_later_option(type(component), key):
            continue  # so that a study's summary keeps its columns
        elif isinstance(value, Component):
            yield key, value.name
            for path, inner_value in _option_values(value.as_part_of(component)):
                yield f"{key}.{path}", inner_value
        elif isinstance(value, int | float):
            yield key, value
        elif value is not None and (text := text_of(value)):
            yield key, text
