"""Invariant 5: a worker's memory is bounded."""

import subprocess
import sys

import pytest
from helpers import COMMAND, write


@pytest.mark.slow
def test_a_million_observations_fit_in_a_gigabyte(tmp_path):
    """A bound that the design promises, not a benchmark: holding the B x n indices alone would take 1.2 GB."""
    write(
        tmp_path / "big.yaml",
        "replications: 1\nn: 1000000\nstatistic: variance\ndistributions: normal\nB: 300\nmethods: {interval: bca}",
    )
    # A child starts with its parent's peak, so a small process in between does the measuring.
    measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); print(r.getrusage(-1)[2])"
    command = [sys.executable, "-c", measure, *COMMAND, "run", "big.yaml", "--jobs", "1"]
    peak = int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])
    assert peak * (1 if sys.platform == "darwin" else 1024) < 1e9
