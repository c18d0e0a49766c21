"""Computing a block of users' code in a worker, so that a call that hangs or crashes fails only its own replication.

The block is first computed whole. If a call is stopped, the worker's board says which method and which replications
were at work. Those are computed one at a time, and a method that is stopped twice on one sample has failed there. The
second time it runs alone in a new process, so neither the machine nor an earlier sample is to blame.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cloudpickle

from bootstudy.errors import MachineFault
from bootstudy.methods.outcomes import Outcomes, reason
from bootstudy.processes.board import NO_METHOD, SAMPLING
from bootstudy.processes.messages import NotSendable, Packed
from bootstudy.processes.pool import borrowed_worker
from bootstudy.processes.worker import Activity, Died, Worker
from bootstudy.running.blocks import Block
from bootstudy.running.workers.slow_calls import Call, CallWatch, Incident, Pace, Report, Stuck
from bootstudy.spec.cell import Cell, Timeouts
from bootstudy.user_code.guarding import Crash, Stopped, Timeout, enforce, tick_for

# How often a worker may die before it has begun its task.
_STARTS = 3
# A call that spends more seconds than this importing or compiling is named as slow too.
_USUAL_LOADING = 30.0


class Cancelled(Exception):
    """The run no longer wants this block."""


@dataclass(frozen=True)
class Part:
    """Some series of a cell, in some of its replications."""

    keys: tuple[str, ...]
    replications: range

    def compute(self, cell: Cell) -> dict[str, Outcomes]:
        block = Block(cell.only(list(self.keys)), self.replications.start, self.replications.stop)
        return block.compute_on_one_thread()


@dataclass(frozen=True)
class Parcel:
    """A block as its supervisor has it. Only the worker opens the cell, and so runs any of the user's code."""

    cell: Packed
    timeouts: Timeouts
    whole: Part
    shared_calls: list[list[str]]  # the keys of the series that are stopped together


def parcels(blocks: Iterable[tuple[Any, Block]]) -> Iterator[tuple[Any, Parcel]]:
    """Pack tagged blocks. Consecutive ones of a cell share its pickle, which each worker is then sent only once."""
    last_cell = None
    packed = Packed(b"")
    shared_calls: list[list[str]] = []
    for tag, block in blocks:
        if block.cell is not last_cell:
            last_cell = block.cell
            packed = Packed(cloudpickle.dumps(block.cell))
            shared_calls = block.cell.shared_calls()
        whole = Part(tuple(block.cell.methods), range(block.start, block.stop))
        yield tag, Parcel(packed, block.cell.timeouts, whole, shared_calls)


def supervised(block: Block) -> dict[str, Outcomes]:
    """The outcomes of a small block, without any reports."""
    ((_, parcel),) = parcels([(None, block)])
    return Supervisor(parcel).compute()


