"""Estimates that another program simulated, stored as the results of a study."""

import hashlib
import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bootstudy.components.component import fingerprint
from bootstudy.components.options import Level, Name, Real, Several, to_real
from bootstudy.components.text import counted, plain, text_of
from bootstudy.data_files.labelled import Labelled, read_labelled
from bootstudy.data_files.options import DataOptions
from bootstudy.engine.streams import STREAM_VERSION
from bootstudy.errors import InputError, RunError, StudyWarning
from bootstudy.expressions.syntax import NAME
from bootstudy.methods.analyses.completing import assumption, completed, faults
from bootstudy.methods.base import Analysis
from bootstudy.methods.outcomes import Outcomes
from bootstudy.numerics.arrays import Array
from bootstudy.results import folder
from bootstudy.results.stopping import Counts
from bootstudy.results.storage.files import FileInUse, remove
from bootstudy.results.storage.manifest import FIXED_COLUMNS, CellRecord, Manifest, MethodRecord
from bootstudy.results.storage.schema import to_table
from bootstudy.results.storage.store import Store, stored_files
from bootstudy.results.storage.versions import versions
from bootstudy.results.stored import Stored
from bootstudy.results.summary import summarise
from bootstudy.running.lock import locked
from bootstudy.spec.reading.items import Item, build
from bootstudy.spec.reading.sections import MAX_CELLS, MAX_SERIES

MAX_BYTES, MAX_ROWS = 200_000_000, 2_000_000
# Progress is shown for a larger file.
_SLOW_BYTES = 2_000_000
# Each column of outcomes, and the option that names it.
_OPTIONS = {"estimate": "estimate", "standard_error": "se"} | {key: key for key in ("lower", "upper", "p_value", "df")}
# A factor of one of these names is that label of the cell.
_LABELS = ("statistic", "distribution", "n")


class Roles(DataOptions):
    """Which column holds what."""

    estimate: Name | None = None
    se: Name | None = None
    lower: Name | None = None
    upper: Name | None = None
    p_value: Name | None = None
    df: Name | None = None
    truth: Any = None
    method: Name | None = None
    by: Several[Name] = ()
    replication: Name | None = None
    level: Level = 0.95
    null_value: Real = 0.0

    @property
    def outcomes(self) -> dict[str, str]:
        return {column: name for column, option in _OPTIONS.items() if (name := getattr(self, option))}


def import_results(
    source: Any, options: dict[str, Any], out: Path, render: Callable[[Stored], str], *, quiet: bool = True
) -> Stored:
    roles = build(Roles, Item(options, ()))
    _refuse_unusable(source, roles)
    name = Path(source).name if isinstance(source, str | os.PathLike) else "a data frame"
    size = _bytes_of(source)

    def note(text: str) -> None:
        if size > _SLOW_BYTES and not quiet:
            print(f"{plain(name)}: {text}", file=sys.stderr, flush=True)

    note(f"reading {size / 1e6:.0f} MB")
    study = _Study(source, roles, note)
    note(f"storing and summarising {counted(len(study.cells), 'cell')}")
    manifest = Manifest(
        stream_version=STREAM_VERSION,
        versions=versions(),
        name=Path(name).stem.encode(errors="replace").decode(),
        description="",
        seed=0,
        spec={key: text_of(value) for key, value in options.items() if value is not None},
        spec_file=None,
        overrides={},
        source=name.encode(errors="replace").decode(),
        factors=[name for name in roles.by if name.lower() not in _LABELS],
        methods=study.methods,
        cells=study.cells,
        tables={},
        reference=None,
    )
    try:
        return _write(manifest, study.outcomes, out, render)
    except OSError as error:
        raise RunError(f"writing to {out} failed: {error.strerror or error}") from error


def _refuse_unusable(source: Any, roles: Roles) -> None:
    if roles.column or roles.drop_missing:
        raise InputError("`column` and `drop_missing` have no meaning here; a missing estimate counts as a failure")
    if not roles.outcomes.keys() - {"standard_error", "df"}:
        raise InputError("name the column of estimates with `estimate` (--estimate), or those of limits or p-values")
    if roles.df and not (roles.estimate and roles.se):
        raise InputError("`df` is for Wald's interval and test, which need `estimate` and `se`")
    named = [name.lower() for name in (*roles.by, roles.method, roles.replication) if name]
    if repeated := [name for name in named if named.count(name) > 1]:
        raise InputError(f"the column {repeated[0]} is named twice among `by`, `method` and `replication`")
    for name in roles.by:
        if name.lower() in set(FIXED_COLUMNS) - {*_LABELS, "truth"}:
            raise InputError(f"{name} is a fixed column of the results, and cannot be a factor; rename it")
    if _bytes_of(source) > MAX_BYTES or next(iter(getattr(source, "shape", ())), 0) > MAX_ROWS:
        raise InputError(
            f"a file of estimates is limited to {MAX_BYTES:,} bytes, and a data frame to {MAX_ROWS:,} rows"
        )


