"""Text cut into cells at a delimiter, which is found if it is not given."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial

from bootstudy.data_files.cells import is_number, is_word, tidy, without_sign
from bootstudy.data_files.formats.fixed_width import by_position
from bootstudy.data_files.rows import Row, Shape, Sheet
from bootstudy.errors import InputError

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}


def split_text(text: str, delimiter: str | None = None, point: str | None = None) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's way of naming the delimiter
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    delimiter = _DELIMITERS.get(delimiter.lower(), delimiter) if delimiter else _find_delimiter(text, point)
    if len(delimiter) != 1:
        raise InputError(f"the delimiter must be one character, or one of {', '.join(_DELIMITERS)}")
    text = re.sub(r'(?m)^""$', "NA", text)  # how pandas writes a missing value in a file of one column
    original = lines = text.removesuffix("\n").split("\n")
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    rows = list(_records(lines, delimiter))
    if delimiter == " " and (aligned := by_position(original, rows)):
        rows, delimiter = aligned, "\t"
    quoted = frozenset(number for number, line in enumerate(lines, 1) if line.startswith('"'))
    return Sheet(rows, delimiter=delimiter, quoted=quoted)


def _records(lines: list[str], delimiter: str) -> Iterator[Row]:
    """A quoted value may run over several lines. But a lone mark, for inches or ditto, must swallow no rows."""
    parse, start = partial(csv.reader, delimiter=delimiter, skipinitialspace=True), 0

    def alone(index: int) -> Row:
        """A line whose unclosed quotation mark is just a character."""
        line = lines[index]
        cells = next(parse([f"{line}\n"]), [])
        while cells and cells[-1].endswith("\n"):
            line = line[: (at := line.rindex('"'))] + "\N{DOUBLE PRIME}" + line[at + 1 :]
            cells = next(parse([f"{line}\n"]), [])
        return Row(index + 1, cells)

    shape = cache(lambda: Shape.of([Row(0, [*map(tidy, alone(i).cells)]) for i in range(min(len(lines), 1000))]))
    while start < len(lines):
        offset, reader = start, parse(f"{lines[i]}\n" for i in range(start, len(lines)))
        try:
            for cells in reader:
                stop = offset + reader.line_num
                unclosed = stop == len(lines) and bool(cells) and cells[-1].endswith("\n") and '"' not in lines[-1][-1:]
                if unclosed or (stop - start > 1 and _are_rows([*map(alone, range(start, stop))], shape())):
                    break
                yield Row(start + 1, cells)
                start = stop
            else:
                return
        except csv.Error:  # a value beyond the parser's limit
            if len(lines[start]) >= csv.field_size_limit():
                raise InputError(f"line {start + 1} is too long for a row of a table") from None
        yield alone(start)
        start += 1


def _are_rows(lines: list[Row], shape: Shape) -> bool:
    """Whether the lines that two quotation marks join would each be a row of the table."""
    rows = [Row(line, [*map(tidy, cells)]) for line, cells in lines]
    fitting = [row.has_number and shape.fits(row) for row in rows[1:] if row.width]
    if any(fitting) and (2 * sum(fitting) <= len(fitting) or rows[0].width < shape.width):
        if rows[0].width < shape.width and fitting == [False] * (len(fitting) - 1) + [True]:
            return False  # a note over several lines, and then the numbers of its row
        raise InputError(
            f"the quotation mark in row {rows[0].line} joins it with the rows up to {rows[-1].line}, some of which "
            "look like data; close the mark on its own line, or remove it"
        )
    return any(fitting)


def _find_delimiter(text: str, point: str | None) -> str:
    """The first of tab, semicolon, bar, comma and space that most lines hold. NUL if there is one column."""
    lines = re.sub(r'"[^"\n]*"', "q", text[:200_000]).split("\n")
    lines = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]

    def in_most(mark: str) -> bool:
        return 2 * sum(mark in line.strip(" ") for line in lines) > len(lines)

    def is_prose(mark: str) -> bool:
        """Whether it only punctuates a column of notes, in a table of commas whose header lacks it."""
        commas = {line.count(",") for line in lines[:-1]}
        is_spaced = all(line.count(mark) == line.count(f"{mark} ") for line in lines[:-1])
        return mark not in lines[0] and is_spaced and len(commas) == 1 and min(commas) > 1

    for mark in "\t;|":
        if in_most(mark) and not is_prose(mark):
            return mark
    if in_most(","):
        widths = Counter(len(line.split()) for line in lines)
        spaced = widths[1] <= len(lines) / 2 and not any(re.search(r",\s|\s,", line) for line in lines[-20:])
        # A header such as quarter,sales shows that the comma in Q1 2020,30 is no decimal mark.
        has_header = any(
            re.search(r"[^\d\s],\S", line) and line.count(",") == lines[-1].count(",") for line in lines[:5]
        )
        has_decimal_commas = all(re.search(r"\d,\d+ +[-+]?\d|\d +[-+]?\d+,\d", line) for line in lines[-3:])
        if spaced and has_decimal_commas and not has_header:
            return " "  # 1,5 2,5 is two numbers with decimal commas
        return "," if _commas_separate(lines, point) else "\0"
    return " " if in_most(" ") else "\0"


def _commas_separate(lines: list[str], point: str | None) -> bool:
    """Whether lines such as `1,5` are two columns rather than one number with a decimal comma."""
    lines = [without_sign(line.strip())[0] for line in lines]
    if "," not in lines[0] and is_word(lines[0]) and all(is_number(line) for line in lines[1:]):
        return False
    plain = [re.fullmatch(r"[-+\u2212]?[\d.]+(,\d+([eE][-+]?\d+)?)?", line) for line in lines]
    if sum(bool(match) and "," in line for match, line in zip(plain, lines, strict=True)) <= len(lines) / 2:
        return True
    first = next(index for index, match in enumerate(plain) if match)
    numbers = [line for match, line in zip(plain, lines, strict=True) if match]
    if any(re.search(r"\.(?!\d{3}[.,])", line) for line in numbers) or (first and "," in lines[first - 1]):
        return True
    if first or not all("," in line for line in numbers):
        return False
    if point:
        return point == "."
    raise InputError(
        f"{numbers[0].strip()!r} may be two columns or one number with a decimal comma; "
        "add a header, or set `delimiter` to ',' for two columns or `decimal` to ',' for one"
    )
