"""Sort the rows of a sheet into the header, the data, and those that are skipped for a reason."""

import re

from bootstudy.components.text import listed
from bootstudy.data_files.account import CHOOSE_ROWS, Account, describe_rows
from bootstudy.data_files.cells import is_number, is_word, tidy
from bootstudy.data_files.detection.header import check_header, column_names
from bootstudy.data_files.detection.summaries import split_summaries
from bootstudy.data_files.detection.tables import SheetRegion, are_units, find_tables, has_names
from bootstudy.data_files.options import DataOptions
from bootstudy.data_files.rows import Row, Shape, Sheet
from bootstudy.errors import InputError

# How a note below a table starts: with a footnote's mark, or a word such as `Source:`.
_NOTE = re.compile(r"[*†©]|\w+:")


def read_table(
    sheet: Sheet, options: DataOptions, account: Account, *, categories: bool = False
) -> tuple[list[str], list[Row]]:
    """The names of the columns, empty where one has none, and the rows of data. The `account` is told of the others.

    With `categories`, a label such as `mean` that recurs is never taken for a summary.
    """
    rows = [Row(line, [tidy(cell) for cell in cells]) for line, cells in sheet.rows]
    blank = {row.line for row in rows if not row.width}
    rows = [row for row in rows if row.line not in blank]
    if not rows:
        raise InputError("the file is empty")
    account.skip((line for line in blank if line < rows[-1].line), "blank")
    if not any(row.has_number for row in rows):
        raise InputError(
            "no plain numbers were found; remove units from them, or if columns ran together set `delimiter`"
        )
    if all(re.fullmatch(r"\[\d+\]", str(row.cells[0])) for row in rows):  # as R prints a vector
        return [""], [Row(row.line, [cell]) for row in rows for cell in row.cells[1 : row.width]]

    wanted = {str(tidy(name)).casefold() for name in options.column if not _is_position(name, rows)}
    rows, comments = _split_comments(rows, options)
    if options.rows:
        table = _table_in_given_rows(rows, options, wanted, account)
    else:
        table = _detect_table(rows, blank, options, wanted, account)
    if options.header is not False:
        _take_header_from_comments(table, comments, options, wanted)
    _place_comments(table, comments, options, account)

    names = column_names(table, sheet, options, wanted)
    account.skip((row.line for row in table.titles), "above the header")
    if table.units:
        account.skip([table.units.line], "units")
    account.header = table.header.line if table.header else None
    check_header(table, options, wanted, account)
    if not options.rows:
        table.rows, summaries = split_summaries(table.rows, table.shape, categories=categories)
        account.skip((row.line for row in summaries), "a summary of other rows", warn=True)
    return names, _rows_that_fit(table, len(names), sheet, options, account)


def _is_position(name: str, rows: list[Row]) -> bool:
    """Whether a column asked for is a position, and not a name such as 2024."""
    return name.isdecimal() and any(int(name) <= len(row.cells) for row in rows)


def _is_comment(row: Row) -> bool:
    """Whether a row starts with #, other than in a spreadsheet's `#N/A` or `#DIV/0!`."""
    first = row.cells[0]
    return isinstance(first, str) and first.startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?A]", first)


def _split_comments(rows: list[Row], options: DataOptions) -> tuple[list[Row], list[Row]]:
    """The rows that are no comments, and the comments. A row that `rows` names is none."""
    comments = [row for row in rows if _is_comment(row) and not (options.rows and options.has_row(row.line))]
    if not any(row.has_number and not _is_comment(row) for row in rows):
        comments = [row for row in comments if not row.has_number]  # every label starts with #
    comment_lines = {row.line for row in comments}
    return [row for row in rows if row.line not in comment_lines], comments


