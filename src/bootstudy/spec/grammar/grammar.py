"""The one grammar of a spec: a component is a name or a mapping with `name`, and a list fans out."""

import copy
import itertools
import math
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bootstudy.components.component import FAMILIES, Component
from bootstudy.components.options import to_list
from bootstudy.components.text import text_of
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.groups import Group
from bootstudy.distributions.tables.column import Column
from bootstudy.errors import Location, SpecError, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.columns import read_columns, validate_by_row
from bootstudy.spec.grammar.groups import read_groups
from bootstudy.spec.grammar.naming import Named, guess
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.reading.items import Item, refuse_unused
from bootstudy.statistics.base import Estimand, Statistic
from bootstudy.user_code.finding import Finder
from bootstudy.user_code.function import UserFunction

MAX_VARIANTS = 2000
Options = dict[str, Item]
_NEVER_FAN_OUT = ("label", "truth", "column")
# For options whose parts each hold a distribution.
_READERS: dict[Any, Any] = {Column: read_columns, Group: read_groups}


@dataclass(frozen=True)
class _Choice:
    """One value of an option, with its share of what a `Variant` records."""

    value: Any
    typed: dict[str, str]
    uses: frozenset[str] = frozenset()
    set_by: dict[str, str] = field(default_factory=dict)


