"""What `check` and `replay` print."""

import math
from collections import defaultdict

import numpy as np

from bootstudy.components.text import counted, listed, plain, text_of
from bootstudy.methods.columns import OTHERS
from bootstudy.report.tables.notes import assumptions
from bootstudy.report.text.layout import text_grid, wrapped
from bootstudy.report.text.numbers import below_resolution, with_error
from bootstudy.results.storage.manifest import CellRecord, Manifest, MethodRecord, describe_cell
from bootstudy.running.check import Forecast
from bootstudy.running.replay import Replay

# Of more different counts of replications than this, only the range is given.
_MOST_COUNTS_LISTED = 12
# A trial cannot tell a smaller share of time saved from none.
_LEAST_SAVING = 0.15
_SHORT_RUN_SECONDS = 2


def truths(manifest: Manifest) -> list[list[str]]:
    """A header, and the true value for each statistic and distribution, or for each n where it depends on n."""
    texts: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for cell in manifest.cells:
        texts[cell.statistic, cell.distribution][cell.n] = _describe_truth(cell)
    lines = [["estimand" if manifest.estimands else "statistic", "distribution", "true value"]]
    for (statistic, distribution), text_by_n in texts.items():
        distinct_texts = set(text_by_n.values())
        if len(distinct_texts) == 1:
            lines.append([statistic, distribution, distinct_texts.pop()])
        else:
            lines += [[statistic, describe_cell("", distribution, n), text] for n, text in text_by_n.items()]
    return lines


def _describe_truth(cell: CellRecord) -> str:
    if cell.truth_by_sample:
        return f"by sample: {cell.truth_by_sample}"
    if cell.truth is None:
        return ""
    if cell.truth_error is None:
        return f"{cell.truth:z.7g}"
    if cell.truth_error == math.inf:
        return "left to the run"
    truth = cell.truth or 0  # and not -0
    return f"{with_error(truth, cell.truth_error)}, simulated"


def factors(manifest: Manifest) -> dict[str, str]:
    """The values of each factor of a study, in words."""
    all_levels = [cell.factors for cell in manifest.cells] + [method.factors for method in manifest.methods]
    words = {}
    for name in manifest.factors:
        values = dict.fromkeys(text_of(levels[name]) for levels in all_levels if name in levels)
        words[name] = ", ".join(values)
    return words


def replications(manifest: Manifest) -> str:
    """The numbers of replications of a study in words, such as `1,000 or 5,000`."""
    if manifest.source:  # another program simulated them, so each series has a count of its own
        counts = sorted({series.method.replications for series in manifest.series()})
        if len(counts) > _MOST_COUNTS_LISTED:
            return f"{counts[0]:,} to {counts[-1]:,}"
        return " or ".join(f"{count:,}" for count in counts)
    return " or ".join(dict.fromkeys(_planned_replications(method) for method in manifest.methods))


def _planned_replications(method: MethodRecord) -> str:
    rule = method.stopping
    if rule is None:
        return f"{method.replications:,}"
    return f"until the SE of {rule.measure} is {rule.target_mcse:g} (at most {method.replications:,})"


def describe_design(manifest: Manifest, forecast: Forecast, width: int) -> str:
    """What `check` prints: the design, the true values, what was assumed, and the expected cost."""
    blocks = [wrapped(_design_lines(manifest), width), text_grid(truths(manifest), label_columns=2, width=width)]
    assumed = assumptions(manifest.cells)
    if assumed:
        blocks.append(wrapped(assumed, width))
    blocks.append(
        f"{_describe_cost(manifest, forecast)}\n" + wrapped([_describe_gain_of_fast(manifest, forecast)], width)
    )
    return "\n".join(blocks)


