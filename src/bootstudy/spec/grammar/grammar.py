"""The one grammar of a spec: a component is a name or a mapping with `name`, and a list fans out."""

import copy
import itertools
import math
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bootstudy.components.component import Component
from bootstudy.components.text import text_of
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.groups import Group
from bootstudy.distributions.tables.column import Column
from bootstudy.distributions.tables.table import Table
from bootstudy.errors import Location, SpecError
from bootstudy.expressions.scope import Scope
from bootstudy.spec.grammar.annotations import OptionShape, shape_of
from bootstudy.spec.grammar.by_row import validate_by_row
from bootstudy.spec.grammar.columns import read_columns, read_missing
from bootstudy.spec.grammar.groups import read_groups
from bootstudy.spec.grammar.naming import Named, parameter_value
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.reading.items import Item, refuse_misspelling, refuse_unused
from bootstudy.statistics.base import Estimand, Statistic
from bootstudy.user_code.finding import Finder
from bootstudy.user_code.function import UserFunction

MAX_VARIANTS = 2000
Options = dict[str, Item]
# The readers of options whose parts each hold a distribution, by the class of a part.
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
        self.folder = folder
        self.seed = seed
        self.finder = Finder(folder)
        self.scope = Scope()
        self._variants_built = 0

    def within(self, scope: Scope) -> "Grammar":
        """A copy that reads the names of factors and columns as `scope` defines them."""
        grammar = copy.copy(self)
        grammar.scope = scope
        return grammar

    def expand(
        self, family: type[Component], item: Item, shared: Options | None = None, extras: tuple[str, ...] = ()
    ) -> list[Variant]:
        """Every component that `item` stands for. Each takes those of the `shared` options that it has.

        `extras` are the keys, such as `label`, that the entry may have beside the options of its components.
        """
        shared = shared or {}
        elements = item.elements()
        if item.is_list:
            self.reserve(family, item, shared)
            return [variant for element in elements for variant in self.expand(family, element, shared, extras)]
        if factor := self._factor_for(family, item):
            return [self._of_factor(family, factor, item, shared, extras)]
        if isinstance(item.value, Mapping):
            return self._of_mapping(family, item, shared, extras)
        return self._named(Named.of(family, item, self.finder), item, shared, extras)

    def reserve(self, family: type[Component], item: Item, options: Options) -> None:
        """Keep each shared option for those names in `item` that have always had it, if there are any."""
        if not options:
            return
        for element in item.elements():
            if isinstance(element.value, Mapping):
                for key, inner in element.by_key().items():
                    if key.lower() == "name":
                        self.reserve(family, inner, options)
            elif element.is_list:  # a list within the list
                self.reserve(family, element, options)
            elif not self._factor_for(family, element):
                Named.of(family, element, self.finder).reserve(options)

    def _factor_for(self, family: type[Component], item: Item) -> str | None:
        """The factor that `item` names, if any. A factor of numbers called `t` does not hide the interval `t`."""
        factor = self.scope.factor_called(item.value)
        if factor and self.scope.factors[factor].formula and factor.lower() in family.registry:
            return None
        return factor

    def _of_factor(
        self, family: type[Component], factor: str, item: Item, shared: Options, extras: tuple[str, ...]
    ) -> Variant:
        """The component that the factor holds in this scope."""
        value = self.scope.factors[factor]
        other_factors = {name: other for name, other in self.scope.factors.items() if name != factor}
        grammar = self.within(self.scope.fresh(factors=other_factors))
        variant, *further = grammar.expand(family, Item(value.raw, value.at), shared, extras)
        if further:
            raise SpecError(item.at, f"a value of the factor {factor} has a list in it; write one value for each")
        paths_in_factor = [path for path in variant.typed if path.partition(".")[0] not in shared]
        set_by = variant.set_by | dict.fromkeys([*paths_in_factor, "name"], factor)
        return replace(variant, name=value.text, at=item.at, uses=variant.uses | {factor}, set_by=set_by)

    def _of_mapping(
        self, family: type[Component], item: Item, shared: Options, extras: tuple[str, ...]
    ) -> list[Variant]:
        """The components of a mapping such as `{name: t, df: [3, 5]}`."""
        options = item.by_key()
        name_keys = [key for key in options if key.lower() == "name"]
        name = options.pop(name_keys[0]) if name_keys else None
        for key in options.keys() & shared.keys():
            if not shared[key].inherited:
                raise SpecError(options[key].at, f"{key} is given twice for this {family.family_name}; remove one")
        if name is not None:
            variants = self.expand(family, name, shared | options, extras)
        elif family is Statistic and options and all(key.lower() in extras for key in options):
            variants = self._named(Named(Estimand, implied={}, name=""), item, options, extras)
        else:
            refuse_misspelling(options, ["name"])
            raise SpecError(item.at, f"say which {family.family_name} this is, with `name`")
        refuse_unused(options)
        return variants

    def _named(self, named: Named, item: Item, options: Options, extras: tuple[str, ...]) -> list[Variant]:
        """The components of one name: one for each combination of the values of its options."""
        at = item.at[:-1] if item.at[-1:] == ("name",) else item.at
        taken = named.take(options, extras)
        extra_items = {}
        for key in extras:
            if key in taken and not named.has_parameter_instead_of(key):
                extra_items[key] = taken.pop(key)
        variants = []
        for by_option in self._combinations(named, taken, item.at):
            scope = self.scope.fresh()
            chosen = by_option.values()
            values = {key: choice.value for key, choice in by_option.items()}
            component = self._component(named, values, taken, at, scope)
            variant = Variant(
                component=component,
                name=named.name or component.name,
                at=at,
                typed={path: text for choice in chosen for path, text in choice.typed.items()},
                extras=extra_items,
                option_items=taken,
                uses=frozenset(scope.used).union(*(choice.uses for choice in chosen)),
                set_by={path: factor for choice in chosen for path, factor in choice.set_by.items()},
            )
            variants.append(variant)
        return variants

    def _combinations(self, named: Named, options: Options, at: Location) -> list[dict[str, _Choice]]:
        """Every way to choose one value for each of the options."""
        missing = options.get("missing") if issubclass(named.cls, Table) and "columns" in options else None
        choices = {}
        for key, option in options.items():
            if option is not missing:
                choices[key] = self._choices(named.cls if key in named.options else None, key, option)
        self._count(math.prod(map(len, choices.values())), at)
        combinations = [dict(zip(choices, chosen, strict=True)) for chosen in itertools.product(*choices.values())]
        if missing is None:
            return combinations

        with_missing = []  # its expressions are in the columns, so it is read once those are chosen
        for chosen in combinations:
            of_missing = read_missing(missing, chosen["columns"].value, self.scope)
            with_missing += [chosen | {"missing": _Choice(*parts)} for parts in of_missing]
            self._count(len(of_missing) - 1, at)
        return with_missing

    def _count(self, variants: int, at: Location) -> None:
        """Note that so many variants are about to be built, and refuse too many."""
        self._variants_built += variants
        if variants > MAX_VARIANTS or self._variants_built > 5 * MAX_VARIANTS:
            raise SpecError(
                at, f"the lists give over {MAX_VARIANTS:,} combinations, which is the limit; split the study"
            )

    def _component(self, named: Named, values: dict[str, Any], items: Options, at: Location, scope: Scope) -> Any:
        """The validated component with these `values` of its options. `items` say where each was typed."""
        context = {"folder": self.folder, "seed": self.seed, "scope": scope}
        options = named.implied | {key: value for key, value in values.items() if key in named.options}
        if named.function is not None:
            options["function"] = _user_function(named, values, items, scope)
        component = validate_by_row(named.cls, options, items, at, context)
        wrapper_options = {key: value for key, value in values.items() if key in named.wrapper_options}
        if wrapper_options:
            return validate_by_row(named.cls.wrapper, wrapper_options | {"of": component}, items, at, context)
        return component

    def _choices(self, owner: type[Component] | None, key: str, item: Item) -> list[_Choice]:
        """The values that an option fans out to. `owner` is the class that declares the option, if one does."""
        declared = owner.model_fields.get(key) if owner else None
        family, is_list = shape_of(declared.annotation) if declared else OptionShape()
        if declared and (read := _reader_of(declared.annotation)):
            return [_Choice(*parts) for parts in read(item, self.scope, self._distributions)]
        if owner and key in owner.may_name_distribution and self._names_distribution(item):
            return [_component_choice(key, variant) for variant in self.expand(Distribution, item)]
        if family and not is_list:
            return [_component_choice(key, variant) for variant in self.expand(family, item)]
        if family and not self._names_factor_of_lists(item):
            return [_list_choice(key, self.expand(family, item))]
        values = [item] if is_list else item.elements()
        in_label = not item.inherited or len(values) > 1
        return [self._plain_choice(owner, key, value, in_label=in_label) for value in values]

    def _distributions(self, item: Item, scope: Scope, extras: tuple[str, ...] = ()) -> list[Variant]:
        return self.within(scope).expand(Distribution, item, extras=extras)

    def _names_distribution(self, item: Item) -> bool:
        """Whether an option that may hold numbers names distributions instead, itself or through a factor."""
        if factor := self.scope.factor_called(item.value):
            return _is_distribution(self.scope.factors[factor].raw) and not self.scope.factors[factor].formula
        elements = [element.value for element in item.elements()]
        if any(self.scope.factor_called(value) for value in elements):
            return False
        return any(map(_is_distribution, elements))

    def _names_factor_of_lists(self, item: Item) -> bool:
        """Whether `item` names a factor whose value here is a list."""
        factor = self.scope.factor_called(item.value)
        return factor is not None and isinstance(self.scope.factors[factor].raw, list)

    def _plain_choice(self, owner: type[Component] | None, key: str, item: Item, *, in_label: bool) -> _Choice:
        """A value as it was typed, or that of the factor which it names."""
        factor = self.scope.factor_called(item.value)
        if factor is None:
            return _Choice(item.value, {key: text_of(item.value)} if in_label else {})
        of_factor = self.scope.factors[factor]
        if owner and key in owner.model_fields and shape_of(owner.model_fields[key].annotation).family:
            value = self._choices(owner, key, Item(of_factor.raw, of_factor.at))[0].value
        elif of_factor.formula and of_factor.formula.uses_n:
            value = item.value  # the option's own type computes it
        else:
            value = of_factor.raw
        return _Choice(value, typed={key: of_factor.text}, uses=frozenset([factor]), set_by={key: factor})


