"""Data frames as the commands print them."""

import math
from typing import Any

import pandas as pd

from bootstudy.report.tables import formats
from bootstudy.report.tables.latex import latex_grid
from bootstudy.report.text.layout import text_grids, wrapped
from bootstudy.report.text.numbers import with_error

# The table of a difference starts with three of statistic, distribution, n and method. Factors follow.
_KEY_COLUMN_COUNT = 3


def render_frame(frame: pd.DataFrame, form: str, label_columns: int, width: int) -> str:
    """A data frame in the format `form`. Its first `label_columns` are text. Only CSV keeps an empty column."""
    if form == "csv":
        return formats.frame_to_csv(frame)
    frame = frame.dropna(axis=1, how="all")
    lines = [list(frame.columns)]
    for row in frame.astype(object).itertuples(index=False):
        lines.append([_as_text(value) for value in row])
    if form == "text":
        return text_grids(lines, label_columns, width)
    if form == "markdown":
        return formats.markdown_grid(lines, label_columns)
    return latex_grid(lines, label_columns)


def render_difference(frame: pd.DataFrame, title: str, form: str, width: int) -> str:
    """What `difference` prints, given the frame from `paired.difference`. Only text shows the `title`."""
    if form == "csv":
        return formats.frame_to_csv(frame)
    labels = _informative_labels(frame)
    shown = labels.assign(
        difference=list(map(with_error, frame["difference"], frame["mcse"])),
        unpaired_mcse=["-" if math.isnan(error) else f"{error:.1g}" for error in frame["unpaired_mcse"]],
        replications=frame["replications"],
    )
    table = render_frame(shown, form, len(labels.columns), width)
    if form != "text":
        return table
    return wrapped([f"{frame['measure'][0]}: {title}"], width) + table


def _informative_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """The columns that label the rows of a difference.

    A factor that the labels show already is left out, and so is the n of results that have none.
    """
    labels = frame.iloc[:, : list(frame.columns).index("measure")]
    keys = labels.iloc[:, :_KEY_COLUMN_COUNT]
    left_out = [name for name in keys.columns if not keys[name].astype(bool).any()]
    if not keys.duplicated().any():
        left_out += list(labels.columns[_KEY_COLUMN_COUNT:])
    return labels.drop(columns=left_out)


def _as_text(value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float) or not math.isfinite(value):
        return str(value)
    if 1e4 <= abs(value) < 1e13:  # beside a large offset, the decimals are what matters
        return f"{value:.3f}"
    return f"{value:.6g}"
