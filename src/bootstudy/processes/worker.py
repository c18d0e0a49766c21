"""A worker process, as its parent sees it: it is given a task, watched meanwhile, and killed if need be."""

import json
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

import cloudpickle

from bootstudy.processes.board import NO_METHOD, Board, SharedBoard
from bootstudy.processes.lifetime import TiedProcess, describe_exit
from bootstudy.processes.messages import GREETING, NotSendable, Packed, Reply, Request, Surroundings, receive, send

# The seconds between two looks at a worker's board.
TICK = 0.05
# A longer gap means that this process was suspended, and so most likely was the worker.
_LONGEST_GAP = 0.5
# An import or a compilation that takes longer within one call is taken to be stuck, and its time counts from then on.
LONGEST_LOADING = 300.0
# How many packed values a worker keeps.
_MOST_KEPT = 8
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from bootstudy.processes.serving import serve; serve(sys.argv[2], sys.argv[3:])"
)
_PRELOADED = ("bootstudy.running.blocks", "bootstudy.spec.families")


@dataclass(frozen=True)
class Activity:
    """What a worker is doing. Its seconds leave out imports and compiling."""

    function: str = ""  # the name of the user's function that runs, if one does
    call: int = 0  # tells one call from the next
    call_seconds: float = 0.0
    task_seconds: float = 0.0
    loading_seconds: float = 0.0  # those of the call that were left out
    method: int = NO_METHOD
    replications: range = range(0)  # one, or those that are computed together

    def followed_by(self, board: Board, seconds: float) -> "Activity":
        """The activity that the board shows, these `seconds` later."""
        if not board.is_busy:
            return Activity()
        function = board.function.decode(errors="ignore")
        is_same_call = function and (function, board.calls) == (self.function, self.call)
        loading_seconds = self.loading_seconds if is_same_call else 0.0
        if board.loading and loading_seconds < LONGEST_LOADING:
            loading_seconds += seconds
            seconds = 0.0
        if board.replication < 0:
            replications = range(board.first, board.last + 1)
        else:
            replications = range(board.replication, board.replication + 1)
        return Activity(
            function=function,
            call=board.calls,
            call_seconds=self.call_seconds + seconds if is_same_call else 0.0,
            task_seconds=self.task_seconds + seconds,
            loading_seconds=loading_seconds,
            method=board.method,
            replications=replications,
        )


class Died(Exception):
    """The worker ended in the middle of a task."""

    def __init__(self, how: str, activity: Activity) -> None:
        super().__init__(how)
        self.how = how  # the signal or the exit code
        self.activity = activity


class _InWorker(Exception):
    """Shows the worker's traceback as the cause of an error that was raised there."""


class Worker:
    """Does tasks in another process, which is started when it is needed, and again after it was killed or has died."""

    def __init__(self) -> None:
        self._process: _Process | None = None

    def start(self) -> "_Process":
        """The worker's process, started now unless it is alive."""
        if self._process and self._process.exit_code() is not None:
            self.kill()
        if self._process is None:
            self._process = _Process()
        return self._process

    def run(
        self,
        action: Callable[..., Any],
        packed: Packed | None = None,
        *,
        watch: Callable[[Activity], None],
        tick: float = TICK,
    ) -> Any:
        """What `action` gives or raises in the worker. It is handed the `packed` value, if there is one.

        `watch` is called every `tick` seconds. If it raises an exception, the worker is killed.
        """
        try:
            pickled = cloudpickle.dumps(action)
        except Exception as error:
            raise NotSendable(f"{type(error).__name__}: {error}") from None
        process = self.start()
        try:
            process.ask(pickled, packed)
            message = process.wait_for_reply(watch, tick)
        except BaseException:
            self.kill()
            raise
        try:
            reply: Reply = pickle.loads(message)
        except Exception as error:
            raise NotSendable(f"{type(error).__name__}: {error}") from None
        if reply.error is None:
            return reply.value
        if isinstance(reply.error, NotSendable) and packed:
            process.forget(packed)
        raise reply.error from _InWorker(reply.traceback)

    def prepare(self, action: Callable[[], None]) -> None:
        """Let a worker that waits for its first task do this meanwhile. Nobody waits for that, or hears of an error."""
        if self._process and not self._process.has_had_a_task:
            self._process.tell(cloudpickle.dumps(action))

    def dismiss(self) -> None:
        """Let the process end by itself, so that users' code can close its files."""
        if self._process:
            self._process.close_input()

    def kill(self, after: float = 0.0) -> None:
        """Kill its process, unless that ends within so many seconds."""
        process = self._process
        self._process = None
        if process:
            process.kill(after)


