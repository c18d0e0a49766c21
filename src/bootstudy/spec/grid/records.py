"""What the manifest says of a spec and its methods."""

from collections import ChainMap
from collections.abc import Collection, Mapping
from typing import Any

from bootstudy.components.options import to_list
from bootstudy.errors import SpecError, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.methods.base import Method
from bootstudy.results.storage.manifest import (
    STATUS_COLUMNS,
    SUMMARY_COLUMNS,
    MethodRecord,
    Options,
    Stopping,
)
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.grid.plan import Planned
from bootstudy.spec.outputs.tables import nameable_measures
from bootstudy.spec.reading.items import Item, build, validate
from bootstudy.spec.reading.sections import Precision, Value

# An array from Python with more values than this is not copied into the manifest. A spec file cannot hold so many.
MAX_LISTED = 1_000_000


def as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if callable(value) or hasattr(value, "rvs") or getattr(value, "size", 0) > MAX_LISTED or hasattr(value, "columns"):
        return f"<{getattr(value, '__name__', type(value).__name__)}, from Python>"
    items = to_list(value)
    return str(value) if items and items[0] is value else [as_json(item) for item in items]


class MethodRecords:
    """The record of each label as it first occurs. Factors may give it other options in other cells."""

    def __init__(
        self, cells: list[Planned], replications: Item | None, timeout: float | None, overrides: dict[str, int]
    ) -> None:
        self.first: dict[str, MethodRecord] = {}
        self.variants: dict[str, Variant] = {}
        for cell in cells:
            for label, entry in cell.methods.items():
                if label not in self.first:
                    record = _record(label, entry.variant, replications, overrides)
                    factors = factor_values(entry.label.shows, entry.scope)
                    limit = _own_timeout(entry.variant) or timeout
                    self.first[label] = record.model_copy(
                        update={"factors": factors, "stem": entry.label.stem, "timeout": limit}
                    )
                    self.variants[label] = entry.variant

    def other_options(self, cell: Planned) -> dict[str, Options]:
        others = {label: one.variant for label, one in cell.methods.items() if one.variant is not self.variants[label]}
        return {label: own for label, one in others.items() if (own := _options(one)) != self.first[label].options}


def as_bound(record: MethodRecord, typed: Method, bound: list[Method]) -> MethodRecord:
    """The record, with what is known only once the method is bound in each of its cells."""
    parts = [part for method in bound for part in method.parts()]
    drawing = (vars(part) for part in parts if vars(part).get("resamples") and "resamples" not in part.unused_options())
    first, *others = (method.unused_options() for method in bound)
    # Binding may give a method of a more general class, which lacks some options.
    lacking = [key for key, _ in typed if not any(key in type(method).model_fields for method in bound)]
    return record.model_copy(
        update={
            "revisions": dict(ChainMap(*(method.revisions() for method in bound))),
            "uses": list({f"{part.family_name} {part.name}": None for part in parts}),
            "resamples": sorted({options["resamples"] for options in drawing}),
            "idle": [path for path in first if all(path in idle for idle in others)] + lacking,
        }
    )


def factor_values(names: Collection[str], scope: Scope) -> dict[str, float | str]:
    return {name: value.shown for name, value in scope.factors.items() if name in names}


def _own_timeout(variant: Variant) -> float | None:
    item = variant.extras.get("timeout")
    return validate(Value, {"timeout": item.value}, {"timeout": item}, item.at).timeout if item else None


def _options(variant: Variant) -> Options:
    options = {variant.component.family_name: variant.name} | variant.options()
    taken = (*SUMMARY_COLUMNS, *STATUS_COLUMNS)
    return {f"option.{key}" if key in taken else key: value for key, value in options.items()}


def _record(label: str, variant: Variant, replications: Item | None, overrides: dict[str, int]) -> MethodRecord:
    method: Method = variant.component
    record = MethodRecord(
        label=label,
        kind=method.family_name,
        replications=1,
        options=_options(variant),
        tests_truth=method.tests_truth,
        models=[model.name for model in getattr(method, "models", ())],
        definition=method.definition(defaults=True),
        columns=method.columns(),
    )
    item = variant.extras.get("replications") or replications or Item(1000, ("replications",))
    stopping = None
    if isinstance(item.value, Mapping):
        rule = build(Precision, item)
        if rule.measure not in (known := nameable_measures(record, [rule.measure])):
            raise SpecError((*item.at, "measure"), f"for {label}: {unknown('measure', rule.measure, known)}")
        count = rule.max
        stopping = Stopping(target_mcse=rule.target_mcse, measure=rule.measure, min=min(rule.min, rule.max))
    else:
        count = validate(Value, {"replications": item.value}, {"replications": item}, item.at).replications
    if "replications" in overrides:
        count, stopping = overrides["replications"], None
    return record.model_copy(update={"replications": count, "stopping": stopping})