class Grammar:
    """Builds components. Files and users' functions are found relative to `folder`."""

    def __init__(self, folder: Path, seed: int = 0) -> None:
        self.folder, self.seed, self.finder, self.scope = folder, seed, Finder(folder), Scope()
        self.built = 0

    def within(self, scope: Scope) -> "Grammar":
        other = copy.copy(self)
        other.scope = scope
        return other

    def expand(
        self, family: type[Component], item: Item, shared: Options | None = None, extras: tuple[str, ...] = ()
    ) -> list[Variant]:
        """Every component that `item` stands for. Each takes those of the `shared` options that it has."""
        shared = shared or {}
        if (items := item.each())[0] is not item:
            self.reserve(family, item, shared)
            return [variant for one in items for variant in self.expand(family, one, shared, extras)]
        if factor := self._factor_for(family, item):
            return [self._of_factor(family, factor, item, shared, extras)]
        if not isinstance(item.value, Mapping):
            return self._named(Named.of(family, item, self.finder), item, shared, extras)
        own = item.keyed()
        name = next((own.pop(key) for key in list(own) if key.lower() == "name"), None)
        for key in own.keys() & shared.keys():
            if not shared[key].inherited:
                raise SpecError(own[key].at, f"{key} is given twice for this {family.family_name}; remove one")
        if name is not None:
            variants = self.expand(family, name, shared | own, extras)
        elif family is Statistic and own and {key.lower() for key in own} <= set(extras):
            variants = self._named(Named(Estimand, {}, ""), item, own, extras)
        else:
            for key in own:
                if "did you mean" in (problem := unknown("key", key, ["name"])):
                    raise SpecError(own[key].at, problem)
            raise SpecError(item.at, f"say which {family.family_name} this is, with `name`")
        refuse_unused(own)
        return variants

    def reserve(self, family: type[Component], item: Item, options: Options) -> None:
        """Keep each shared option for the names that have always had it, if there are any."""
        for one in item.each() if options else ():
            if isinstance(one.value, Mapping):
                for name in (inner for key, inner in one.keyed().items() if key.lower() == "name"):
                    self.reserve(family, name, options)
            elif one.each()[0] is not one:
                self.reserve(family, one, options)
            elif not self._factor_for(family, one):
                Named.of(family, one, self.finder).reserve(options)

    def _factor_for(self, family: type[Component], item: Item) -> str | None:
        """A factor of numbers that is called `t` does not stand for the interval of that name."""
        factor = self.scope.factor_called(item.value)
        is_a_name = factor and self.scope.factors[factor].formula and factor.lower() in family.registry
        return None if is_a_name else factor

    def _of_factor(
        self, family: type[Component], factor: str, item: Item, shared: Options, extras: tuple[str, ...]
    ) -> Variant:
        value, others = self.scope.factors[factor], {k: v for k, v in self.scope.factors.items() if k != factor}
        inner = self.within(self.scope.fresh(factors=others))
        variant, *rest = inner.expand(family, Item(value.given, value.at), shared, extras)
        if rest:
            raise SpecError(item.at, f"a list fans out the factor {factor}; give each as a value of the factor")
        set_by = {path: factor for path in variant.typed if path.partition(".")[0] not in shared} | {"name": factor}
        return replace(
            variant, name=value.text, at=item.at, uses=variant.uses | {factor}, set_by=variant.set_by | set_by
        )

    def _named(self, named: Named, item: Item, options: Options, extras: tuple[str, ...]) -> list[Variant]:
        at = item.at[:-1] if item.at[-1:] == ("name",) else item.at
        taken = named.take(options, extras)
        found = {key: taken.pop(key) for key in extras if key in taken and not named.has_parameter_instead_of(key)}
        choices = [self._choices(named.cls if key in named.own else None, key, one) for key, one in taken.items()]
        self.built += math.prod(map(len, choices))
        if math.prod(map(len, choices)) > MAX_VARIANTS or self.built > 5 * MAX_VARIANTS:
            raise SpecError(item.at, f"the lists fan out to more than the limit of {MAX_VARIANTS:,}; split the study")
        variants = []
        for chosen in itertools.product(*choices):
            scope = self.scope.fresh()
            values = {key: choice.value for key, choice in zip(taken, chosen, strict=True)}
            component = self._built(named, values, taken, at, scope)
            typed = {path: text for choice in chosen for path, text in choice.typed.items()}
            set_by = {path: factor for choice in chosen for path, factor in choice.set_by.items()}
            uses = frozenset(scope.used).union(*(choice.uses for choice in chosen))
            variants.append(Variant(component, named.name or component.name, at, typed, found, taken, uses, set_by))
        return variants

    def _built(self, named: Named, values: dict[str, Any], taken: Options, at: Location, scope: Scope) -> Any:
        context = {"folder": self.folder, "seed": self.seed, "scope": scope}
        own = named.implied | {key: value for key, value in values.items() if key in named.own}
        if named.function is not None:
            passed = {key: value for key, value in values.items() if key in named.passed}
            for key in (key for key, value in passed.items() if scope.has_column_in(value)):
                raise SpecError(taken[key].at, "a user's sampler cannot be given a column; compute it in the sampler")
            own["function"] = UserFunction(named.function, {key: guess(value, scope) for key, value in passed.items()})
        component = validate_by_row(named.cls, own, taken, at, context)
        if outer := {key: value for key, value in values.items() if key in named.wrapping}:
            return validate_by_row(named.cls.wrapper, outer | {"of": component}, taken, at, context)
        return component

    def _choices(self, cls: type[Component] | None, key: str, item: Item) -> list[_Choice]:
        """The values that an option fans out to."""
        known = cls.model_fields.get(key) if cls else None
        family, several = shape_of(known.annotation) if known else (None, False)
        if known and (read := _READERS.get(next(iter(typing.get_args(known.annotation)), None))):
            found = read(item, self.scope, lambda one, scope: self.within(scope).expand(Distribution, one))
            return [_Choice(*parts) for parts in found]
        if family and several and not self._is_listed(item):
            parts = self.expand(family, item)
            texts = (part.name + "".join(f"({text})" for text in _own_texts(part)) for part in parts)
            uses = frozenset[str]().union(*(part.uses for part in parts))
            return [_Choice(tuple(part.component for part in parts), {key: ",".join(texts)}, uses)]
        if family and not several:
            return [_as_option(key, part) for part in self.expand(family, item)]
        values = [item] if several else item.each()
        return [self._plain(cls, key, one, silent=item.inherited and len(values) == 1) for one in values]

    def _is_listed(self, item: Item) -> bool:
        """Whether it names a factor whose value here is a list."""
        factor = self.scope.factor_called(item.value)
        return factor is not None and isinstance(self.scope.factors[factor].given, list)

    def _plain(self, cls: type[Component] | None, key: str, item: Item, *, silent: bool) -> _Choice:
        if (factor := self.scope.factor_called(item.value)) is None:
            return _Choice(item.value, {} if silent else {key: text_of(item.value)})
        value = self.scope.factors[factor]
        given = item.value if value.formula and value.formula.uses_n else value.given
        if cls and key in cls.model_fields and shape_of(cls.model_fields[key].annotation)[0]:
            given = self._choices(cls, key, Item(value.given, value.at))[0].value
        return _Choice(given, {key: value.text}, frozenset([factor]), {key: factor})


def _own_texts(part: Variant) -> list[str]:
    return [] if "name" in part.set_by else list(part.typed.values())


def _as_option(key: str, part: Variant) -> _Choice:
    typed = {key: part.name} | {f"{key}.{path}": text for path, text in part.typed.items()}
    set_by = {key if path == "name" else f"{key}.{path}": factor for path, factor in part.set_by.items()}
    return _Choice(part.component, typed, part.uses, set_by)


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
            lists = (one for key, one in options.items() if isinstance(one, list) and key not in _NEVER_FAN_OUT)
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
