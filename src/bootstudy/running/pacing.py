"""How long the blocks of each cell take. Nobody knows that of users' code until its first blocks have finished."""

import time

# A block should take about this long, its wait for a worker included. To save a much shorter one is wasteful.
BLOCK_SECONDS = 1.0
# A block has at most so many times the replications of the one that was timed.
MAX_GROWTH = 20


class BlockPaces:
    """Times each block from when it is handed out to when it comes back."""

    def __init__(self) -> None:
        self._began: dict[tuple[int, int], float] = {}
        self._in_time: dict[int, int] = {}

    def begin(self, cell_index: int, start: int) -> None:
        self._began[cell_index, start] = time.monotonic()

    def finish(self, cell_index: int, start: int, count: int) -> None:
        seconds = time.monotonic() - self._began.pop((cell_index, start))
        self._in_time[cell_index] = int(count * BLOCK_SECONDS / max(seconds, BLOCK_SECONDS / MAX_GROWTH))

    def replications_in_time(self, cell_index: int) -> int:
        """How many replications of a cell would take `BLOCK_SECONDS`. It is 0 until a block has come back."""
        return self._in_time.get(cell_index, 0)
