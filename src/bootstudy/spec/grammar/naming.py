"""What a name in a spec stands for, and which of the options beside it are its own."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bootstudy.spec.families  # noqa: F401  (registers every component)
from bootstudy.components.component import Component
from bootstudy.components.options import to_list, to_real
from bootstudy.components.text import text_of
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.univariate.from_scipy import FromScipy, scipy_definition, scipy_names
from bootstudy.distributions.user import OwnLaw
from bootstudy.errors import SpecError, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.expressions.syntax import words_in
from bootstudy.spec.reading.items import Item, spelt, take
from bootstudy.statistics.base import Statistic
from bootstudy.user_code.finding import Finder
from bootstudy.user_code.function import parameters_of, resolve

# The classes of the first release whose options a later one may meet, by their first names.
_RELEASED = {
    "distribution": "normal exponential gamma weibull lognormal chi2 f t laplace uniform beta pareto poisson bernoulli "
    "stable bivariate_normal linear_model data mixture",
    "statistic": "mean variance sd skewness kurtosis squared_mean u_statistic hodges correlation slope ratio quantile "
    "median iqr trimmed_mean min max shorth",
    "interval": "percentile basic normal bc bca adjusted studentized chung_lee z t abc simulation calibrated "
    "stabilized weighted",
    "standard_error": "corrected naive traditional double jackknife cheung_lee",
    "estimator": "bagging brag1 brag2 brag3 brag4",
    "test": "bootstrap",
    "scheme": "residual",
}

# The keys of a method's entry that came after users' functions could have parameters of their names.
_LATER_EXTRAS = ("timeout",)
_LATER_ARITHMETIC = re.compile(r"[<>=]|pi|abs|logistic|pnorm|if|and|\bor\b", re.IGNORECASE)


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
        kept = [key for key in self.cls.model_fields if not self.cls.is_later(key, []) and key in self._options]
        return [name for name in parameters if name not in (*self.cls.offers, *kept)] if parameters else []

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

    @property
    def _is_released(self) -> bool:
        if self.function is not None:
            return bool(self.cls.is_released)
        return self.cls is FromScipy or any(
            name in _RELEASED.get(self.cls.family_name, "").split() for name in self.cls.names
        )

    def _is_later(self, name: str, item: Item) -> bool:
        return name in self.wrapping or (name in self.own and self.cls.is_later(name, to_list(item.value)))

    def has_parameter_instead_of(self, extra: str) -> bool:
        """Whether a key of the entry is, for this function, one of its parameters."""
        return extra in _LATER_EXTRAS and extra in self.passed

    def _yields(self, name: str, item: Item) -> bool:
        """Whether an earlier release gave the option to other names only."""
        if name in _LATER_EXTRAS:
            return item.reserved and name not in self.passed
        is_theirs = item.reserved and not item.inherited and name not in self.cls.only_with
        return is_theirs and self._is_released and self._is_later(name, item)

    def reserve(self, options: dict[str, Item]) -> None:
        for key, item in options.items():
            name = spelt(key, [*self.own, *self.passed])
            if name and (name in _LATER_EXTRAS or (self._is_released and not self._is_later(name, item))):
                item.reserved = True

    def take(self, options: dict[str, Item], extras: tuple[str, ...]) -> dict[str, Item]:
        accepted = [*self.own, *extras, *self.passed, *self.wrapping]
        free = {key: item for key, item in options.items() if not self._yields(spelt(key, accepted) or "", item)}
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
    elif value.strip().lower() in words_in(value) or (not scope.factors and _LATER_ARITHMETIC.search(value)):
        return value  # such as `pi` or `n`
    else:
        own = scope.fresh() if scope.factors else Scope()
    try:
        number = to_real(value, own)
    except ValueError:
        return value
    scope.used.update(own.used)
    return int(number) if re.fullmatch(r"[-+]?[\d_]+", value) or (own.used and number.is_integer()) else number
