"""Run the benchmarks named on the command line, or all of them."""

import sys
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import (
    estimands,
    factors,
    in_r,
    kernels,
    large_inputs,
    own_code,
    profile,
    scaling,
    series,
    structure,
    studies,
)

PARTS = {
    "studies": studies.against_peers,
    "shares": profile.shares,
    "processors": profile.processors,
    "sources": profile.sources,
    "workers": studies.two_workers,
    "factors": factors.factors,
    "structure": structure.structure,
    "rows": structure.many_rows,
    "series": series.blocks,
    "bags": series.little_bags,
    "kernels": kernels.special_kernels,
    "rules": kernels.table_5_30,
    "start": scaling.start_up,
    "growth": scaling.growth,
    "inputs": large_inputs.large_inputs,
    "own": own_code.supervision,
    "estimands": estimands.estimands,
    "r": in_r.in_r,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)}; choose from {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            PARTS[name](Path(folder))
