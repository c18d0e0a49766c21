"""Write tables as text, Markdown, LaTeX or CSV."""

from typing import Any

from bootstudy.errors import InputError, unknown
from bootstudy.report.tables.arrangement import OTHER_METHOD
from bootstudy.report.tables.building import build_tables
from bootstudy.report.tables.contents import USUAL_TABLES
from bootstudy.report.tables.grids import Column, Field, Grid, grid_of
from bootstudy.report.tables.latex import latex_tables
from bootstudy.report.tables.panels import Key, Panel, ResultTable
from bootstudy.report.text import escaping
from bootstudy.report.text.layout import GAP, text_grid, text_width, wrapped
from bootstudy.report.text.numbers import FAILED, HEAVY, INCOMPLETE
from bootstudy.results.stored import SavedResults

_MARKS_IN_WORDS = {INCOMPLETE: "incomplete", FAILED: "failures", HEAVY: "infinite variance"}
# The dimensions whose values stand without their names in a heading of CSV.
_SELF_EXPLANATORY = ("statistic", "distribution", "method", "measure", OTHER_METHOD, *USUAL_TABLES)


def render(tables: list[ResultTable], form: str, width: int = 80) -> str:
    """The tables in the format `form`. Only text is fitted to the `width`."""
    if form == "text":
        return "\n".join(_text(table, width) for table in tables)
    if form == "markdown":
        return "\n".join(_markdown(table) for table in tables)
    if form == "latex":
        return latex_tables(tables)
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


def frame_to_csv(frame: Any) -> str:
    """A data frame as CSV, in which a spreadsheet takes no text for a formula."""

    def guarded(field: Any) -> Any:
        return escaping.spreadsheet(field) if isinstance(field, str) else field

    guarded_frame = frame.astype(object).map(guarded).rename(columns=guarded)
    return str(guarded_frame.to_csv(index=False, lineterminator="\n"))


def grid_as_text(grid: Grid, width: int) -> str:
    """A panel for the terminal, in as many parts as the width needs. Each has the title and the labels of the rows.

    Standard errors or published values go below their numbers if that keeps it in one part.
    """

    def padded(field: Field, column: Column) -> str:
        return field.whole_part + field.rest.ljust(max(len(other.rest) for other in column.fields))

    label_width = min(grid.label_width(text_width, len(GAP)), width // 2)  # longer labels are wrapped
    parts = grid.cut_to_fit(width - label_width, text_width, len(GAP))
    if len(parts) > 1:
        narrower = grid.with_asides_below().cut_to_fit(width - label_width, text_width, len(GAP))
        parts = narrower if len(narrower) == 1 else parts
    blocks = []
    for part in parts:
        lines = [*part.header, *part.rows(padded)]
        printed = text_grid(lines, len(part.row_headings), width, header_lines=len(part.header), spans=part.spans)
        blocks.append(wrapped([grid.titles[0]], width) + printed)
    return "\n".join(blocks)


def _text(table: ResultTable, width: int) -> str:
    panels = [grid_as_text(grid_of(table, panel), width) for panel in table.panels]
    return "\n".join([wrapped([table.caption], width), *panels, wrapped(table.notes + table.advice, width)])


def _markdown(table: ResultTable) -> str:
    blocks = [f"## {escaping.markdown(table.caption)}\n"]
    for panel in table.panels:
        grid = grid_of(table, panel)
        if grid.titles[0]:
            blocks.append(f"### {escaping.markdown(grid.titles[0])}\n")
        blocks.append(markdown_grid(grid.flat(), len(grid.row_headings)))
    blocks += [f"{escaping.markdown(note)}\n" for note in table.notes + table.advice]
    return "\n".join(blocks)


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


def _csv_heading(panel: Panel, column: Key) -> str:
    """The heading of a column in the spec's own labels, such as `coverage, n = 20`."""
    levels = [(name, value) for name, value in zip(panel.column_names, column, strict=True) if value]
    return ", ".join(value if name in _SELF_EXPLANATORY else f"{name} = {value}" for name, value in levels) or "value"


def _csv_row(table: ResultTable, panel: Panel, row: Key) -> tuple[dict[str, str], dict[str, float]]:
    """The labels and the numbers of one row, by heading. The label `note` spells out the marks of its numbers."""
    columns = [column for column in panel.columns if (row, column) in panel.entries]
    entries = {_csv_heading(panel, column): panel.entries[row, column] for column in columns}
    numbers = {}
    for heading, entry in entries.items():
        numbers[heading] = entry.value
        numbers[f"{heading} mcse"] = entry.mcse
    marks = "".join(entry.marks for entry in entries.values())
    labels = {"table": table.id or table.title, **panel.where}
    for name, value in zip(panel.row_names, row, strict=True):
        if name != OTHER_METHOD:
            labels[name] = value
        elif value:
            labels["method"] = value
    labels["note"] = ", ".join(words for mark, words in _MARKS_IN_WORDS.items() if mark in marks)
    return labels, numbers
