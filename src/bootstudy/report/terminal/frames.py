"""Data frames as the commands print them."""

import math
from typing import Any

import pandas as pd

from bootstudy.report.tables import formats
from bootstudy.report.text.layout import text_grids, wrapped
from bootstudy.report.text.numbers import with_error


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
    return text_grids(lines, labels, width)


def render_difference(frame: pd.DataFrame, what: str, form: str, width: int) -> str:
    if form == "csv":
        return formats.frame_to_csv(frame)
    labels = frame.iloc[:, : list(frame.columns).index("measure")]
    # A factor that the labels show already is left out, and so is the n of results that have none.
    idle = [name for name in labels.columns[3:] if not labels.iloc[:, :3].duplicated().any()]
    labels = labels.drop(columns=idle + [name for name in labels.columns[:3] if not labels[name].astype(bool).any()])
    shown = labels.assign(
        difference=list(map(with_error, frame["difference"], frame["mcse"])),
        unpaired_mcse=["-" if math.isnan(error) else f"{error:.1g}" for error in frame["unpaired_mcse"]],
        replications=frame["replications"],
    )
    heading = wrapped([f"{frame['measure'][0]}: {what}"], width)
    return heading * (form == "text") + render_frame(shown, form, labels.shape[1], width)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float) and math.isfinite(value):  # beside a large offset, the decimals are what matters
        return f"{value:.3f}" if 1e4 <= abs(value) < 1e13 else f"{value:.6g}"
    return str(value)
