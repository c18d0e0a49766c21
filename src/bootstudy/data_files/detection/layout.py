"""Sort the rows of a sheet into the header, the data, and those that are skipped for a reason."""

import re

from bootstudy.components.text import listed
from bootstudy.data_files.account import CHOOSE_ROWS, Account, describe_rows
from bootstudy.data_files.cells import is_number, is_word, tidy
from bootstudy.data_files.detection.header import column_names, doubt_header
from bootstudy.data_files.detection.summaries import split_summaries
from bootstudy.data_files.detection.tables import Table, are_units, find_tables, has_names
from bootstudy.data_files.options import DataOptions
from bootstudy.data_files.rows import Row, Shape, Sheet
from bootstudy.errors import InputError

_NOTE = re.compile(r"[*†©]|\w+:")


def read_table(
    sheet: Sheet, options: DataOptions, account: Account, *, categories: bool = False
) -> tuple[list[str], list[Row]]:
    """The names of the columns, empty where one has none, and the rows of data."""
    rows = [Row(line, [tidy(cell) for cell in cells]) for line, cells in sheet.rows]
    blank = {row.line for row in rows if not row.width}
    if not (rows := [row for row in rows if row.width]):
        raise InputError("the file is empty")
    account.skip((line for line in blank if line < rows[-1].line), "blank")
    if not any(row.has_number for row in rows):
        raise InputError(
            "no plain numbers were found; remove units from them, or if columns ran together set `delimiter`"
        )
    if all(re.fullmatch(r"\[\d+\]", str(row.cells[0])) for row in rows):  # as R prints a vector
        return [""], [Row(row.line, [cell]) for row in rows for cell in row.cells[1 : row.width]]
    wanted = {str(tidy(name)).casefold() for name in options.column if not _is_position(name, rows)}
    comments = [row for row in rows if _is_comment(row) and not (options.rows and options.has_row(row.line))]
    if not any(row.has_number and not _is_comment(row) for row in rows):
        comments = [row for row in comments if not row.has_number]  # every label starts with #
    lines = {row.line for row in comments}
    rows = [row for row in rows if row.line not in lines]
    table = (
        _chosen_rows(rows, options, wanted, account)
        if options.rows
        else _found_table(rows, blank, options, wanted, account)
    )
    _place_comments(table, comments, options, wanted, account)
    names = column_names(table, sheet, options, wanted)
    account.skip((row.line for row in table.titles), "above the header")
    account.skip([table.units.line] if table.units else [], "units")
    account.header = table.header.line if table.header else None
    doubt_header(table, options, wanted, account)
    if not options.rows:
        table.rows, summaries = split_summaries(table.rows, table.shape, categories=categories)
        account.skip((row.line for row in summaries), "a summary of other rows", warn=True)
    return names, _on_the_grid(table, len(names), sheet, options, account)


def _is_position(name: str, rows: list[Row]) -> bool:
    """Whether a column asked for is a position, and not a name such as 2024."""
    return name.isdecimal() and any(int(name) <= len(row.cells) for row in rows)


def _is_comment(row: Row) -> bool:
    """Not a spreadsheet's `#N/A` or `#DIV/0!`."""
    first = row.cells[0]
    return isinstance(first, str) and first.startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?A]", first)


def _chosen_rows(rows: list[Row], options: DataOptions, wanted: set[str], account: Account) -> Table:
    data = [row for row in rows if options.has_row(row.line)]
    if not any(row.has_number for row in data):
        raise InputError(f"the `rows` given hold no numbers; the last row is {rows[-1].line}")
    shape, header = Shape.of(data), None
    if options.header is not False:
        above = [row for row in rows if row.line <= data[0].line][::-1]
        named = (row for row in above if has_names(row, wanted))
        words = (
            row
            for row in above
            if not row.has_number and any(is_word(row.at(j)) for j in shape.numeric) and not are_units(row, shape)
        )
        header = next(named, None) or next(words, None) or (next(iter(above[1:]), None) if options.header else None)
    account.skip((row.line for row in rows if row is not header and not options.has_row(row.line)), "outside `rows`")
    return Table([], header, None, [row for row in data if row is not header], shape)


