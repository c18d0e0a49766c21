"""From a spec to its grid: every cell with its true value and its methods, checked before any work."""

import math
import os
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from bootstudy.engine.streams import STREAM_VERSION
from bootstudy.errors import InputError, SpecError, StudyWarning, errors_of_option
from bootstudy.expressions.syntax import NAME
from bootstudy.results.storage.manifest import Manifest
from bootstudy.results.storage.versions import versions
from bootstudy.spec.cell import Cell
from bootstudy.spec.grammar.entries import errors_at, unused_option_warnings
from bootstudy.spec.grammar.grammar import Grammar
from bootstudy.spec.grid.building import Grid
from bootstudy.spec.grid.expectations import Expectations, Places
from bootstudy.spec.grid.factors import read_factors
from bootstudy.spec.grid.plan import Plan
from bootstudy.spec.grid.records import MethodRecords, as_bound, as_json
from bootstudy.spec.grid.targets import wants_complete_cases
from bootstudy.spec.outputs.figures import read_figures
from bootstudy.spec.outputs.measures import factors_in_measures, measure_warnings, read_measures
from bootstudy.spec.outputs.names import name_warnings, read_names
from bootstudy.spec.outputs.tables import read_reference, read_tables
from bootstudy.spec.reading.items import Item, build, take
from bootstudy.spec.reading.sections import STUDY_WIDE_OPTIONS, SingleValues, Spec
from bootstudy.spec.reading.yaml_file import line_of, read_yaml
from bootstudy.user_code.guarding import IN_PROCESS, guarding, is_switched_off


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

    @cached_property
    def joined_cells(self) -> dict[str, Cell]:
        """The cells as they are computed, by key. Those of several estimands have the same samples and one key."""
        cells = defaultdict(list)
        places: dict[str, dict[str, int]] = defaultdict(dict)  # of each series' method, by the keys of cell and series
        for record, cell in zip(self.manifest.cells, self.cells, strict=True):
            cells[record.key].append(cell)
            for place, key in enumerate(record.series):
                if key is not None:
                    places[record.key].setdefault(key, place)
        # The series of one method stay together, so that a fit is still at hand for the next term.
        return {
            key: Cell.joined(cells[key], sorted(of_cell, key=of_cell.__getitem__)) for key, of_cell in places.items()
        }

    def manifest_for(self, out: Path) -> Manifest:
        """The manifest to store in `out`, which names the spec by a relative path."""
        if self.file is None:
            return self.manifest
        try:
            relative = os.path.relpath(self.file.resolve(), out.resolve())
        except ValueError:  # on another drive
            relative = str(self.file.resolve())
        return self.manifest.model_copy(update={"spec_file": _storable(Path(relative).as_posix())})


def load_designs(path: Path, overrides: dict[str, Any] | None = None, *, dry_run: bool = False) -> list[Design]:
    """The spec at `path`, or every spec in that folder. All are valid before any is run."""
    files = [path]
    if os.path.isdir(path):  # noqa: PTH112
        files = sorted(filter(_is_spec_file, path.iterdir()))
    if not files:
        raise InputError(f"{path} holds no .yaml spec; give a spec, or a folder of them")
    if len({file.stem.lower() for file in files}) < len(files):
        raise InputError(f"two specs in {path} have the same stem, and would share a results folder; rename one")
    return [make_design(read_yaml(file), file, overrides, dry_run=dry_run) for file in files]


def _is_spec_file(file: Path) -> bool:
    return file.suffix.lower() in (".yaml", ".yml") and not file.name.startswith(".")


def make_design(
    data: Mapping[str, Any],
    file: Path | None = None,
    overrides: dict[str, Any] | None = None,
    *,
    dry_run: bool = False,
    kept_here: str = "",
) -> Design:
    """The design of the spec `data`, which was read from `file` or else given from Python.

    `overrides` may replace the seed, `fast` and every count of replications. A `dry_run` design does not wait for a
    slow true value, and so must not be run. `kept_here` is a reason to call users' code in this process, and never in
    a worker.
    """
    checked = build(SingleValues, Item(overrides or {}, ()))
    overrides = {key: getattr(checked, key) for key in overrides or ()}
    try:
        return _design(data, file, overrides, dry_run=dry_run, kept_here=kept_here)
    except SpecError as error:
        if file is None:
            raise
        raise InputError(f"{file}, line {line_of(data, error.location)}: {error}") from None


