"""The statistics, distributions and methods that the entries of a spec stand for, each with its label."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from bootstudy.components.options import to_real
from bootstudy.distributions.base import Distribution
from bootstudy.errors import SpecError
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.grammar import Grammar
from bootstudy.spec.grammar.variants import Label, Variant, label_of_key
from bootstudy.spec.reading.items import Item


@dataclass(frozen=True)
class LabelledVariant:
    """A statistic, distribution or method at some values of the factors, with its label."""

    variant: Variant
    label: Label
    fanned: dict[str, Any] = field(default_factory=dict)  # the parameters that differ from its siblings'
    key: str = ""  # under which a distribution is defined
    scope: Scope = field(default_factory=Scope)  # of a method, whose label may show factors that its cell has not

    @property
    def names(self) -> tuple[str, ...]:
        """What a mapping by distribution may call it, the most exact first."""
        if self.label.shows:
            return self.label.text, self.key, self.label.stem
        return (self.label.text,)

    @property
    def depends_on(self) -> frozenset[str]:
        """The factors, and perhaps n, that its component uses or its label shows."""
        return self.variant.uses | self.label.shows


def has_labels(distributions: Any) -> bool:
    """Whether the spec's `distributions` are `label: definition` pairs, and not one definition or a list."""
    if not isinstance(distributions, Mapping):
        return False
    name = distributions.get("name")
    is_name_with_options = isinstance(name, str) and len(distributions) > 1
    is_grouped_sampler = callable(name) and any(key in distributions for key in ("group", "cluster", "paired"))
    return not (is_name_with_options or is_grouped_sampler)


def distribution_entries(item: Item) -> list[tuple[str | None, Item]]:
    """Each definition in the spec's `distributions`, with the key that labels it if there is one."""
    if not has_labels(item.value):
        return [(None, item)]
    if not item.value:
        raise SpecError(item.at, "name at least one distribution")
    return [(str(key), Item(_definition(key, value), (*item.at, key))) for key, value in item.value.items()]


def _definition(key: Any, value: Any) -> Any:
    """The distribution that `key: value` defines. A key without a value is its name too."""
    if hasattr(value, "shape"):  # an array or a data frame from Python
        return {"name": "data", "values": value}
    return value or key


def expand_distribution(key: str | None, entry: Item, grammar: Grammar) -> list[LabelledVariant]:
    scope = grammar.scope
    variants = grammar.expand(Distribution, entry, extras=("label",) if key is None else ())
    settings = [_settings(variant) for variant in variants]
    distributions = []
    for variant, fanned in with_fanned_values(variants):
        if key is None:
            label = variant.label("distribution", scope, fanned)
        else:
            label = label_of_key(key, scope, _distinguishing_words(variant, settings), fanned)
        distributions.append(LabelledVariant(variant, label.showing(variant.uses, scope), fanned, key or ""))
    return distributions


def _settings(variant: Variant) -> dict[str, str]:
    return {"name": variant.name} | variant.typed


def _distinguishing_words(variant: Variant, settings_of_siblings: list[dict[str, str]]) -> dict[str, str]:
    """Words such as `df=3`, by path, for the settings in which the variants of an entry differ, but for factors."""
    words = {}
    for path, text in _settings(variant).items():
        if path not in variant.set_by and any(settings.get(path) != text for settings in settings_of_siblings):
            words[path] = f"{path}={text}"
    return words


def with_fanned_values(variants: list[Variant]) -> Iterator[tuple[Variant, dict[str, Any]]]:
    """Each variant, with its values of the options that a list fans out for its name."""
    texts: dict[Hashable, set[str]] = defaultdict(set)
    for variant in variants:
        for path, text in variant.typed.items():
            texts[variant.at, variant.name, path].add(text)
    for variant in variants:
        paths = [path for path in variant.typed if len(texts[variant.at, variant.name, path]) > 1]
        yield variant, {path: _number_or_text(variant.typed[path]) for path in paths}


def _number_or_text(text: str) -> float | str:
    try:
        return to_real(text)
    except ValueError:
        return text
