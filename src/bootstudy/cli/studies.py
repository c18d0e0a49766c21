"""Commands on specs."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from bootstudy.cli.terminal import Tables, complain, width
from bootstudy.errors import InputError

Specs = Annotated[Path, typer.Argument(metavar="SPEC_OR_FOLDER", help="A YAML spec, or a folder of them.")]
Fast = Annotated[bool | None, typer.Option("--fast/--no-fast", help="Share resamples, whatever the spec says.")]


def run(
    spec: Specs,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. [default: results/<stem>]")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Worker processes. [default: all cores]")] = None,
    replications: Annotated[str | None, typer.Option(metavar="MC", help="Instead of the spec's count.")] = None,
    seed: Annotated[str | None, typer.Option(metavar="S", help="Instead of the spec's seed.")] = None,
    fast: Fast = None,
    table: Tables = None,
    figure: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this figure. Repeatable.")] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="First remove all of bootstudy's files from DIR.")] = False,
    shard: Annotated[str | None, typer.Option(metavar="I/N", help="Compute part I of N, counted from 1.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Run, resume or extend a study, print its tables and draw its figures."""
    _start_worker_if_needed(spec)

    from bootstudy.spec.design import load_designs

    part = _parse_shard(shard) if shard is not None else None
    given = {"replications": replications, "seed": seed, "fast": fast}
    overrides = {key: value for key, value in given.items() if value is not None}
    designs = load_designs(spec, overrides)

    from bootstudy.report.findings.gathering import describe_findings
    from bootstudy.report.tables.building import build_tables
    from bootstudy.report.tables.formats import render, tables_markdown
    from bootstudy.report.tables.notes import total_failures
    from bootstudy.results.views import share_out, table_ids
    from bootstudy.running import runner
    from bootstudy.running.runner import RunOptions

    root, failures = out or Path("results", spec.resolve().name if spec.is_dir() else spec.stem), []
    table_shares = share_out(table or [], [table_ids(design.manifest) for design in designs])
    figure_shares = share_out(figure or [], [list(design.manifest.figures) for design in designs], "figure")
    is_whole = not (table or figure)
    for design, tables, figures in zip(designs, table_shares, figure_shares, strict=True):
        folder = root / design.manifest.name if spec.is_dir() else root
        options = RunOptions(jobs, tables, fresh, part, scheduler, figures)
        if not (is_whole or tables or figures) or not (stored := runner.run(design, folder, options, tables_markdown)):
            continue
        if is_whole or tables:
            text = render(build_tables(stored, tables), "text", width())
            print(text + (describe_findings(stored, width()) if is_whole else ""), flush=True)
        failures += total_failures(stored)
        if stored.summary["failures"].any():
            complain(f"some replications failed; `bootstudy replay {folder}` reruns the first of them")
        if figures := tuple(design.manifest.figures) if is_whole else figures:
            from bootstudy.report.figures.named import write_named  # which loads Matplotlib

            written, refused = write_named(stored, figures)
            failures += refused
            for path in written:
                complain(f"wrote {path} and .svg")
    for line in failures:
        complain(f"error: {line}")
    raise typer.Exit(1 if failures else 0)


def _start_worker_if_needed(spec: Path) -> None:
    """A spec that seems to name a user's file will need a worker, which can start while this process does."""
    with suppress(OSError):
        if spec.is_file() and spec.stat().st_size < 1_000_000 and b".py:" in spec.read_bytes():
            from bootstudy.processes.pool import start_early

            start_early()


def _parse_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--shard takes I/N with I from 1 to N, such as 2/8, not {text!r}")
    return int(match[1]), int(match[2])


def check(spec: Specs, fast: Fast = None) -> None:
    """Validate a spec; show its grid, true values, time and disk use."""
    _start_worker_if_needed(spec)

    from bootstudy.spec.design import load_designs

    designs = load_designs(spec, {} if fast is None else {"fast": fast}, dry_run=True)

    from bootstudy.report.terminal.listings import describe_design
    from bootstudy.running.check import forecast, try_methods

    for design in designs:
        try_methods(design)
    print("\n".join(describe_design(design.manifest, forecast(design), width()) for design in designs), end="")


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The spec to write, or a folder for several.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="STUDY", help="Copy this one of `bootstudy list studies`.")
    ] = None,
) -> None:
    """Write a commented starter spec, or a copy of a shipped study."""
    from bootstudy.spec.shipped import STARTER, copy_study

    for path in copy_study(source or STARTER, file):
        print(f"wrote {path}")
    print(f"Next: bootstudy run {file}")


def catalogue(
    topic: Annotated[
        str | None, typer.Argument(metavar="[KIND_OR_NAME]", help="A kind such as interval, or a name such as bca.")
    ] = None,
) -> None:
    """List what a spec can name, and the shipped studies."""
    from bootstudy.report.terminal.catalogue import describe_catalogue

    print(describe_catalogue(topic, width()), end="")


def schema() -> None:
    """Print a JSON Schema of specs, for editors."""
    from bootstudy.spec.schema import json_schema

    print(json.dumps(json_schema(), indent=1))
