"""From a spec to its grid: every cell with its true value and its methods, checked before any work."""

import os
import platform
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bootstudy.components.component import Revision, fingerprint
from bootstudy.components.options import to_list
from bootstudy.distributions.base import Distribution
from bootstudy.distributions.truth import Truth, true_value
from bootstudy.engine.streams import STREAM_VERSION
from bootstudy.errors import InputError, SpecError, StudyWarning, about, unknown
from bootstudy.methods.base import Method, Setting
from bootstudy.results.manifest import (
    STATUS_COLUMNS,
    SUMMARY_COLUMNS,
    CellRecord,
    Manifest,
    MethodRecord,
    Stopping,
    describe_cell,
)
from bootstudy.spec import views
from bootstudy.spec.cell import Cell
from bootstudy.spec.entries import blaming, expand_method, labelled
from bootstudy.spec.grammar import Grammar, Item, Variant, build, take, validate
from bootstudy.spec.sections import Precision, Spec, Value
from bootstudy.spec.trials import trial_sample
from bootstudy.spec.views import nameable_measures
from bootstudy.spec.yaml_file import line_of, read_yaml
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.moments import Mean
from bootstudy.version import __version__

MAX_CELLS = 10_000
MAX_SERIES = 100_000


@dataclass(frozen=True)
class Design:
    """A valid study. `cells` holds the objects that compute what `manifest.cells` describes."""

    manifest: Manifest
    cells: list[Cell]
    file: Path | None

    def manifest_for(self, out: Path) -> Manifest:
        """The manifest to store in `out`, which names the spec by a relative path."""
        if self.file is None:
            return self.manifest
        try:
            relative = os.path.relpath(self.file.resolve(), out.resolve())
        except ValueError:  # on another drive
            relative = str(self.file.resolve())
        return self.manifest.model_copy(
            update={"spec_file": Path(relative).as_posix().encode(errors="replace").decode()}
        )


def load_designs(path: Path, overrides: dict[str, Any] | None = None) -> list[Design]:
    """The spec at `path`, or every spec in that folder. All are valid before any is run."""
    files = [path]
    if os.path.isdir(path):  # noqa: PTH112
        files = sorted(f for f in path.iterdir() if f.suffix.lower() in (".yaml", ".yml") and f.name[0] != ".")
    if not files:
        raise InputError(f"{path} holds no .yaml spec; give a spec, or a folder of them")
    if len({file.stem.lower() for file in files}) < len(files):
        raise InputError(f"two specs in {path} have the same stem, and would share a results folder; rename one")
    return [make_design(read_yaml(file), file, overrides) for file in files]


def make_design(data: Mapping[str, Any], file: Path | None = None, overrides: dict[str, Any] | None = None) -> Design:
    """`overrides` may replace the seed and every count of replications."""
    checked = build(Value, Item(overrides or {}, ()))
    overrides = {key: getattr(checked, key) for key in overrides or ()}
    try:
        return _Designer(data, file, overrides).design()
    except SpecError as error:
        if file is None:
            raise
        raise InputError(f"{file}, line {line_of(data, error.location)}: {error}") from None


