"""The account of a file's rows: each is the header, data, or skipped for a reason."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from bootstudy.errors import StudyWarning


@dataclass
class Account:
    source: str = ""  # the file and its sheet; empty for data in memory
    header: int | None = None
    skipped: dict[str, list[int]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def skip(self, lines: Iterable[int], reason: str, *, warn: bool = False) -> None:
        """`warn` where the rows hold numbers, which someone may have meant as data."""
        if lines := sorted(lines):
            self.skipped.setdefault(reason, []).extend(lines)
            if warn:
                self.warn(f"skipped {describe_rows(lines)} ({reason}); {CHOOSE_ROWS}")

    def warn(self, text: str) -> None:
        warnings.warn(f"{self.source}: " * bool(self.source) + text, StudyWarning, stacklevel=3)

    def sentence(self, columns: str, lines: ArrayLike, may_have_header: bool = False) -> str:
        lines = np.asarray(lines)
        if not self.source:
            read = f"Read {len(lines):,} observations from {f'{columns} of ' * bool(columns)}the values given"
        else:
            header = f", with the header in row {self.header}" if self.header else ", with no header" * may_have_header
            read = f"Read {columns} of {self.source}: {len(lines):,} observations in {describe_rows(lines)}{header}"
        skipped = "; ".join(f"{describe_rows(sorted(own))} ({reason})" for reason, own in self.skipped.items())
        return ". ".join([read, *self.remarks, *[f"Skipped {skipped}"] * bool(skipped)]) + "."


CHOOSE_ROWS = "`rows` (--rows) says which rows are data"


def describe_rows(lines: ArrayLike) -> str:
    """Ascending row numbers in words.

    >>> describe_rows([4]), describe_rows([2, 3, 4, 8, 10, 11])
    ('row 4', 'rows 2-4, 8, 10-11')
    """
    lines = np.asarray(lines)
    ends = np.flatnonzero(np.diff(lines) > 1)
    runs = zip(lines[[0, *ends + 1]], lines[[*ends, -1]], strict=True)
    texts = [f"{first}-{last}" if last > first else str(first) for first, last in runs]
    return f"row{'s' * bool(lines[0] != lines[-1])} " + ", ".join(
        texts if len(texts) <= 8 else [*texts[:6], "...", texts[-1]]
    )
