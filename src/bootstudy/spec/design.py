"""From a spec to its grid: every cell with its true value and its methods, checked before any work."""

import os
import warnings
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bootstudy.distributions.base import Distribution
from bootstudy.engine.streams import STREAM_VERSION
from bootstudy.errors import InputError, SpecError, StudyWarning, about
from bootstudy.results.manifest import (
    Manifest,
)
from bootstudy.spec import views
from bootstudy.spec.cell import Cell
from bootstudy.spec.entries import blaming, expand_method, idle_warnings, labelled
from bootstudy.spec.grammar import Grammar, Variant, fewest_variants
from bootstudy.spec.grid import Grid
from bootstudy.spec.items import Item, build, take
from bootstudy.spec.records import as_json, method_record, versions
from bootstudy.spec.sections import Spec, Value
from bootstudy.spec.yaml_file import line_of, read_yaml
from bootstudy.statistics.base import Statistic
from bootstudy.statistics.moments import Mean

MAX_CELLS = 10_000
MAX_SERIES = 100_000


@dataclass(frozen=True)
class Design:
    """A valid study. `cells` holds the objects that compute what `manifest.cells` describes."""

    manifest: Manifest
    cells: list[Cell]
    file: Path | None
    kept_here: list[str]  # the reasons, if any, why its cells cannot go to workers

    @property
    def runs_user_code(self) -> bool:
        return any(cell.runs_user_code for cell in self.cells)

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


def load_designs(path: Path, overrides: dict[str, Any] | None = None, *, hurried: bool = False) -> list[Design]:
    """The spec at `path`, or every spec in that folder. All are valid before any is run."""
    files = [path]
    if os.path.isdir(path):  # noqa: PTH112
        files = sorted(f for f in path.iterdir() if f.suffix.lower() in (".yaml", ".yml") and f.name[0] != ".")
    if not files:
        raise InputError(f"{path} holds no .yaml spec; give a spec, or a folder of them")
    if len({file.stem.lower() for file in files}) < len(files):
        raise InputError(f"two specs in {path} have the same stem, and would share a results folder; rename one")
    return [make_design(read_yaml(file), file, overrides, hurried=hurried) for file in files]


def make_design(
    data: Mapping[str, Any], file: Path | None = None, overrides: dict[str, Any] | None = None, *, hurried: bool = False
) -> Design:
    """`overrides` may replace the seed and every count of replications.

    A `hurried` design does not wait for a slow true value, and so must not be run.
    """
    checked = build(Value, Item(overrides or {}, ()))
    overrides = {key: getattr(checked, key) for key in overrides or ()}
    try:
        return _Designer(data, file, overrides).design(hurried)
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

    def design(self, hurried: bool) -> Design:
        methods = self._methods()
        self._refuse_large(self._fewest_pairs(), len(methods))  # before data are read and laws are tried
        distributions, statistics = self._distributions(), self._statistics(methods)
        self._refuse_large(len(statistics) * len(distributions), len(methods))
        records = [
            method_record(label, variant, list(distributions), self.items.get("replications"), self.overrides)
            for label, variant in methods.items()
        ]
        # Whatever can be refused without true values is, since they can take seconds.
        for variant in methods.values():
            if size := getattr(getattr(variant.component, "m", None), "size", None):
                with blaming(variant, ""), about("m"):
                    size.floor(max(self.spec.n))
        grid = Grid(self.seed, self.items["n"], self.spec.n, methods, hurried)
        grid.add(statistics, distributions)
        revisions = {label: dict(ChainMap(*(one.revisions() for one in own))) for label, own in grid.bound.items()}
        manifest = Manifest(
            stream_version=STREAM_VERSION,
            versions=versions(),
            name=self.file.stem.encode(errors="replace").decode() if self.file else "study",
            description=self.spec.description.strip(),
            seed=self.seed,
            spec=as_json(self.data),
            spec_file=None,
            overrides=self.overrides,
            methods=[record.model_copy(update={"revisions": revisions[record.label]}) for record in records],
            cells=grid.records,
            tables={},
            reference=None,
        )
        tables = views.read_tables(self.items.get("tables"), manifest)
        reference = views.read_reference(self.items.get("reference"), self.folder, list(tables))
        for caution in dict.fromkeys([*grid.cautions, *idle_warnings(methods, grid.bound)]):
            warnings.warn(caution, StudyWarning, stacklevel=2)
        manifest = manifest.model_copy(update={"tables": tables, "reference": reference})
        return Design(manifest, grid.cells, self.file, list(grid.kept_here))

    def _fewest_pairs(self) -> int:
        given = self.items["distributions"].value
        entries = list(given.values()) if _has_labels(given) else [given]
        return fewest_variants(Statistic, self.spec.statistic) * fewest_variants(Distribution, entries)

    def _refuse_large(self, pairs: int, methods: int) -> None:
        count = pairs * len(self.spec.n)
        if count > MAX_CELLS or count * methods > MAX_SERIES:
            raise SpecError(
                self.items["n"].at,
                f"the grid has {count:,} cells of {methods:,} methods; the limits are {MAX_CELLS:,} cells and "
                f"{MAX_SERIES:,} methods over all cells. Split the study",
            )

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
        if not _has_labels(item.value):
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


def _has_labels(distributions: Any) -> bool:
    """Whether they are `label: definition` pairs, and not one definition or a list."""
    return isinstance(distributions, Mapping) and not (
        isinstance(distributions.get("name"), str) and len(distributions) > 1
    )
