"""A Dask cluster as a joblib backend.

joblib's own Dask backend does not serve: in 1.6 it runs the work in the client when the cluster has one
thread, scatters arguments over 1 kB to a worker that may die with them, and never calls back for a task
that ends in `KilledWorker`, which hangs the run. This one uses joblib's public backend interface only.
"""

import logging
import operator
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import joblib

from bootstudy.errors import InputError, RunError
from bootstudy.running.workers import Workers

CONNECT_SECONDS = 15


class _Backend(joblib.ParallelBackendBase):  # type: ignore[misc]
    supports_retrieve_callback = True

    def __init__(self, client: Any, count: int) -> None:
        super().__init__()
        self.client, self.count = client, count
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
    """Computes blocks on the workers of a Dask scheduler."""

    local = False

    def __init__(self, address: str, note: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask; install bootstudy with the extra `cluster`") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self.lost = (distributed.KilledWorker, CancelledError)
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, AssertionError) as error:
            raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
        if not self.client.nthreads():
            note(f"waiting for a worker to join {address}")
            self.client.wait_for_workers(1)
        super().__init__(sum(self.client.nthreads().values()))

    def backend(self) -> Any:
        if self.client.status != "running":
            raise RunError("the connection to the scheduler was lost")
        # Workers may join later, so keep more blocks in flight than there are threads now.
        return joblib.parallel_config(_Backend(self.client, max(32, self.count)))

    def close(self) -> None:
        self.client.close()
