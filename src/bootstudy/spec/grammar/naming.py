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
from bootstudy.errors import Location, SpecError, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.expressions.syntax import words_in
from bootstudy.spec.grammar import compatibility
from bootstudy.spec.reading.items import Item, accepted_name, take
from bootstudy.statistics.base import Statistic
from bootstudy.user_code.finding import Finder
from bootstudy.user_code.function import source_of
from bootstudy.user_code.source import Source


@dataclass(frozen=True)
class Named:
    """The class of component that a name stands for, before it has its options."""

    cls: Any
    implied: dict[str, Any]  # the options that the name implies
    name: str  # as it is shown; empty if the component names itself
    function: Source | None = None  # the user's function, if the name stands for one

    @classmethod
    def of(cls, family: type[Component], item: Item, finder: Finder) -> "Named":
        """What `item` names in the family: a registered class, something of SciPy's, or a user's function."""
        value = item.value
        if family is Distribution and hasattr(value, "rvs"):
            if definition := scipy_definition(value):
                return cls._of_scipy_distribution(*definition)
            value = OwnLaw(value)
        name = text_of(value).strip()
        if callable(value) or ":" in name:
            if family.user_class is None:
                raise SpecError(item.at, f"a {family.family_name} cannot be a user's function; see `bootstudy list`")
            try:
                function = source_of(value) if callable(value) else finder.find(name)
            except ValueError as error:
                raise SpecError(item.at, str(error)) from None
            return cls(family.user_class, implied={}, name="", function=function)
        return cls._of_registered_name(family, name, item.at)

    @classmethod
    def _of_scipy_distribution(cls, scipy_name: str, parameters: dict[str, Any]) -> "Named":
        words = [f"scipy.{scipy_name}", *(f"{key}={text_of(value)}" for key, value in parameters.items())]
        return cls(FromScipy, implied={"law": scipy_name} | parameters, name=" ".join(words))

    @classmethod
    def _of_registered_name(cls, family: type[Component], name: str, at: Location) -> "Named":
        if not name:
            raise SpecError(at, f"the value is missing; name a {family.family_name}")
        if name.endswith((".py", ".R", ".r")):
            raise SpecError(at, f'name the function too, as in "{name}:my_function"')
        if not family.registry:
            raise SpecError(at, 'name the function, as in "my.py:my_function"')
        try:
            match = family.lookup(name)
        except ValueError as error:
            raise SpecError(at, str(error)) from None
        if not match:
            raise SpecError(at, _unknown_name(family, name))
        member, implied = match
        return cls(member, implied, name)

    @cached_property
    def parameters(self) -> list[str]:
        """The parameters of a user's function that a spec may set. They come before later options of their name."""
        if self.function is None:
            return []
        old_options = [key for key in self._options_of_class if not compatibility.is_later_option(self.cls, key)]
        return [name for name in self.function.parameters if name not in (*self.cls.offers, *old_options)]

    @property
    def _options_of_class(self) -> list[str]:
        return [key for key in self.cls.option_names(self.implied) if key != "function"]

    @property
    def options(self) -> list[str]:
        """The options that go to the component itself."""
        return [key for key in self._options_of_class if key not in self.parameters]

    @property
    def wrapper_options(self) -> list[str]:
        """The options, such as `shift`, that go to a component which then wraps this one."""
        if not self.cls.wrapper:
            return []
        return [key for key in self.cls.wrapper.option_names({}) if key not in (*self.options, *self.parameters)]

    def has_parameter_instead_of(self, extra: str) -> bool:
        """Whether a key of the entry is, for this function, one of its parameters."""
        return compatibility.is_later_entry_key(extra) and extra in self.parameters

    def reserve(self, shared: dict[str, Item]) -> None:
        """Mark those of the shared options that an earlier release gave to this name."""
        for key, item in shared.items():
            option = accepted_name(key, [*self.options, *self.parameters])
            if option and compatibility.has_claim_to(self.cls, option, item, self.parameters):
                item.reserved = True
            if option in self.parameters:
                item.is_parameter = True

    def take(self, shared: dict[str, Item], extras: tuple[str, ...]) -> dict[str, Item]:
        """The shared options and the `extras` that this name takes, under their accepted names."""
        accepted = [*self.options, *extras, *self.parameters, *self.wrapper_options]
        available = {key: item for key, item in shared.items() if not self._yields(accepted_name(key, accepted), item)}
        present = {accepted_name(key, accepted) for key in available}
        lacking_companion = [key for key, companion in self.cls.only_with.items() if companion not in present]
        taken = take(available, [key for key in accepted if key not in lacking_companion])
        # An option such as `alpha` replaces the study's `level`, which it states in another way.
        for key, (usual, _) in self.cls.instead_of.items():
            if key in taken and usual in taken and taken[usual].inherited:
                del taken[usual]
        return taken

    def _yields(self, option: str | None, item: Item) -> bool:
        if option is None:
            return False
        if item.is_parameter and option not in self.parameters and compatibility.came_after_releases(self.cls, option):
            return True
        if not item.reserved:
            return False
        return compatibility.must_yield(self.cls, option, item, self.parameters, wraps=option in self.wrapper_options)


def _unknown_name(family: type[Component], name: str) -> str:
    """The message for a name that the family does not have."""
    if family.family_name == "estimator" and Statistic.lookup(name):
        return f"{name} is a statistic; compare several as `statistic: [mean, median]` with `estimator: plain`"
    problem = unknown(family.family_name, name, family.registry)
    if family is not Distribution:
        return problem
    if re.fullmatch(r"(ar|ma|arma|arima)[\d(), ]*", name.lower()):
        return f"unknown distribution {name!r}; write a time series as {{name: arma, ar: 0.5, ma: 0.3}}"
    problem_with_scipy = unknown(family.family_name, name, [*family.registry, *scipy_names()])
    if "did you mean" in problem_with_scipy:
        return problem_with_scipy
    return f"{problem}, or a name from scipy.stats"


def parameter_value(value: Any, scope: Scope) -> Any:
    """The value to pass to a user's function for what a spec typed.

    A parameter has no declared type, so text that reads as a number or a flag is one.
    """
    if not isinstance(value, str):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    if compatibility.calls_later_function(value, scope.factors):
        return value
    uses_factor = scope.has_factor_in(value) and not scope.has_column_in(value)
    if not uses_factor:
        is_bare_word = value.strip().lower() in words_in(value)  # such as `pi` or `n`
        if is_bare_word or compatibility.was_plain_text(value, has_factors=bool(scope.factors)):
            return value
    trial_scope = scope.fresh() if scope.factors else Scope()
    try:
        number = to_real(value, trial_scope)
    except ValueError:
        return value
    scope.used.update(trial_scope.used)
    is_whole = re.fullmatch(r"[-+]?[\d_]+", value) or (trial_scope.used and number.is_integer())
    return int(number) if is_whole else number
