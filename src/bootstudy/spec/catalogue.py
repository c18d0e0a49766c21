"""What the registries hold, for `bootstudy list`, the docs and the JSON Schema."""

from dataclasses import dataclass

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bootstudy.components.component import FAMILIES, Component
from bootstudy.components.text import text_of
from bootstudy.methods.kinds import KINDS
from bootstudy.spec.families import MODULES
from bootstudy.spec.grammar.annotations import choices_of

# The families, as the catalogue lists them.
ORDER = ("distribution", "statistic", *KINDS, "m", "scheme", "block", "model")


@dataclass(frozen=True)
class Option:
    """An option as the catalogue shows it."""

    name: str
    default: str | None  # None if it is required, and empty if there is no value to show
    description: str


@dataclass(frozen=True)
class CatalogueEntry:
    """A component as the catalogue shows it."""

    names: tuple[str, ...]
    summary: str
    options: list[Option]


def entries(family: str) -> list[CatalogueEntry]:
    """The entry of each class of a family, in the order of the catalogue."""
    return [CatalogueEntry(cls.names, cls.meaning(), options_of(cls)) for cls in classes_of(family)]


def options_of(cls: type[BaseModel]) -> list[Option]:
    """The options that a spec may give the class, as the catalogue shows them."""
    return [Option(key, _default(field), _description(field)) for key, field in fields_of(cls).items()]


def classes_of(family: str) -> list[type[Component]]:
    """The registered classes of a family, in the order of `MODULES`. Those of other modules come last."""
    positions = {module: position for position, module in enumerate(MODULES)}
    classes = dict.fromkeys(FAMILIES[family].registry.values())
    return sorted(classes, key=lambda cls: positions.get(cls.__module__, len(MODULES)))


def fields_of(cls: type[BaseModel]) -> dict[str, FieldInfo]:
    """The fields of the class that a spec may set."""
    return {key: field for key, field in cls.model_fields.items() if not field.exclude}


def _default(field: FieldInfo) -> str | None:
    if field.is_required():
        return None
    if field.default in (None, {}):
        return ""
    return text_of(field.default)


def _description(field: FieldInfo) -> str:
    description = field.description or ""
    choices = choices_of(field.annotation)
    if len(choices) > 1:
        description += f" One of: {', '.join(choices)}."
    return description.strip()
