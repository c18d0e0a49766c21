"""Worker processes."""

import pytest
from helpers import run
from threadpoolctl import threadpool_info, threadpool_limits


@pytest.mark.parametrize("jobs", [1, 2])
def test_workers_do_not_oversubscribe_threads(jobs, monkeypatch):
    def threads(x):
        return 0, max((pool["num_threads"] for pool in threadpool_info()), default=1)

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with threadpool_limits(2):
        assert threads(None) == (0, 2)
        results = run(jobs=jobs, n=5, replications=4, distributions="normal", methods={"interval": threads})
    assert set(results.replicates()["upper"]) == {1}
