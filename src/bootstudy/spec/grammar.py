"""The one grammar of a spec: a component is a name or a mapping with `name`, and a list fans out."""

import itertools
import math
import re
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bootstudy.spec.families  # noqa: F401  (registers every component)
from bootstudy.components.component import FAMILIES, Component
from bootstudy.components.options import to_list, to_real
from bootstudy.components.text import text_of
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.scipy_laws import FromScipy, scipy_definition, scipy_names
from bootstudy.distributions.user import OwnLaw
from bootstudy.errors import Location, SpecError, unknown
from bootstudy.spec.items import SPELLINGS, Item, refuse_unused, take, validate
from bootstudy.user_code.finding import Finder
from bootstudy.user_code.function import UserFunction, parameters_of, resolve

MAX_VARIANTS = 2000


@dataclass(frozen=True)
class Variant:
    """One component out of a fan-out."""

    component: Any
    name: str
    at: Location
    # The options that were set, as typed, by dotted path: {"scheme": "dependent", "scheme.k": "2"}.
    typed: dict[str, str]
    # Keys such as `label` that belong to the entry rather than to the component.
    extras: dict[str, Item]
    given: dict[str, Item]

    def options(self) -> dict[str, Any]:
        """Every option by dotted path, defaults too: numbers as numbers, and the rest as typed."""
        values = dict(_option_values(self.component))
        return values | {key: text for key, text in self.typed.items() if isinstance(values.get(key, ""), str)}

    def label(self, kind: str) -> str:
        if "label" not in self.extras:
            return " ".join([self.name, *(f"{key.split('.')[-1]}={text}" for key, text in self.typed.items())])
        template = self.extras["label"]
        if isinstance(template.value, Mapping | list) or not str(template.value).strip():
            raise SpecError(template.at, 'a label is text; quote one that starts with a brace, as in "{m}"')
        values = {key: text_of(value) for key, value in self.options().items()} | self.typed
        values |= {kind: self.name, "name": self.name}

        def fill(match: re.Match[str]) -> str:
            if match[1] is None:
                return match[0][0]
            key = match[1].lower().removeprefix(f"{kind}.").removesuffix(".name")
            if (key := SPELLINGS.get(key, key) if key not in values else key) not in values:
                problem = unknown("option", match[1], values)
                raise SpecError(template.at, f"{self.name}: {problem} (for a literal brace, double it)")
            return values[key]

        return re.sub(r"\{\{|\}\}|\{([A-Za-z_][\w.]*)\}", fill, str(template.value))


