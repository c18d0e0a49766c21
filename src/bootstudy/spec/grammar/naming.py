"""What a name in a spec stands for, and which of the options beside it are its own."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bootstudy.spec.families  # noqa: F401  (registers every component)
from bootstudy.components.component import Component
from bootstudy.components.options import to_real
from bootstudy.components.text import text_of
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.univariate.from_scipy import FromScipy, scipy_definition, scipy_names
from bootstudy.distributions.user import OwnLaw
from bootstudy.errors import SpecError, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.expressions.syntax import words_in
from bootstudy.spec.grammar import compatibility
from bootstudy.spec.reading.items import Item, spelt, take
from bootstudy.statistics.base import Statistic
from bootstudy.user_code.finding import Finder
from bootstudy.user_code.function import parameters_of, resolve


@dataclass(frozen=True)
class Named:
    cls: Any
    implied: dict[str, Any]  # the options that the name implies
    name: str  # as it is shown
    function: Any = None  # a user's

    @classmethod
    def of(cls, family: type[Component], item: Item, finder: Finder) -> "Named":
        value = item.value
        if family is Distribution and hasattr(value, "rvs"):
            if known := scipy_definition(value):
                words = [f"scipy.{known[0]}", *(f"{key}={text_of(x)}" for key, x in known[1].items())]
                return cls(FromScipy, {"law": known[0]} | known[1], " ".join(words))
            value = OwnLaw(value)
        name = text_of(value).strip()
        if callable(value) or ":" in name:
            if family.user_class is None:
                raise SpecError(item.at, f"a {family.family_name} cannot be a user's function; see `bootstudy list`")
            try:
                return cls(family.user_class, {}, "", value if callable(value) else finder.find(name))
            except ValueError as error:
                raise SpecError(item.at, str(error)) from None
        if not name:
            raise SpecError(item.at, f"the value is missing; name a {family.family_name}")
        if name.endswith(".py") or not family.registry:
            example = name if name.endswith(".py") else "my.py"
            raise SpecError(item.at, f'name the function{" too" * (example == name)}, as in "{example}:my_function"')
        try:
            if found := family.lookup(name):
                return cls(*found, name)
        except ValueError as error:
            raise SpecError(item.at, str(error)) from None
        problem = unknown(family.family_name, name, family.registry)
        if family.family_name == "estimator" and Statistic.lookup(name):
            problem = f"{name} is a statistic; compare several as `statistic: [mean, median]` with `estimator: plain`"
        if family is Distribution:
            of_all = unknown(family.family_name, name, [*family.registry, *scipy_names()])
            problem = of_all if "did you mean" in of_all else f"{problem}, or a name from scipy.stats"
            if re.fullmatch(r"(ar|ma|arma|arima)[\d(), ]*", name.lower()):
                problem = f"unknown distribution {name!r}; write a series as {{name: arma, ar: 0.5, ma: 0.3}}"
        raise SpecError(item.at, problem)

    @cached_property
    def passed(self) -> list[str]:
        """The parameters of a user's function that a spec may set. They come before later options of their name."""
        parameters = parameters_of(resolve(self.function)) if self.function is not None else {}
        if not parameters:
            return []
        kept = [key for key in self._options if not compatibility.is_later_option(self.cls, key)]
        return [name for name in parameters if name not in (*self.cls.offers, *kept)]

    @property
    def _options(self) -> list[str]:
        return [key for key in self.cls.option_names(self.implied) if key != "function"]

    @property
    def own(self) -> list[str]:
        return [key for key in self._options if key not in self.passed]

    @property
    def wrapping(self) -> list[str]:
        options = self.cls.wrapper.option_names({}) if self.cls.wrapper else []
        return [key for key in options if key not in (*self.own, *self.passed)]

    def has_parameter_instead_of(self, extra: str) -> bool:
        """Whether a key of the entry is, for this function, one of its parameters."""
        return compatibility.is_later_entry_key(extra) and extra in self.passed

    def reserve(self, options: dict[str, Item]) -> None:
        """Mark those of the shared options that an earlier release gave to this name."""
        for key, item in options.items():
            option = spelt(key, [*self.own, *self.passed])
            if option and compatibility.has_claim_to(self.cls, option, item, self.passed):
                item.reserved = True

    def _yields(self, option: str | None, item: Item) -> bool:
        if option is None:
            return False
        return compatibility.must_yield(self.cls, option, item, self.passed, wraps=option in self.wrapping)

    def take(self, options: dict[str, Item], extras: tuple[str, ...]) -> dict[str, Item]:
        accepted = [*self.own, *extras, *self.passed, *self.wrapping]
        free = {key: item for key, item in options.items() if not self._yields(spelt(key, accepted), item)}
        present = {spelt(key, accepted) for key in free}
        taken = take(free, [key for key in accepted if self.cls.only_with.get(key, key) in present | {key}])
        for key, (usual, _) in self.cls.instead_of.items():
            if key in taken and usual in taken and taken[usual].inherited:
                del taken[usual]
        return taken


def guess(value: Any, scope: Scope) -> Any:
    """An option of a user's function has no declared type, so text that reads as a number or a flag is one."""
    if not isinstance(value, str):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    if scope.has_factor_in(value) and not scope.has_column_in(value):
        own = scope.fresh()
    elif value.strip().lower() in words_in(value) or compatibility.was_plain_text(
        value, has_factors=bool(scope.factors)
    ):
        return value  # such as `pi` or `n`
    else:
        own = scope.fresh() if scope.factors else Scope()
    try:
        number = to_real(value, own)
    except ValueError:
        return value
    scope.used.update(own.used)
    return int(number) if re.fullmatch(r"[-+]?[\d_]+", value) or (own.used and number.is_integer()) else number
