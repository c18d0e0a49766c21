"""Sparing a function the seeding of `np.random` and `random`, for as long as it does not use them.

Seeding both takes longer than a quick function does. Whether a call has used them shows in their next numbers, which
cost little to draw. A call that has used them unseeded is made again, so every result is that of a seeded call.
"""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from bootstudy.user_code.seeding import seed_globals

T = TypeVar("T")

# For fewer calls than this, watching saves nothing.
_MANY = 16
# With these, a function could draw and then hide that it has.
_STATE_READERS = ((np.random, "get_state"), (np.random, "get_bit_generator"), (random, "getstate"))


class GlobalSeeding:
    """The seeding of the global generators over up to `count` calls of one function."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._seeds_each_call = count < _MANY
        # What the two generators will give after each call, if no call uses them.
        self._expected: Iterator[tuple[float, float]] | None = None

    def call(self, seed: Any, function: Callable[[], T]) -> T:
        """What the function returns or raises, once the global generators are seeded from this seed of PCG64."""
        if self._seeds_each_call:
            seed_globals(np.random.PCG64(seed))
            return function()
        is_seeded = self._expected is None
        if is_seeded:
            self._start_from(seed)
        try:
            result = function()
        except (Exception, SystemExit):
            if self._were_unused() or is_seeded:
                raise
        else:
            if self._were_unused() or is_seeded:
                return result
        return self.call(seed, function)

    def _start_from(self, seed: Any) -> None:
        seed_globals(np.random.PCG64(seed))
        of_numpy = np.random.random(self._count).tolist()
        self._expected = iter([(number, random.random()) for number in of_numpy])
        seed_globals(np.random.PCG64(seed))

    def _were_unused(self) -> bool:
        """Whether no call has used them so far. If one has, each further call is seeded."""
        assert self._expected is not None
        if next(self._expected, None) != (np.random.random(), random.random()):
            self._seeds_each_call = True
        return not self._seeds_each_call

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Inside, to read the state of a global generator counts as using it."""

        def noting_use(reader: Callable[..., Any]) -> Callable[..., Any]:
            def read(*arguments: Any, **keywords: Any) -> Any:
                self._seeds_each_call = True
                return reader(*arguments, **keywords)

            return read

        readers = [(module, name, getattr(module, name)) for module, name in _STATE_READERS]
        for module, name, reader in readers:
            setattr(module, name, noting_use(reader))
        try:
            yield
        finally:
            for module, name, reader in readers:
                setattr(module, name, reader)
