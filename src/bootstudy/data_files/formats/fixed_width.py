"""Columns that are lined up with blanks, where a blank may also be an empty cell or part of a name."""

import re
from itertools import groupby

from bootstudy.data_files.cells import is_number
from bootstudy.data_files.rows import Row


def by_position(lines: list[str], rows: list[Row]) -> list[Row] | None:
    """The rows cut where all of them are blank. None if their words already agree in number, or do not line up."""
    plain = [row for row in rows if row.width and not row.cells[0].startswith("#")]
    runs = [[row for _, row in run] for _, run in groupby(enumerate(plain), lambda pair: pair[1].line - pair[0])]
    run = max(runs, key=len, default=[])
    while run and not run[-1].has_number:
        run = run[:-1]
    if len({row.width for row in run}) < 2:
        return None
    first = next(index for index, row in enumerate(run) if row.has_number)
    most = max(sum(map(is_number, row.cells)) for row in run[len(run) // 2 :])
    for start in range(max(0, first - 1), min(first + 4, len(run) - 1)):  # a title may come first
        texts = [lines[row.line - 1].expandtabs().rstrip() for row in run[start:]]
        table = _cut(texts, has_header=not run[start].has_number)
        if table and len(table[0]) >= max(2, most) and any("  " in text for text in texts):
            cut = {row.line: cells for row, cells in zip(run[start:], table, strict=True)}
            return [Row(row.line, cut.get(row.line, row.cells)) for row in rows]
    return None


def _cut(texts: list[str], has_header: bool) -> list[list[str]] | None:
    filled = bytearray(b" " * max(map(len, texts)))
    for text in texts:
        for word in re.finditer(r'"[^"]*"|\S+', text):
            filled[word.start() : word.end()] = b"x" * len(word[0])
    spans: list[tuple[int, int]] = []
    for match in re.finditer(b"x+", filled):
        if spans and has_header and _belong_together(texts, spans[-1], match.span()):
            spans[-1] = spans[-1][0], match.end()
        else:
            spans.append(match.span())
    table = [[text[start:stop].strip().strip('"') for start, stop in spans] for text in texts]
    for column in zip(*table[has_header:], strict=True):
        # Two numbers in one place, or a number beside words in a column of numbers: the columns ran together.
        counts = [sum(map(is_number, cell.split())) for cell in column if " " in cell]
        if any(count > 1 for count in counts) or (counts and any(map(is_number, column))):
            return None
    return table


def _belong_together(texts: list[str], left: tuple[int, int], right: tuple[int, int]) -> bool:
    """As do two words of a name or a label, or a name and the values that stand a little to its right."""
    (_, *values), (next_name, *next_values) = ([text[slice(*span)].strip() for text in texts] for span in (left, right))
    if not any(values) and not next_name:
        return True
    labels = not next_name and not any(map(is_number, values + next_values))
    return right[0] - left[1] == 1 and (labels or not any(values) or not any(next_values))
