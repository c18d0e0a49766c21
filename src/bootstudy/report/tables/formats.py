"""Write tables as text, Markdown, LaTeX or CSV."""

import re
from collections.abc import Callable
from typing import Any

from bootstudy.errors import InputError, unknown
from bootstudy.report.tables.building import build_tables
from bootstudy.report.tables.panels import Panel, Table
from bootstudy.report.text import escaping
from bootstudy.report.text.layout import text_grid, wrapped
from bootstudy.report.text.numbers import FAILED, HEAVY, INCOMPLETE
from bootstudy.results.stored import Stored

# What fits on an article's page in \small type.
LATEX_WIDTH, LATEX_HEIGHT = 80, 40
_MARKS = {INCOMPLETE: "incomplete", FAILED: "failures", HEAVY: "infinite variance"}


def render(tables: list[Table], form: str, width: int = 80) -> str:
    labels = set[str]()
    writers: dict[str, Callable[[Table], str]] = {
        "text": lambda table: _text(table, width),
        "markdown": _markdown,
        "latex": lambda table: _latex(table, labels),
    }
    if form == "csv":
        return _csv(tables)
    if form not in writers:
        raise InputError(unknown("format", form, [*writers, "csv"]))
    return "% Needs \\usepackage{booktabs}.\n" * (form == "latex") + "\n".join(map(writers[form], tables))


def tables_markdown(stored: Stored) -> str:
    """The text of tables.md."""
    return render(build_tables(stored), "markdown")


def markdown_grid(lines: list[list[str]], labels: int) -> str:
    header, *rows = ([escaping.markdown(cell) for cell in line] for line in lines)
    rule = [":--" if index < labels else "--:" for index in range(len(header))]
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, rule, *rows))


def latex_grid(lines: list[list[str]], labels: int) -> str:
    def row(cells: list[str], numbers: bool) -> str:
        escaped = [escaping.latex(cell) for cell in cells]
        signed = [f"$-${cell[1:]}" if numbers and re.match(r"-(\d|inf|$)", cell) else cell for cell in escaped]
        return " & ".join(signed) + " \\\\\n"

    return (
        f"\\begin{{tabular}}{{{'l' * labels}{'r' * (len(lines[0]) - labels)}}}\n\\toprule\n{row(lines[0], False)}"
        f"\\midrule\n{''.join(row(line, True) for line in lines[1:])}\\bottomrule\n\\end{{tabular}}\n"
    )


def frame_to_csv(frame: Any) -> str:
    def guarded(cell: Any) -> Any:
        return escaping.spreadsheet(cell) if isinstance(cell, str) else cell

    return str(frame.astype(object).map(guarded).rename(columns=guarded).to_csv(index=False, lineterminator="\n"))


def _text(table: Table, width: int) -> str:
    panels = (
        wrapped([panel.title], width) + text_grid(part.grid(), len(part.row_names), width)
        for panel in table.panels
        for part in panel.fitted(width)
    )
    return "\n".join([wrapped([table.caption], width), *panels, wrapped(table.notes, width)])


def _markdown(table: Table) -> str:
    panels = (
        f"### {escaping.markdown(panel.title)}\n\n" * bool(panel.title)
        + markdown_grid(panel.grid(), len(panel.row_names))
        for panel in table.panels
    )
    notes = (f"{escaping.markdown(note)}\n" for note in table.notes)
    return "\n".join([f"## {escaping.markdown(table.caption)}\n", *panels, *notes])


def _latex(table: Table, labels: set[str]) -> str:
    """`labels` are those taken so far. A label says what its panel holds, so it stays the same as a study grows."""

    def floating(panel: Panel, is_continued: bool) -> str:
        caption = ": ".join(part for part in (table.title.rstrip(".") or table.caption, panel.title) if part)
        caption += " (continued)" * is_continued
        words = [
            table.study,
            table.id or table.title.removeprefix(f"{table.study}: "),
            panel.title * (not table.id or len(table.panels) > 1),
        ]
        label = escaping.unique(escaping.file_name(re.sub(r"(?<!\w)-(?=\d)", "minus ", " ".join(words))), labels)
        notes = " ".join(escaping.with_code(note, escaping.latex, "\\texttt{{{}}}") for note in table.notes)
        return (
            f"\\begin{{table}}[!htbp]\n\\centering\\small\\setlength{{\\tabcolsep}}{{4pt}}\n"
            f"\\caption{{{escaping.latex(caption)}}}\\label{{tab:{label}}}\n"
            f"{latex_grid(panel.grid(), len(panel.row_names))}"
            f"\\par\\smallskip{{\\footnotesize {notes}}}\n\\end{{table}}\n"
        )

    fitted = (enumerate(panel.describe().fitted(LATEX_WIDTH, LATEX_HEIGHT)) for panel in table.panels)
    parts = [floating(part, number > 0) for own in fitted for number, part in own]
    # LaTeX holds only so many floats before it gives up, so a long run of them is flushed now and then.
    return "\n".join(part + "\\clearpage\n" * (count % 12 == 0) for count, part in enumerate(parts, 1))


def _csv(tables: list[Table]) -> str:
    """One rectangle: the labels, then each column at full precision beside its standard error."""
    import pandas as pd  # which the other formats do without

    labels, values = [], list[dict[str, float]]()
    for table in tables:
        for panel in table.panels:
            for row in panel.rows:
                labels.append(
                    {"table": table.id or table.title, **panel.where, **dict(zip(panel.row_names, row, strict=True))}
                )
                entries = {panel.heading(c): panel.entries[row, c] for c in panel.columns if (row, c) in panel.entries}
                values.append({})
                for heading, entry in entries.items():
                    values[-1] |= {heading: entry.value, f"{heading} mcse": entry.mcse}
                marks = "".join(entry.marks for entry in entries.values())
                words = (word for mark, word in _MARKS.items() if mark in marks)
                labels[-1]["note"] = ", ".join(words)
    front = pd.DataFrame(labels)
    if front.empty:
        return ""
    return frame_to_csv(pd.concat([front.drop(columns="note"), pd.DataFrame(values), front["note"]], axis=1))
