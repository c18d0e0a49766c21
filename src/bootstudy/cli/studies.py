"""Commands on specs."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bootstudy.cli.terminal import Tables, print_message, width
from bootstudy.errors import InputError

if TYPE_CHECKING:
    from bootstudy.results.storage.manifest import Manifest
    from bootstudy.results.stored import SavedResults
    from bootstudy.spec.shipped import Copy

Specs = Annotated[Path, typer.Argument(metavar="SPEC_OR_FOLDER", help="A YAML spec, or a folder of them.")]
Fast = Annotated[
    bool | None,
    typer.Option("--fast/--no-fast", help="Share resamples between replications, or not. This overrides the spec."),
]


def run(
    spec: Specs,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The results folder. [default: results/NAME, for NAME.yaml]")
    ] = None,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Worker processes. [default: all cores]")] = None,
    replications: Annotated[
        str | None, typer.Option(metavar="R", help="Run this many replications, whatever the spec says.")
    ] = None,
    seed: Annotated[str | None, typer.Option(metavar="S", help="Use this seed, whatever the spec says.")] = None,
    fast: Fast = None,
    table: Tables = None,
    figure: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this figure. Repeatable.")] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="First delete all saved results, the report and the figures.")
    ] = False,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Compute only part I of N, as one job of an array.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Run, resume or extend a study, print its tables and draw its figures."""
    _start_worker_if_needed(spec)

    from bootstudy.spec.design import load_designs

    parsed_shard = _parse_shard(shard) if shard is not None else None
    designs = load_designs(spec, _overrides(replications=replications, seed=seed, fast=fast))

    from bootstudy.report.tables.formats import tables_markdown
    from bootstudy.report.tables.notes import total_failures
    from bootstudy.results.views import share_out, table_ids
    from bootstudy.running import runner
    from bootstudy.running.runner import RunOptions

    root = out or _usual_folder(spec)
    _refuse_figures_as_tables(table or [], [design.manifest for design in designs])
    table_shares = share_out(table or [], [table_ids(design.manifest) for design in designs])
    figure_shares = share_out(figure or [], [list(design.manifest.figures) for design in designs], "figure")
    is_whole = not (table or figure)
    failures = []
    for design, tables, figures in zip(designs, table_shares, figure_shares, strict=True):
        if not (is_whole or tables or figures):
            continue
        folder = root / design.manifest.name if spec.is_dir() else root
        options = RunOptions(
            jobs=jobs, tables=tables, fresh=fresh, shard=parsed_shard, scheduler=scheduler, figures=figures
        )
        stored = runner.run(design, folder, options, tables_markdown)
        if not stored:
            continue
        if is_whole or tables:
            _print_tables(stored, tables, with_findings=is_whole)
        failures += total_failures(stored)
        if stored.summary["failures"].any():
            print_message(f"some replications failed; `bootstudy replay {folder}` reruns the first of them")
        failures += _draw_figures(stored, tuple(design.manifest.figures) if is_whole else figures)
    for line in failures:
        print_message(f"error: {line}")
    raise typer.Exit(1 if failures else 0)


def _refuse_figures_as_tables(tables: list[str], manifests: "list[Manifest]") -> None:
    from bootstudy.results.views import table_ids

    for name in tables:
        is_table = any(name in table_ids(manifest) for manifest in manifests)
        if not is_table and any(name in manifest.figures for manifest in manifests):
            raise InputError(
                f"{name} is a figure, not a table; ask for --figure {name}, or with make for figure-{name}"
            )


def _overrides(**options: Any) -> dict[str, Any]:
    """The options that were given, which replace the spec's keys of the same names."""
    return {key: value for key, value in options.items() if value is not None}


def _print_tables(stored: "SavedResults", ids: tuple[str, ...], *, with_findings: bool) -> None:
    from bootstudy.report.findings.gathering import describe_findings
    from bootstudy.report.tables.building import build_tables
    from bootstudy.report.tables.formats import render

    text = render(build_tables(stored, ids), "text", width())
    if with_findings:
        text += describe_findings(stored, width())
    print(text, flush=True)


def _draw_figures(stored: "SavedResults", ids: tuple[str, ...]) -> list[str]:
    """Write these figures, and return a message for each that could not be drawn."""
    if not ids:
        return []
    from bootstudy.report.figures.named import write_named  # which loads Matplotlib

    written, refused = write_named(stored, ids)
    for path in written:
        print_message(f"wrote {path} and .svg")
    return refused


def _start_worker_if_needed(spec: Path) -> None:
    """Start a worker if the spec seems to name a user's file, so that it loads while this process does."""
    with suppress(OSError):
        if spec.is_file() and spec.stat().st_size < 1_000_000 and re.search(rb"\.(py|R|r):", spec.read_bytes()):
            from bootstudy.processes.pool import start_early

            start_early()


def _parse_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--shard takes I/N with I from 1 to N, such as 2/8, not {text!r}")
    return int(match[1]), int(match[2])


def check(spec: Specs, fast: Fast = None) -> None:
    """Check a spec, and show its true values and the time to expect."""
    _start_worker_if_needed(spec)

    from bootstudy.spec.design import load_designs

    designs = load_designs(spec, _overrides(fast=fast), dry_run=True)

    from bootstudy.report.terminal.listings import describe_design
    from bootstudy.running.check import forecast, try_methods

    for design in designs:
        try_methods(design)
    print("\n".join(describe_design(design.manifest, forecast(design), width()) for design in designs), end="")


def new(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The spec to write, or a folder if the study has several.")
    ],
    source: Annotated[
        str | None, typer.Option("--from", metavar="STUDY", help="A study to copy, from `bootstudy list studies`.")
    ] = None,
) -> None:
    """Write a starter spec, or copy a study that comes with bootstudy."""
    from bootstudy.spec.shipped import STARTER, copy_study

    copies, written = copy_study(source or STARTER, file)
    for path in written:
        print(f"wrote {path}")
    if source:
        for copy in copies:
            _reuse_results(copy, _usual_folder(file) / copy.spec.stem if file.is_dir() else _usual_folder(file))
    print(f"Next: bootstudy run {file}")


def _reuse_results(copy: "Copy", target: Path) -> None:
    """Give the copy of a shipped study the results that the original has saved here, if there are any."""
    saved = [results for results in copy.original_results if results.is_dir()]
    if not saved:
        return
    from bootstudy.results.reusing import copy_replications, holds_study  # which loads PyArrow

    source = next((results for results in saved if holds_study(results, copy.original.stem)), None)
    if source is None or source == target:
        return
    if target.exists():
        print_message(f"{target} exists already, so the results in {source} are not copied to it")
        return
    try:
        copy_replications(source, target, copy.spec.stem)
    except OSError as error:
        print_message(f"the results in {source} could not be copied ({error.strerror}), and will be computed again")
        return
    print(f"copied the results in {source} to {target}; a run computes only what you add or change")


def _usual_folder(spec: Path) -> Path:
    """Where the results of a spec, or of a folder of specs, go without --out."""
    return Path("results", spec.resolve().name if spec.is_dir() else spec.stem)


def catalogue(
    topic: Annotated[
        str | None, typer.Argument(metavar="[KIND_OR_NAME]", help="A kind such as interval, or a name such as bca.")
    ] = None,
) -> None:
    """List the distributions, methods and other names that a spec can use."""
    from bootstudy.report.terminal.catalogue import describe_catalogue

    print(describe_catalogue(topic, width()), end="")


def schema() -> None:
    """Print a JSON Schema of specs, for editors."""
    from bootstudy.spec.schema import json_schema

    print(json.dumps(json_schema(), indent=1))
