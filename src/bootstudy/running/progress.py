"""A run as the user sees it: progress on standard error, then tables.md and the stored results."""

import sys
import time
from datetime import timedelta
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from bootstudy.report import escaping
from bootstudy.report.formats import render
from bootstudy.report.tables import build_tables, failure_note
from bootstudy.results.stored import Stored
from bootstudy.running import runner
from bootstudy.spec.design import Design

LOG_SECONDS = 30


class _Display(runner.Observer):
    """A bar in a terminal, and a line now and then in a log."""

    def __init__(self, name: str, quiet: bool) -> None:
        self.name, self.quiet, console = escaping.plain(name), quiet, Console(stderr=True)
        self.live = console.is_terminal and not quiet
        self.bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            TextColumn("left"),
            console=console,
            transient=True,
            speed_estimate_period=300,
            redirect_stdout=False,
        )
        self.task = self.bar.add_task(self.name, total=None)
        self.done = self.total = 0.0
        self.began = self.logged = time.monotonic()

    def note(self, text: str) -> None:
        print(f"{self.name}: {escaping.plain(text)}", file=sys.stderr, flush=True)

    def expect(self, work: float) -> None:
        self.total = self.done + work
        self.bar.update(self.task, total=self.total)
        if self.live:
            self.bar.start()

    def advance(self, work: float) -> None:
        first, now = not self.done, time.monotonic()
        self.done += work
        self.bar.update(self.task, advance=work)
        if not (self.live or self.quiet) and self.done < self.total and (first or now > self.logged + LOG_SECONDS):
            left = timedelta(seconds=round((now - self.began) * (self.total / self.done - 1)))
            self.note(f"{self.done / self.total:.0%} done" + ("" if first else f", about {left} left"))
            self.logged = now


def run_study(design: Design, out: Path, options: runner.RunOptions, *, quiet: bool = False) -> Stored | None:
    """Run or resume. A shard has no results of its own to return."""
    display = _Display(design.manifest.name, quiet)
    try:
        run = runner.run(
            design, out, options, display, lambda *parts: render(build_tables(Stored(out, *parts)), "markdown")
        )
    finally:
        if display.live:
            display.bar.stop()
    if not quiet:
        work = (
            f"computed {run.computed:,} outcomes in {time.monotonic() - display.began:.1f} s"
            if run.computed
            else "nothing new to compute"
        )
        display.note(
            f"{work}; "
            + ("when all shards are done, run once without --shard" if options.shard else f"results are in {out}")
        )
    return None if run.summary is None else Stored(out, design.manifest_for(out), run.summary)


def total_failures(stored: Stored) -> list[str]:
    """A line for each method that failed in every replication of a cell."""
    rows = ((series, stored.status(series)) for series in stored.manifest.series())
    return [failure_note(series, row)[2:] for series, row in rows if row is not None and not row.replications]
