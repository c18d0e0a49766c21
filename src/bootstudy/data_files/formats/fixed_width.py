"""Columns that are lined up with blanks, where a blank may also be an empty cell or part of a name."""

import re

from bootstudy.data_files.cells import is_number
from bootstudy.data_files.rows import Row


def cut_by_position(lines: list[str], rows: list[Row]) -> list[Row] | None:
    """The `rows`, which were cut at every blank, cut again where all their `lines` are blank.

    None if their words already agree in number, or do not line up.
    """
    run = _longest_run([row for row in rows if row.width and not row.cells[0].startswith("#")])
    while run and not run[-1].has_number:
        run.pop()
    if len({row.width for row in run}) < 2:
        return None
    first_numeric = next(index for index, row in enumerate(run) if row.has_number)
    most_numbers = max(sum(map(is_number, row.cells)) for row in run[len(run) // 2 :])
    for start in range(max(0, first_numeric - 1), min(first_numeric + 4, len(run) - 1)):  # a title may come first
        texts = [lines[row.line - 1].expandtabs().rstrip() for row in run[start:]]
        table = _cut(texts, has_header=not run[start].has_number)
        if table and len(table[0]) >= max(2, most_numbers) and any("  " in text for text in texts):
            cells_by_line = {row.line: cells for row, cells in zip(run[start:], table, strict=True)}
            return [Row(row.line, cells_by_line.get(row.line, row.cells)) for row in rows]
    return None


def _longest_run(rows: list[Row]) -> list[Row]:
    """The longest stretch of rows on consecutive lines."""
    runs: list[list[Row]] = []
    for row in rows:
        if runs and runs[-1][-1].line + 1 == row.line:
            runs[-1].append(row)
        else:
            runs.append([row])
    return max(runs, key=len, default=[])


def _cut(texts: list[str], has_header: bool) -> list[list[str]] | None:
    """The cells of each line, or None if two columns seem to have run together."""
    spans = _column_spans(texts, has_header)
    table = [[text[start:stop].strip().strip('"') for start, stop in spans] for text in texts]
    data = table[1:] if has_header else table
    for column in zip(*data, strict=True):
        # Two numbers in one place, or a number beside words in a column of numbers: the columns ran together.
        counts = [sum(map(is_number, cell.split())) for cell in column if " " in cell]
        if any(count > 1 for count in counts) or (counts and any(map(is_number, column))):
            return None
    return table


def _column_spans(texts: list[str], has_header: bool) -> list[tuple[int, int]]:
    """Where each column starts and stops: the stretches of positions that some line fills."""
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
    return spans


def _belong_together(texts: list[str], left: tuple[int, int], right: tuple[int, int]) -> bool:
    """Whether two spans are one column: two words of a name or a label, or a name and values a little to its right."""
    _, *left_values = [text[slice(*left)].strip() for text in texts]
    right_name, *right_values = [text[slice(*right)].strip() for text in texts]
    if not any(left_values) and not right_name:
        return True
    are_labels = not right_name and not any(map(is_number, left_values + right_values))
    are_one_blank_apart = right[0] - left[1] == 1
    return are_one_blank_apart and (are_labels or not any(left_values) or not any(right_values))