def _interpreter_flags() -> list[str]:
    """The flags that make a worker's Python behave as this one does, and keep the current folder off its path."""
    optimizations = ["-O"] * sys.flags.optimize  # one for each level
    return ["-P", *optimizations, "-X", f"utf8={sys.flags.utf8_mode}"]


class _Process:
    """One process of a worker, with its pipes and its board, and what it is known to have been sent."""

    def __init__(self) -> None:
        here = Surroundings.here()
        self._board = SharedBoard()
        arguments = [*_interpreter_flags(), "-c", _START, json.dumps(here.import_path), self._board.address]
        self._child = TiedProcess(
            [sys.executable, *arguments, *_PRELOADED],
            here.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=self._board.descriptors,
        )
        assert self._child.popen.stdin is not None
        self._input = self._child.popen.stdin
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=[self._child.popen.stdout], daemon=True).start()
        self._surroundings: Surroundings | None = None
        self._unwanted_replies = 0
        self._kept: list[str] = []  # the tokens of the values that it has, the most recent last

    def _listen(self, output: IO[bytes]) -> None:
        """Queue the replies, and then None.

        This runs in a thread, since not every system can wait for a pipe with a time limit.
        """
        with output:
            if any(line.endswith(GREETING) for line in output):
                while (message := receive(output)) is not None:
                    self._replies.put(message)
        self._replies.put(None)

    @property
    def has_had_a_task(self) -> bool:
        return self._surroundings is not None

    def exit_code(self) -> int | None:
        return self._child.popen.poll()

    def ask(self, action: bytes, packed: Packed | None) -> None:
        """Send a pickled task, with the packed value and the surroundings unless the process has them."""
        token, pickled_value = None, None
        if packed:
            token = packed.token
            if token not in self._kept:
                pickled_value = packed.pickled
            self.forget(packed)  # so that its token moves to the end
            self._kept.append(token)
        forgotten, self._kept = self._kept[:-_MOST_KEPT], self._kept[-_MOST_KEPT:]
        here = Surroundings.here()
        changed = None if here == self._surroundings else here
        self._surroundings = here
        self._send(Request(action, token=token, packed=pickled_value, forget=forgotten, surroundings=changed))

    def tell(self, action: bytes) -> None:
        """Send a pickled task whose reply is to be dropped."""
        self._unwanted_replies += 1
        self._send(Request(action, token=None, packed=None, forget=[], surroundings=None))

    def _send(self, request: Request) -> None:
        with suppress(OSError):  # it has died, as the wait for its reply will show
            send(self._input, pickle.dumps(request))

    def forget(self, packed: Packed) -> None:
        """No longer count on the process having this value."""
        self._kept = [token for token in self._kept if token != packed.token]

    def wait_for_reply(self, watch: Callable[[Activity], None], tick: float) -> bytes:
        """The pickled reply to the last `ask`, or `Died`. Meanwhile `watch` is called every `tick` seconds."""
        activity = Activity()
        last_look = time.monotonic()
        while True:
            with suppress(queue.Empty):
                if (message := self._replies.get(timeout=tick)) is not None:
                    if not self._unwanted_replies:
                        return message
                    self._unwanted_replies -= 1
            now = time.monotonic()
            activity = activity.followed_by(self._board.read(), min(now - last_look, _LONGEST_GAP))
            last_look = now
            if (code := self.exit_code()) is not None:
                raise Died(describe_exit(code), activity.followed_by(self._board.read(), 0.0))
            watch(activity)

    def close_input(self) -> None:
        with suppress(OSError):
            self._input.close()

    def kill(self, after: float) -> None:
        if self.has_had_a_task:
            with suppress(subprocess.TimeoutExpired):
                self._child.popen.wait(after)
        self._child.kill()
        self.close_input()
        self._board.close()
