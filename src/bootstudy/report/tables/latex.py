"""A table as LaTeX source that can go into a thesis as it is."""

import math
import re
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from bootstudy.report.tables.grids import Column, Field, Grid, grid_of, level_in_table, stacked
from bootstudy.report.tables.panels import ResultTable
from bootstudy.report.text import escaping
from bootstudy.report.text.formulas import as_text
from bootstudy.report.text.layout import Span
from bootstudy.report.text.numbers import FAILED, HEAVY


class _Type(NamedTuple):
    """A size of type and a spacing of columns, with what a page of an article then holds, at 10 to 12 point."""

    size: str
    padding: int  # on each side of a column, in points
    gap: float  # which makes so many ems between two columns
    page_width: float  # in ems
    page_lines: int  # beside the caption


# In the order of preference.
_TYPES = [_Type("small", 6, 1.3, 35.5, 36), _Type("small", 4, 0.85, 35.5, 36), _Type("footnotesize", 4, 0.9, 39, 41)]
# The characters in a line of the notes.
_NOTE_WIDTH = 80
# The marks that are hard to see in print, or would be misread there, and the signs that stand for them.
_MARKS = str.maketrans({HEAVY: "†", FAILED: "‡"})
# LaTeX holds only so many floats before it gives up, so a long run of them is flushed after this many.
_FLOATS_PER_FLUSH = 12
# The commands that LaTeX has without a package, of those that names commonly use.
_PLAIN_COMMANDS = re.compile(
    r"\\(math(rm|bf|it|cal|sf)|hat|bar|tilde|sqrt|frac|le|ge|times|infty|log|exp|[Aa]lpha|beta|[Gg]amma|[Dd]elta|epsilon"
    r"|zeta|eta|[Tt]heta|kappa|[Ll]ambda|mu|nu|[Xx]i|[Pp]i|rho|[Ss]igma|tau|[Pp]hi|chi|[Pp]si|[Oo]mega)(?![A-Za-z])"
)


def latex_tables(tables: list[ResultTable]) -> str:
    """The source of the tables, after a comment on the packages that they need."""
    taken_labels: set[str] = set()
    floats = [source for table in tables for source in _floats(table, taken_labels)]
    for index in range(_FLOATS_PER_FLUSH - 1, len(floats), _FLOATS_PER_FLUSH):
        floats[index] += "\\clearpage\n"
    formulas = " ".join(formula for table in tables for formula in table.names.formulas)
    has_rare_commands = re.search(r"\\[A-Za-z]", _PLAIN_COMMANDS.sub("", formulas))
    packages = "booktabs,amsmath,amssymb" if has_rare_commands else "booktabs"
    return f"% Needs \\usepackage{{{packages}}}.\n" + "\n".join(floats)


def latex_grid(lines: list[list[str]], label_columns: int) -> str:
    """A header and rows as a tabular, with the first `label_columns` aligned left and the rest right."""
    header, *rows = ([_escaped(field) for field in line] for line in lines)
    return _tabular(label_columns, len(header), _line(header), "".join(map(_line, rows)))


def _floats(table: ResultTable, taken_labels: set[str]) -> list[str]:
    """One float, or several with the same number if the table is longer than a page."""
    if not table.panels:
        return []
    grids = stacked([grid_of(table, panel, left_out_of_title=table.setting) for panel in table.panels])
    notes = [*_setting_notes(table), *map(_with_printed_marks, table.notes)]
    used_type, pages = _best_layout(grids, lines_of_notes=math.ceil(len(" ".join(notes)) / _NOTE_WIDTH))

    caption = escaping.latex(table.title.rstrip("."))
    name = table.id or table.title.removeprefix(f"{table.study}: ")
    label = escaping.unique(escaping.file_name(f"{table.study} {name}"), taken_labels)
    floats = []
    for page in pages:
        lines = ["\\begin{table}[!htbp]"]
        if page is pages[0]:
            lines.append(f"\\caption{{{caption}}}\\label{{tab:{label}}}")
        else:
            lines.append(f"\\addtocounter{{table}}{{-1}}\\caption[]{{{caption} (continued)}}")
        lines.append(f"\\smallskip\\centering\\{used_type.size}\\setlength{{\\tabcolsep}}{{{used_type.padding}pt}}")
        lines.append("\n\\par\\medskip\n".join(_tabular_of(grid).rstrip() for grid in page))
        if page is pages[-1] and notes:
            text = " ".join(escaping.with_code(note, _escaped, "\\texttt{{{}}}") for note in notes)
            lines.append(f"\\par\\smallskip\\parbox{{\\linewidth}}{{\\footnotesize {text}}}")
        floats.append("\n".join([*lines, "\\end{table}\n"]))
    return floats