def _table_in_given_rows(rows: list[Row], options: DataOptions, wanted: set[str], account: Account) -> SheetRegion:
    """The table whose data are those that `rows` names. Its header is the first of them, or a row above."""
    data = [row for row in rows if options.has_row(row.line)]
    if not any(row.has_number for row in data):
        raise InputError(f"the `rows` given hold no numbers; the last row is {rows[-1].line}")
    shape = Shape.of(data)
    upwards = [row for row in reversed(rows) if row.line <= data[0].line]
    header = _nearest_header(upwards, shape, wanted, options.header)
    account.skip((row.line for row in rows if row is not header and not options.has_row(row.line)), "outside `rows`")
    data = [row for row in data if row is not header]
    return SheetRegion(titles=[], header=header, units=None, rows=data, shape=shape)


def _nearest_header(upwards: list[Row], shape: Shape, wanted: set[str], has_header: bool | None) -> Row | None:
    """The header among the rows from the first of the data `upwards`, if there is one."""
    if has_header is False:
        return None
    for row in upwards:
        if has_names(row, wanted):
            return row
    for row in upwards:
        if not row.has_number and any(is_word(row.at(j)) for j in shape.numeric) and not are_units(row, shape):
            return row
    if has_header and len(upwards) > 1:
        return upwards[1]
    return None


def _detect_table(
    rows: list[Row], blank: set[int], options: DataOptions, wanted: set[str], account: Account
) -> SheetRegion:
    """The one table that is meant among the rows. Other tables, and the notes below, are recorded as skipped."""
    tables, below = find_tables(rows, blank, wanted, options.header)
    chosen = _choose_table(tables, wanted)
    for table in tables:
        if table is chosen:
            continue
        if table.lines[0] < chosen.lines[0] and len(table.rows) < 3:
            account.skip(table.lines, "above the header")
        else:
            account.skip(table.lines, "another table", warn=True)
    # Text after a gap is a note, unless it is rows of the table that lack their numbers.
    if chosen is tables[-1] and below and all(row.width > 1 and chosen.shape.fits(row) for row in below):
        chosen.rows = chosen.rows + below
        below = []
    notes = below + _remove_final_notes(chosen, account)
    account.skip((row.line for row in notes), "a note")
    return chosen


def _choose_table(tables: list[SheetRegion], wanted: set[str]) -> SheetRegion:
    """The table that has the `wanted` names, or else a header, or else the most rows. Close rivals are refused."""
    if not any(table.rows for table in tables):
        raise InputError("there are no data below the header")
    largest = max(tables, key=lambda table: len(table.rows))
    rivals = [table for table in tables if table.has_names(wanted)]
    if not rivals:
        rivals = [table for table in tables if table.is_headed]
        if not largest.is_headed:
            rivals += [table for table in tables if not table.is_headed and 3 * len(table.rows) > len(largest.rows)]
    if len(rivals) > 1:
        spans = listed([f"{table.rows[0].line}-{table.rows[-1].line}" for table in rivals if table.rows], 5)
        raise InputError(f"there are several tables, in rows {spans}; {CHOOSE_ROWS}")
    return rivals[0] if rivals else largest


def _remove_final_notes(table: SheetRegion, account: Account) -> list[Row]:
    """Take the notes off the end of the table's rows, and return them."""
    notes = []
    while table.rows and _is_note(table.rows[-1], table):
        note = table.rows.pop()
        adjoins_data = bool(table.rows) and table.rows[-1].line + 1 == note.line
        if adjoins_data and not _NOTE.match(str(note.cells[0])):
            account.warn(
                f"row {note.line} ({note.cells[0]!r}) is skipped as a note; it may be a row that lacks its value"
            )
        notes.append(note)
    return notes