def _bytes_of(source: Any) -> int:
    is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)  # noqa: PTH113
    return Path(source).stat().st_size if is_file else 0


def _number(truth: Any) -> float | None:
    """A bare word is a column, even `pi`."""
    try:
        return None if truth is None or NAME.fullmatch(str(truth)) else to_real(truth)
    except ValueError:
        return None


class _Study:
    """The cells, the methods and the outcomes that a table holds."""

    def __init__(self, source: Any, roles: Roles, note: Callable[[str], None]) -> None:
        self.roles, self.analysis = roles, Analysis(level=roles.level, null_value=roles.null_value)
        self.truth = _number(roles.truth)
        truth_column = [str(roles.truth)] * (roles.truth is not None and self.truth is None)
        labels = [name for name in (*roles.by, roles.method, roles.replication) if name]
        numbers = [*roles.outcomes.values(), *truth_column]
        self.table: Labelled = read_labelled(source, roles, numbers, labels, roles.by, note)
        note(f"read {len(self.table.lines):,} rows")
        self.truths = self.table.numbers[truth_column[0]] if truth_column else None
        self.outcomes: dict[str, Outcomes] = {}
        groups = self._groups()
        of_methods: dict[str, list[Array]] = defaultdict(list)
        for own in groups.values():
            for label, rows in own.items():
                of_methods[label].append(rows)
        self.assumed = {self.table.account: "Skipped" in self.table.account, assumption(self.analysis): False}
        self.given = {label: self._given(label, np.concatenate(rows)) for label, rows in of_methods.items()}
        self.cells = [self._cell(dict(zip(roles.by, key, strict=True)), own) for key, own in groups.items()]
        self.methods = [self._method(label) for label in self.given]

    def _groups(self) -> dict[tuple[float | str, ...], dict[str, Array]]:
        """The rows of each method in each cell. Numbers are in ascending order, and text as it first occurs."""
        labels, count = self.table.labels, len(self.table.lines)
        if self.roles.method:
            codes, values = pd.factorize(labels[self.roles.method])
            method_of_value, methods = pd.factorize(np.array([*map(text_of, values.tolist())], dtype=object))
            method_of_row = method_of_value[codes]  # numbers that are written alike are one method
        else:
            method_of_row, methods = np.zeros(count, np.int64), np.array([next(iter(self.roles.outcomes.values()))])
        cell_of_row = np.zeros(count, np.int64)
        for name in self.roles.by:
            codes, values = pd.factorize(labels[name], sort=labels[name].dtype != object)
            cell_of_row, _ = pd.factorize(cell_of_row * len(values) + codes, sort=True)
        cells = int(cell_of_row.max()) + 1
        if cells > MAX_CELLS or cells * len(methods) > MAX_SERIES:
            raise InputError(
                f"there are {cells:,} cells of {len(methods):,} methods; the limits are {MAX_CELLS:,} cells "
                f"and {MAX_SERIES:,} methods over all cells. Do `by` and `method` name columns of the design?"
            )
        series_of_row = cell_of_row * len(methods) + method_of_row
        order = np.argsort(series_of_row, kind="stable")
        series = np.split(order, np.flatnonzero(np.diff(series_of_row[order])) + 1)
        groups: dict[tuple[float | str, ...], dict[str, Array]] = defaultdict(dict)
        for rows in sorted(series, key=lambda rows: (cell_of_row[rows[0]], rows[0])):
            key = tuple(labels[name].item(rows[0]) for name in self.roles.by)
            groups[key][methods.item(method_of_row[rows[0]])] = rows
        return groups

    def _given(self, method: str, rows: Array) -> dict[str, str]:
        """A column that a method never fills is not its own, unless it fills none."""
        columns = self.roles.outcomes
        own = {key: name for key, name in columns.items() if not np.isnan(self.table.numbers[name][rows]).all()}
        if not own.keys() - {"standard_error", "df"}:
            return columns
        if lacking := [name for key, name in columns.items() if key not in own]:
            self.assumed[f"{method} has no value of {' or '.join(lacking)} in any row, and is judged without."] = True
        return own

    def _method(self, label: str) -> MethodRecord:
        return MethodRecord(
            label=label,
            kind="analysis",
            replications=max(cell.replications.get(label, 0) for cell in self.cells),
            options={"analysis": label, "level": self.roles.level, "null_value": self.roles.null_value},
            definition={"name": "imported"},
            columns=self.analysis.columns(),
        )

    def _cell(self, values: dict[str, float | str], rows: dict[str, Array]) -> CellRecord:
        fixed = {name.lower(): value for name, value in values.items() if name.lower() in _LABELS}
        factors = {name: value for name, value in values.items() if name.lower() not in _LABELS}
        if isinstance(n := fixed.get("n", 0), str) or n % 1 or not 0 <= n < 2**63:
            raise InputError(f"n must be a whole number, and is {text_of(n)}; rename the column to keep it as a factor")
        statistic, stem = (
            text_of(fixed.get("statistic", self.roles.estimate or "")),
            text_of(fixed.get("distribution", "")),
        )
        label = " ".join([stem, *(f"{name}={text_of(value)}" for name, value in factors.items())]).strip()
        key, series, counts = fingerprint("imported", values), {}, {}
        for method, (places, count) in self._places(rows, label).items():
            outcomes = self._outcomes(method, rows[method], places, count)
            content = [outcomes.columns[name].tobytes() for name in sorted(outcomes.columns)]
            series[method] = fingerprint(key, method, hashlib.blake2b(b"".join(content)).hexdigest())
            self.outcomes[series[method]], counts[method] = outcomes, count
        return CellRecord(
            statistic=statistic,
            distribution=label,
            n=int(n),
            factors=factors,
            stems=(statistic, stem),
            truth=self._truth(np.concatenate(list(rows.values()))),
            truth_error=None,
            assumed=self.assumed | {f"{method} has no rows.": True for method in self.given if method not in rows},
            definition={"statistic": {}, "distribution": "simulated by another program"},
            key=key,
            series=[series.get(method) for method in self.given],
            replications=counts,
        )

    def _places(self, rows: dict[str, Array], cell: str) -> dict[str, tuple[Array, int]]:
        """For each method, the replication of each of its rows, and how many there are."""
        if self.roles.replication is None:
            if len({len(own) for own in rows.values()}) > 1:
                text = (
                    "some methods have fewer rows than others; name the `replication` column to count those as failures"
                )
                warnings.warn(text, StudyWarning, stacklevel=2)
            return {method: (np.arange(len(own)), len(own)) for method, own in rows.items()}
        names = self.table.labels[self.roles.replication]
        in_cell = np.concatenate(list(rows.values()))
        codes, distinct = pd.factorize(names[in_cell], sort=True)
        places = np.split(codes, np.cumsum([len(own) for own in rows.values()])[:-1])
        for (method, own), numbers in zip(rows.items(), places, strict=True):
            if (is_repeat := pd.Series(numbers).duplicated().to_numpy()).any():
                second = int(is_repeat.argmax())
                first = int(np.argmax(numbers == numbers[second]))
                where = f" at {cell}" if cell else ""
                raise InputError(
                    f"rows {self.table.lines[own[first]]} and {self.table.lines[own[second]]} are both replication "
                    f"{text_of(names.item(own[second]))} of {method}{where}; is a `by` or `method` missing?"
                )
        return {method: (numbers, len(distinct)) for method, numbers in zip(rows, places, strict=True)}

    def _outcomes(self, method: str, rows: Array, places: Array, count: int) -> Outcomes:
        given = {key: self.table.numbers[name][rows] for key, name in self.given[method].items()}
        outcomes, sound = Outcomes(count), np.ones(len(rows), bool)
        outcomes.failure[:] = "the replication has no row"
        for wrong, reason in faults(given):
            outcomes.failure[places[wrong & sound]], sound = reason, sound & ~wrong
        outcomes.failure[places[sound]] = None
        with np.errstate(all="ignore"):
            outcomes.put(places[sound], completed({key: values[sound] for key, values in given.items()}, self.analysis))
        return outcomes

    def _truth(self, rows: Array) -> float | None:
        if self.truths is None:
            return self.truth
        is_known = np.isfinite(self.truths[rows])
        known = rows[is_known] if is_known.any() else rows
        values = self.truths[known]
        if not (same := np.isclose(values, values[0], rtol=1e-6, atol=0) & np.isfinite(values)).all():
            first, other = (self.table.lines[known[i]] for i in (0, int(same.argmin())))
            if first == other:
                raise InputError(f"row {first} has no true value, nor has any other of its cell")
            raise InputError(f"rows {first} and {other} have different true values in one cell; is a `by` missing?")
        return float(values[0])


def _write(manifest: Manifest, outcomes: dict[str, Outcomes], out: Path, render: Callable[[Stored], str]) -> Stored:
    previous = folder.previous_manifest(out) if out.is_dir() else None
    if not previous.source if previous else stored_files(out):
        raise InputError(f"{out} holds the results of a study, which would be lost; choose another folder")
    with locked(out, "run", lambda text: warnings.warn(text, StudyWarning, stacklevel=2)):
        if in_use := folder.remove_report(out):
            raise FileInUse.at(*in_use)
        folder.begin(out, manifest, "run")
        for path in stored_files(out):
            remove(path)
        store = Store(out, manifest)
        for cell in manifest.cells:
            own = ((one, outcomes[one.key]) for one in manifest.series_of(cell))
            store.add_block(
                cell.key,
                0,
                {one.key: (one.labels, to_table(store.schema, 0, o.columns, o.failure, {})) for one, o in own},
            )
        stored = Stored(out, manifest, summarise(manifest, Counts(store)))
        folder.finish(out, manifest, stored.table, render(stored))
    return stored
