"""The JSON Schema of specs, for editors."""

from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bootstudy.components.component import FAMILIES, Component
from bootstudy.distributions.univariate.transformed import Rescaled
from bootstudy.methods.kinds import KINDS
from bootstudy.spec.catalogue import ORDER, classes_of, fields_of
from bootstudy.spec.grammar.annotations import choices_of, shape_of
from bootstudy.spec.outputs.figures import Figure
from bootstudy.spec.reading.items import SPELLINGS
from bootstudy.spec.reading.sections import Precision, Reference, Spec, TableSection

Schema = dict[str, Any]

_TEXT = {"type": ["string", "number", "boolean"]}
_NUMBER = {"type": ["number", "string"]}  # text may be an expression


def json_schema() -> Schema:
    """A schema for editors. It accepts every valid spec; `bootstudy check` is the stricter judge."""
    spec = _section(Spec)
    for key, schema in _top_level_keys().items():
        spec["properties"][key] = schema | {"description": Spec.model_fields[key].description}
    spec["properties"]["MC"] = spec["properties"]["replications"]
    spec["anyOf"] = [{"required": [key]} for key in ("n", "factors")]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "bootstudy spec",
        **spec,
        "$defs": {family: _family(family) for family in ORDER},
    }


def _top_level_keys() -> dict[str, Schema]:
    """The schemas of the keys of a spec whose type annotations do not say what they take."""
    distribution = _ref("distribution")
    distributions_by_label = _mapping_of({"anyOf": [{"type": "null"}, distribution]})
    return {
        "replications": _replications(),
        "timeout": _NUMBER,
        "n": _one_or_several(_NUMBER),
        "factors": _one_or_several({"type": "object"}),
        "statistic": _ref("statistic"),
        "estimands": {"anyOf": [_mapping_of({}), _one_or_several({"type": "string"})]},
        "measures": _mapping_of({"type": "string"}),
        "distributions": {"anyOf": [distributions_by_label, distribution]},
        "methods": _one_or_several({"anyOf": [_method_entry(kind) for kind in KINDS]}),
        "reference": {"anyOf": [{"type": "string"}, _section(Reference)]},
        "names": _mapping_of({"type": ["string", "number"]}),
        "tables": _mapping_of(_section(TableSection)),
        "figures": _mapping_of({"anyOf": [{"type": "string"}, _section(Figure)]}),
    }


def _replications() -> Schema:
    return {"anyOf": [_NUMBER, _section(Precision)]}


def _extras(family: str) -> dict[str, Schema]:
    """The keys that an entry of the family may have beside the options of its component."""
    if family == "statistic":
        return {"label": _TEXT, "truth": {}}
    if family == "distribution":
        return {"label": _TEXT, "per": {}, "count": {}, **_properties(Rescaled)}
    if family in KINDS:
        return {
            "label": _TEXT,
            "replications": _replications(),
            "MC": _replications(),
            "timeout": _NUMBER,
            "statistic": _ref("statistic"),
            "estimand": _one_or_several(_TEXT),
            "complete_cases": _one_or_several(_TEXT),
        }
    return {}


def _method_entry(kind: str) -> Schema:
    """An entry of `methods`. Unless it names a registered method, it may have any keys."""
    properties = {kind: _ref(kind), **_all_options(kind), **_extras(kind)}
    return {
        "type": "object",
        "required": [kind],
        "properties": properties,
        "if": {"properties": {kind: {"enum": list(FAMILIES[kind].registry)}}},
        "then": {"propertyNames": {"enum": list(properties)}},
    }


def _ref(family: str) -> Schema:
    return {"$ref": f"#/$defs/{family}"}


def _one_or_several(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "array", "items": schema}]}


def _mapping_of(schema: Schema) -> Schema:
    return {"type": "object", "additionalProperties": schema}


def _properties(cls: type[BaseModel]) -> dict[str, Schema]:
    """The schema of each option of the class, under its other spellings too."""
    properties = {}
    for key, field in fields_of(cls).items():
        properties[key] = _option(field) | {"description": field.description or key}
    for spelling, key in SPELLINGS.items():
        if key in properties:
            properties[spelling.upper()] = properties[key]
    return properties


def _option(field: FieldInfo) -> Schema:
    if family := shape_of(field.annotation).family:
        return _ref(family.family_name)
    choices = choices_of(field.annotation)
    if len(choices) > 1:
        return _one_or_several({"enum": choices})
    if field.annotation in (int, float):
        return _one_or_several(_NUMBER)
    return {}


def _all_options(family: str) -> dict[str, Schema]:
    """The schema of each option that some class of the family has."""
    alternatives: dict[str, list[Schema]] = {}
    for cls in classes_of(family):
        for key, schema in _properties(cls).items():
            schemas = alternatives.setdefault(key, [])
            if schema not in schemas:
                schemas.append(schema)
    return {key: schemas[0] if len(schemas) == 1 else {"anyOf": schemas} for key, schemas in alternatives.items()}


def _section(cls: type[BaseModel]) -> Schema:
    required = [key for key, field in fields_of(cls).items() if field.is_required()]
    return {"type": "object", "properties": _properties(cls), "required": required, "additionalProperties": False}


def _family(family: str) -> Schema:
    """A component of the family, as a name or as a mapping with `name`; or a list of them."""
    extras = _extras(family)
    name = {"anyOf": [{"enum": list(FAMILIES[family].registry)}, _unregistered_name(family)]}
    options_by_name = [_options_if_named(cls, extras) for cls in classes_of(family)]
    sufficient_keys = ["name"]
    if family == "statistic":  # an estimand has only a label or a truth
        sufficient_keys += extras
    mapping = {
        "type": "object",
        "anyOf": [{"required": [key]} for key in sufficient_keys],
        "properties": {"name": _one_or_several(name)},
        "allOf": options_by_name or [{}],
    }
    return _one_or_several({"anyOf": [name, mapping]})


def _unregistered_name(family: str) -> Schema:
    if family in ("m", "block"):  # an expression
        return {"type": ["string", "number"]}
    if family == "distribution":  # one of SciPy's
        return {"type": "string"}
    return {"type": "string", "pattern": ":"}  # a user's function


def _options_if_named(cls: type[Component], extras: dict[str, Schema]) -> Schema:
    return {
        "if": {"properties": {"name": {"enum": list(cls.names)}}},
        "then": {
            "description": cls.meaning(),
            "properties": {"name": {}, **_properties(cls), **extras},
            "additionalProperties": False,
        },
    }