def _is_note(row: Row, table: SheetRegion) -> bool:
    """Whether a row is a sentence or a source below the data, as against a label whose values are missing."""
    if not is_word(row.cells[0]):
        return False
    labels = [str(other.cells[0]) for other in table.rows[:100] if other.has_number and other is not row]
    if any(is_number(row.at(j)) for j in table.shape.numeric):  # as in `Source: Smith, 2019`
        return bool(re.match(r"©|\w+: *\S", row.cells[0])) and not any(map(_NOTE.match, labels))
    text = " ".join(map(str, row.cells[: row.width]))
    is_wordy = len(text.split()) > 2 + max((len(label.split()) for label in labels), default=0)
    return bool(_NOTE.match(text)) or (is_wordy and (row.width == 1 or row.width > table.shape.width))


def _take_header_from_comments(table: SheetRegion, comments: list[Row], options: DataOptions, wanted: set[str]) -> None:
    """Make a comment above the data the header, as NumPy writes it, unless the table has a good one."""
    has_good_header = table.has_names(wanted) if wanted else table.is_headed
    if has_good_header:
        return
    shape = table.shape
    first_line = table.rows[0].line if table.rows else 0
    above = [_uncommented(row, shape) for row in comments if row.line < first_line]
    of_full_width = [row for row in above if row.width == shape.width]
    headers = [row for row in of_full_width if has_names(row, wanted)]
    if not headers:
        headers = [row for row in of_full_width if not row.has_number and not are_units(row, shape)]
    if not headers:
        return
    if options.header and table.header and table.header.has_number:
        table.rows.insert(0, table.header)
    elif table.header:
        table.titles.append(table.header)
    table.header = headers[-1]


def _place_comments(table: SheetRegion, comments: list[Row], options: DataOptions, account: Account) -> None:
    """Record the comments as skipped, but return to the table the rows that only have a label which starts with #."""
    shape = table.shape
    header_line = table.header.line if table.header else 0
    first_line = table.rows[0].line if table.rows else 0
    labelled = []
    for row in comments:
        if row.line == header_line:
            continue
        is_inside = not options.rows and row.line > header_line
        # Above all else, or before a number, the mark makes a comment.
        may_be_label = (table.header or row.line > first_line) and 0 not in shape.numeric
        is_set_off = row.cells[0] == "#" or row.cells[0].startswith("# ")
        if is_inside and may_be_label and not is_set_off and row.has_number and shape.fits(row):
            labelled.append(row)
        else:
            bare = _uncommented(row, shape)
            account.skip([row.line], "a comment", warn=is_inside and bare.has_number and shape.fits(bare))
    if labelled:
        table.rows = sorted(table.rows + labelled, key=lambda row: row.line)
        lines = describe_rows([row.line for row in labelled])
        account.warn(f"the label in {lines} starts with #, and is read as data; a comment has a blank after the #")


def _uncommented(row: Row, shape: Shape) -> Row:
    if row.cells[0] == "#":  # the name of a column if the width is right, and otherwise a mark before the names
        return row if row.width == shape.width else Row(row.line, row.cells[1:])
    return Row(row.line, [tidy(row.cells[0].lstrip("#")), *row.cells[1:]])


def _rows_that_fit(table: SheetRegion, columns: int, sheet: Sheet, options: DataOptions, account: Account) -> list[Row]:
    """The table's rows. One whose values cannot be told apart by column is refused, or left out by `drop_missing`."""
    too_short = []
    for row in table.rows:
        if len(row.cells) > columns and row.width > columns:
            raise InputError(
                f"row {row.line} has {row.width} values where the table has {columns}; "
                "quote a value that holds the delimiter, or set `delimiter`"
            )
        may_hide_a_gap = sheet.delimiter == " " and row.width < columns
        if may_hide_a_gap and not all(is_number(row.at(j)) for j in table.shape.numeric):
            too_short.append(row.line)
    if not too_short:
        return table.rows
    if not options.drop_missing:
        raise InputError(
            f"a value is missing in {describe_rows(too_short)}, and the blanks do not show from which column; write NA "
            "in its place, or leave such rows out with `drop_missing` (--drop-missing)"
        )
    account.skip(too_short, "too few values", warn=True)
    return [row for row in table.rows if row.line not in too_short]
