"""Fitting text and grids of text to the width of a page."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from rich.cells import cell_len

from bootstudy.components.text import plain
from bootstudy.report.text.formulas import as_text, wrap

# What stands between two columns.
GAP = "  "
# A column of labels is never narrowed to fewer characters than this.
_NARROWEST_LABELS = 8


class Span(NamedTuple):
    """A heading over several columns."""

    text: str
    columns: int


def text_width(text: str) -> int:
    """The number of places that a text takes in a terminal."""
    return cell_len(plain(as_text(text)))


def columns_that_fit(lines: list[list[str]], label_columns: int, width: int) -> list[slice]:
    """Runs of the columns after the first `label_columns`, each of which fits the width beside those labels."""
    widths = [max(map(text_width, column)) + len(GAP) for column in zip(*lines, strict=True)]
    label_width = min(sum(widths[:label_columns]), width // 2)  # longer labels are wrapped
    room = width + len(GAP) - label_width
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


def text_grid(
    lines: list[list[str]], label_columns: int, width: int, *, header_lines: int = 1, spans: Sequence[list[Span]] = ()
) -> str:
    """A header and rows for the terminal. The first `label_columns` are text, which may wrap; numbers never do.

    Each list of `spans` is a line above the header, over the other columns.
    """
    lines = [[plain(as_text(field)) for field in line] for line in lines]
    widths = [max(1, *map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line_of_spans in reversed(spans):
        for span, columns in _placed(line_of_spans, label_columns):
            widths[columns.start] += max(0, text_width(span.text) - _total_width(widths[columns]))
    # A table library would squeeze or crop the numbers to make room. Here only the labels give way.
    while _total_width(widths) > width:
        widest_labels = max(widths[:label_columns], default=0)
        if widest_labels <= _NARROWEST_LABELS:
            break
        widths[widths.index(widest_labels)] -= 1

    printed = [_spanning_line(line_of_spans, widths, label_columns) for line_of_spans in spans]
    for index, line in enumerate(lines, 1):
        printed += _printed_lines(line, widths, label_columns)
        if index == header_lines:
            printed.append("-" * _total_width(widths))
    return "\n".join(printed) + "\n"


def _placed(spans: list[Span], start: int) -> list[tuple[Span, slice]]:
    """Each span with its columns, of which the first is at `start`."""
    placed = []
    for span in spans:
        placed.append((span, slice(start, start + span.columns)))
        start += span.columns
    return placed


def _spanning_line(spans: list[Span], widths: list[int], label_columns: int) -> str:
    """Headings in the middle of their columns, with dashes to the ends of these."""
    pieces = [" " * _total_width(widths[:label_columns])]
    for span, columns in _placed(spans, label_columns):
        text = plain(as_text(span.text))
        room = _total_width(widths[columns]) - cell_len(text)
        if text and room >= 4:
            pieces.append(f"{'-' * (room // 2 - 1)} {text} {'-' * (room - room // 2 - 1)}")
        else:
            pieces.append(" " * room + text)
    return GAP.join(pieces).rstrip()


def _total_width(widths: list[int]) -> int:
    return sum(widths) + len(GAP) * (len(widths) - 1)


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
        lines.append(GAP.join(padded).rstrip())
    return lines


def wrapped(lines: Iterable[str], width: int, indent: str = "  ") -> str:
    """The lines as one text, each wrapped to the width and continued after the `indent`."""
    return "".join("\n".join(wrap(plain(as_text(line)), width, subsequent_indent=indent)) + "\n" for line in lines)
