"""What `check` and `replay` print."""

import math

import numpy as np

from bootstudy.report.layout import text_grid, wrapped
from bootstudy.report.numbers import with_error
from bootstudy.results.manifest import Manifest
from bootstudy.running.forecast import Forecast
from bootstudy.running.replay import Replay


def truths(manifest: Manifest) -> list[list[str]]:
    pairs = {(cell.statistic, cell.distribution): cell for cell in manifest.cells}
    lines = [["statistic", "distribution", "true value"]]
    for key, cell in pairs.items():
        simulated = f"{with_error(cell.truth or 0, cell.truth_error or 0)}, simulated"
        lines.append(
            [*key, "" if cell.truth is None else f"{cell.truth:.7g}" if cell.truth_error is None else simulated]
        )
    return lines


def replications(manifest: Manifest) -> str:
    counts = {
        f"until the SE of {rule.measure} is {rule.target_mcse:g} (at most {method.replications:,})"
        if (rule := method.stopping)
        else f"{method.replications:,}": None
        for method in manifest.methods
    }
    return " or ".join(counts)


def describe_design(manifest: Manifest, forecast: Forecast, width: int) -> str:
    seconds = forecast.core_seconds
    time = (
        f"{seconds / 3600:.1f} h"
        if seconds > 5400
        else f"{seconds / 60:.0f} min"
        if seconds > 90
        else f"{math.ceil(seconds)} s"
    )
    lines = [
        f"{manifest.name} is valid: {len(manifest.cells)} cell(s) of {len(manifest.methods)} method(s).",
        f"n: {', '.join(map(str, dict.fromkeys(cell.n for cell in manifest.cells)))}",
        f"Replications: {replications(manifest)}. Seed: {manifest.seed}.",
        f"Methods: {'; '.join(method.label for method in manifest.methods)}",
        *([f"Tables: {', '.join(manifest.tables)}"] if manifest.tables else []),
    ]
    expected = f"Expected time: about {time} on one core. Disk: about {max(forecast.disk_bytes / 1e6, 0.1):,.1f} MB."
    return f"{wrapped(lines, width)}\n{text_grid(truths(manifest), 2, width)}\n{expected}\n"


def describe_replay(replay: Replay, width: int) -> str:
    sample = (
        "could not be drawn"
        if replay.sample is None
        else np.array2string(replay.sample.T, width, 17, separator=", ", threshold=2000)
    )
    outcome = "".join(f"  {name}: {value}\n" for name, value in replay.outcome.items())
    result = f"It fails:\n{replay.error.rstrip()}\n" if replay.error else f"Outcome:\n{outcome}"
    return wrapped([f"Replication {replay.replication} of {replay.series}"], width) + f"Sample:\n{sample}\n{result}"
