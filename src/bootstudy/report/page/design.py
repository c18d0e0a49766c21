"""The design of a study in words: its data, estimands, methods and measures (Morris and others 2019)."""

import math
import re
from dataclasses import dataclass
from typing import Any

import bootstudy.spec.families  # noqa: F401  (registers the methods, whose docstrings describe them)
from bootstudy.components.component import FAMILIES
from bootstudy.components.text import text_of
from bootstudy.report.bibliography import CitedWork, works_for
from bootstudy.report.inference.dimensions import grouped
from bootstudy.results.storage.manifest import Manifest, MethodRecord

_FAMILY_HEADINGS = {"m": "Rule", "block": "Block length"}
# Parts too plain to describe or to cite.
_PLAIN_PARTS = ("scheme iid", "standard_error formula")
# A docstring's own citation, which gives way to those of the bibliography.
_CITATION = re.compile(r" \([A-Z][^()]* \d{4}[^()]*\)")


@dataclass(frozen=True)
class MethodDescription:
    """An entry in the list of methods: one sort of method, or one of their parts."""

    name: str
    meaning: str
    works: list[CitedWork]
    options: dict[str, str]  # by label, the options that it sets


def describe_methods(manifest: Manifest) -> list[MethodDescription]:
    """A description of each sort of method, and then of each of their parts."""
    varying = _options_set_by_factors(manifest)
    sorts = grouped(manifest.methods, lambda method: (method.kind, str(method.options[method.kind])))
    descriptions = {}
    for (kind, name), methods in sorts.items():
        descriptions[kind, name] = _describe_sort(kind, name, methods, varying)
    for method in manifest.methods:
        for part in _inner_parts(method):
            family, _, name = part.partition(" ")
            if (family, name) not in descriptions and name in FAMILIES[family].registry:
                descriptions[family, name] = _describe_part(family, name, method)
    return list(descriptions.values())


def _describe_sort(
    kind: str, name: str, methods: list[MethodRecord], varying: dict[str, set[str]]
) -> MethodDescription:
    """The description of the methods that have one kind and one name."""
    options = {}
    cited_parts = []
    for method in methods:
        text = _describe_options(method, varying.get(method.label, set()))
        if text or method.label != name:
            options[method.label] = text
        cited_parts += [_main_part(method), *_variations_of(method)]
    return MethodDescription(_heading(kind, name), _meaning(methods[0]), works_for(cited_parts), options)


def _describe_part(family: str, name: str, method: MethodRecord) -> MethodDescription:
    """The description of a registered part, under the name by which this method calls it."""
    component = FAMILIES[family].registry[name]
    alias = next((alias for alias in component.names if alias in method.options.values()), name)
    meaning = _CITATION.sub("", component.meaning())
    return MethodDescription(_heading(family, alias), meaning, works_for([f"{family} {name}"]), options={})


def _heading(family: str, name: str) -> str:
    noun = _FAMILY_HEADINGS.get(family, family.replace("_", " ").capitalize())
    return f"{noun} {name}"


def _main_part(method: MethodRecord) -> str:
    """The family and the name of the method itself, such as "interval bca"."""
    # Earlier releases did not store the parts.
    part = method.uses[0] if method.uses else f"{method.kind} {method.definition['name']}"
    return part.partition(".")[0]


def _inner_parts(method: MethodRecord) -> list[str]:
    """The family and the name of a method's scheme, standard error and rules, without the plain ones."""
    return [part for part in method.uses[1:] if part not in _PLAIN_PARTS]


def _variations_of(method: MethodRecord) -> list[str]:
    """The bibliography's keys for those variations of a method that have works of their own."""
    options = {key: text_of(value).lower() for key, value in method.options.items()}
    families = {part.partition(" ")[0] for part in method.uses}
    variations = []
    if options.get("m", "n") != "n":
        variations.append("m below_n")
    if "test permutation" in method.uses and "standard_error" in families:
        variations.append("test studentized_permutation")
    if any(key.endswith("weights") and value == "webb" for key, value in options.items()):
        variations.append("scheme webb")
    if "scheme sieve" in method.uses and any(key.endswith("scheme.weights") for key in options):
        variations.append("scheme wild_sieve")
    if "interval studentized" in method.uses and options.get("two_sided") == "symmetric":
        variations.append("interval symmetric_t")
    if "standard_error jackknife" in method.uses and "block" in families:
        variations.append("standard_error block_jackknife")
    return variations


