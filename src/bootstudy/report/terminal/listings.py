"""What `check` and `replay` print."""

import math
from collections import defaultdict

import numpy as np

from bootstudy.components.text import counted, plain, text_of
from bootstudy.methods.columns import OTHERS
from bootstudy.report.tables.notes import assumptions
from bootstudy.report.text.layout import text_grid, wrapped
from bootstudy.report.text.numbers import below_resolution, with_error
from bootstudy.results.storage.manifest import Manifest, describe_cell
from bootstudy.running.check import Forecast
from bootstudy.running.replay import Replay


def truths(manifest: Manifest) -> list[list[str]]:
    """A line for each statistic and distribution, or for each n where the value depends on it."""
    values: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for cell in manifest.cells:
        simulated = f"{with_error(cell.truth or 0, cell.truth_error or 0)}, simulated"
        if cell.truth_error == math.inf:
            simulated = "left to the run"
        text = "" if cell.truth is None else f"{cell.truth:z.7g}" if cell.truth_error is None else simulated
        values[cell.statistic, cell.distribution][cell.n] = text
    lines = [["statistic", "distribution", "true value"]]
    for (statistic, distribution), own in values.items():
        by_n = {describe_cell("", distribution, n): text for n, text in own.items()}
        shown = by_n if len(set(own.values())) > 1 else {distribution: next(iter(own.values()))}
        lines += [[statistic, *pair] for pair in shown.items()]
    return lines


def factors(manifest: Manifest) -> dict[str, str]:
    """The values of each, in words."""
    owners = [one.factors for one in manifest.cells] + [one.factors for one in manifest.methods]
    return {name: ", ".join({text_of(own[name]): None for own in owners if name in own}) for name in manifest.factors}


def replications(manifest: Manifest) -> str:
    if manifest.source:
        totals = sorted({one.method.replications for one in manifest.series()})
        if len(totals) > 12:
            return f"{totals[0]:,} to {totals[-1]:,}"
        return " or ".join(f"{count:,}" for count in totals)
    counts = {
        f"until the SE of {rule.measure} is {rule.target_mcse:g} (at most {method.replications:,})"
        if (rule := method.stopping)
        else f"{method.replications:,}": None
        for method in manifest.methods
    }
    return " or ".join(counts)


def _duration(seconds: float) -> str:
    if seconds > 90:
        return f"{seconds / 3600:.1f} h" if seconds > 5400 else f"{seconds / 60:.0f} min"
    return f"{math.ceil(seconds)} s"


def _of_fast(manifest: Manifest, forecast: Forecast) -> str:
    if not forecast.gaining:
        return "`fast` changes nothing here, since no method can share its resamples."
    which = f"{forecast.gaining:,} of the {sum(1 for _ in manifest.series()):,} series"
    if manifest.fast:
        return f"That is with `fast`, under which {which} share resamples."
    if forecast.with_fast is None:
        return f"With `fast: true`, {which} would share resamples, and take less."
    saved = 1 - forecast.with_fast / forecast.core_seconds
    if saved < 0.15:  # a trial cannot tell less from nothing
        return f"With `fast: true`, {which} would share resamples: about the same time, so it gains nothing here."
    return (
        f"With `fast: true`, {which} would share resamples: about {_duration(forecast.with_fast)}, which saves "
        f"{saved:.0%}."
    )


def describe_design(manifest: Manifest, forecast: Forecast, width: int) -> str:
    lines = [
        f"{manifest.name} is valid: {counted(len(manifest.cells), 'cell')} of "
        f"{counted(len(manifest.methods), 'method')}.",
        f"n: {', '.join(map(str, dict.fromkeys(cell.n for cell in manifest.cells)))}",
        *(f"{name}: {values}" for name, values in factors(manifest).items()),
        f"Replications: {replications(manifest)}. Seed: {manifest.seed}.",
        f"Methods: {'; '.join(method.label for method in manifest.methods)}",
        *([f"Tables: {', '.join(manifest.tables)}"] if manifest.tables else []),
        *([f"Figures: {', '.join(manifest.figures)}"] if manifest.figures else []),
    ]
    about, megabytes = "over" if forecast.at_least else "about", max(forecast.disk_bytes / 1e6, 0.1)
    expected = (
        f"Expected time: {about} {_duration(forecast.core_seconds)} on one core. Disk: about {megabytes:,.1f} MB."
    )
    settled = wrapped(assumptions(manifest.cells), width)
    parts = [wrapped(lines, width), text_grid(truths(manifest), 2, width), *[settled] * bool(settled), f"{expected}\n"]
    return "\n".join(parts) + wrapped([_of_fast(manifest, forecast)], width)


def describe_sample(replay: Replay, width: int) -> str:
    sample = (
        "could not be drawn"
        if replay.sample is None
        else np.array2string(replay.sample.T, width, 17, separator=", ", threshold=2000)
    )
    heading = wrapped([f"Replication {replay.replication} of {replay.series}"], width)
    names = f" ({', '.join(map(plain, replay.names))})" if len(replay.names) > 1 else ""
    return f"{heading}Sample{names}:\n{sample}\n"


def describe_outcome(replay: Replay) -> str:
    shown = {name.removeprefix(f"{OTHERS}."): value for name, value in replay.outcome.items()}
    if shown.get("p_value") == 0 and (count := replay.series.method.options.get("resamples")):
        shown["p_value"] = below_resolution(int(count))
    outcome = ["Outcome:", *(f"  {name}: {value}" for name, value in shown.items())]
    lines = ["It fails:", *replay.error.rstrip().split("\n")] if replay.error else outcome
    lines += [f"It warns: {text}" for text in replay.warnings]
    return "".join(f"{plain(line)}\n" for line in lines)
