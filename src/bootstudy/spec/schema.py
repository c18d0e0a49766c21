"""The JSON Schema of specs, for editors."""

from typing import Any

from pydantic import BaseModel

from bootstudy.components.component import FAMILIES
from bootstudy.distributions.univariate.transformed import Rescaled
from bootstudy.methods.base import KINDS
from bootstudy.spec.catalogue import ORDER, choices_of, classes_of, fields_of
from bootstudy.spec.grammar.grammar import shape_of
from bootstudy.spec.outputs.figures import Figure
from bootstudy.spec.reading.items import SPELLINGS
from bootstudy.spec.reading.sections import Precision, Reference, Spec, Table


def json_schema() -> dict[str, Any]:
    """A schema for editors. It accepts every valid spec; `bootstudy check` is the stricter judge."""
    text = {"type": ["string", "number", "boolean"]}
    seconds = {"type": ["number", "string"]}
    count = {"anyOf": [{"type": ["number", "string"]}, _mapping(Precision)]}
    extras: dict[str, Any] = {
        "statistic": {"label": text, "truth": {}},
        "distribution": {"label": text, "per": {}, **_properties(Rescaled)},
    }
    extras |= {kind: {"label": text, "replications": count, "MC": count, "timeout": seconds} for kind in KINDS}
    definitions = {family: _family(family, extras.get(family, {})) for family in ORDER}
    entries_ = [
        {
            "type": "object",
            "required": [kind],
            "properties": {kind: _reference(kind), **_all_options(kind), **extras[kind]},
            "if": {"properties": {kind: {"enum": list(FAMILIES[kind].registry)}}},
            "then": {"propertyNames": {"enum": [kind, *_all_options(kind), *extras[kind]]}},
        }
        for kind in KINDS
    ]
    spec = _mapping(Spec)
    shapes: dict[str, Any] = {
        "replications": count,
        "timeout": seconds,
        "n": _one_or_several({"type": ["number", "string"]}),
        "factors": _one_or_several({"type": "object"}),
        "statistic": _reference("statistic"),
        "distributions": {
            "anyOf": [
                {"type": "object", "additionalProperties": {"anyOf": [{"type": "null"}, _reference("distribution")]}},
                _reference("distribution"),
            ]
        },
        "methods": _one_or_several({"anyOf": entries_}),
        "reference": {"anyOf": [{"type": "string"}, _mapping(Reference)]},
        "tables": {"type": "object", "additionalProperties": _mapping(Table)},
        "figures": {"type": "object", "additionalProperties": {"anyOf": [{"type": "string"}, _mapping(Figure)]}},
    }
    spec["properties"] |= {
        key: shape | {"description": Spec.model_fields[key].description} for key, shape in shapes.items()
    }
    spec["anyOf"] = [{"required": [key]} for key in ("n", "factors")]
    spec["properties"]["MC"] = spec["properties"]["replications"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "bootstudy spec",
        **spec,
        "$defs": definitions,
    }


def _reference(family: str) -> dict[str, Any]:
    return {"$ref": f"#/$defs/{family}"}


def _one_or_several(schema: dict[str, Any]) -> dict[str, Any]:
    return {"anyOf": [schema, {"type": "array", "items": schema}]}


def _properties(cls: type[BaseModel]) -> dict[str, Any]:
    found = {}
    for key, field in fields_of(cls).items():
        family, choices = shape_of(field.annotation)[0], choices_of(field.annotation)
        if family:
            shape = _reference(family.family_name)
        elif len(choices) > 1:
            shape = _one_or_several({"enum": choices})
        else:
            shape = _one_or_several({"type": ["number", "string"]}) if field.annotation in (int, float) else {}
        found[key] = shape | {"description": field.description or key}
    return found | {short.upper(): found[key] for short, key in SPELLINGS.items() if key in found}


def _all_options(family: str) -> dict[str, Any]:
    shapes: dict[str, list[Any]] = {}
    for cls in classes_of(family):
        for key, shape in _properties(cls).items():
            shapes[key] = [*shapes.get(key, ()), *([] if shape in shapes.get(key, ()) else [shape])]
    return {key: found[0] if len(found) == 1 else {"anyOf": found} for key, found in shapes.items()}


def _mapping(cls: type[BaseModel]) -> dict[str, Any]:
    required = [key for key, field in fields_of(cls).items() if field.is_required()]
    return {"type": "object", "properties": _properties(cls), "required": required, "additionalProperties": False}


def _family(family: str, extras: dict[str, Any]) -> dict[str, Any]:
    known = list(FAMILIES[family].registry)
    # Beside registered names: SciPy's distributions, arithmetic for m or a block, and users' functions.
    other: dict[str, Any] = {"type": "string"} if family == "distribution" else {"type": "string", "pattern": ":"}
    name = {"anyOf": [{"enum": known}, {"type": ["string", "number"]} if family in ("m", "block") else other]}
    cases = [
        {
            "if": {"properties": {"name": {"enum": list(cls.names)}}},
            "then": {
                "description": cls.meaning(),
                "properties": {"name": {}, **_properties(cls), **extras},
                "additionalProperties": False,
            },
        }
        for cls in classes_of(family)
    ]
    needed = {"anyOf": [{"required": [key]} for key in ("name", *(extras if family == "statistic" else ()))]}
    mapping = {"type": "object", **needed, "properties": {"name": _one_or_several(name)}, "allOf": cases or [{}]}
    return _one_or_several({"anyOf": [name, mapping]})