def _design_lines(manifest: Manifest) -> list[str]:
    cells = counted(len(manifest.cells), "cell")
    methods = counted(len(manifest.methods), "method")
    sample_sizes = dict.fromkeys(str(cell.n) for cell in manifest.cells)
    lines = [
        f"{manifest.name} is valid: {cells} of {methods}.",
        f"n: {', '.join(sample_sizes)}",
        *(f"{name}: {values}" for name, values in factors(manifest).items()),
        f"Replications: {replications(manifest)}. Seed: {manifest.seed}.",
        f"Methods: {'; '.join(method.label for method in manifest.methods)}",
    ]
    if manifest.measures:
        lines.append(f"Your measures: {', '.join(manifest.measures)}")
    if manifest.tables:
        lines.append(f"Tables: {', '.join(manifest.tables)}")
    if manifest.figures:
        lines.append(f"Figures: {', '.join(manifest.figures)}")
    return lines


def _describe_cost(manifest: Manifest, forecast: Forecast) -> str:
    qualifier = "over" if forecast.at_least else "about"
    megabytes = max(forecast.disk_bytes / 1e6, 0.1)
    text = (
        f"Expected time: {qualifier} {_duration(forecast.core_seconds)} on one core. Disk: about {megabytes:,.1f} MB."
    )
    if any(method.stopping for method in manifest.methods):
        text += "\nThat is for `max` replications. The run will usually stop sooner."
    return text


def _describe_gain_of_fast(manifest: Manifest, forecast: Forecast) -> str:
    if not forecast.gaining:
        return "`fast` changes nothing here, since no method can share its resamples."
    series_count = sum(1 for _ in manifest.series())
    sharing = f"{forecast.gaining:,} of the {series_count:,} method-cell pairs"
    if manifest.fast:
        return f"That is with `fast`, under which {sharing} share resamples."
    opening = f"With `fast: true`, {sharing} would share resamples"
    if forecast.with_fast is None:
        return f"{opening}, and take less."
    saving = 1 - forecast.with_fast / forecast.core_seconds
    if saving < _LEAST_SAVING:
        return f"{opening}: about the same time, so it gains nothing here."
    if forecast.core_seconds < _SHORT_RUN_SECONDS:
        return f"{opening}, which hardly matters in so short a run."
    return f"{opening}: about {_duration(forecast.with_fast)}, which saves {saving:.0%}."


def _duration(seconds: float) -> str:
    if seconds > 90 * 60:
        return f"{seconds / 3600:.1f} h"
    if seconds > 90:
        return f"{seconds / 60:.0f} min"
    return f"{math.ceil(seconds)} s"


def describe_sample(replay: Replay, width: int) -> str:
    """What `replay` prints first: which replication it is, and its sample at full precision."""
    if replay.sample is None:
        sample = "could not be drawn"
    else:
        sample = np.array2string(replay.sample.T, max_line_width=width, precision=17, separator=", ", threshold=2000)
    heading = wrapped([f"Replication {replay.replication} of {replay.series}"], width)
    names = f" ({', '.join(map(plain, replay.names))})" if len(replay.names) > 1 else ""
    keys = [
        f"In {name}, " + listed([f"{code} is {word}" for code, word in enumerate(words)], 20) + "."
        for name, words in replay.levels
        if name in replay.names
    ]
    return f"{heading}Sample{names}:\n{sample}\n" + (wrapped(keys, width) if keys else "")


def describe_outcome(replay: Replay) -> str:
    """What `replay` prints last: the outcome or the traceback, and any warnings."""
    lines = _outcome_lines(replay)
    lines += [f"It warns: {text}" for text in replay.warnings]
    return "".join(f"{plain(line)}\n" for line in lines)


def _outcome_lines(replay: Replay) -> list[str]:
    if replay.error:
        return ["It fails:", *replay.error.rstrip().split("\n")]
    outcome = {name.removeprefix(f"{OTHERS}."): value for name, value in replay.outcome.items()}
    resamples = replay.series.method.options.get("resamples")
    if resamples and outcome.get("p_value") == 0:
        outcome["p_value"] = below_resolution(int(resamples))
    return ["Outcome:", *(f"  {name}: {value}" for name, value in outcome.items())]
