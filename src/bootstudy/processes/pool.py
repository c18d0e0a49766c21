"""The workers that have no task. They are kept for a while, since starting one takes a second or two."""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bootstudy.processes.worker import Worker

IDLE_SECONDS = 300
# How long dismissed workers may take to end by themselves.
_GRACE_SECONDS = 2.0


class _Pool:
    """The idle workers. They are dismissed once a whole `IDLE_SECONDS` has passed in which none was put back."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget all workers, without stopping them."""
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._was_used = False
        self._timer: threading.Timer | None = None

    def take(self) -> Worker:
        with self._lock:
            return self._idle.pop() if self._idle else Worker()

    def prepare_unused(self, action: Callable[[], None]) -> None:
        with self._lock:
            for worker in self._idle:
                worker.prepare(action)

    def put_back(self, worker: Worker) -> None:
        with self._lock:
            self._idle.append(worker)
            self._was_used = True
            if self._timer is None:
                self._set_timer()

    def _set_timer(self) -> None:
        self._timer = threading.Timer(IDLE_SECONDS, self._close_if_unused)
        self._timer.daemon = True
        self._timer.start()

    def _close_if_unused(self) -> None:
        with self._lock:
            was_used = self._was_used
            self._was_used = False
            self._timer = None
            if was_used:
                self._set_timer()
        if not was_used:
            self.close()

    def close(self) -> None:
        with self._lock:
            workers = self._idle
            self._idle = []
        for worker in workers:
            worker.dismiss()
        for worker in workers:
            worker.kill(after=_GRACE_SECONDS)


_pool = _Pool()
atexit.register(_pool.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.reset)  # two parents cannot share a worker


@contextmanager
def borrowed_worker() -> Iterator[Worker]:
    """An idle worker, or else a new one. It is put in the pool afterwards."""
    worker = _pool.take()
    try:
        yield worker
    finally:
        _pool.put_back(worker)


def start_early() -> None:
    """Let a worker do its imports while this process does its own."""
    with borrowed_worker() as worker:
        worker.start()


def prepare_early_worker(action: Callable[[], None]) -> None:
    """Let a worker from `start_early` do something now that its first task would have to do."""
    _pool.prepare_unused(action)
