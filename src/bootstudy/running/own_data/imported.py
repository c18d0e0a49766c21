"""Estimates that another program simulated, stored as the results of a study."""

import os
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bootstudy.components.text import counted, plain, text_of
from bootstudy.engine.streams import STREAM_VERSION
from bootstudy.errors import InputError, RunError, StudyWarning
from bootstudy.methods.outcomes import Outcomes
from bootstudy.results import folder
from bootstudy.results.measures.own.reading import own_measure
from bootstudy.results.stopping import Counts
from bootstudy.results.storage.files import FileInUse, remove
from bootstudy.results.storage.manifest import Manifest
from bootstudy.results.storage.schema import to_table
from bootstudy.results.storage.store import Store, stored_files
from bootstudy.results.storage.versions import versions
from bootstudy.results.stored import SavedResults
from bootstudy.results.summary import summarise
from bootstudy.running.lock import locked
from bootstudy.running.own_data.imported_study import ImportedStudy
from bootstudy.running.own_data.roles import Roles
from bootstudy.spec.outputs.measures import measure_warnings
from bootstudy.spec.reading.items import Item, build

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
# Progress is shown for a larger file.
_SLOW_BYTES = 2_000_000


def import_results(
    source: Any, options: dict[str, Any], out: Path, render: Callable[[SavedResults], str], *, quiet: bool = True
) -> SavedResults:
    """Store the estimates of a file or a data frame in the results folder `out`, and summarise them.

    `options` are those of `Roles`. `render` gives the text of the tables that the folder keeps.
    """
    roles = build(Roles, Item(options, ()))
    roles.check()
    _refuse_too_large(source)
    name = Path(source).name if isinstance(source, str | os.PathLike) else "a data frame"
    size = _bytes_of(source)

    def note(text: str) -> None:
        if size > _SLOW_BYTES and not quiet:
            print(f"{plain(name)}: {text}", file=sys.stderr, flush=True)

    note(f"reading {size / 1e6:.0f} MB")
    study = ImportedStudy(source, roles, note)
    note(f"storing and summarising {counted(len(study.cells), 'cell')}")
    manifest = Manifest(
        stream_version=STREAM_VERSION,
        versions=versions(),
        name=Path(name).stem.encode(errors="replace").decode(),
        description="",
        seed=0,
        spec={key: _as_text(value) for key, value in options.items() if value is not None},
        spec_file=None,
        overrides={},
        source=name.encode(errors="replace").decode(),
        factors=roles.factors,
        methods=study.methods,
        cells=study.cells,
        measures=roles.own_measures,
        tables={},
        reference=None,
    )
    _check_measures(manifest, study.outcomes)
    for warning in measure_warnings(manifest):
        warnings.warn(warning, StudyWarning, stacklevel=2)
    try:
        return _write(manifest, study.outcomes, out, render)
    except OSError as error:
        raise RunError(f"writing to {out} failed: {error.strerror or error}") from error


def _refuse_too_large(source: Any) -> None:
    shape = getattr(source, "shape", ())
    if _bytes_of(source) > MAX_BYTES or (shape and shape[0] > MAX_ROWS):
        raise InputError(
            f"a file of estimates is limited to {MAX_BYTES:,} bytes, and a data frame to {MAX_ROWS:,} rows"
        )


def _bytes_of(source: Any) -> int:
    """The size of a file, and 0 for any other source."""
    is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)  # noqa: PTH113
    return Path(source).stat().st_size if is_file else 0


def _check_measures(manifest: Manifest, outcomes: dict[str, Outcomes]) -> None:
    """Refuse a measure that cannot be read, or that no method has the columns for."""
    for name, text in manifest.measures.items():
        try:
            measures = [(series, own_measure(name, series)) for series in manifest.series()]
        except ValueError as error:
            raise InputError(f"measures.{name}: {error}") from None
        if not any(
            measure
            and outcomes[series.key].columns.keys() >= set(measure.needs)
            and (series.cell.has_truth or not measure.needs_truth)
            for series, measure in measures
        ):
            advice = "name its columns with options such as `se` and `truth`, and n or a factor with `by`"
            raise InputError(f"measures.{name}: no method has all that {text!r} uses; {advice}")


def _as_text(option: Any) -> str:
    """The value of an option as the manifest stores it."""
    if isinstance(option, Mapping):
        return ",".join(f"{name}={text_of(value)}" for name, value in option.items())
    return text_of(option)


def _write(
    manifest: Manifest, outcomes: dict[str, Outcomes], out: Path, render: Callable[[SavedResults], str]
) -> SavedResults:
    """Write the results folder, in place of any earlier import. The results of a study are never replaced."""
    previous = folder.previous_manifest(out) if out.is_dir() else None
    holds_a_study = not previous.source if previous else bool(stored_files(out))
    if holds_a_study:
        raise InputError(f"{out} holds the results of a study, which would be lost; choose another folder")
    with locked(out, "run", lambda text: warnings.warn(text, StudyWarning, stacklevel=2)):
        if in_use := folder.remove_report(out):
            raise FileInUse.at(*in_use)
        folder.begin(out, manifest, "run")
        for path in stored_files(out):
            remove(path)
        store = Store(out, manifest)
        for cell in manifest.cells:
            block = {}
            for series in manifest.series_of(cell):
                outcome = outcomes[series.key]
                block[series.key] = series.labels, to_table(store.schema, 0, outcome.columns, outcome.failure, {})
            store.add_block(cell.key, 0, block)
        stored = SavedResults(out, manifest, summarise(manifest, Counts(store)))
        folder.finish(out, manifest, stored.table, render(stored))
    return stored
