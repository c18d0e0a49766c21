"""How a run is going, on standard error."""

import sys
import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bar

from bootstudy.components.text import counted, plain

LOG_SECONDS = 30


class Progress:
    """A bar in a terminal, and a line now and then in a log."""

    def __init__(self, name: str, quiet: bool) -> None:
        self.name, self.quiet, console = plain(name), quiet, Console(stderr=True)
        self.live = console.is_terminal and not quiet
        self.bar = Bar(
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
        """Something that the user should know, even of a quiet run."""
        print(f"{self.name}: {plain(text)}", file=sys.stderr, flush=True)

    def expect(self, work: float) -> None:
        """This much work remains, as far as is known."""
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

    def close(self) -> None:
        if self.live:
            self.bar.stop()

    def conclude(self, computed: int, where: str) -> None:
        work = f"computed {counted(computed, 'outcome')} in {time.monotonic() - self.began:.1f} s"
        if not self.quiet:
            self.note(f"{work if computed else 'nothing new to compute'}; {where}")
