"""What the manifest says of a spec and its methods."""

import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from bootstudy.components.options import to_list
from bootstudy.distributions.truth import Truth
from bootstudy.errors import SpecError, unknown
from bootstudy.methods.base import Method
from bootstudy.results.manifest import (
    STATUS_COLUMNS,
    SUMMARY_COLUMNS,
    MethodRecord,
    Stopping,
)
from bootstudy.spec.grammar import Variant
from bootstudy.spec.items import Item, build, validate
from bootstudy.spec.sections import Precision, Value
from bootstudy.spec.views import nameable_measures
from bootstudy.version import __version__

# An array from Python with more values than this is not copied into the manifest. A spec file cannot hold so many.
MAX_LISTED = 1_000_000


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "pandas", "pyarrow")}
    return {"bootstudy": __version__, "python": platform.python_version(), **libraries}


def as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if callable(value) or hasattr(value, "rvs") or getattr(value, "size", 0) > MAX_LISTED or hasattr(value, "columns"):
        return f"<{getattr(value, '__name__', type(value).__name__)}, from Python>"
    items = to_list(value)
    return str(value) if items and items[0] is value else [as_json(item) for item in items]


def stated_truth(statistic: Variant, label: str, labels: list[str]) -> Truth | None:
    item = statistic.extras.get("truth")
    if item is not None and isinstance(item.value, Mapping):
        _refuse_unknown_labels(item, labels)
        item = item.keyed().get(label)
    return Truth(validate(Value, {"truth": item.value}, {"truth": item}, item.at).truth) if item else None


def _refuse_unknown_labels(item: Item, labels: list[str]) -> None:
    for label, entry in item.keyed().items():
        if label not in labels:
            raise SpecError(entry.at, unknown("distribution label", label, labels))


def method_record(
    label: str, variant: Variant, distributions: list[str], replications: Item | None, overrides: dict[str, int]
) -> MethodRecord:
    method: Method = variant.component
    if isinstance(tau := getattr(method, "tau", None), dict):
        _refuse_unknown_labels(Item(tau, variant.given["tau"].at), distributions)
    options = {method.family: variant.name} | variant.options()
    taken = (*SUMMARY_COLUMNS, *STATUS_COLUMNS)
    record = MethodRecord(
        label=label,
        kind=method.family,
        replications=1,
        options={f"option.{key}" if key in taken else key: value for key, value in options.items()},
        models=[model.name for model in getattr(method, "models", ())],
        definition=method.definition(defaults=True),
        columns=method.columns(),
    )
    item = variant.extras.get("replications") or replications or Item(1000, ("replications",))
    stopping = None
    if isinstance(item.value, Mapping):
        rule = build(Precision, item)
        if rule.measure not in (known := nameable_measures(record)):
            raise SpecError((*item.at, "measure"), f"for {label}: {unknown('measure', rule.measure, known)}")
        count = rule.max
        stopping = Stopping(target_mcse=rule.target_mcse, measure=rule.measure, min=min(rule.min, rule.max))
    else:
        count = validate(Value, {"replications": item.value}, {"replications": item}, item.at).replications
    if "replications" in overrides:
        count, stopping = overrides["replications"], None
    return record.model_copy(update={"replications": count, "stopping": stopping})
