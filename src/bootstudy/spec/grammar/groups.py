"""The groups of a distribution. A list inside one of them fans out the whole."""

from collections.abc import Mapping

from bootstudy.distributions.groups import Group
from bootstudy.errors import SpecError
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.parts import Expand, Parts, crossed, refuse_too_many, told_apart, typed_under
from bootstudy.spec.reading.items import Item


def read_groups(item: Item, scope: Scope, expand: Expand) -> list[Parts]:
    """Every set of groups that the option `of` stands for."""
    if factor := scope.factor_called(item.value):
        value = scope.factors[factor]
        if isinstance(value.raw, list):
            of_value = read_groups(Item(value.raw, value.at), scope, expand)
            return [groups._replace(uses=groups.uses | {factor}) for groups in of_value]
    entries = _entries_by_label(item)
    if not entries:
        raise SpecError(item.at, "name at least two groups")
    choices = []
    for label, entry in entries.items():
        choices.append(_choices_for_group(label, entry, scope, expand))
        refuse_too_many(choices, entry.at)
    return crossed(choices)


def _entries_by_label(item: Item) -> dict[str, Item]:
    """The distribution of each group, as it was typed. One that stands for all the groups has an empty label."""
    if isinstance(item.value, Mapping) and "name" not in map(str.lower, item.by_key()):
        # A label without a value is also the name of the distribution.
        return {label: Item(entry.value or label, entry.at) for label, entry in item.by_key().items()}
    if not item.is_list:
        return {"": item}
    entries = item.elements()
    return {str(place): entry for place, entry in enumerate(entries, 1)}


def _choices_for_group(label: str, entry: Item, scope: Scope, expand: Expand) -> list[Parts]:
    """A group for each distribution that the entry stands for."""
    stem = f"of.{label}".rstrip(".")
    choices = []
    for variant in expand(entry, scope.fresh()):
        group = Group(label=label, law=variant.component)
        choices.append(Parts((group,), typed_under(stem, variant), variant.uses))
    return told_apart(choices)