class Grammar:
    """Builds components. Files and users' functions are found relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.finder = folder, Finder(folder)
        self.built = 0

    def expand(
        self, family: type[Component], item: Item, shared: dict[str, Item] | None = None, extras: tuple[str, ...] = ()
    ) -> list[Variant]:
        """Every component that `item` stands for. Each takes those of the `shared` options that it has."""
        shared = shared or {}
        if (items := item.each())[0] is not item:
            return [variant for one in items for variant in self.expand(family, one, shared, extras)]
        if not isinstance(item.value, Mapping):
            return self._named(family, item, shared, extras)
        own = item.keyed()
        name = next((own.pop(key) for key in list(own) if key.lower() == "name"), None)
        if name is None:
            for key in own:
                if "did you mean" in (problem := unknown("key", key, ["name"])):
                    raise SpecError(own[key].at, problem)
            raise SpecError(item.at, f"say which {family.family} this is, with `name`")
        for key in own.keys() & shared.keys():
            if not shared[key].inherited:
                raise SpecError(own[key].at, f"{key} is given twice for this {family.family}; remove one")
        variants = self.expand(family, name, shared | own, extras)
        refuse_unused(own)
        return variants

    def _named(
        self, family: type[Component], item: Item, options: dict[str, Item], extras: tuple[str, ...]
    ) -> list[Variant]:
        cls, implied, name = self._resolve(family, item)
        function = implied.pop("function", None)
        at = item.at[:-1] if item.at[-1:] == ("name",) else item.at
        accepted = [key for key in cls.option_names(implied) if key != "function"]
        passed = [] if function is None else _parameters(function, cls)
        taken = take(options, [*accepted, *extras, *passed])
        found = {key: taken.pop(key) for key in extras if key in taken}
        choices = [self._choices(None if key not in accepted else cls, key, option) for key, option in taken.items()]
        self.built += math.prod(map(len, choices))
        if math.prod(map(len, choices)) > MAX_VARIANTS or self.built > 5 * MAX_VARIANTS:
            raise SpecError(item.at, f"the lists fan out to more than the limit of {MAX_VARIANTS:,}; split the study")
        variants = []
        for combination in itertools.product(*choices):
            values = {key: value for key, (value, _) in zip(taken, combination, strict=True)}
            if function is not None:
                own = {key: _guess(values.pop(key)) for key in list(values) if key not in accepted}
                values["function"] = UserFunction(function, own)
            component = validate(cls, implied | values, taken, at, {"folder": self.folder})
            typed = {path: text for _, texts in combination for path, text in texts.items()}
            variants.append(Variant(component, name or component.name, at, typed, found, taken))
        return variants

    def _resolve(self, family: type[Component], item: Item) -> tuple[type[Component], dict[str, Any], str]:
        """The class, the options that the name implies, and the name to show."""
        value = item.value
        if family is Distribution and hasattr(value, "rvs"):
            if known := scipy_definition(value):
                words = [f"scipy.{known[0]}", *(f"{key}={text_of(x)}" for key, x in known[1].items())]
                return FromScipy, {"law": known[0]} | known[1], " ".join(words)
            value = OwnLaw(value)
        name = text_of(value).strip()
        if callable(value) or ":" in name:
            if family.user_class is None:
                raise SpecError(item.at, f"a {family.family} cannot be a user's function; see `bootstudy list`")
            try:
                return family.user_class, {"function": value if callable(value) else self.finder.find(name)}, ""
            except ValueError as error:
                raise SpecError(item.at, str(error)) from None
        if not name:
            raise SpecError(item.at, f"the value is missing; name a {family.family}")
        if name.endswith(".py"):
            raise SpecError(item.at, f'name the function too, as in "{name}:my_function"')
        if found := family.lookup(name):
            return *found, name
        problem = unknown(family.family, name, family.registry)
        if family is Distribution:
            of_all = unknown(family.family, name, [*family.registry, *scipy_names()])
            problem = of_all if "did you mean" in of_all else f"{problem}, or a name from scipy.stats"
        raise SpecError(item.at, problem)

    def _choices(self, cls: type[Component] | None, key: str, item: Item) -> list[tuple[Any, dict[str, str]]]:
        """The values that an option fans out to, each with what was typed for it."""
        known = cls.model_fields.get(key) if cls else None
        family, several = shape_of(known.annotation) if known else (None, False)
        if family and several:
            parts = self.expand(family, item)
            texts = (part.name + "".join(f"({text})" for text in part.typed.values()) for part in parts)
            return [(tuple(part.component for part in parts), {key: ",".join(texts)})]
        if family:
            return [
                (part.component, {key: part.name} | {f"{key}.{path}": text for path, text in part.typed.items()})
                for part in self.expand(family, item)
            ]
        values = [item] if several else item.each()
        silent = item.inherited and len(values) == 1
        return [(one.value, {} if silent else {key: text_of(one.value)}) for one in values]


def shape_of(annotation: Any) -> tuple[type[Component] | None, bool]:
    """The family that an option's values belong to, if any, and whether the option is a list by nature."""
    if annotation in FAMILIES.values():
        return annotation, False
    inner = [shape_of(argument) for argument in typing.get_args(annotation)]
    several = typing.get_origin(annotation) in (tuple, list) or any(is_list for _, is_list in inner)
    return next((family for family, _ in inner if family), None), several


def fewest_variants(family: type[Component], value: Any) -> int:
    """A lower bound on what a value fans out to, exact in the usual cases. Nothing is built or imported for it."""
    if isinstance(value, list):
        return sum(fewest_variants(family, one) for one in value)
    options = {str(key).lower(): one for key, one in value.items()} if isinstance(value, Mapping) else {"name": value}
    names = to_list(options.pop("name", None))

    def count(name: Any) -> int:
        cls = family.registry.get(name.lower()) if isinstance(name, str) else None
        if cls is None:  # a lone name must take every option, or it is refused anyway
            lists = (one for key, one in options.items() if isinstance(one, list) and key not in ("label", "truth"))
            return math.prod(map(len, lists)) if len(names) == 1 else 1
        shapes = (
            (shape_of(cls.model_fields[key].annotation), options[key]) for key in options.keys() & cls.model_fields
        )
        return math.prod(
            fewest_variants(inner, one) if inner else len(one) if isinstance(one, list) else 1
            for (inner, several), one in shapes
            if not several
        )

    return sum(map(count, names))


def _option_values(component: Component) -> Iterable[tuple[str, Any]]:
    for key, value in component:
        if key in ("function", "size"):  # the component's name says these
            continue
        if isinstance(value, Component):
            yield key, value.name
            yield from ((f"{key}.{path}", inner) for path, inner in _option_values(value))
        elif isinstance(value, int | float):
            yield key, value
        elif value is not None and (text := text_of(value)):
            yield key, text


def _parameters(function: Any, cls: Any) -> list[str]:
    """The parameters of a user's function that a spec may set."""
    parameters = parameters_of(resolve(function))
    return [name for name in parameters if name not in cls.offers and name not in cls.model_fields]


def _guess(value: Any) -> Any:
    """An option of a user's function has no declared type, so text that reads as a number or a flag is one."""
    if not isinstance(value, str):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    try:
        number = to_real(value)
    except ValueError:
        return value
    return int(number) if re.fullmatch(r"[-+]?[\d_]+", value) else number
