"""The base of everything a spec can name, and the registries that hold them."""

import hashlib
import inspect
import json
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

T = TypeVar("T")

FAMILIES: dict[str, type["Component"]] = {}
Names = tuple[str, ...]
# For each option that restates another: that other option, and the function that converts a value to it.
Restatements = dict[str, tuple[str, Callable[[Any], Any]]]


class Revision(NamedTuple):
    """How often the numbers of a component have been corrected, and what was wrong the last time."""

    number: int
    correction: str


class Component(BaseModel):
    """A frozen model whose fields are its options in a spec.

    `class Interval(Component, family="interval")` opens a registry, and
    `class Basic(Interval, names=("basic", "hybrid"))` joins it.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, arbitrary_types_allowed=True)

    family_name: ClassVar[str]
    registry: ClassVar[dict[str, type[Any]]]
    # The members of the family that stand for many names, and so have a `claim`.
    claimants: ClassVar[list[type[Any]]]
    names: ClassVar[tuple[str, ...]] = ()
    # The member of the family that wraps a user's function, if it has one.
    user_class: ClassVar[type[Any] | None] = None
    # Raise `revision` when the numbers of a class are corrected, and say in `correction` what was wrong.
    # Saved results that used the class or a subclass are then computed again.
    revision: ClassVar[int] = 0
    correction: ClassVar[str] = ""
    # Options that are another way to state one, such as a variance for an SD, each with the conversion.
    instead_of: ClassVar[Restatements] = {}
    # Options that it takes only beside another, each with that other.
    only_with: ClassVar[dict[str, str]] = {}
    # Options that hold numbers, or else a distribution from which those are drawn.
    may_name_distribution: ClassVar[tuple[str, ...]] = ()
    # The member of the family that wraps any other when given its options, such as `shift`.
    wrapper: ClassVar[type[Any] | None] = None

    # A correction that changes the numbers of some uses only. Binding sets it, and the others keep their saved results.
    correction_here: str = Field(default="", exclude=True)

    def __init_subclass__(cls, family: str = "", names: tuple[str, ...] = (), **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.names = names
        if family:
            cls.family_name = family
            cls.registry = {}
            cls.claimants = []

    @classmethod
    def __pydantic_init_subclass__(cls, family: str = "", **keywords: Any) -> None:
        """Register the class. Only now is it complete, so that its abstract methods are known."""
        if family in FAMILIES:
            raise TypeError(f"there is a family {family} already")
        if cls.names:
            cls.check_definition()
        for name in cls.names:
            if name in cls.registry:
                owner = cls.registry[name]
                raise TypeError(
                    f"the {cls.family_name} name {name} is taken by {owner.__module__}.{owner.__name__}; "
                    f"give {cls.__name__} another"
                )

        if family:
            FAMILIES[family] = cls
        if "claim" in vars(cls):
            cls.claimants.append(cls)
        for name in cls.names:
            cls.registry[name] = cls

    @classmethod
    def check_definition(cls) -> None:
        """Raise `TypeError` for a slip in a class that has names, which would otherwise show late or not at all."""
        if not isinstance(cls.names, tuple):
            raise TypeError(f"the names of {cls.__name__} must be a tuple; write names=({cls.names!r},)")
        for name in cls.names:
            if name != name.lower().replace("-", "_"):
                raise TypeError(f"no spec could name {name}; write the names of {cls.__name__} in lower case, with _")
        if inspect.isabstract(cls):
            missing = ", ".join(sorted(cls.__abstractmethods__))
            raise TypeError(f"{cls.__name__} cannot be the {cls.family_name} {cls.names[0]}, since it lacks {missing}")
        functions = [name for name, member in vars(cls).items() if inspect.isfunction(member)]
        for name in functions:
            if any(isinstance(vars(base).get(name), property) for base in cls.__mro__):
                raise TypeError(f"{cls.__name__}.{name} overrides a property; put @property above it")

    @classmethod
    def refuse_traits_as_attributes(cls, traits: tuple[str, ...]) -> None:
        """Raise `TypeError` if the class sets an attribute that has the name of a trait, and so would be ignored."""
        for name in inspect.get_annotations(cls).keys() & traits:
            field = cls.model_fields.get(name)
            is_option = field is not None and field.description is not None
            if not is_option:
                raise TypeError(
                    f"{name} is a trait, which {cls.__name__} must give in its property `traits`, as in "
                    f"`return super().traits._replace({name}=...)`"
                )

    @classmethod
    def lookup(cls, name: str) -> tuple[type[Self], dict[str, Any]] | None:
        """The class that `name` stands for in this family, and the options the name implies."""
        if member := cls.registry.get(name.lower().replace("-", "_")):
            return member, {}
        for claimant in cls.claimants:
            implied = claimant.claim(name)
            if implied is not None:
                return claimant, implied
        return None

    @classmethod
    def claim(cls, name: str) -> dict[str, Any] | None:
        """The options that `name` implies, if this class stands for many names and that is one of them."""
        return None

    @classmethod
    def option_names(cls, implied: dict[str, Any]) -> list[str]:
        """The options that a spec may give, beside those that the name implies."""
        return [key for key, field in cls.model_fields.items() if key not in implied and not field.exclude]

    @model_validator(mode="after")
    def _restated(self) -> Self:
        """Set each option that the spec gave in another way, such as the SD from a variance."""
        for option, (usual, convert) in self.instead_of.items():
            if option not in self.model_fields_set:
                continue
            synonyms = {usual} | {key for key, (target, _) in self.instead_of.items() if target == usual}
            rivals = (synonyms - {option}) & self.model_fields_set
            if rivals:
                raise ValueError(f"`{option}` and `{min(rivals)}` state the same thing; give one of them")
            vars(self)[usual] = float(convert(getattr(self, option)))  # the model is frozen, but still being built
        return self

    @property
    def name(self) -> str:
        """Its first name. It enters fingerprints, so a class without `names` must not be renamed lightly."""
        return self.names[0] if self.names else type(self).__name__

    @classmethod
    def meaning(cls) -> str:
        """The docstring, which is the entry in the catalogue."""
        return " ".join(inspect.cleandoc(cls.__doc__ or "").split())

    def parts(self) -> Iterator["Component"]:
        """This component, and those among its options at any depth."""
        yield self
        for _, value in self:
            members = value if isinstance(value, tuple) else (value,)
            for part in members:
                if isinstance(part, Component):
                    yield from part.parts()

    def parts_of_type(self, cls: type[T]) -> list[T]:
        """The `parts` that belong to one family, or share another base."""
        return [part for part in self.parts() if isinstance(part, cls)]

    def as_stated(self) -> Self:
        """The component as a summary shows it, with any options that its other options imply."""
        return self

    def as_part_of(self, owner: "Component") -> Self:
        """The component with the options that it takes from `owner`, of which it is itself an option."""
        return self

    @property
    def runs_user_code(self) -> bool:
        """Whether it is a user's function, or has one among its options."""
        return any(part.runs_user_code for part in self.parts() if part is not self)

    def revisions(self) -> dict[str, "Revision"]:
        """The parts that have been corrected, under names such as `m bickel_sakov`."""
        revisions = {}
        for part in self.parts():
            number = sum(vars(cls).get("revision", 0) for cls in type(part).__mro__)
            if correction := part.corrected_here():
                revisions[f"{part.family_name} {part.name}"] = Revision(number + 1, correction)
            elif number:
                name = part.names[0] if part.names else type(part).__name__
                revisions[f"{part.family_name} {name}"] = Revision(number, part.correction)
        return revisions

    def corrected_here(self) -> str:
        """What was corrected in the numbers of this use of the class, if not in all its uses."""
        return self.correction_here

    def unused_options(self) -> dict[str, str]:
        """The options that change nothing beside the others as they are set, by dotted path, each with the reason."""
        unused: dict[str, str] = {}
        for key, value in self:
            if isinstance(value, Component):
                unused |= {f"{key}.{path}": reason for path, reason in value.unused_options().items()}
        return unused

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        """Everything that determines what this component computes, as JSON values.

        Fingerprints leave defaults out, so that a later release can add an option and keep saved results.
        """
        definition: dict[str, Any] = {"name": self.name}
        for key, field in type(self).model_fields.items():
            if key in self.instead_of or key == "correction_here":
                continue
            value = getattr(self, key)
            if defaults or value != field.default:
                definition[key] = _as_json(value, defaults)
        return definition

    def with_options(self, **options: Any) -> Self:
        """A copy with these fields changed. They are not validated again."""
        return self.model_copy(update=options)


def fingerprint(*parts: Any) -> str:
    """Sixteen hexadecimal digits that depend on the JSON values given and on nothing else."""
    return hashlib.blake2b(json.dumps(parts, sort_keys=True).encode(), digest_size=8).hexdigest()


def _as_json(value: Any, defaults: bool) -> Any:
    if hasattr(value, "definition"):  # a component, an expression or a user's function
        return value.definition(defaults=defaults)
    if isinstance(value, dict):
        return {key: _as_json(item, defaults) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_as_json(item, defaults) for item in value]
    return value
