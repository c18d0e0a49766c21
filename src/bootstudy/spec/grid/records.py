"""What the manifest says of a spec and its methods."""

from collections import ChainMap
from collections.abc import Collection, Mapping
from typing import Any

from bootstudy.components.component import Component
from bootstudy.components.options import to_list
from bootstudy.errors import SpecError, unknown
from bootstudy.expressions.scope import Scope
from bootstudy.methods.base import Method
from bootstudy.methods.columns import TRUTH
from bootstudy.results.storage.manifest import (
    STATUS_COLUMNS,
    SUMMARY_COLUMNS,
    MethodRecord,
    Options,
    Stopping,
    measure_as_spelt,
)
from bootstudy.spec.grammar.variants import Variant
from bootstudy.spec.grid.plan import PlannedCell
from bootstudy.spec.grid.targets import BoundMethod, wants_complete_cases
from bootstudy.spec.outputs.tables import nameable_measures
from bootstudy.spec.reading.items import Item, build, validate
from bootstudy.spec.reading.sections import Precision, SingleValues

# An array from Python with more values than this is not copied into the manifest. A spec file cannot hold so many.
MAX_LISTED = 1_000_000


def as_json(value: Any) -> Any:
    """A value of a spec as JSON values. An object from Python that JSON cannot hold is only named."""
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if _is_only_named(value):
        name = getattr(value, "__name__", type(value).__name__)
        return f"<{name}, from Python>"
    items = to_list(value)
    if items and items[0] is value:  # it is no list
        return str(value)
    return [as_json(item) for item in items]


def _is_only_named(value: Any) -> bool:
    """Whether the value is a function, a distribution of SciPy's, a very large array or a data frame."""
    return (
        callable(value) or hasattr(value, "rvs") or getattr(value, "size", 0) > MAX_LISTED or hasattr(value, "columns")
    )


class MethodRecords:
    """The record and the variant of each label as it first occurs. Factors may give it other options in other cells."""

    def __init__(
        self,
        cells: list[PlannedCell],
        replications: Item | None,
        timeout: float | None,
        overrides: dict[str, int],
        own_measures: Collection[str],
    ) -> None:
        self.by_label: dict[str, MethodRecord] = {}
        self.variants: dict[str, Variant] = {}
        for cell in cells:
            for label, method in cell.methods.items():
                if label in self.by_label:
                    continue
                record = _record(label, method.variant, replications, overrides, own_measures)
                self.by_label[label] = record.model_copy(
                    update={
                        "factors": factor_values(method.label.shows, method.scope),
                        "stem": method.label.stem,
                        "timeout": _timeout_of_entry(method.variant) or timeout,
                    }
                )
                self.variants[label] = method.variant

    def other_options(self, cell: PlannedCell) -> dict[str, Options]:
        """The options of each method that has other ones in this cell than in its record, by label."""
        differing = {}
        for label, method in cell.methods.items():
            if method.variant is self.variants[label]:
                continue
            options = _options(method.variant)
            if options != self.by_label[label].options:
                differing[label] = options
        return differing


def as_bound(record: MethodRecord, unbound: Method, in_cells: list[BoundMethod]) -> MethodRecord:
    """The record, with what is known only once the method is bound in each of its cells."""
    if not in_cells:  # its model has the term of no estimand
        return record
    bound = [in_cell.method for in_cell in in_cells]
    truth_varies = any(in_cell.context.truth_varies for in_cell in in_cells)
    parts = [part for method in bound for part in method.parts()]
    return record.model_copy(
        update={
            "revisions": dict(ChainMap(*(in_cell.revisions() for in_cell in in_cells))),
            "columns": record.columns | ({TRUTH: "real"} if truth_varies else {}),
            "uses": list(dict.fromkeys(f"{part.family_name} {part.name}" for part in parts)),
            "resamples": _resample_counts(parts),
            "idle": _options_never_used(unbound, bound),
        }
    )


def _resample_counts(parts: list[Component]) -> list[int]:
    """The numbers of resamples that these components draw, each once and in order."""
    counts = set()
    for part in parts:
        resamples = vars(part).get("resamples")
        if resamples and "resamples" not in part.unused_options():
            counts.add(resamples)
    return sorted(counts)


def _options_never_used(unbound: Method, bound: list[Method]) -> list[str]:
    """The dotted paths of the options that change nothing in any cell."""
    unused_by_cell = [method.unused_options() for method in bound]
    never_used = [path for path in unused_by_cell[0] if all(path in unused for unused in unused_by_cell)]
    # Binding may give a method of a more general class, which lacks some options.
    lacking = [key for key, _ in unbound if not any(key in type(method).model_fields for method in bound)]
    return never_used + lacking


def factor_values(names: Collection[str], scope: Scope) -> dict[str, float | str]:
    """The values of the named factors in this scope, as the summary shows them."""
    return {name: value.shown for name, value in scope.factors.items() if name in names}


def _timeout_of_entry(variant: Variant) -> float | None:
    item = variant.extras.get("timeout")
    if item is None:
        return None
    return validate(SingleValues, {"timeout": item.value}, {"timeout": item}, item.at).timeout


def _options(variant: Variant) -> Options:
    """The method's name and options as columns of the summary. One named like a fixed column gets a prefix."""
    options = {variant.component.family_name: variant.name} | variant.options()
    fixed_columns = (*SUMMARY_COLUMNS, *STATUS_COLUMNS)
    return {
        f"option.{key}" if key in fixed_columns or key.startswith("statistic.") else key: value
        for key, value in options.items()
    }


def _record(
    label: str, variant: Variant, replications: Item | None, overrides: dict[str, int], own_measures: Collection[str]
) -> MethodRecord:
    method: Method = variant.component
    record = MethodRecord(
        label=label,
        kind=method.family_name,
        replications=1,
        options=_options(variant),
        tests_truth=method.tests_truth,
        tests_unasked=method.tests_unasked,
        models=[model.name for model in method.candidate_models],
        definition=_definition(variant),
        columns=method.columns(),
    )
    item = variant.extras.get("replications") or replications or Item(1000, ("replications",))
    count, stopping = _read_replications(item, record, own_measures)
    if "replications" in overrides:
        count = overrides["replications"]
        stopping = None
    return record.model_copy(update={"replications": count, "stopping": stopping})


def _definition(variant: Variant) -> dict[str, Any]:
    """The definition of a method, with what its entry adds to it."""
    definition: dict[str, Any] = variant.component.definition(defaults=True)
    if variant.statistic:
        definition["statistic"] = variant.statistic.component.definition(defaults=True)
    if wants_complete_cases(variant):
        definition["complete_cases"] = True
    return definition


def _read_replications(item: Item, record: MethodRecord, own_measures: Collection[str]) -> tuple[int, Stopping | None]:
    """The most replications to run for a method, and the rule for stopping sooner if there is one."""
    if not isinstance(item.value, Mapping):
        return validate(SingleValues, {"replications": item.value}, {"replications": item}, item.at).replications, None
    rule = build(Precision, item)
    measure = measure_as_spelt(rule.measure, own_measures)
    measures = [*nameable_measures(record, [measure]), *own_measures]
    if measure not in measures:
        raise SpecError((*item.at, "measure"), f"for {record.label}: {unknown('measure', measure, measures)}")
    return rule.max, Stopping(target_mcse=rule.target_mcse, measure=measure, min=min(rule.min, rule.max))
