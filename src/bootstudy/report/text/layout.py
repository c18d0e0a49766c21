"""Fitting text and grids of text to the width of a page."""

import textwrap
from collections.abc import Iterable
from itertools import pairwise, zip_longest

from rich.cells import cell_len

from bootstudy.components.text import plain

# What stands between two columns.
_GAP = "  "
# A column of labels is never narrowed to fewer characters than this.
_NARROWEST_LABELS = 8


def columns_that_fit(lines: list[list[str]], label_columns: int, width: int) -> list[slice]:
    """Runs of the columns after the first `label_columns`, each of which fits the width beside those labels."""
    widths = [max(map(len, column)) + len(_GAP) for column in zip(*lines, strict=True)]
    label_width = min(sum(widths[:label_columns]), width // 2)  # longer labels are wrapped
    room = width + len(_GAP) - label_width
    starts = [label_columns]
    for index in range(label_columns + 1, len(widths)):
        if sum(widths[starts[-1] : index + 1]) > room:
            starts.append(index)
    return [slice(start, stop) for start, stop in pairwise([*starts, len(widths)])]


def text_grids(lines: list[list[str]], label_columns: int, width: int) -> str:
    """A header and rows in as many grids as the columns need, each with the labels, and about equally wide."""
    grids = []
    for span in _balanced_columns(lines, label_columns, width):
        part = [line[:label_columns] + line[span] for line in lines]
        grids.append(text_grid(part, label_columns, width))
    return "\n".join(grids)


def _balanced_columns(lines: list[list[str]], label_columns: int, width: int) -> list[slice]:
    """Runs of columns that fit the width, evened out by narrowing the page for as long as that adds no run."""
    spans = columns_that_fit(lines, label_columns, width)
    fewest = len(spans)
    if fewest == 1:
        return spans
    for narrower_width in range(width, width // 2, -1):
        narrower_spans = columns_that_fit(lines, label_columns, narrower_width)
        if len(narrower_spans) > fewest:
            break
        spans = narrower_spans
    return spans


def text_grid(lines: list[list[str]], label_columns: int, width: int) -> str:
    """A header and rows for the terminal. The first `label_columns` are text, which may wrap; numbers never do."""
    lines = [[plain(field) for field in line] for line in lines]
    widths = [max(1, *map(cell_len, column)) for column in zip(*lines, strict=True)]
    # A table library would squeeze or crop the numbers to make room. Here only the labels give way.
    while _total_width(widths) > width:
        widest_labels = max(widths[:label_columns], default=0)
        if widest_labels <= _NARROWEST_LABELS:
            break
        widths[widths.index(widest_labels)] -= 1

    header, *rows = lines
    printed = _printed_lines(header, widths, label_columns)
    printed.append("-" * _total_width(widths))
    for row in rows:
        printed += _printed_lines(row, widths, label_columns)
    return "\n".join(printed) + "\n"


def _total_width(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _printed_lines(row: list[str], widths: list[int], label_columns: int) -> list[str]:
    """One row of a grid, with labels flush left and numbers flush right. It takes several lines if a label wraps."""
    wrapped_fields = [
        [field] if cell_len(field) <= width else textwrap.wrap(field, width, subsequent_indent=" ")
        for field, width in zip(row, widths, strict=True)
    ]
    lines = []
    for pieces in zip_longest(*wrapped_fields, fillvalue=""):
        padded = []
        for index, (piece, width) in enumerate(zip(pieces, widths, strict=True)):
            padding = " " * (width - cell_len(piece))
            padded.append(piece + padding if index < label_columns else padding + piece)
        lines.append(_GAP.join(padded).rstrip())
    return lines


def wrapped(lines: Iterable[str], width: int, indent: str = "  ") -> str:
    """The lines as one text, each wrapped to the width and continued after the `indent`."""
    return "".join(textwrap.fill(plain(line), width, subsequent_indent=indent) + "\n" for line in lines)
