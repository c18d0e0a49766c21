"""What the commands print beside tables: a design, a comparison, a replay, the catalogue."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bootstudy.cli.studies import catalogue
from bootstudy.distributions.base import FromScipy, scipy_names
from bootstudy.errors import InputError, unknown
from bootstudy.methods.measure import MEANINGS
from bootstudy.report import comparison, formats
from bootstudy.report.tables import columns_that_fit, with_error
from bootstudy.results.manifest import Manifest
from bootstudy.running.forecast import Forecast
from bootstudy.running.replay import Replay
from bootstudy.spec.shipped import shipped_studies
from bootstudy.spec.yaml_file import read_yaml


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
    return f"{formats.wrapped(lines, width)}\n{formats.text_grid(truths(manifest), 2, width)}\n{expected}\n"


def describe_comparison(name: str, cells: pd.DataFrame, width: int) -> str:
    parts = [
        f"{title}:\n{formats.text_grid(comparison.listing(rows), 2, width)}\n"
        for title, rows in reversed(comparison.exceptions(cells).items())
    ]
    lines = [f"{name}, tables {', '.join(cells['table'].unique())}: {comparison.verdict(cells)}."]
    if cells["short"].any():
        lines.append("Some results rest on fewer replications than the published ones, which makes this check weaker.")
    return "".join(parts) + formats.wrapped(lines, width)


def describe_replay(replay: Replay, width: int) -> str:
    sample = (
        "could not be drawn"
        if replay.sample is None
        else np.array2string(replay.sample.T, width, 17, separator=", ", threshold=2000)
    )
    outcome = "".join(f"  {name}: {value}\n" for name, value in replay.outcome.items())
    result = f"It fails:\n{replay.error.rstrip()}\n" if replay.error else f"Outcome:\n{outcome}"
    return (
        formats.wrapped([f"Replication {replay.replication} of {replay.series}"], width)
        + f"Sample:\n{sample}\n{result}"
    )


def describe_catalogue(topic: str | None, width: int) -> str:
    """Everything in brief, or one family or name with its options."""
    word = (topic or "").lower().replace("-", "_")
    families = [family for family in catalogue.ORDER if word in ("", family, f"{family}s")]
    parts = []
    for family in families or catalogue.ORDER:
        chosen = [entry for entry in catalogue.entries(family) if families or word in entry.names]
        lines = [[family, ""]]
        for entry in chosen:
            lines.append([", ".join(entry.names), entry.summary])
            lines += [[f"  {option.name}", _option(option)] for option in entry.options if topic]
        parts += [formats.text_grid(lines, 2, width)] * bool(chosen)
    if measures := [[name, text] for name, text in MEANINGS.items() if word in ("measure", "measures", name)]:
        parts.append(formats.text_grid([["measure", ""], *measures], 2, width))
    if word and not parts and word.removeprefix("scipy.") in scipy_names():
        parameters = FromScipy.option_names({"law": word.removeprefix("scipy.")})
        parts.append(f"{word}, from scipy.stats, takes {', '.join(parameters)}.\n")
    if word in ("", "study", "studies"):
        described = (
            [name, str(read_yaml(file).get("description", "")).strip()] for name, file in shipped_studies().items()
        )
        parts.append(formats.text_grid([["study", ""], *described], 2, width))
    if not parts:
        names = [name for family in catalogue.ORDER for entry in catalogue.entries(family) for name in entry.names]
        raise InputError(unknown("topic", word, [*catalogue.ORDER, "measures", "studies", *names]))
    hint = (
        "Any distribution of scipy.stats works by name. `bootstudy list NAME` shows the\n"
        "options, and `bootstudy list measures` the measures.\n"
    )
    return "\n".join(parts + [hint] * (not topic))


def _option(option: catalogue.Option) -> str:
    default = "Required." if option.default is None else f"Default: {option.default}." if option.default else ""
    return f"{option.description} {default}".strip()


def render_frame(frame: pd.DataFrame, form: str, labels: int, width: int) -> str:
    """A data frame whose first `labels` columns are text."""
    if form == "csv":
        return formats.frame_to_csv(frame)
    frame = frame.dropna(axis=1, how="all")
    lines = [
        list(frame.columns),
        *([_cell(value) for value in row] for row in frame.astype(object).itertuples(index=False)),
    ]
    if form != "text":
        return formats.markdown_grid(lines, labels) if form == "markdown" else formats.latex_grid(lines, labels)
    parts = columns_that_fit(lines, labels, width)
    return "\n".join(formats.text_grid([line[:labels] + line[part] for line in lines], labels, width) for part in parts)


def render_difference(frame: pd.DataFrame, what: str, form: str, width: int) -> str:
    if form == "csv":
        return formats.frame_to_csv(frame)
    shown = frame[["statistic", "distribution", "n"]].assign(
        difference=list(map(with_error, frame["difference"], frame["mcse"])),
        unpaired_mcse=["-" if math.isnan(error) else f"{error:.1g}" for error in frame["unpaired_mcse"]],
        replications=frame["replications"],
    )
    heading = formats.wrapped([f"{frame['measure'][0]}: {what}"], width)
    return heading * (form == "text") + render_frame(shown, form, 3, width)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float) and math.isfinite(value):  # beside a large offset, the decimals are what matters
        return f"{value:.3f}" if 1e4 <= abs(value) < 1e13 else f"{value:.6g}"
    return str(value)