def _setting_notes(table: ResultTable) -> list[str]:
    """Sentences on what is the same throughout the table, which its panels' titles therefore leave out."""
    sentences: list[str] = []
    for name, value in table.setting.items():
        if not value or (name, value) == ("statistic", "estimate"):
            continue
        level = level_in_table(table, name, value)
        if name == "measure":
            sentences.insert(0, f"Entries: {level}.")
        elif name in ("statistic", "distribution", "method"):
            sentences.append(f"{table.names.heading(name)}: {level}.")
        else:
            sentences.append(f"{level}.")
    return sentences


def _with_printed_marks(note: str) -> str:
    return re.sub(f"(?:^|(?<=without ))[{HEAVY}{FAILED}](?= )", lambda mark: mark[0].translate(_MARKS), note)


def _best_layout(grids: list[Grid], lines_of_notes: int) -> tuple[_Type, list[list[Grid]]]:
    """The type and the pages that cut the table into the fewest parts side by side, and then into the fewest pages.

    The standard errors go below their numbers only if that saves a part.
    """
    layouts = []
    for errors_are_below in (False, True):
        shaped = [grid.with_asides_below() for grid in grids] if errors_are_below else grids
        for kind in _TYPES:
            parts = []
            for grid in shaped:
                indent = 1 if any(grid.titles.values()) else 0
                room = kind.page_width - grid.label_width(_ems, kind.gap) - kind.gap - indent
                parts += grid.cut_to_fit(room, _ems, kind.gap)
            pages = _pages(parts, kind.page_lines, lines_of_notes)
            layouts.append(((len(parts), errors_are_below, len(pages)), kind, pages))
    _, kind, pages = min(layouts, key=lambda layout: layout[0])
    return kind, pages


def _ems(text: str) -> float:
    """The rough width of a text in LaTeX's default font."""

    def width(character: str) -> float:
        if character in " .,:;!'ijlf[]":
            return 0.31
        if character in "()-rst":
            return 0.4
        if character.isupper() or character in "mw%=<~":
            return 0.8
        return 0.52

    return sum(map(width, as_text(text)))


