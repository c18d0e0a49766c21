"""Worker processes."""

import pytest
from helpers import run
from threadpoolctl import threadpool_info


@pytest.mark.parametrize("jobs", [1, 2])
def test_workers_do_not_oversubscribe_threads(jobs):
    def threads(x):
        return 0, max((pool["num_threads"] for pool in threadpool_info()), default=1)

    results = run(jobs=jobs, n=5, replications=4, distributions="normal", methods={"interval": threads})
    assert set(results.replicates()["upper"]) == {1}
