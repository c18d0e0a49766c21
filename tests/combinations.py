"""Every combination of a structure, a statistic, a scheme and a method, generated from the registries.

A new component joins by itself. If it has a required option, that needs a value in REQUIRED.
"""

from pathlib import Path

import bootstudy.spec.families  # noqa: F401
from bootstudy.components.component import FAMILIES
from bootstudy.methods.kinds import KINDS
from bootstudy.spec.grammar.entries import expand_method
from bootstudy.spec.grammar.grammar import Grammar
from bootstudy.spec.reading.items import Item

REQUIRED = {
    ("statistic", "quantile"): {"p": 0.3},
    ("statistic", "coefficient"): {"model": "y ~ x"},
    ("scheme", "dependent"): {"k": 3},
    ("scheme", "known"): {"model": "normal"},
}


def members(family):
    """The definition of each component of a family, under its first name."""
    names = dict.fromkeys(cls.names[0] for cls in FAMILIES[family].registry.values())
    return {name: {"name": name, **REQUIRED.get((family, name), {})} for name in names}


def options_of(family, name):
    return FAMILIES[family].registry[name].option_names({})


def build_method(entry):
    ((_, variant),) = expand_method(Grammar(Path()), Item(entry, ()), {})
    return variant.component


def methods(**settings):
    """By label: every method under every scheme, and the interval t with every standard error.

    Each takes those of the `settings` that it has as options.
    """
    built = {}
    for kind in KINDS:
        for name, definition in members(kind).items():
            options = options_of(kind, name)
            entry = {kind: definition} | {key: value for key, value in settings.items() if key in options}
            if "scheme" in options:
                for scheme, own in members("scheme").items():
                    built[f"{kind} {name} {scheme}"] = build_method(entry | {"scheme": own})
            elif "se" in options and name in ("z", "t"):  # these take `resamples` only beside an `se`
                built[f"{kind} {name}"] = build_method(entry | {"resamples": None})
            else:
                built[f"{kind} {name}"] = build_method(entry)
    for name, definition in members("standard_error").items():
        own = {key: value for key, value in settings.items() if key in options_of("standard_error", name)}
        built[f"interval t se={name}"] = build_method(
            {"interval": "t", "level": settings["level"], "se": definition | own}
        )
    return built
