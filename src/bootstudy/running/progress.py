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
        self.name = plain(name)
        self.quiet = quiet
        console = Console(stderr=True)
        self.shows_bar = console.is_terminal and not quiet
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
        self.began = self.last_logged = time.monotonic()

    def note(self, text: str) -> None:
        """Tell the user something, even in a quiet run."""
        print(f"{self.name}: {plain(text)}", file=sys.stderr, flush=True)

    def expect(self, work: float) -> None:
        """Say how much work remains, as far as is known."""
        self.total = self.done + work
        self.bar.update(self.task, total=self.total)
        if self.shows_bar:
            self.bar.start()

    def advance(self, work: float) -> None:
        """Count this much work as done."""
        is_first = not self.done
        self.done += work
        self.bar.update(self.task, advance=work)
        if self.shows_bar or self.quiet or self.done >= self.total:
            return
        now = time.monotonic()
        if is_first:
            self.note(f"{self.done / self.total:.0%} done")
            self.last_logged = now
        elif now > self.last_logged + LOG_SECONDS:
            left = timedelta(seconds=round((now - self.began) * (self.total / self.done - 1)))
            self.note(f"{self.done / self.total:.0%} done, about {left} left")
            self.last_logged = now

    def close(self) -> None:
        if self.shows_bar:
            self.bar.stop()

    def conclude(self, computed: int, ending: str) -> None:
        """Write the last line of a run: how many outcomes it computed, and then `ending`."""
        if self.quiet:
            return
        if computed:
            self.note(f"computed {counted(computed, 'outcome')} in {time.monotonic() - self.began:.1f} s; {ending}")
        else:
            self.note(f"nothing new to compute; {ending}")