class _Designer:
    def __init__(self, data: Mapping[str, Any], file: Path | None, overrides: dict[str, int]) -> None:
        self.data, self.file, self.overrides = data, file, overrides
        self.spec = build(Spec, Item(data, ()))
        self.items = take(Item(data, ()).keyed(), list(Spec.model_fields))
        self.folder = file.parent if file else Path()
        self.grammar = Grammar(self.folder)
        self.seed = overrides.get("seed", self.spec.seed)
        self.cautions: set[str] = set()
        self.revisions: dict[str, dict[str, Revision]] = defaultdict(dict)  # by the label of a method

    def design(self) -> Design:
        methods, distributions = self._methods(), self._distributions()
        statistics = self._statistics(methods)
        count = len(statistics) * len(distributions) * len(self.spec.n)
        if count > MAX_CELLS or count * len(methods) > MAX_SERIES:
            raise SpecError(
                self.items["n"].at,
                f"the grid has {count:,} cells of {len(methods):,} methods; the limits are {MAX_CELLS:,} cells and "
                f"{MAX_SERIES:,} methods over all cells. Split the study",
            )
        records = [self._method_record(label, variant, list(distributions)) for label, variant in methods.items()]
        # Whatever can be refused without true values is, since they can take seconds.
        for variant in methods.values():
            if size := getattr(getattr(variant.component, "m", None), "size", None):
                with blaming(variant, ""), about("m"):
                    size.floor(max(self.spec.n))
        cells = [
            pair
            for statistic in statistics.items()
            for distribution in distributions.items()
            for pair in self._cells(statistic, distribution, methods, list(distributions))
        ]
        manifest = Manifest(
            stream_version=STREAM_VERSION,
            versions=_versions(),
            name=self.file.stem.encode(errors="replace").decode() if self.file else "study",
            description=self.spec.description.strip(),
            seed=self.seed,
            spec=_as_json(self.data),
            spec_file=None,
            overrides=self.overrides,
            methods=[record.model_copy(update={"revisions": self.revisions[record.label]}) for record in records],
            cells=[record for record, _ in cells],
            tables={},
            reference=None,
        )
        tables = views.read_tables(self.items.get("tables"), manifest)
        reference = views.read_reference(self.items.get("reference"), self.folder, list(tables))
        for caution in sorted(self.cautions):
            warnings.warn(caution, StudyWarning, stacklevel=2)
        manifest = manifest.model_copy(update={"tables": tables, "reference": reference})
        return Design(manifest, [cell for _, cell in cells], self.file)

    def _methods(self) -> dict[str, Variant]:
        inherited: dict[str, Item] = {
            key: Item(self.items[key].value, self.items[key].at, inherited=True)
            for key in ("level", "resamples")
            if key in self.items
        }
        entries = self.items["methods"].each()
        pairs = [pair for entry in entries for pair in expand_method(self.grammar, entry, inherited)]
        return labelled("methods", [(variant.label(kind), variant) for kind, variant in pairs])

    def _distributions(self) -> dict[str, Variant]:
        item = self.items["distributions"]
        if not isinstance(item.value, Mapping) or (isinstance(item.value.get("name"), str) and len(item.value) > 1):
            variants = self.grammar.expand(Distribution, item, extras=("label",))
            return labelled("distributions", [(variant.label("distribution"), variant) for variant in variants])
        pairs = []
        for key, definition in item.value.items():
            if hasattr(definition, "shape"):
                definition = {"name": "data", "values": definition}
            variants = self.grammar.expand(Distribution, Item(definition or key, (*item.at, key)))
            settings = [{"name": variant.name} | variant.typed for variant in variants]
            for variant, own in zip(variants, settings, strict=True):
                varying = (f"{k}={text}" for k, text in own.items() if any(other.get(k) != text for other in settings))
                pairs.append((" ".join([str(key), *varying]), variant))
        if not pairs:
            raise SpecError(item.at, "name at least one distribution")
        return labelled("distributions", pairs)

    def _statistics(self, methods: dict[str, Variant]) -> dict[str, Variant]:
        item = self.items.get("statistic")
        if item is None and all(variant.component.family == "selection" for variant in methods.values()):
            return {"": Variant(Mean(), "", (), {}, {}, {})}
        variants = self.grammar.expand(Statistic, item or Item("mean", ("statistic",)), extras=("label", "truth"))
        return labelled("statistics", [(variant.label("statistic"), variant) for variant in variants])

    def _method_record(self, label: str, variant: Variant, distributions: list[str]) -> MethodRecord:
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
        item = variant.extras.get("replications") or self.items.get("replications") or Item(1000, ("replications",))
        stopping = None
        if isinstance(item.value, Mapping):
            rule = build(Precision, item)
            if rule.measure not in (known := nameable_measures(record)):
                raise SpecError((*item.at, "measure"), f"for {label}: {unknown('measure', rule.measure, known)}")
            count = rule.max
            stopping = Stopping(target_mcse=rule.target_mcse, measure=rule.measure, min=min(rule.min, rule.max))
        else:
            count = validate(Value, {"replications": item.value}, {"replications": item}, item.at).replications
        if "replications" in self.overrides:
            count, stopping = self.overrides["replications"], None
        return record.model_copy(update={"replications": count, "stopping": stopping})

    def _cells(
        self, named: tuple[str, Variant], source: tuple[str, Variant], methods: dict[str, Variant], labels: list[str]
    ) -> Iterator[tuple[CellRecord, Cell]]:
        statistic, distribution = named[1].component, source[1].component
        pair = ", ".join(label for label in (named[0], source[0]) if label)
        with blaming(source[1], pair):
            distribution.check(max(self.spec.n))
            sample = trial_sample(distribution, min(*self.spec.n, 100))
            columns = sample.shape[1] if sample.ndim > 2 else 1
            if statistic.columns not in (None, columns):
                raise ValueError(f"{statistic.name} takes {statistic.columns} column(s), and this has {columns}")
        with blaming(named[1], pair):
            statistic.check(sample)
        truth = None
        if named[0]:
            with blaming(source[1], pair):
                truth = _stated_truth(named[1], source[0], labels) or true_value(statistic, distribution)
        for n in self.spec.n:
            where = describe_cell(named[0], source[0], n)
            if n < statistic.smallest:
                raise SpecError(
                    self.items["n"].at, f"{where}: {statistic.name} needs n of {statistic.smallest} or more"
                )
            setting = Setting(statistic, n, distribution, source[0], truth.value if truth else None)
            bound = [
                self._bind(variant, setting, f"{label} in the cell ({where})") for label, variant in methods.items()
            ]
            for label, method in zip(methods, bound, strict=True):
                self.revisions[label] |= method.revisions()
            revisions = statistic.revisions() | distribution.revisions()
            key = _key(revisions, STREAM_VERSION, self.seed, statistic.definition(), distribution.definition(), n)
            record = CellRecord(
                statistic=named[0],
                distribution=source[0],
                n=n,
                truth=setting.truth,
                truth_error=truth.error if truth else None,
                definition={
                    "statistic": statistic.definition(defaults=True),
                    "distribution": distribution.definition(defaults=True),
                },
                revisions=revisions,
                key=key,
                series=[_key(method.revisions(), key, method.family, method.definition()) for method in bound],
            )
            yield record, Cell(self.seed, statistic, distribution, n, dict(zip(record.series, bound, strict=True)))

    def _bind(self, variant: Variant, setting: Setting, context: str) -> Method:
        with blaming(variant, context):
            method: Method = variant.component.bind(setting)
        if caution := method.caution(setting):
            self.cautions.add(caution)
        return method


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "pandas", "pyarrow")}
    return {"bootstudy": __version__, "python": platform.python_version(), **libraries}


def _key(revisions: dict[str, Revision], *parts: Any) -> str:
    """A component that was never corrected adds nothing, and so keeps the fingerprints of the first release."""
    return fingerprint(*parts, *sorted((name, revision.number) for name, revision in revisions.items()))


def _stated_truth(statistic: Variant, label: str, labels: list[str]) -> Truth | None:
    item = statistic.extras.get("truth")
    if item is not None and isinstance(item.value, Mapping):
        _refuse_unknown_labels(item, labels)
        item = item.keyed().get(label)
    return Truth(validate(Value, {"truth": item.value}, {"truth": item}, item.at).truth) if item else None


def _refuse_unknown_labels(item: Item, labels: list[str]) -> None:
    for label, entry in item.keyed().items():
        if label not in labels:
            raise SpecError(entry.at, unknown("distribution label", label, labels))


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if callable(value) or hasattr(value, "dist"):
        return f"<{getattr(value, '__name__', type(value).__name__)}, from Python>"
    items = to_list(value)
    return str(value) if items and items[0] is value else [_as_json(item) for item in items[:1000]]
