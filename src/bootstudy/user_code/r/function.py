"""A function in R as something that Python can call."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bootstudy.processes import board
from bootstudy.user_code.calling import LOCK
from bootstudy.user_code.guarding import Crash
from bootstudy.user_code.r.conversation import Reply, conversation, next_reply
from bootstudy.user_code.r.process import Ended
from bootstudy.user_code.r.script import Script
from bootstudy.user_code.r.serialization import serialize
from bootstudy.user_code.source import Arguments, key_from

# `set.seed` takes the integers from minus this to this.
_LARGEST_SEED = 2**31 - 1
# So short that no time limit notices it.
_LONGEST_PAUSE = 0.005


class Call(NamedTuple):
    """One call of a function in R."""

    named: dict[str, Any]
    unnamed: list[Any]  # for its `...`
    callbacks: dict[str, Callable[..., Any]]  # the arguments that are functions of Python's
    seed: int | None  # None leaves R's generator as it is
    replication: int = -1


def seed_from(key: int) -> int:
    """The seed in R of the stream with this key."""
    return key % (2 * _LARGEST_SEED + 1) - _LARGEST_SEED


@dataclass(frozen=True)
class RFunction:
    """The function `name` of a script. `required` are its parameters without a default, in order."""

    script: Script
    name: str
    required: tuple[str, ...]

    def __call__(self, /, *positional: Any, **named: Any) -> Any:
        (reply,) = self.until_failure([self.call_with((positional, named))], is_part_of_a_call=True)
        return reply.result()

    def call_with(self, arguments: Arguments) -> Call:
        """The call with these arguments. A generator among them is not passed on, but gives the seed.

        Positional arguments go to the required parameters, since in R one with a default may stand before those.
        """
        positional, keywords = arguments
        seed = None
        for value in (*positional, *keywords.values()):
            if isinstance(value, np.random.Generator):
                seed = seed_from(key_from(value))
        values = [value for value in positional if not isinstance(value, np.random.Generator)]
        open_parameters = [name for name in self.required if name not in keywords]
        named = dict(zip(open_parameters, values, strict=False))
        callbacks = {}
        for name, value in keywords.items():
            if callable(value):
                callbacks[name] = value
            elif not isinstance(value, np.random.Generator):
                named[name] = value
        return Call(named, values[len(open_parameters) :], callbacks, seed)

    def until_failure(self, calls: Sequence[Call], *, is_part_of_a_call: bool) -> list[Reply]:
        """The replies to the calls, which are sent together. Fewer come back if one fails, or ends R.

        Each call is shown on the board, for its time limit, unless all are part of one call that is shown there.
        A call that ends R is made once more, alone in a new process, so that neither the machine nor an earlier sample
        is to blame.
        """
        replies: list[Reply] = []
        with LOCK:
            try:
                self._make(calls, replies, is_part_of_a_call)
            except Ended:
                try:
                    self._make([calls[len(replies)]], replies, is_part_of_a_call)
                except Ended as ended:
                    replies.append(Reply(error=Crash(self.name, str(ended))))
        return replies

    def _make(self, calls: Sequence[Call], replies: list[Reply], is_part_of_a_call: bool) -> None:
        """Add the reply to each call to `replies`, up to the first error."""
        encoded = [(call.named, call.unnamed, list(call.callbacks), call.seed) for call in calls]
        request = serialize(["call", self.name, encoded])
        session = self.script.session()
        with conversation(session.process):
            session.process.send(request)
            start = time.perf_counter()
            for done, call in enumerate(calls):
                if done and not call.callbacks and not session.process.has_unread:
                    _let_replies_gather(time.perf_counter() - start, done, len(calls) - done)
                if not is_part_of_a_call:
                    board.current.begin_call(call.replication)
                reply = next_reply(session.process, session.services | call.callbacks)
                replies.append(reply)
                if reply.error is not None:
                    return


def _let_replies_gather(seconds: float, done: int, remaining: int) -> None:
    """Pause for a part of the time that the remaining calls will take. Being woken by each reply would slow R down."""
    time.sleep(min(_LONGEST_PAUSE, seconds / done * remaining / 2))
