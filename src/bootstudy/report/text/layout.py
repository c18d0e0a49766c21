"""Fitting text and grids of text to the width of a page."""

import textwrap
from collections.abc import Iterable, Iterator
from itertools import pairwise, zip_longest

from rich.cells import cell_len

from bootstudy.components.text import plain


def columns_that_fit(lines: list[list[str]], labels: int, width: int) -> list[slice]:
    """Runs of the columns after the first `labels`, each of which fits the width beside those."""
    widths = [max(map(len, column)) + 2 for column in zip(*lines, strict=True)]
    room, starts = width + 2 - min(sum(widths[:labels]), width // 2), [labels]
    for index in range(labels + 1, len(widths)):
        if sum(widths[starts[-1] : index + 1]) > room:
            starts.append(index)
    return [slice(*pair) for pair in pairwise([*starts, len(widths)])]


def text_grids(lines: list[list[str]], labels: int, width: int) -> str:
    """As many grids as the columns need, each with the labels, and about equally wide."""
    count = len(parts := columns_that_fit(lines, labels, width))
    for room in range(width, width // 2, -1) if count > 1 else ():
        if len(narrower := columns_that_fit(lines, labels, room)) > count:
            break
        parts = narrower
    return "\n".join(text_grid([line[:labels] + line[part] for line in lines], labels, width) for part in parts)


def text_grid(lines: list[list[str]], labels: int, width: int) -> str:
    """A header and rows for the terminal. The first `labels` columns are text, which may wrap; numbers never do."""
    lines = [[plain(cell) for cell in line] for line in lines]
    widths = [max(1, *map(cell_len, column)) for column in zip(*lines, strict=True)]
    # A table library would squeeze or crop the numbers to make room. Here only the labels give way.
    while sum(widths) + 2 * (len(widths) - 1) > width and max(widths[:labels], default=0) > 8:
        widths[widths.index(max(widths[:labels]))] -= 1

    def laid_out(line: list[str]) -> Iterator[str]:
        cells = zip(line, widths, strict=True)
        parts = [
            [cell] if cell_len(cell) <= room else textwrap.wrap(cell, room, subsequent_indent=" ")
            for cell, room in cells
        ]
        for texts in zip_longest(*parts, fillvalue=""):
            pads = (" " * (room - cell_len(text)) for text, room in zip(texts, widths, strict=True))
            padded = (
                text + pad if i < labels else pad + text for i, (text, pad) in enumerate(zip(texts, pads, strict=True))
            )
            yield "  ".join(padded).rstrip()

    rule = "-" * (sum(widths) + 2 * (len(widths) - 1))
    return "\n".join([*laid_out(lines[0]), rule, *(text for line in lines[1:] for text in laid_out(line))]) + "\n"


def wrapped(lines: Iterable[str], width: int, indent: str = "  ") -> str:
    return "".join(textwrap.fill(plain(line), width, subsequent_indent=indent) + "\n" for line in lines)