def _design(
    data: Mapping[str, Any], file: Path | None, overrides: dict[str, int], *, dry_run: bool, kept_here: str
) -> Design:
    items = take(Item(data, ()).by_key(), list(Spec.model_fields))
    spec = _top_level(data, items)
    folder = file.parent if file else Path()
    seed = overrides.get("seed", spec.seed)
    fast = bool(overrides.get("fast", spec.fast))
    timeout = spec.timeout or math.inf

    # Whatever can be refused without true values is, since they can take seconds.
    names = read_names(items.get("names"))
    measures = read_measures(items.get("measures"))
    scopes, factors = read_factors(items.get("factors"), items.get("n"))
    with guarding(timeout, is_wanted=not kept_here):  # a user's sampler in a table is tried for its number of columns
        plan = Plan(Grammar(folder, seed), items, scopes, factors, factors_in_measures(measures, factors))
    records = MethodRecords(plan.cells, items.get("replications"), spec.timeout, overrides, measures)
    _check_fixed_sizes(records, largest_n=max(scope.n or 0 for scope in scopes))

    statistic_is_given = "statistic" in items or "estimands" in items
    grid = Grid(seed, plan.sizes_at, records, dry_run, timeout, statistic_is_given=statistic_is_given, fast=fast)
    with guarding(timeout, is_wanted=not kept_here):
        grid.add(plan.cells)
    methods = [
        as_bound(record, records.variants[label].component, grid.bound[label])
        for label, record in records.by_label.items()
    ]
    manifest = Manifest(
        stream_version=STREAM_VERSION,
        versions=versions() | _versions_of_user_code(grid.cells),
        name=_storable(file.stem) if file else "study",
        description=spec.description.strip(),
        seed=seed,
        fast=fast,
        spec=as_json(data),
        spec_file=None,
        overrides=overrides,
        factors=list(factors),
        methods=methods,
        cells=grid.records,
        measures={name: entry.value.strip() for name, entry in measures.items()},
        tables={},
        reference=None,
    )

    places = Places(
        estimands={estimand.name: estimand.at for estimand in plan.estimands},
        measures={name: entry.at for name, entry in measures.items()},
        methods={label: variant.at for label, variant in records.variants.items()},
    )
    if plan.estimands or measures or any(cell.truth_by_sample for cell in grid.records):
        with guarding(timeout, is_wanted=not kept_here and not grid.kept_here):
            joined_cells = Design(manifest, grid.cells, file, kept_here=[]).joined_cells
            Expectations(manifest, places, grid.terms_of_models).check(list(joined_cells.values()))

    # These are checked against the manifest, and then join it.
    tables = read_tables(items.get("tables"), manifest)
    with guarding(timeout, is_wanted=not kept_here):
        figures = read_figures(items.get("figures"), manifest, grid.cells)
    reference = read_reference(items.get("reference"), folder, list(tables))
    outputs = {"names": names, "tables": tables, "figures": figures, "reference": reference}
    manifest = manifest.model_copy(update=outputs)

    design = Design(manifest, grid.cells, file, [kept_here] if kept_here else list(grid.kept_here))
    messages = [
        *grid.warnings,
        *name_warnings(manifest),
        *measure_warnings(manifest),
        *unused_option_warnings(
            records.variants, {label: [bound.method for bound in in_cells] for label, in_cells in grid.bound.items()}
        ),
        *_unused_complete_cases_warnings(records, grid),
        *_unused_timeout_warnings(design, records, study_has_timeout=spec.timeout is not None),
    ]
    for message in dict.fromkeys(messages):
        warnings.warn(message, StudyWarning, stacklevel=2)
    if design.runs_user_code and is_switched_off():
        return replace(design, kept_here=[f"{IN_PROCESS} is set, so your code runs in this process alone"])
    return design


def _versions_of_user_code(cells: list[Cell]) -> dict[str, str]:
    """The versions of what users' functions run on, such as R and its packages."""
    sources = {function.source for cell in cells if cell.runs_user_code for function in cell.user_functions()}
    return dict(sorted(pair for source in sources for pair in source.versions.items()))


def _top_level(data: Mapping[str, Any], items: dict[str, Item]) -> Spec:
    """The validated top level of a spec.

    A `level` or `resamples` that may name a factor is left out. Its values are checked where the methods take them.
    """
    left_out = []
    for key in STUDY_WIDE_OPTIONS:
        if key in items and "factors" in items and NAME.fullmatch(str(items[key].value)):
            left_out.append(items[key].at[0])  # the key as it was spelt
    return build(Spec, Item({key: value for key, value in data.items() if key not in left_out}, ()))


def _check_fixed_sizes(records: MethodRecords, largest_n: int) -> None:
    """Refuse an expression for `m` that cannot be computed at the largest n."""
    for variant in records.variants.values():
        if size := variant.component.stated_size:
            with errors_at(variant, ""), errors_of_option("m"):
                size.floor(largest_n)


def _storable(name: str) -> str:
    """The name of a file, with `?` for each character that UTF-8 cannot encode."""
    return name.encode(errors="replace").decode()


def _unused_complete_cases_warnings(records: MethodRecords, grid: Grid) -> Iterator[str]:
    """Warnings of a `complete_cases` that drops nothing in any cell."""
    for label, variant in records.variants.items():
        in_cells = grid.bound[label]
        if in_cells and wants_complete_cases(variant) and not any(bound.target.complete_cases for bound in in_cells):
            yield f"`complete_cases` has no effect on {variant.name}: it reads no column in `missing`. Leave it out"


def _unused_timeout_warnings(design: Design, records: MethodRecords, *, study_has_timeout: bool) -> Iterator[str]:
    """Warnings of a `timeout` that limits nothing, on the study or on an entry of its methods."""
    reason = "it limits the calls of your own functions only. Leave it out"
    if study_has_timeout and not design.runs_user_code:
        yield f"the study's `timeout` has no effect: {reason}"
    places = {}  # the methods of one entry share the place of its `timeout`
    for label, variant in records.variants.items():
        if "timeout" in variant.extras:
            places[label] = variant.extras["timeout"].at
    if not places:
        return
    used_places = {places.get(label) for label in _methods_that_run_user_code(design)}
    for label, place in places.items():
        if place not in used_places:
            yield f"`timeout` has no effect on {records.variants[label].name}: {reason}"


def _methods_that_run_user_code(design: Design) -> set[str]:
    """The labels of the methods that call a user's function in some cell, if only as the statistic."""
    labels = set()
    for record, cell in zip(design.manifest.cells, design.cells, strict=True):
        for series in design.manifest.series_of(record):
            if cell.target(series.key).statistic.runs_user_code or cell.methods[series.key].runs_user_code:
                labels.add(series.method.label)
    return labels