class Supervisor:
    """Sees one block through. It tells `report` of slow and stopped calls, and gives up once `is_cancelled`."""

    def __init__(
        self,
        parcel: Parcel,
        report: Callable[[Report], None] = lambda report: None,
        pace: Pace | None = None,
        is_cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        self.parcel = parcel
        self.report = report
        self.is_cancelled = is_cancelled
        self._outcomes = {key: Outcomes(len(parcel.whole.replications)) for key in parcel.whole.keys}
        self._calls = CallWatch(report, pace or Pace())
        # The calls that were stopped once, by their series and replication.
        self._suspects: dict[tuple[str | None, int], tuple[Call, Stopped]] = {}
        self._failed_starts = 0

    def compute(self) -> dict[str, Outcomes]:
        """The outcomes of the whole block, by the key of their series."""
        pending = [self.parcel.whole]  # the next is last
        with borrowed_worker() as worker, self._calls:
            while pending:
                if self.is_cancelled():
                    raise Cancelled
                part = pending.pop()
                if part.keys and part.replications:
                    pending += reversed(self._try(worker, part))
        for call, stop in self._suspects.values():
            if isinstance(stop, Timeout):
                self.report(Incident("finished after all", call, str(stop)))
        return self._outcomes

    def _try(self, worker: Worker, part: Part) -> list[Part]:
        """Compute a part, or else return what is left of it, in the order in which that is to be tried."""
        shortest_limit = min(map(self.parcel.timeouts.of, [None, *part.keys]))
        try:
            computed = worker.run(
                part.compute, self.parcel.cell, watch=partial(self._watch, part), tick=tick_for(shortest_limit)
            )
        except NotSendable as error:
            raise MachineFault(f"a worker could not load a user's function ({error})") from None
        except Stuck as stuck:
            return _narrowed(part, stuck.replications)
        except Timeout as timeout:
            return self._after_stop(part, _call(part, timeout.activity), timeout)
        except Died as death:
            return self._after_death(part, death)
        self._calls.see(None)
        for key, outcomes in computed.items():
            self._outcomes[key].take_over(outcomes, self._row_of(part.replications.start))
        return []

    def _row_of(self, replication: int) -> int:
        return replication - self.parcel.whole.replications.start

    def _watch(self, part: Part, activity: Activity) -> None:
        """Look at what the worker is doing. Raising an exception here stops it."""
        if self.is_cancelled():
            raise Cancelled
        if not activity.function:
            self._calls.see(None)
            return
        call = _call(part, activity)
        limit = self.parcel.timeouts.of(call.series)
        enforce(activity, limit, math.inf)
        self._calls.see(call, has_limit=math.isfinite(limit))

    def _after_death(self, part: Part, death: Died) -> list[Part]:
        """The parts to try after a worker died. Two deaths outside users' code are a fault of the machine."""
        if death.activity.method == NO_METHOD:
            self._failed_starts += 1
            if self._failed_starts == _STARTS:
                raise MachineFault(f"workers died {_STARTS} times before they began their work ({death.how})")
            return [part]
        call = _call(part, death.activity)
        if not self._is_suspect(call):
            self.report(Incident("died", call, death.how))
        elif not call.function:
            self.report(Incident("died again", call, death.how))
            raise MachineFault(
                f"a worker died twice in replication {call.replications[0]}, outside any user's function "
                f"({death.how}); it may lack memory"
            )
        return self._after_stop(part, call, Crash(call.function, death.how))

    def _is_suspect(self, call: Call) -> bool:
        """Whether this very call was stopped once before."""
        return len(call.replications) == 1 and (call.series, call.replications[0]) in self._suspects

    def _after_stop(self, part: Part, call: Call, stop: Stopped) -> list[Part]:
        """The parts to try after a call was stopped. At first the call is tried again; the second time it fails."""
        self._calls.forget()
        if len(call.replications) > 1:
            return _narrowed(part, call.replications)
        if self._is_suspect(call):
            self._count_as_failure(part, call, stop)
            return []
        self._suspects[call.series, call.replications[0]] = call, stop
        together = next((keys for keys in self.parcel.shared_calls if call.series in keys), [call.series])
        stopped_keys = tuple(key for key in part.keys if call.series is None or key in together)
        other_keys = tuple(key for key in part.keys if key not in stopped_keys)
        return [
            Part(stopped_keys, call.replications),
            Part(other_keys, call.replications),
            *_around(part, call.replications),
        ]

    def _count_as_failure(self, part: Part, call: Call, stop: Stopped) -> None:
        """Fail a second try: one replication of the series that made the call, or of all series for a sampler."""
        replication = call.replications[0]
        del self._suspects[call.series, replication]
        failure = f"sampling failed: {reason(stop)}" if call.series is None else reason(stop)
        for key in part.keys:
            self._outcomes[key].failure[self._row_of(replication)] = failure
        self.report(Incident("failed", call, failure))


def _call(part: Part, activity: Activity) -> Call:
    """The call that a worker's board shows while it computes this part."""
    series = None if activity.method == SAMPLING else part.keys[activity.method]
    seconds = activity.call_seconds
    if activity.loading_seconds > _USUAL_LOADING:
        seconds += activity.loading_seconds
    return Call(activity.function, series, activity.replications, activity.call, seconds)


def _narrowed(part: Part, suspects: range) -> list[Part]:
    """The part, with each of the suspect replications by itself."""
    singles = [replace(part, replications=range(number, number + 1)) for number in suspects]
    return [*singles, *_around(part, suspects)]


def _around(part: Part, middle: range) -> list[Part]:
    """The part before and after `middle`. The latter is halved, so that many failures do not repeat much work."""
    start, stop = part.replications.start, part.replications.stop
    half = (middle.stop + stop) // 2
    pieces = range(start, middle.start), range(middle.stop, half), range(half, stop)
    return [replace(part, replications=piece) for piece in pieces]
