"""A spec's `names`: what its tables and figures call labels, measures, factors and options."""

import re
from collections.abc import Iterator

from bootstudy.components.text import plain, text_of
from bootstudy.errors import SpecError, unknown
from bootstudy.results.storage.manifest import SIZE, TRUTH, Manifest
from bootstudy.spec.outputs.mathematics import fault_in, split_at_dollars
from bootstudy.spec.outputs.tables import measures_among
from bootstudy.spec.reading.items import Item

MAX_NAMES = 500
MAX_LENGTH = 200


def read_names(item: Item | None) -> dict[str, str]:
    """The display names as they are typed, by what they name."""
    if item is None:
        return {}
    entries = item.by_key()
    if len(entries) > MAX_NAMES:
        raise SpecError(item.at, f"a study is limited to {MAX_NAMES} names")
    return {key: _checked_name(entry) for key, entry in entries.items()}


def _checked_name(entry: Item) -> str:
    if isinstance(entry.value, dict) or entry.is_list:
        raise SpecError(entry.at, "a name is text; put single quotes around one that has a comma, a colon or braces")
    name = text_of(entry.value).strip()
    if not 0 < len(name) <= MAX_LENGTH:
        raise SpecError(entry.at, f"a name must have from 1 to {MAX_LENGTH} characters")
    if plain(name) != name:
        raise SpecError(entry.at, r"YAML has read a \ in this name as a control character; use single quotes")
    try:
        formulas = split_at_dollars(name)[1::2]
    except ValueError as error:
        raise SpecError(entry.at, str(error)) from None
    for formula in formulas:
        if fault := fault_in(formula):
            raise SpecError(entry.at, fault)
    return name


def name_warnings(manifest: Manifest) -> Iterator[str]:
    """A warning for each of the `names` whose key the study does not have, or that seems to lack dollar signs."""
    if not manifest.names:
        return
    keys = _nameable(manifest)
    for key, name in manifest.names.items():
        if any(re.search(r"\\[A-Za-z]{2}", text) for text in split_at_dollars(name)[::2]):
            yield f"the name of {key} has a backslash, and is printed as it is; put mathematics between dollar signs"
        if key not in keys and re.sub(" ?= ?", "=", key) not in keys:
            choices = [known for known in keys if ("=" in known) == ("=" in key)]
            yield f"an entry of `names` has no effect: {unknown('label, measure, factor or option', key, choices)}"


def _nameable(manifest: Manifest) -> dict[str, None]:
    """All the keys that name something: columns, their values alone and as `column=value`, and measures."""
    series = list(manifest.series())
    keys = dict.fromkeys([*measures_among(series, manifest.names), TRUTH, SIZE, "measure"])
    for member in series:
        keys |= dict.fromkeys(member.method.models)
        for column, value in (*member.dimensions.items(), *member.stems.items()):
            keys[column] = None
            keys[f"{column}={text_of(value)}"] = None
            if isinstance(value, str):
                keys[value] = None
    return keys