def _options_set_by_factors(manifest: Manifest) -> dict[str, set[str]]:
    """The options that differ from cell to cell, by the label of their method."""
    first_options = {method.label: method.options for method in manifest.methods}
    varying: dict[str, set[str]] = {}
    for cell in manifest.cells:
        for label, options in cell.options.items():
            differing = [key for key, value in options.items() if first_options[label].get(key) != value]
            varying.setdefault(label, set()).update(differing)
    return varying


def _meaning(method: MethodRecord) -> str:
    """What a method is, in the words of its docstring if it has one."""
    if (component := FAMILIES[method.kind].registry.get(method.definition["name"])) is not None:
        return _CITATION.sub("", component.meaning())
    if "function_name" in method.definition:
        return "The test of that name in SciPy."
    return "A user's function." if "function" in method.definition else "Run by another program."


def _describe_options(method: MethodRecord, varying: set[str]) -> str:
    """A method's options as text, without the unused ones, the usual two sides, and a level that `alpha` states."""
    hidden = {method.kind, "function_name", *method.idle}
    alpha = method.options.get("alpha")  # which may be a parameter of a user's function, and no size
    if isinstance(alpha, float) and math.isclose(alpha, 1 - method.level):
        hidden.add("level")
    if method.options.get("side") == "both":
        hidden.add("side")
    settings = []
    for key, value in method.options.items():
        if key not in hidden:
            text = "by cell" if key in varying else text_of(value)
            settings.append(f"{key} = {text}")
    return ", ".join(settings)


def describe_resamples(manifest: Manifest) -> str:
    """A sentence on the numbers of resamples; empty if no method resamples."""
    counts = sorted({count for method in manifest.methods for count in _resample_counts(method)})
    if not counts:
        return ""
    return f"Resampling used B = {' or '.join(f'{count:,}' for count in counts)} resamples."


def _resample_counts(method: MethodRecord) -> list[int]:
    if method.uses:
        return method.resamples
    stated = method.options.get("resamples")  # all that earlier releases stored
    return [int(stated)] if stated else []


def describe_populations(manifest: Manifest) -> list[tuple[str, str]]:
    """The label and the text of each population, as the spec has it, with its factors and n as symbols.

    A plain population gets its defaults too.
    """
    cells_by_label = grouped(manifest.cells, lambda cell: cell.distribution)
    descriptions = []
    for label, as_written in _population_entries(manifest):
        definitions = [cell.definition["distribution"] for cell in cells_by_label.get(label or str(as_written), [])]
        if _is_plain(definitions):
            descriptions.append((label, _in_words(definitions[0])))
        else:
            descriptions.append((label, _in_words(as_written or label)))
    return descriptions


def _population_entries(manifest: Manifest) -> list[tuple[str, Any]]:
    """The entries of the spec's `distributions`, each after its label, which is empty if it has none."""
    section: Any = next((value for key, value in manifest.spec.items() if key.lower() == "distributions"), [])
    if isinstance(section, list):
        return [("", entry) for entry in section]
    if isinstance(section, dict) and "name" not in map(str.lower, section):
        return list(section.items())
    return [("", section)]


def _is_plain(definitions: list[dict[str, Any]]) -> bool:
    """Whether a population is built in, has only numbers for options, and has the same definition in all its cells."""
    if not definitions:
        return False
    first, *others = definitions
    has_only_numbers = all(isinstance(value, int | float) for key, value in first.items() if key != "name")
    return has_only_numbers and first["name"] != "user" and all(other == first for other in others)


def _in_words(definition: Any) -> str:
    """A definition as text, such as "normal(mean = 0, sd = 1)". A list is cut after 12 items."""
    if isinstance(definition, list):
        items = [_in_words(item) for item in definition[:12]]
        if len(definition) > 12:
            items.append("...")
        return f"[{', '.join(items)}]"
    if not isinstance(definition, dict):
        return text_of(definition)
    name = _in_words(definition.get("name", ""))
    options = ", ".join(f"{key} = {_in_words(value)}" for key, value in definition.items() if key != "name")
    return f"{name}({options})" if options else name
