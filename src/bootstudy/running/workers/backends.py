"""Where blocks are computed: in this process, in joblib's worker processes, or under supervision."""

import itertools
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any

import cloudpickle
import joblib

from bootstudy.methods.outcomes import Outcomes
from bootstudy.running.blocks import Block, one_thread
from bootstudy.running.interrupts import interrupts_held
from bootstudy.running.workers.slow_calls import Pace, Report
from bootstudy.running.workers.supervising import Parcel, Supervisor, parcels

Blocks = Iterable[tuple[Any, Block]]
Finished = tuple[Any, dict[str, Outcomes]]
# It is given the tag of a block, and news of a call of a user's function in that block.
Listener = Callable[[Any, Report], None]


class WorkerLost(Exception):
    """A worker died. The blocks that were under way can be tried again."""


class Workers(ABC):
    """Computes `count` blocks at a time."""

    def __init__(self, count: int) -> None:
        self.count = count

    @property
    def threads(self) -> int:
        """How many threads this process may use while the workers rest. More gain little, because of Python's lock."""
        return int(min(self.count, joblib.cpu_count(), 8))

    @abstractmethod
    def compute(self, blocks: Blocks, listener: Listener) -> Generator[Finished, None, None]:
        """Each block's outcomes with the tag that it came with, as they finish."""

    def close(self) -> None:  # noqa: B027
        """Release what the run held. Local workers stay for the next run, and end with this process."""


def local_workers(jobs: int | None, *, runs_user_code: bool) -> Workers:
    """The workers of this machine, by default one for each core."""
    count = jobs or joblib.cpu_count()
    if runs_user_code:
        return Supervised(count)
    return ThisProcess() if count == 1 else Processes(count)


class ThisProcess(Workers):
    """Computes the blocks here, one after another."""

    def __init__(self) -> None:
        super().__init__(1)

    def compute(self, blocks: Blocks, listener: Listener) -> Generator[Finished, None, None]:
        with one_thread():
            for tag, block in blocks:
                yield tag, block.compute()


class Processes(Workers):
    """joblib's workers, for studies without users' code."""

    def compute(self, blocks: Blocks, listener: Listener) -> Generator[Finished, None, None]:
        backend = partial(
            joblib.parallel_config,
            "loky",
            n_jobs=self.count,
            inner_max_num_threads=1,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
        )
        # Bytes reach a worker as they are, where joblib would put large arrays in files.
        tasks = (joblib.delayed(_compute)(tag, cloudpickle.dumps(block)) for tag, block in blocks)
        return in_parallel(tasks, backend, lost=(BrokenExecutor,))


class Supervised(Workers):
    """Workers for users' code. Each is watched by a thread of this process, and is replaced if it is stopped."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._pace = Pace()

    def compute(self, blocks: Blocks, listener: Listener) -> Generator[Finished, None, None]:
        cancelled = threading.Event()

        def supervise(tag: Any, parcel: Parcel) -> Finished:
            return tag, Supervisor(parcel, partial(listener, tag), self._pace, cancelled.is_set).compute()

        waiting = parcels(blocks)
        under_way: set[Future[Finished]] = set()
        with ThreadPoolExecutor(self.count) as threads:
            try:
                while True:
                    for tag, parcel in itertools.islice(waiting, 2 * self.count - len(under_way)):
                        under_way.add(threads.submit(supervise, tag, parcel))
                    if not under_way:
                        return
                    # Without a timeout, Windows would not pass on Ctrl-C.
                    done, under_way = wait(under_way, timeout=0.2, return_when=FIRST_COMPLETED)
                    for future in done:
                        yield future.result()
            finally:
                cancelled.set()


def in_parallel(
    tasks: Iterable[Any], backend: Callable[[], Any], lost: tuple[type[BaseException], ...]
) -> Generator[Finished, None, None]:
    """The results of joblib's tasks, as they finish. The errors that are `lost` say that a worker died."""
    try:
        with warnings.catch_warnings(), backend():
            warnings.filterwarnings("ignore", module="joblib")  # that tasks were cancelled, on an interruption
            with ExitStack() as stack:
                with interrupts_held():  # joblib starts a helper process on entry, and the workers with the first task
                    parallel = stack.enter_context(joblib.Parallel(return_as="generator_unordered", batch_size=1))
                    results = stack.enter_context(closing(parallel(tasks)))
                yield from results
    except lost as error:
        raise WorkerLost(str(error)) from error


def _compute(tag: Any, pickled_block: bytes) -> Finished:
    return tag, pickle.loads(pickled_block).compute()


def _follow_parent(parent: int) -> None:
    """Leave interruptions to the parent, and exit when it does: after a kill nothing else would say so."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=[parent], daemon=True).start()


def _exit_after(parent: int) -> None:
    if sys.platform == "win32":  # where a process keeps the id of its parent for good
        import _winapi

        with suppress(OSError):  # it has ended already
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    os._exit(1)
