"""The one grammar of a spec: a component is a name or a mapping with `name`, and a list fans out."""

import itertools
import math
import re
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

import bootstudy.spec.families  # noqa: F401  (registers every component)
from bootstudy.components.component import FAMILIES, Component
from bootstudy.components.options import describe, to_list, to_real
from bootstudy.components.text import text_of
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.scipy_laws import scipy_names
from bootstudy.errors import Location, SpecError, unknown
from bootstudy.user_code.loading import Loader, wrap

M = TypeVar("M", bound=BaseModel)

MAX_VARIANTS = 2000
SPELLINGS = {"b": "resamples", "mc": "replications"}
_BELONGS = dict.fromkeys(("m", "scheme", "tau", "quantile_rule", "centre"), "a method that resamples")
_BELONGS |= {"null_value": "a test"}


@dataclass
class Item:
    """A value of the spec, with its place. It notes whether some component took it as an option."""

    value: Any
    at: Location
    # A study-wide value such as `level`: any method may ignore it, and labels mention it only if it varies.
    inherited: bool = False
    taken: bool = False
    offered: set[str] = field(default_factory=set)

    def each(self) -> list["Item"]:
        values = to_list(self.value)
        if len(values) == 1 and values[0] is self.value:
            return [self]
        if not values:
            raise SpecError(self.at, "the list is empty; give at least one value")
        return [Item(value, (*self.at, index), self.inherited) for index, value in enumerate(values)]

    def keyed(self) -> dict[str, "Item"]:
        if not isinstance(self.value, Mapping):
            raise SpecError(self.at, f"expected a mapping of `key: value` lines, not {describe(self.value)}")
        return {str(key): Item(value, (*self.at, key)) for key, value in self.value.items() if value is not None}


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
        self.folder, self.loader = folder, Loader(folder)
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
        passed = _parameters(function, cls) if function else []
        taken = take(options, [*accepted, *extras, *passed])
        found = {key: taken.pop(key) for key in extras if key in taken}
        choices = [self._choices(None if key not in accepted else cls, key, option) for key, option in taken.items()]
        self.built += math.prod(map(len, choices))
        if math.prod(map(len, choices)) > MAX_VARIANTS or self.built > 5 * MAX_VARIANTS:
            raise SpecError(item.at, f"the lists fan out to more than the limit of {MAX_VARIANTS:,}; split the study")
        variants = []
        for combination in itertools.product(*choices):
            values = {key: value for key, (value, _) in zip(taken, combination, strict=True)}
            if function:
                own = {key: _guess(values.pop(key)) for key in list(values) if key not in accepted}
                values["function"] = wrap(function, own)
            component = validate(cls, implied | values, taken, at, {"folder": self.folder})
            typed = {path: text for _, texts in combination for path, text in texts.items()}
            variants.append(Variant(component, name or component.name, at, typed, found, taken))
        return variants

    def _resolve(self, family: type[Component], item: Item) -> tuple[type[Component], dict[str, Any], str]:
        """The class, the options that the name implies, and the name to show."""
        value = item.value
        if family is Distribution and hasattr(value, "dist") and hasattr(value, "kwds"):  # frozen, from SciPy
            cls, implied, name = self._resolve(family, Item(f"scipy.{value.dist.name}", item.at))
            given = dict(zip(cls.option_names(implied), value.args, strict=False)) | value.kwds
            return cls, implied | given, " ".join([name, *(f"{key}={text_of(x)}" for key, x in given.items())])
        if family is Distribution and hasattr(value, "rvs") and hasattr(value, "name"):  # from SciPy, not frozen
            value = f"scipy.{value.name}"
        name = text_of(value).strip()
        if callable(value) or ":" in name:
            if family.user_class is None:
                raise SpecError(item.at, f"a {family.family} cannot be a user's function; see `bootstudy list`")
            try:
                return family.user_class, {"function": value if callable(value) else self.loader.find(name)}, ""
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


def take(options: dict[str, Item], accepted: list[str]) -> dict[str, Item]:
    """The options that have one of the accepted names, in any letter case or spelling, under that name."""
    taken: dict[str, Item] = {}
    for key, item in options.items():
        item.offered.update(accepted)
        lower = key.lower().replace("-", "_")
        name = next((name for name in (key, lower, SPELLINGS.get(lower)) if name in accepted), None)
        if name is None:
            continue
        if name in taken and not taken[name].inherited:
            raise SpecError(item.at, f"{name} is given twice, as {taken[name].at[-1]} and as {key}; remove one")
        taken[name], item.taken = item, True
    return taken


def refuse_unused(options: dict[str, Item]) -> None:
    for key, item in options.items():
        if item.taken or item.inherited:
            continue
        if key.endswith(")") or (key.isdecimal() and item.value == ""):
            problem = "YAML splits at every comma inside { }, so quote a value that has one"
        elif ":" in key or "=" in key:
            problem = "write `key: value`, with a space after the colon"
        elif key in _BELONGS and "methods" in item.offered:
            problem = f"`{key}` is an option of a method; move it inside an entry of `methods`"
        elif key in _BELONGS and item.at[:1] != ("distributions",):
            problem = f"`{key}` belongs to {_BELONGS[key]}, and there is none here; leave it out or move it"
        elif "did you mean" in (problem := unknown("key", key, sorted(item.offered))) and len(item.offered) < 7:
            problem += f" The keys are {', '.join(sorted(item.offered))}"
        raise SpecError(item.at, problem)


def build(cls: type[M], item: Item) -> M:
    """A plain model, such as a table, from a mapping."""
    options = item.keyed()
    taken = take(options, list(cls.model_fields))
    refuse_unused(options)
    return validate(cls, {key: option.value for key, option in taken.items()}, taken, item.at)


def validate(cls: type[M], values: dict[str, Any], items: dict[str, Item], at: Location, context: Any = None) -> M:
    """Validate, and turn pydantic's first complaint into one that names the key as it was typed."""
    try:
        return cls.model_validate(values, context=context)
    except ValidationError as errors:
        error = errors.errors()[0]
    key, *inside = error["loc"] or ("",)
    where = at
    if item := items.get(str(key)):
        where = (*item.at, *(i for i in inside if isinstance(i, int) and isinstance(item.value, list)))
    details = error.get("ctx", {})
    if error["type"] == "missing":
        problem = f"the key `{key}` is missing"
    elif error["type"] == "value_error":
        problem = str(details["error"])
    elif error["type"] == "literal_error":
        problem = unknown(str(key), text_of(error["input"]), re.findall(r"'(.*?)'", details["expected"]))
    elif "le" in details:
        problem = f"{text_of(error['input'])} is above the limit of {details['le']:,}"
    else:
        problem = f"{error['msg'].replace('Input should', 'it must')}, not {describe(error['input'])}"
    raise SpecError(where, problem)


def shape_of(annotation: Any) -> tuple[type[Component] | None, bool]:
    """The family that an option's values belong to, if any, and whether the option is a list by nature."""
    if annotation in FAMILIES.values():
        return annotation, False
    inner = [shape_of(argument) for argument in typing.get_args(annotation)]
    several = typing.get_origin(annotation) in (tuple, list) or any(is_list for _, is_list in inner)
    return next((family for family, _ in inner if family), None), several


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
    parameters = wrap(function, {}).parameters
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
