"""A Dask cluster as a joblib backend.

joblib's own Dask backend does not serve: in 1.6 it runs the work in the client when the cluster has one
thread, scatters arguments over 1 kB to a worker that may die with them, and never calls back for a task
that ends in `KilledWorker`, which hangs the run. This one uses joblib's public backend interface only.
"""

import logging
import operator
import pickle
import socket
import uuid
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from typing import Any

import cloudpickle
import joblib

from bootstudy.errors import InputError, MachineFault, RunError
from bootstudy.results.storage.manifest import SAMPLING_LIBRARIES
from bootstudy.results.storage.versions import versions
from bootstudy.running.blocks import Block
from bootstudy.running.workers.backends import Blocks, Finished, Listener, Workers, in_parallel
from bootstudy.running.workers.slow_calls import Pace, Report
from bootstudy.running.workers.supervising import Parcel, Supervisor, parcels

CONNECT_SECONDS = 15


class _Backend(joblib.ParallelBackendBase):  # type: ignore[misc]
    supports_retrieve_callback = True

    def __init__(self, client: Any, count: int) -> None:
        super().__init__()
        self.client = client
        self.count = count
        self.pending: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        return max(2, self.count)  # at 1, joblib would run the tasks itself

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        future = self.client.submit(operator.call, func, pure=False)
        self.pending.add(future)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> Any:
        self.pending.discard(future)
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        pending, self.pending = self.pending, set()
        for future in list(pending):
            future.release()


class Cluster(Workers):
    """Computes blocks on the workers of a Dask scheduler. Each supervises users' code in a process of its own."""

    def __init__(self, address: str, note: Callable[[str], None], *, runs_user_code: bool) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask; install bootstudy with the extra `cluster`") from None
        self._runs_user_code = runs_user_code
        self._lost_worker_errors = (distributed.KilledWorker, CancelledError)
        with ExitStack() as stack:
            stack.enter_context(_silenced(logging.getLogger("distributed")))
            try:
                self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError, AssertionError) as error:
                raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
            stack.callback(self.client.close)
            if not self.client.nthreads():
                note(f"waiting for a worker to join {address}")
                self.client.wait_for_workers(1)
            super().__init__(sum(self.client.nthreads().values()))
            self._closing = stack.pop_all()
        self._topic = f"bootstudy-{uuid.uuid4().hex}"

    def compute(self, blocks: Blocks, listener: Listener) -> Generator[Finished, None, None]:
        if self.client.status != "running":
            raise RunError("the connection to the scheduler was lost")
        if self._runs_user_code:
            self.client.subscribe_topic(self._topic, lambda event: listener(*pickle.loads(event[1])))
            jobs = (partial(_supervise, tag, parcel, self._topic) for tag, parcel in parcels(blocks))
        else:
            jobs = (partial(_compute, tag, block) for tag, block in blocks)
        # As bytes, so that a worker looks at its versions before it opens a job.
        tasks = (joblib.delayed(_run_job)(cloudpickle.dumps(job), _versions()) for job in jobs)
        # Workers may join later, so keep more blocks in flight than there are threads now.
        backend = partial(joblib.parallel_config, _Backend(self.client, max(32, self.count)))
        return in_parallel(tasks, backend, lost=self._lost_worker_errors)

    def close(self) -> None:
        self._closing.close()


@contextmanager
def _silenced(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _versions() -> dict[str, str]:
    """The versions of all that decides which samples are drawn."""
    return {name: versions()[name] for name in ("bootstudy", *SAMPLING_LIBRARIES)}


def _run_job(pickled_job: bytes, client_versions: dict[str, str]) -> Any:
    """Run a job on a Dask worker, unless that has other versions than the client."""
    for name, here in _versions().items():
        if here != client_versions[name]:
            raise MachineFault(
                f"the worker on {socket.gethostname()} has {name} {here} and the client has {client_versions[name]}, "
                "so they may draw other samples; install the same version on both"
            )
    return pickle.loads(pickled_job)()


def _compute(tag: Any, block: Block) -> Finished:
    return tag, block.compute()


def _supervise(tag: Any, parcel: Parcel, topic: str) -> Finished:
    """Supervise a block on a Dask worker. Its reports reach the client as events of the topic."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def report(news: Report) -> None:
        worker.log_event(topic, pickle.dumps((tag, news)))

    def is_cancelled() -> bool:
        """Whether the task was given up, as when the client ends. Otherwise a stuck call keeps its thread for good."""
        return bool(task.state == "cancelled" or worker.status.name.startswith("clos"))

    return tag, Supervisor(parcel, report, _pace_of(topic), is_cancelled).compute()


@lru_cache(maxsize=16)
def _pace_of(topic: str) -> Pace:
    """The pace that all blocks of one run share on this Dask worker."""
    return Pace()
