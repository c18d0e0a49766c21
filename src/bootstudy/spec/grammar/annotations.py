"""What the type annotation of an option tells the grammar."""

import typing
from typing import Any, NamedTuple

from bootstudy.components.component import FAMILIES, Component


class OptionShape(NamedTuple):
    """What kind of values an option takes."""

    family: type[Component] | None = None  # to which its values belong, if they are components
    is_list: bool = False  # whether a list is one value of it, and so does not fan out


def shape_of(annotation: Any) -> OptionShape:
    """The shape of an option with this type annotation."""
    if annotation in FAMILIES.values():
        return OptionShape(annotation)
    inner_shapes = [shape_of(argument) for argument in typing.get_args(annotation)]
    family = next((shape.family for shape in inner_shapes if shape.family), None)
    is_list = typing.get_origin(annotation) in (tuple, list) or any(shape.is_list for shape in inner_shapes)
    return OptionShape(family, is_list)


def choices_of(annotation: Any) -> list[str]:
    """The words among which an option with this type annotation chooses, each once."""
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    choices = [choice for argument in typing.get_args(annotation) for choice in choices_of(argument)]
    return list(dict.fromkeys(choices))