def _found_table(rows: list[Row], blank: set[int], options: DataOptions, wanted: set[str], account: Account) -> Table:
    tables, below = find_tables(rows, blank, wanted, options.header)
    rivals = [table for table in tables if table.has_names(wanted)] or [table for table in tables if table.is_headed]
    if not any(table.rows for table in tables):
        raise InputError("there are no data below the header")
    largest = max(tables, key=lambda table: len(table.rows))
    if not any(table.has_names(wanted) for table in rivals) and not largest.is_headed:
        rivals += [table for table in tables if not table.is_headed and 3 * len(table.rows) > len(largest.rows)]
    if len(rivals) > 1:
        spans = listed([f"{table.rows[0].line}-{table.rows[-1].line}" for table in rivals if table.rows], 5)
        raise InputError(f"there are several tables, in rows {spans}; {CHOOSE_ROWS}")
    chosen = rivals[0] if rivals else largest
    for table in tables:
        if table is not chosen:
            is_title = table.lines[0] < chosen.lines[0] and len(table.rows) < 3
            account.skip(table.lines, "above the header" if is_title else "another table", warn=not is_title)
    # Text after a gap is a note, unless it is rows of the table that lack their numbers.
    if chosen is tables[-1] and below and all(row.width > 1 and chosen.shape.fits(row) for row in below):
        chosen.rows, below = chosen.rows + below, []
    while chosen.rows and _is_note(chosen.rows[-1], chosen):
        row = chosen.rows.pop()
        if chosen.rows and chosen.rows[-1].line + 1 == row.line and not _NOTE.match(str(row.cells[0])):
            account.warn(
                f"row {row.line} ({row.cells[0]!r}) is skipped as a note; it may be a row that lacks its value"
            )
        below.append(row)
    account.skip((row.line for row in below), "a note")
    return chosen


def _is_note(row: Row, table: Table) -> bool:
    """A sentence or a source below the data, as against a label whose values are missing."""
    labels = [str(other.cells[0]) for other in table.rows[:100] if other.has_number and other is not row]
    if not is_word(row.cells[0]):
        return False
    if any(is_number(row.at(j)) for j in table.shape.numeric):  # as in `Source: Smith, 2019`
        return bool(re.match(r"©|\w+: *\S", row.cells[0])) and not any(map(_NOTE.match, labels))
    text = " ".join(map(str, row.cells[: row.width]))
    wordy = len(text.split()) > 2 + max((len(label.split()) for label in labels), default=0)
    return bool(_NOTE.match(text)) or (wordy and (row.width == 1 or row.width > table.shape.width))


def _place_comments(
    table: Table, comments: list[Row], options: DataOptions, wanted: set[str], account: Account
) -> None:
    """A line that starts with # may be the header, as NumPy writes it, or a row whose label starts so."""
    shape, first = table.shape, table.rows[0].line if table.rows else 0
    above = [_uncommented(row, shape) for row in comments if row.line < first and options.header is not False]
    headers = [row for row in above if row.width == shape.width and (has_names(row, wanted) or not row.has_number)]
    headers = [row for row in headers if has_names(row, wanted)] or [
        row for row in headers if not are_units(row, shape)
    ]
    if headers and not (table.has_names(wanted) if wanted else table.is_headed):
        if options.header and table.header and table.header.has_number:
            table.rows.insert(0, table.header)
        elif table.header:
            table.titles.append(table.header)
        table.header = headers[-1]
    labelled = []
    for row in comments:
        inside = not options.rows and row.line > (table.header.line if table.header else 0)
        label, bare = row.cells[0], _uncommented(row, shape)
        if table.header and row.line == table.header.line:
            continue
        # Above all else, or before a number, the mark makes a comment.
        placed = (table.header or row.line > first) and 0 not in shape.numeric
        if inside and placed and row.has_number and shape.fits(row) and not label.startswith("# ") and label != "#":
            labelled.append(row)
        else:
            account.skip([row.line], "a comment", warn=inside and bare.has_number and shape.fits(bare))
    if labelled:
        table.rows = sorted(table.rows + labelled, key=lambda row: row.line)
        lines = describe_rows([row.line for row in labelled])
        account.warn(f"the label in {lines} starts with #, and is read as data; a comment has a blank after the #")


def _uncommented(row: Row, shape: Shape) -> Row:
    if row.cells[0] == "#":  # the name of a column if the width is right, and otherwise a mark before the names
        return row if row.width == shape.width else Row(row.line, row.cells[1:])
    return Row(row.line, [tidy(row.cells[0].lstrip("#")), *row.cells[1:]])


def _on_the_grid(table: Table, columns: int, sheet: Sheet, options: DataOptions, account: Account) -> list[Row]:
    """Refuse a row whose values cannot be told apart by column."""
    unplaced = []
    for row in table.rows:
        if len(row.cells) > columns and row.width > columns:
            raise InputError(
                f"row {row.line} has {row.width} values where the table has {columns}; "
                "quote a value that holds the delimiter, or set `delimiter`"
            )
        if (
            sheet.delimiter == " "
            and row.width < columns
            and not all(is_number(row.at(j)) for j in table.shape.numeric)
        ):
            unplaced.append(row.line)
    if unplaced and not options.drop_missing:
        raise InputError(
            f"a value is missing in {describe_rows(unplaced)}, and the blanks do not show from which column; write NA "
            "in its place, or leave such rows out with `drop_missing` (--drop-missing)"
        )
    account.skip(unplaced, "too few values", warn=True)
    return [row for row in table.rows if row.line not in unplaced] if unplaced else table.rows