def _is_distribution(value: Any) -> bool:
    """Whether a value can only be meant as a distribution, and not as a number."""
    if isinstance(value, str):
        return ":" in value or value.lower() in Distribution.registry
    return isinstance(value, Mapping) or callable(value) or hasattr(value, "rvs")


def _reader_of(annotation: Any) -> Any:
    """The function that reads an option of this type, if it has one of its own."""
    arguments = typing.get_args(annotation)
    return _READERS.get(arguments[0]) if arguments else None


def _user_function(named: Named, values: dict[str, Any], items: Options, scope: Scope) -> UserFunction:
    """The user's function, with those of the `values` that are its parameters."""
    parameters = {key: value for key, value in values.items() if key in named.parameters}
    for key, value in parameters.items():
        if scope.has_column_in(value):
            raise SpecError(items[key].at, "a user's sampler cannot be given a column; compute it in the sampler")
    assert named.function is not None
    return UserFunction(named.function, {key: parameter_value(value, scope) for key, value in parameters.items()})


def _component_choice(key: str, variant: Variant) -> _Choice:
    """A component as the value of the option `key`, with its own options under paths such as `scheme.k`."""
    typed = {key: variant.name} | {f"{key}.{path}": text for path, text in variant.typed.items()}
    set_by = {key if path == "name" else f"{key}.{path}": factor for path, factor in variant.set_by.items()}
    return _Choice(variant.component, typed, variant.uses, set_by)


def _list_choice(key: str, variants: list[Variant]) -> _Choice:
    """Several components as one value of the option `key`, shown as in `normal,t(3)`."""
    components = tuple(variant.component for variant in variants)
    text = ",".join(_name_with_values(variant) for variant in variants)
    uses = frozenset[str]().union(*(variant.uses for variant in variants))
    return _Choice(components, {key: text}, uses)


def _name_with_values(variant: Variant) -> str:
    if "name" in variant.set_by:  # the text of the factor's value says it all
        return variant.name
    return variant.name + "".join(f"({text})" for text in variant.typed.values())
