"""Write tables as text, Markdown, LaTeX or CSV."""

import re
from typing import Any

from bootstudy.errors import InputError, unknown
from bootstudy.report.tables.building import build_tables
from bootstudy.report.tables.panels import Key, Panel, ResultTable
from bootstudy.report.text import escaping
from bootstudy.report.text.layout import text_grid, wrapped
from bootstudy.report.text.numbers import FAILED, HEAVY, INCOMPLETE
from bootstudy.results.stored import SavedResults

# What fits on an article's page in \small type.
LATEX_WIDTH, LATEX_HEIGHT = 80, 40
# LaTeX holds only so many floats before it gives up, so a long run of them is flushed after this many.
_FLOATS_PER_FLUSH = 12
_MARKS_IN_WORDS = {INCOMPLETE: "incomplete", FAILED: "failures", HEAVY: "infinite variance"}


def render(tables: list[ResultTable], form: str, width: int = 80) -> str:
    """The tables in the format `form`. Only text is fitted to the `width`."""
    if form == "text":
        return "\n".join(_text(table, width) for table in tables)
    if form == "markdown":
        return "\n".join(_markdown(table) for table in tables)
    if form == "latex":
        taken_labels: set[str] = set()
        return "% Needs \\usepackage{booktabs}.\n" + "\n".join(_latex(table, taken_labels) for table in tables)
    if form == "csv":
        return _csv(tables)
    raise InputError(unknown("format", form, ["text", "markdown", "latex", "csv"]))


def tables_markdown(stored: SavedResults) -> str:
    """The text of tables.md."""
    return render(build_tables(stored), "markdown")


def markdown_grid(lines: list[list[str]], label_columns: int) -> str:
    """A header and rows as a Markdown table, with the first `label_columns` aligned left and the rest right."""
    header, *rows = ([escaping.markdown(field) for field in line] for line in lines)
    rule = [":--" if index < label_columns else "--:" for index in range(len(header))]
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, rule, *rows))


def latex_grid(lines: list[list[str]], label_columns: int) -> str:
    """A header and rows as a LaTeX tabular, with the first `label_columns` aligned left and the rest right."""
    header, *rows = ([escaping.latex(field) for field in line] for line in lines)
    alignment = "l" * label_columns + "r" * (len(header) - label_columns)
    body = "".join(_latex_line([_with_minus_sign(field) for field in row]) for row in rows)
    return (
        f"\\begin{{tabular}}{{{alignment}}}\n"
        f"\\toprule\n{_latex_line(header)}"
        f"\\midrule\n{body}"
        "\\bottomrule\n"
        "\\end{tabular}\n"
    )


def frame_to_csv(frame: Any) -> str:
    """A data frame as CSV, in which a spreadsheet takes no text for a formula."""

    def guarded(field: Any) -> Any:
        return escaping.spreadsheet(field) if isinstance(field, str) else field

    guarded_frame = frame.astype(object).map(guarded).rename(columns=guarded)
    return str(guarded_frame.to_csv(index=False, lineterminator="\n"))


def _text(table: ResultTable, width: int) -> str:
    blocks = [wrapped([table.caption], width)]
    for panel in table.panels:
        for part in panel.cut_to_fit(width):
            blocks.append(wrapped([panel.title], width) + text_grid(part.grid(), len(part.row_names), width))
    blocks.append(wrapped(table.notes, width))
    return "\n".join(blocks)


def _markdown(table: ResultTable) -> str:
    blocks = [f"## {escaping.markdown(table.caption)}\n"]
    for panel in table.panels:
        if panel.title:
            blocks.append(f"### {escaping.markdown(panel.title)}\n")
        blocks.append(markdown_grid(panel.grid(), len(panel.row_names)))
    blocks += [f"{escaping.markdown(note)}\n" for note in table.notes]
    return "\n".join(blocks)


def _latex(table: ResultTable, taken_labels: set[str]) -> str:
    """A float for each part of each panel that fits on a page. Their labels are added to `taken_labels`."""
    floats: list[str] = []
    for panel in table.panels:
        parts = panel.with_measures_in_words().cut_to_fit(LATEX_WIDTH, LATEX_HEIGHT)
        for index, part in enumerate(parts):
            label = escaping.unique(_latex_label(table, part), taken_labels)
            floats.append(_latex_float(table, part, label, is_continued=index > 0))
            if len(floats) % _FLOATS_PER_FLUSH == 0:
                floats[-1] += "\\clearpage\n"
    return "\n".join(floats)


def _latex_label(table: ResultTable, panel: Panel) -> str:
    """A label that says what the panel holds, so that it stays the same as a study grows."""
    words = [table.study, table.id or table.title.removeprefix(f"{table.study}: ")]
    if not table.id or len(table.panels) > 1:
        words.append(panel.title)
    with_signs_spelt = re.sub(r"(?<!\w)-(?=\d)", "minus ", " ".join(words))
    return escaping.file_name(with_signs_spelt)


def _latex_float(table: ResultTable, panel: Panel, label: str, *, is_continued: bool) -> str:
    title = table.title.rstrip(".") or table.caption
    caption = ": ".join(part for part in (title, panel.title) if part)
    if is_continued:
        caption += " (continued)"
    notes = " ".join(escaping.with_code(note, escaping.latex, "\\texttt{{{}}}") for note in table.notes)
    return (
        "\\begin{table}[!htbp]\n"
        "\\centering\\small\\setlength{\\tabcolsep}{4pt}\n"
        f"\\caption{{{escaping.latex(caption)}}}\\label{{tab:{label}}}\n"
        f"{latex_grid(panel.grid(), len(panel.row_names))}"
        f"\\par\\smallskip{{\\footnotesize {notes}}}\n"
        "\\end{table}\n"
    )


def _latex_line(fields: list[str]) -> str:
    return " & ".join(fields) + " \\\\\n"


def _with_minus_sign(field: str) -> str:
    """The field with a true minus sign for its hyphen, if it is a negative number or the dash of a missing one."""
    return f"$-${field[1:]}" if re.match(r"-(\d|inf|$)", field) else field


def _csv(tables: list[ResultTable]) -> str:
    """All tables in one rectangle: the labels, then each column at full precision beside its standard error."""
    import pandas as pd  # which the other formats do without

    labels, numbers = [], []
    for table in tables:
        for panel in table.panels:
            for row in panel.rows:
                row_labels, row_numbers = _csv_row(table, panel, row)
                labels.append(row_labels)
                numbers.append(row_numbers)
    if not labels:
        return ""
    label_frame = pd.DataFrame(labels)
    parts = [label_frame.drop(columns="note"), pd.DataFrame(numbers), label_frame["note"]]
    return frame_to_csv(pd.concat(parts, axis=1))


def _csv_row(table: ResultTable, panel: Panel, row: Key) -> tuple[dict[str, str], dict[str, float]]:
    """The labels and the numbers of one row, by heading. The label `note` spells out the marks of its numbers."""
    columns = [column for column in panel.columns if (row, column) in panel.entries]
    entries = {panel.heading(column): panel.entries[row, column] for column in columns}
    numbers = {}
    for heading, entry in entries.items():
        numbers[heading] = entry.value
        numbers[f"{heading} mcse"] = entry.mcse
    marks = "".join(entry.marks for entry in entries.values())
    labels = {"table": table.id or table.title, **panel.where, **dict(zip(panel.row_names, row, strict=True))}
    labels["note"] = ", ".join(words for mark, words in _MARKS_IN_WORDS.items() if mark in marks)
    return labels, numbers
