"""Noticing a call of a user's function that takes far longer than the others, and telling the user of it."""

import threading
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self

from bootstudy.user_code import guarding

# A call is slow from this many seconds on, and stuck from `guarding.STUCK_SECONDS` on, if it has also taken
# FAR_LONGER times as long as any finished call of its function.
SLOW_SECONDS = 1.0
FAR_LONGER = 10


@dataclass(frozen=True)
class Call:
    """A call of a user's function that is under way, with the seconds that it has taken so far."""

    function: str
    series: str | None  # None for a sampler
    replications: range  # one, or those that are computed together
    number: int
    seconds: float


@dataclass(frozen=True)
class Running:
    """A supervisor's call is slow or stuck, or with `call` None it is that no longer."""

    supervisor: str
    call: Call | None
    is_stuck: bool = False
    has_limit: bool = False


@dataclass(frozen=True)
class Incident:
    """A call was stopped or its worker died, or a second try settled what became of it."""

    kind: Literal["died", "died again", "failed", "finished after all"]
    call: Call
    detail: str


Report = Running | Incident
Describe = Callable[[str | None], str]


class Stuck(Exception):
    """A call is stuck in one of these replications. Only computing each by itself can tell in which."""

    def __init__(self, replications: range) -> None:
        self.replications = replications


class Pace:
    """The longest that a finished call of each function has taken in a run."""

    def __init__(self) -> None:
        self._longest: dict[str, float] = defaultdict(float)

    def record(self, call: Call) -> None:
        self._longest[call.function] = max(self._longest[call.function], call.seconds)

    def is_passed_by(self, call: Call, least_seconds: float) -> bool:
        """Whether a call has taken more than `least_seconds`, and far longer than any finished one."""
        return call.seconds > max(least_seconds, FAR_LONGER * self._longest[call.function])


class CallWatch:
    """Follows the calls of one worker, and reports those that are slow."""

    def __init__(self, report: Callable[[Report], None], pace: Pace) -> None:
        self._report = report
        self._pace = pace
        self._name = uuid.uuid4().hex
        self._last_seen: Call | None = None
        self._reported: Running | None = None
        self._given_up: Call | None = None  # a stuck call whose replication is being looked for

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if self._given_up and not error_type:  # so it was only slow, and a call like it must not be given up
            self._pace.record(self._given_up)

    def see(self, call: Call | None, *, has_limit: bool = False) -> None:
        """Take note of the call that runs now, if any. Raises `Stuck` if its replication must be looked for."""
        if self._last_seen and (call is None or call.number != self._last_seen.number):
            self._pace.record(self._last_seen)
            self.forget()
        self._last_seen = call
        if call is None or not self._pace.is_passed_by(call, SLOW_SECONDS):
            return
        is_stuck = self._pace.is_passed_by(call, guarding.STUCK_SECONDS)
        if is_stuck and len(call.replications) > 1 and not has_limit:
            self._given_up = call
            self.forget()
            raise Stuck(call.replications)
        if self._reported is None or (is_stuck and not self._reported.is_stuck):
            self._reported = Running(self._name, call, is_stuck, has_limit)
            self._report(self._reported)

    def forget(self) -> None:
        """Stop following the last call, and withdraw any report of it."""
        if self._reported:
            self._report(Running(self._name, None))
        self._last_seen = self._reported = None


class CallNotes:
    """Turns the reports of all supervisors into notes for the user. Any thread may `receive`."""

    def __init__(self, note: Callable[[str], None]) -> None:
        self._note = note
        self._lock = threading.Lock()
        self._slow: dict[str, tuple[str, str, float]] = {}  # by supervisor: the function, its place, and its start
        self._incidents: Counter[tuple[str, str]] = Counter()  # by kind and series

    def receive(self, describe: Describe, report: Report) -> None:
        """Take a report. `describe` names a series of the block in question, or with None its cell."""
        with self._lock:
            match report:
                case Running():
                    self._on_running(describe, report)
                case Incident():
                    self._on_incident(describe, report)

    def _on_running(self, describe: Describe, report: Running) -> None:
        call = report.call
        if call is None:
            self._slow.pop(report.supervisor, None)
            return
        where = _place(call, describe)
        self._slow[report.supervisor] = call.function, where, time.monotonic() - call.seconds
        if report.is_stuck:
            advice = "" if report.has_limit else "; if it is stuck, press Ctrl-C and set a `timeout`"
            self._note(f"a call of {call.function} has been running for {call.seconds:.0f} s in {where}{advice}")

    def _on_incident(self, describe: Describe, incident: Incident) -> None:
        """Tell of the first incident of each kind in a series, and now and then of the count of failures."""
        series = describe(incident.call.series)
        self._incidents[incident.kind, series] += 1
        times = self._incidents[incident.kind, series]
        if times == 1:
            where = _place(incident.call, describe)
            self._note(_INCIDENTS[incident.kind].format(where=where, detail=incident.detail))
        elif incident.kind == "failed" and times in (10, 100, 1000):
            self._note(f"{series} has now been stopped in {times:,} replications, each at a cost of seconds")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        """If the run is interrupted, name the calls that are slow."""
        if error_type is None or issubclass(error_type, Exception):
            return
        with self._lock:
            for function, where, began in self._slow.values():
                self._note(
                    f"a call of {function} had been running for {time.monotonic() - began:.0f} s in {where}; a "
                    "`timeout` makes such a call a counted failure"
                )


_INCIDENTS = {
    "died": "a worker died in {where} ({detail}); trying that again",
    "died again": "a worker died again in {where} ({detail})",
    "finished after all": "{detail} in {where}, but finished in time when it was tried again",
    "failed": "{where} counts as a failure ({detail}); the table will count any others",
}


def _place(call: Call, describe: Describe) -> str:
    first, last = call.replications[0], call.replications[-1]
    if first == last:
        return f"replication {first} of {describe(call.series)}"
    return f"one of the replications {first} to {last} of {describe(call.series)}"
