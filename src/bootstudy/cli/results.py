"""Commands on results folders."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bootstudy.cli.terminal import Folder, Form, Format, Tables, print_message, width
from bootstudy.errors import InputError

OneFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]


def show(
    folder: Folder,
    table: Tables = None,
    form: Form = Format.text,
    join: Annotated[bool, typer.Option("--join", help="Join a table's panels into one for each measure.")] = False,
) -> None:
    """Print the tables of a finished or partial run."""
    from bootstudy.report.findings.gathering import describe_findings
    from bootstudy.report.tables.building import tables_of_all
    from bootstudy.report.tables.formats import render
    from bootstudy.results.stored import open_all
    from bootstudy.results.views import share_out, table_ids

    studies = open_all(folder)
    shares = share_out(table or [], [table_ids(stored.manifest) for stored in studies])
    chosen = [(stored, ids) for stored, ids in zip(studies, shares, strict=True) if ids or not table]
    print(render(tables_of_all(chosen, join=join), form.value, width()), end="")
    if table:
        return
    for stored in studies:
        if form is Format.text:
            print(describe_findings(stored, width()), end="")
        if not stored.complete:
            print_message(f"{stored.folder} is incomplete, and shows only what it has; `bootstudy run` does the rest")


def compare(
    folder: Folder,
    table: Tables = None,
    show_all: Annotated[bool, typer.Option("--all", help="Print each table, with the published values.")] = False,
    form: Form = Format.text,
) -> None:
    """Compare results with published values. Exit 1 if under 97% agree."""
    import pandas as pd

    from bootstudy.report import comparison
    from bootstudy.report.comparison import describe_comparison, describe_tables
    from bootstudy.report.tables.formats import frame_to_csv
    from bootstudy.results.stored import open_all
    from bootstudy.results.views import share_out

    if form in (Format.markdown, Format.latex) and not show_all:
        raise InputError(f"--format {form.value} is for the tables of --all; add that")
    # Beside another format, the verdict goes to standard error, so that the rest can be saved as a file.
    messages = sys.stdout if form is Format.text else sys.stderr
    studies, reference_tables = [], []
    for stored in open_all(folder):
        if reference := stored.manifest.reference:
            studies.append(stored)
            reference_tables.append(reference.tables)
    if not studies:
        raise InputError(f"{folder}: no study here has a `reference`, so there is nothing to compare with")
    compared = []
    for stored, ids in zip(studies, share_out(table or [], reference_tables), strict=True):
        if ids or not table:
            compared.append(comparison.compare(stored, ids))
            if show_all and form is not Format.csv:
                print(describe_tables(stored, compared[-1], form.value, width()), end="")
            print(describe_comparison(stored, compared[-1], width()), file=messages)
    everything = pd.concat(compared)
    if form is Format.csv:
        print(frame_to_csv(everything), end="")
    if len(compared) > 1:
        print(f"In all, {comparison.verdict(everything)}.", file=messages)
    raise typer.Exit(0 if comparison.passes(everything) else 1)


def report(folder: Folder) -> None:
    """Write report.html, and each figure as SVG and PDF, into DIR."""
    from bootstudy.report.page.html import write_report
    from bootstudy.results.stored import open_all

    for stored in open_all(folder):
        print(f"wrote {write_report(stored)}", flush=True)


def difference(
    folder: OneFolder,
    first: Annotated[str, typer.Argument(help="The label of a method, or of a statistic.")],
    second: Annotated[str, typer.Argument(help="The label of the one to subtract.")],
    measure: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The measure to compare. [default: the main one, such as coverage]"),
    ] = None,
    form: Form = Format.text,
) -> None:
    """Give the paired difference between two methods or statistics."""
    from bootstudy.report.inference import paired
    from bootstudy.report.terminal.frames import render_difference
    from bootstudy.results.stored import SavedResults

    frame = paired.difference(SavedResults.open(folder), first, second, measure)
    print(render_difference(frame, f"{first} minus {second}", form.value, width()), end="")


def replay(
    folder: OneFolder,
    statistic: Annotated[
        str | None,
        typer.Option("--statistic", "--estimand", metavar="LABEL", help="The statistic or estimand of its cell."),
    ] = None,
    distribution: Annotated[str | None, typer.Option(metavar="LABEL", help="The distribution of its cell.")] = None,
    n: Annotated[int | None, typer.Option("--n", metavar="N", help="The sample size of its cell.")] = None,
    method: Annotated[str | None, typer.Option(metavar="LABEL", help="The method to run.")] = None,
    replication: Annotated[
        int | None, typer.Option(metavar="R", help="Its number, from 0. [default: the first failure]")
    ] = None,
) -> None:
    """Run one replication again, and show its sample and its result or error."""
    from bootstudy.report.terminal.listings import describe_outcome, describe_sample
    from bootstudy.running import replay

    def show_sample(replayed: replay.Replay) -> None:
        print(describe_sample(replayed, width()), end="", flush=True)

    wanted = {"statistic": statistic, "distribution": distribution, "n": n, "method": method}
    print(describe_outcome(replay.replay(folder, wanted, replication, show_sample)), end="")
