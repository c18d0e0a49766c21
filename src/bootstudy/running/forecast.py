"""The time and disk space that a design will take, from a short trial."""

import time
from dataclasses import dataclass

from bootstudy.running.blocks import Block
from bootstudy.spec.cell import Cell
from bootstudy.spec.design import Design

_TRIALS = 4
# Above this a single replication takes seconds, and the cost model is trusted instead of tried.
_TRIAL_COST = 3e9
_SECONDS_PER_COST = 0.6e-9
_BYTES = {"real": 8, "count": 1, "flag": 0, "per_model": 24}


@dataclass(frozen=True)
class Forecast:
    core_seconds: float
    disk_bytes: float


def forecast(design: Design) -> Forecast:
    """Times a few cells spread over the grid, and scales the rest by their cost."""
    manifest, cells = design.manifest, design.cells
    work = []
    for record, cell in zip(manifest.cells, cells, strict=True):
        counts = dict(zip(record.series, (method.replications for method in manifest.methods), strict=True))
        work.append(sum(count * cell.only([key]).cost() for key, count in counts.items()))
    tried = [
        index
        for index in range(len(cells) - 1, -1, -max(1, len(cells) // _TRIALS))
        if cells[index].cost() < _TRIAL_COST
    ]
    rates = {index: _seconds_each(cells[index]) / cells[index].cost() for index in tried[:_TRIALS]}
    rate = sum(rates[i] * work[i] for i in rates) / sum(work[i] for i in rates) if rates else _SECONDS_PER_COST
    outcomes = sum(
        method.replications * (8 + sum(_BYTES[kind] for kind in method.columns.values())) for method in manifest.methods
    )
    return Forecast(rate * sum(work), len(cells) * (outcomes + 3000 * len(manifest.methods)))


def _seconds_each(cell: Cell) -> float:
    Block(cell, 0, 1).compute()  # the first call may compile
    count = 1
    while True:
        start = time.perf_counter()
        Block(cell, 0, count).compute()
        if (seconds := time.perf_counter() - start) > 0.05 or count > 1000:
            return seconds / count
        count *= 4
