"""The account of a file's rows: each is the header, data, or skipped for a reason."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bootstudy.errors import StudyWarning

CHOOSE_ROWS = "`rows` (--rows) says which rows are data"


@dataclass
class Account:
    """What the reader made of a table's rows, gathered while it reads and then told to the user."""

    source: str = ""  # the file and its sheet; empty for data in memory
    header: int | None = None  # the line of the header
    skipped: dict[str, list[int]] = field(default_factory=dict)  # the lines, by the reason
    remarks: list[str] = field(default_factory=list)  # sentences without their full stops

    def skip(self, lines: Iterable[int], reason: str, *, warn: bool = False) -> None:
        """Record lines as skipped. Set `warn` where they hold numbers, which someone may have meant as data."""
        lines = sorted(lines)
        if not lines:
            return
        self.skipped.setdefault(reason, []).extend(lines)
        if warn:
            self.warn(f"skipped {describe_rows(lines)} ({reason}); {CHOOSE_ROWS}")

    def warn(self, text: str) -> None:
        """Give a warning, which names the file if there is one."""
        if self.source:
            text = f"{self.source}: {text}"
        warnings.warn(text, StudyWarning, stacklevel=3)

    def describe(self, columns: str, lines: ArrayLike, may_have_header: bool = False) -> str:
        """The account in sentences: that these `lines` of these `columns` were read, the remarks, and the skips."""
        sentences = [self._describe_read(columns, np.asarray(lines), may_have_header), *self.remarks]
        if self.skipped:
            skips = [f"{describe_rows(sorted(skipped))} ({reason})" for reason, skipped in self.skipped.items()]
            sentences.append(f"Skipped {'; '.join(skips)}")
        return ". ".join(sentences) + "."

    def _describe_read(self, columns: str, lines: NDArray[np.int64], may_have_header: bool) -> str:
        if not self.source:
            origin = f"{columns} of the values given" if columns else "the values given"
            return f"Read {len(lines):,} observations from {origin}"
        sentence = f"Read {columns} of {self.source}: {len(lines):,} observations in {describe_rows(lines)}"
        if self.header:
            return f"{sentence}, with the header in row {self.header}"
        if may_have_header:
            return f"{sentence}, with no header"
        return sentence


def describe_rows(lines: ArrayLike) -> str:
    """Ascending row numbers in words.

    >>> describe_rows([4]), describe_rows([2, 3, 4, 8, 10, 11])
    ('row 4', 'rows 2-4, 8, 10-11')
    """
    lines = np.asarray(lines)
    ends = np.flatnonzero(np.diff(lines) > 1)
    runs = zip(lines[[0, *ends + 1]], lines[[*ends, -1]], strict=True)
    spans = [f"{first}-{last}" if last > first else str(first) for first, last in runs]
    if len(spans) > 8:
        spans = [*spans[:6], "...", spans[-1]]
    noun = "row" if lines[0] == lines[-1] else "rows"
    return f"{noun} {', '.join(spans)}"
