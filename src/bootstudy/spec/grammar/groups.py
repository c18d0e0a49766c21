"""The groups of a distribution. A list inside one of them fans out the whole."""

from collections.abc import Mapping

from bootstudy.distributions.groups import Group
from bootstudy.errors import SpecError
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.columns import Expand, Parts, crossed, refuse_too_many, told_apart
from bootstudy.spec.reading.items import Item


def read_groups(item: Item, scope: Scope, expand: Expand) -> list[Parts]:
    if factor := scope.factor_called(item.value):
        value = scope.factors[factor]
        if isinstance(value.given, list):
            found = read_groups(Item(value.given, value.at), scope, expand)
            return [Parts(one.parts, one.typed, one.uses | {factor}) for one in found]
    if isinstance(item.value, Mapping) and "name" not in map(str.lower, item.keyed()):
        entries = {name: Item(one.value or name, one.at) for name, one in item.keyed().items()}
    else:
        entries = {"" if one is item else str(place): one for place, one in enumerate(item.each(), 1)}
    if not entries:
        raise SpecError(item.at, "name at least two groups")
    choices = []
    for name, entry in entries.items():
        stem = f"of.{name}".rstrip(".")
        found = []
        for variant in expand(entry, scope.fresh()):
            typed = {stem: variant.name} | {f"{stem}.{path}": text for path, text in variant.typed.items()}
            found.append(Parts((Group(label=name, law=variant.component),), typed, variant.uses))
        choices.append(told_apart(found))
        refuse_too_many(choices, entry.at)
    return crossed(choices)
