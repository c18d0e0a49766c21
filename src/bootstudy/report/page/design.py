"""The design of a study in words: its data, estimands, methods and measures (Morris and others 2019)."""

import math
import re
from dataclasses import dataclass
from typing import Any

import bootstudy.spec.families  # noqa: F401  (registers the methods, whose docstrings describe them)
from bootstudy.components.component import FAMILIES
from bootstudy.components.text import text_of
from bootstudy.report.bibliography import Work, works_for
from bootstudy.report.inference.dimensions import grouped
from bootstudy.results.storage.manifest import Manifest, MethodRecord

_FAMILIES = {"m": "Rule", "block": "Block length"}
# Parts too plain to describe or to cite.
_PLAIN = ("scheme iid", "standard_error formula")
# A docstring's own citation, which gives way to those of the bibliography.
_CITATION = re.compile(r" \([A-Z][^()]* \d{4}[^()]*\)")


@dataclass(frozen=True)
class Described:
    """One sort of method, with what each of its labels sets."""

    name: str
    words: str
    works: list[Work]
    options: dict[str, str]


def describe_methods(manifest: Manifest) -> list[Described]:
    """Each sort of method, and then each of their parts."""
    varying, found = _set_by_factors(manifest), {}
    for (kind, name), own in grouped(manifest.methods, lambda one: (one.kind, str(one.options[one.kind]))).items():
        options = {method.label: _options(method, varying.get(method.label, set())) for method in own}
        works = works_for([part for method in own for part in (_parts_of(method)[0], *_variations_of(method))])
        shown = {label: text for label, text in options.items() if text or label != name}
        found[kind, name] = Described(_heading(kind, name), _meaning(own[0]), works, shown)
    for method, part in ((one, part) for one in manifest.methods for part in _parts_of(one)[1:]):
        family, _, name = part.partition(" ")
        if (family, name) not in found and (cls := FAMILIES[family].registry.get(name)):
            words = _CITATION.sub("", cls.meaning())
            typed = next((alias for alias in cls.names if alias in method.options.values()), name)
            found[family, name] = Described(_heading(family, typed), words, works_for([part]), {})
    return list(found.values())


def _heading(family: str, name: str) -> str:
    return f"{_FAMILIES.get(family, family.replace('_', ' ').capitalize())} {name}"


def _parts_of(method: MethodRecord) -> list[str]:
    """The method itself, and then its scheme, standard error and rules."""
    own, *inner = method.uses or [f"{method.kind} {method.definition['name']}"]  # as earlier releases stored it
    return [own.partition(".")[0], *(part for part in inner if part not in _PLAIN)]


def _variations_of(method: MethodRecord) -> list[str]:
    """Those that have works of their own."""
    options = {key: text_of(value).lower() for key, value in method.options.items()}
    families = {part.partition(" ")[0] for part in method.uses}
    cases = {
        "m below_n": options.get("m", "n") != "n",
        "test studentized_permutation": "test permutation" in method.uses and "standard_error" in families,
        "scheme webb": any(key.endswith("weights") and value == "webb" for key, value in options.items()),
        "standard_error block_jackknife": "standard_error jackknife" in method.uses and "block" in families,
    }
    return [name for name, applies in cases.items() if applies]


def _set_by_factors(manifest: Manifest) -> dict[str, set[str]]:
    """By label, the options that differ from cell to cell."""
    first, found = {method.label: method.options for method in manifest.methods}, dict[str, set[str]]()
    for label, options in (pair for cell in manifest.cells for pair in cell.options.items()):
        found.setdefault(label, set()).update(key for key, value in options.items() if first[label].get(key) != value)
    return found


def _meaning(method: MethodRecord) -> str:
    if cls := FAMILIES[method.kind].registry.get(method.definition["name"]):
        return _CITATION.sub("", cls.meaning())
    if "function_name" in method.definition:
        return "The test of that name in SciPy."
    return "A user's function." if "function" in method.definition else "Run by another program."


def _options(method: MethodRecord, varying: set[str]) -> str:
    """Without those that change nothing, the usual two sides, and a level that `alpha` states."""
    alpha = method.options.get("alpha")  # which may be a parameter of a user's function, and no size
    is_size = isinstance(alpha, float) and math.isclose(alpha, 1 - method.level)
    hidden = {method.kind, "function_name", *method.idle, *["level"] * is_size}
    shown = {
        key: "by cell" if key in varying else text_of(value)
        for key, value in method.options.items()
        if key not in hidden and (key, value) != ("side", "both")
    }
    return ", ".join(f"{key} = {text}" for key, text in shown.items())


def describe_resamples(manifest: Manifest) -> str:
    def counts(method: MethodRecord) -> list[int]:
        stated = method.options.get("resamples")  # all that earlier releases stored
        return method.resamples if method.uses else [int(stated)] if stated else []

    found = sorted({count for method in manifest.methods for count in counts(method)})
    return f"Resampling used B = {' or '.join(f'{count:,}' for count in found)} resamples." * bool(found)


def describe_populations(manifest: Manifest) -> list[tuple[str, str]]:
    """Each as the spec has it, with its factors and n as symbols. A plain one gets its defaults too."""
    given: Any = next((value for key, value in manifest.spec.items() if key.lower() == "distributions"), [])
    is_labelled = isinstance(given, dict) and "name" not in map(str.lower, given)
    entries = given.items() if is_labelled else [("", one) for one in (given if isinstance(given, list) else [given])]
    by_label, found = grouped(manifest.cells, lambda cell: cell.distribution), []
    for label, typed in entries:
        cells = by_label.get(label or str(typed), [])
        first, *others = [cell.definition["distribution"] for cell in cells] or [{"of": {}}]
        is_plain = all(isinstance(value, int | float) for key, value in first.items() if key != "name")
        is_plain = is_plain and first["name"] != "user" and all(other == first for other in others)
        found.append((label, _in_words(first if is_plain else typed or label)))
    return found


def _in_words(definition: Any) -> str:
    if isinstance(definition, list):
        return f"[{', '.join([*map(_in_words, definition[:12]), *['...'] * (len(definition) > 12)])}]"
    if not isinstance(definition, dict):
        return text_of(definition)
    options = ", ".join(f"{key} = {_in_words(value)}" for key, value in definition.items() if key != "name")
    return _in_words(definition.get("name", "")) + f"({options})" * bool(options)
