"""Write tables as text, Markdown, LaTeX or CSV."""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest
from typing import Any

import pandas as pd
from rich.cells import cell_len

from bootstudy.errors import InputError, unknown
from bootstudy.report import escaping
from bootstudy.report.tables import FAILED, INCOMPLETE, Panel, Table

# What fits on an article's page in \small type.
LATEX_WIDTH, LATEX_HEIGHT = 80, 40


def render(tables: list[Table], form: str, width: int = 80) -> str:
    writers: dict[str, Callable[[Table], str]] = {
        "text": lambda table: _text(table, width),
        "markdown": _markdown,
        "latex": _latex,
    }
    if form == "csv":
        return _csv(tables)
    if form not in writers:
        raise InputError(unknown("format", form, [*writers, "csv"]))
    return "% Needs \\usepackage{booktabs}.\n" * (form == "latex") + "\n".join(map(writers[form], tables))


def text_grid(lines: list[list[str]], labels: int, width: int) -> str:
    """A header and rows for the terminal. The first `labels` columns are text, which may wrap; numbers never do."""
    lines = [[escaping.plain(cell) for cell in line] for line in lines]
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


def markdown_grid(lines: list[list[str]], labels: int) -> str:
    header, *rows = ([escaping.markdown(cell) for cell in line] for line in lines)
    rule = [":--" if index < labels else "--:" for index in range(len(header))]
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, rule, *rows))


def latex_grid(lines: list[list[str]], labels: int) -> str:
    def row(cells: list[str], numbers: bool) -> str:
        escaped = [escaping.latex(cell) for cell in cells]
        signed = [
            f"$-${cell[1:]}" if numbers and i >= labels and cell[:1] == "-" else cell for i, cell in enumerate(escaped)
        ]
        return " & ".join(signed) + " \\\\\n"

    return (
        f"\\begin{{tabular}}{{{'l' * labels}{'r' * (len(lines[0]) - labels)}}}\n\\toprule\n{row(lines[0], False)}"
        f"\\midrule\n{''.join(row(line, True) for line in lines[1:])}\\bottomrule\n\\end{{tabular}}\n"
    )


def frame_to_csv(frame: pd.DataFrame) -> str:
    def guarded(cell: Any) -> Any:
        return escaping.spreadsheet(cell) if isinstance(cell, str) else cell

    return str(frame.astype(object).map(guarded).rename(columns=guarded).to_csv(index=False, lineterminator="\n"))


def wrapped(lines: Iterable[str], width: int) -> str:
    return "".join(textwrap.fill(escaping.plain(line), width, subsequent_indent="  ") + "\n" for line in lines)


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


def _latex(table: Table) -> str:
    def floating(panel: Panel) -> str:
        caption = ". ".join(part for part in (table.title.rstrip(".") or table.caption, panel.title) if part)
        notes = " ".join(map(escaping.latex, table.notes))
        return (
            f"\\begin{{table}}[!htbp]\n\\centering\\small\\setlength{{\\tabcolsep}}{{4pt}}\n"
            f"\\caption{{{escaping.latex(caption)}}}\n"
            f"{latex_grid(panel.grid(), len(panel.row_names))}"
            f"\\par\\smallskip{{\\footnotesize {notes}}}\n\\end{{table}}\n"
        )

    parts = [floating(part) for panel in table.panels for part in panel.fitted(LATEX_WIDTH, LATEX_HEIGHT)]
    # LaTeX holds only so many floats before it gives up, so a long run of them is flushed now and then.
    return "\n".join(part + "\\clearpage\n" * (count % 12 == 0) for count, part in enumerate(parts, 1))


def _csv(tables: list[Table]) -> str:
    """One rectangle: the labels, then each column at full precision beside its standard error."""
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
                words = (word for mark, word in ((INCOMPLETE, "incomplete"), (FAILED, "failures")) if mark in marks)
                labels[-1]["note"] = ", ".join(words)
    front = pd.DataFrame(labels)
    if front.empty:
        return ""
    return frame_to_csv(pd.concat([front.drop(columns="note"), pd.DataFrame(values), front["note"]], axis=1))