def _pages(grids: list[Grid], page_lines: int, lines_of_notes: int) -> list[list[Grid]]:
    """The grids page by page. One longer than a page is cut, between its panels if it can be. The notes come last."""
    pages: list[list[Grid]] = [[]]
    room = float(page_lines)
    for grid in grids:
        reserved = min(lines_of_notes, page_lines // 2) if grid is grids[-1] else 0
        if pages[-1] and room < _height(grid) + reserved <= page_lines:
            pages.append([])
            room = page_lines
        start = 0
        while start < len(grid.labels):
            stop = _last_row_that_fits(grid, start, room, reserved, is_page_empty=not pages[-1])
            if stop > start:
                pages[-1].append(_rows_between(grid, start, stop))
                room -= _height(pages[-1][-1])
                start = stop
            if start < len(grid.labels):
                pages.append([])
                room = page_lines
    return pages


def _last_row_that_fits(grid: Grid, start: int, room: float, reserved: int, *, is_page_empty: bool) -> int:
    """Where to end the part of a grid that begins at row `start`. Its end must leave `reserved` lines of the room."""
    end = len(grid.labels)
    near = range(start + 1, min(end, start + int(room)) + 1)
    choices = [[row for row in near if row in grid.titles or row == end]]
    if is_page_empty:  # a panel longer than a page is cut where its outer label changes, or else before any label
        choices.append([row for row in near if row < end and grid.labels[row][0]])
        choices.append([row for row in near if row < end and any(grid.labels[row])])
    for stops in choices:
        for stop in reversed(stops):
            if _height(_rows_between(grid, start, stop)) + (reserved if stop == end else 0) <= room:
                return stop
    return start + 1 if is_page_empty else start


def _height(grid: Grid) -> float:
    """The lines that a grid takes, with its rules and spaces."""
    titles = sum(1 for title in grid.titles.values() if title)
    spaces = sum(_has_space_above(grid, row) for row in range(len(grid.labels)))
    return 1.5 + 1.3 * len(grid.spans) + len(grid.header) + titles + 0.45 * spaces + len(grid.labels)


def _has_space_above(grid: Grid, row: int) -> bool:
    """Whether a row begins a panel, or a run of rows with one outer label."""
    if not row or grid.titles.get(row):
        return row > 0
    following = [labels for labels in grid.labels[row + 1 : row + 3] if any(labels)]
    return bool(grid.labels[row][0] and following and not following[0][0])


def _rows_between(grid: Grid, start: int, stop: int) -> Grid:
    """A run of the rows. Its first has the title of its panel, and any outer labels that were left blank."""
    panel_start = max(row for row in grid.titles if row <= start)
    first_labels = list(grid.labels[start])
    for index, label in enumerate(first_labels):
        if label:
            break
        above = [labels[index] for labels in grid.labels[panel_start:start] if labels[index]]
        first_labels[index] = above[-1] if above else ""
    titles = {row - start: title for row, title in grid.titles.items() if start < row < stop}
    return Grid(
        grid.row_headings,
        [first_labels, *grid.labels[start + 1 : stop]],
        [replace(column, fields=column.fields[start:stop]) for column in grid.columns],
        {0: grid.titles[panel_start]} | titles,
    )


def _tabular_of(grid: Grid) -> str:
    label_columns = len(grid.row_headings)
    count = label_columns + len(grid.columns)
    header = "".join(_spanning_line(spans, label_columns) for spans in grid.spans)
    for line in grid.header:
        centred = [f"\\multicolumn{{1}}{{c}}{{{_escaped(text)}}}" if text else "" for text in line[label_columns:]]
        header += _line([*map(_escaped, line[:label_columns]), *centred])

    body = ""
    for index, row in enumerate(grid.rows(_aligned)):
        title = grid.titles.get(index)
        if _has_space_above(grid, index):
            body += "\\addlinespace\n"
        if title:
            body += _line([f"\\multicolumn{{{count}}}{{l}}{{{_escaped(title)}}}"])
        first, *labels = map(_escaped, row[:label_columns])
        indent = "\\quad " if first and any(grid.titles.values()) else ""
        body += _line([indent + first, *labels, *row[label_columns:]])
    return _tabular(label_columns, count, header, body, alignment="c")


def _tabular(label_columns: int, count: int, header: str, body: str, alignment: str = "r") -> str:
    columns = "l" * label_columns + alignment * (count - label_columns)
    return f"\\begin{{tabular}}{{{columns}}}\n\\toprule\n{header}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}\n"


def _spanning_line(spans: list[Span], label_columns: int) -> str:
    """A line of headings over groups of columns, with a rule under each."""
    fields = [""] * label_columns
    rules = ""
    for span, last in zip(spans, accumulate(span.columns for span in spans), strict=True):
        fields.append(f"\\multicolumn{{{span.columns}}}{{c}}{{{_escaped(span.text)}}}")
        if span.text:
            rules += f"\\cmidrule(lr){{{label_columns + last - span.columns + 1}-{label_columns + last}}}"
    return f"{_line(fields)}{rules}\n"


def _aligned(field: Field, column: Column) -> str:
    """A field, padded to the width of the widest in its column, so that centred numbers align at their points."""
    if not field.number:
        return ""
    widest_whole = max((other.whole_part for other in column.fields), key=lambda text: _ems(text.replace("-", "=")))
    widest_rest = max((other.rest for other in column.fields), key=_ems)
    whole, rest = _escaped(field.whole_part), _escaped(field.rest.translate(_MARKS))
    if _shape(field.whole_part) != _shape(widest_whole):
        whole = f"\\phantom{{{_escaped(widest_whole)}}}\\llap{{{whole}}}"
    if _shape(field.rest) != _shape(widest_rest):
        padding = f"\\phantom{{{_escaped(widest_rest.translate(_MARKS))}}}"
        rest = f"\\rlap{{{rest}}}{padding}" if rest else padding
    return whole + rest


def _shape(text: str) -> str:
    """What texts of the same width have in common, since all digits are equally wide."""
    return re.sub(r"\d", "0", text)


def _line(fields: list[str]) -> str:
    return " & ".join(fields) + " \\\\\n"


def _escaped(text: str) -> str:
    """The text as source, with a true minus sign for the hyphen of a negative number and for that of a missing one."""
    signed = re.sub(r"(?:^|(?<== )|(?<=\[))-(?=\d|inf|$)", "\N{MINUS SIGN}", text)
    return escaping.latex(signed).replace(r"$\mathord-$", "$-$") if signed != text else escaping.latex(text)
