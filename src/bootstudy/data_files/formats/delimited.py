"""Text cut into cells at a delimiter, which is found if it is not given."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from bootstudy.data_files.cells import is_number, is_word, tidy, without_sign
from bootstudy.data_files.formats.fixed_width import cut_by_position
from bootstudy.data_files.rows import Row, Shape, Sheet
from bootstudy.errors import InputError

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_NO_DELIMITER = "\0"  # for a file of one column


def split_text(text: str, delimiter: str | None = None, point: str | None = None) -> Sheet:
    """The rows of a text. `point` is the decimal mark, which may help to find the delimiter."""
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's way of naming the delimiter
        delimiter = delimiter or declared[1]
        text = text[declared.end() - 1 :]  # its line stays, empty, so that the others keep their numbers
    delimiter = _DELIMITERS.get(delimiter.lower(), delimiter) if delimiter else _find_delimiter(text, point)
    if len(delimiter) != 1:
        raise InputError(f"the delimiter must be one character, or one of {', '.join(_DELIMITERS)}")
    text = re.sub(r'(?m)^""$', "NA", text)  # how pandas writes a missing value in a file of one column
    original = lines = text.removesuffix("\n").split("\n")
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    rows = list(_records(lines, delimiter))
    aligned = cut_by_position(original, rows) if delimiter == " " else None
    if aligned:
        rows = aligned
        delimiter = "\t"  # as with tabs, an empty cell now keeps its place
    quoted = frozenset(number for number, line in enumerate(lines, 1) if line.startswith('"'))
    return Sheet(rows, delimiter=delimiter, quoted=quoted)


def _csv_reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _records(lines: list[str], delimiter: str) -> Iterator[Row]:
    """The rows of the lines.

    A quoted value may run over several lines. But a lone mark, for inches or ditto, must swallow no rows. So where one
    would, its line is read alone, and the parser starts again below it.
    """

    def read_alone(start: int, stop: int) -> list[Row]:
        return [Row(index + 1, _cells_of_line(lines[index], delimiter)) for index in range(start, stop)]

    @cache
    def shape() -> Shape:
        return Shape.of(_tidied(read_alone(0, min(len(lines), 1000))))

    start = 0  # the index of the first line that has not been yielded
    while start < len(lines):
        offset = start
        reader = _csv_reader((lines[index] for index in range(offset, len(lines))), delimiter)
        try:
            for cells in reader:
                stop = offset + reader.line_num
                if stop == len(lines) and _ends_in_open_quote(cells) and not lines[-1].endswith('"'):
                    break
                if stop - start > 1 and _are_rows(_tidied(read_alone(start, stop)), shape()):
                    break
                yield Row(start + 1, cells)
                start = stop
            else:
                return
        except csv.Error:  # a value beyond the parser's limit
            if len(lines[start]) >= csv.field_size_limit():
                raise InputError(f"line {start + 1} is too long for a row of a table") from None
        yield from read_alone(start, start + 1)
        start += 1


def _cells_of_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, in which a quotation mark that is not closed is just a character."""
    cells: list[str] = next(_csv_reader([line], delimiter), [])
    while _ends_in_open_quote(cells):
        at = line.rindex('"')
        line = line[:at] + "\N{DOUBLE PRIME}" + line[at + 1 :]
        cells = next(_csv_reader([line], delimiter), [])
    return cells


def _ends_in_open_quote(cells: list[str]) -> bool:
    return bool(cells) and cells[-1].endswith("\n")


def _tidied(rows: list[Row]) -> list[Row]:
    return [Row(line, [*map(tidy, cells)]) for line, cells in rows]


def _are_rows(joined: list[Row], shape: Shape) -> bool:
    """Whether the lines that two quotation marks join would each be a row of the table. A doubt is refused."""
    first, *others = joined
    fitting = [row.has_number and shape.fits(row) for row in others if row.width]
    if not any(fitting):
        return False
    starts_short = first.width < shape.width
    if 2 * sum(fitting) > len(fitting) and not starts_short:
        return True
    if starts_short and not any(fitting[:-1]):
        return False  # a note over several lines, and then the numbers of its row
    raise InputError(
        f"the quotation mark in row {first.line} joins it with the rows up to {joined[-1].line}, some of which "
        "look like data; close the mark on its own line, or remove it"
    )


def _find_delimiter(text: str, point: str | None) -> str:
    """The first of tab, semicolon, bar, comma and space that most lines hold. NUL if there is one column."""
    lines = re.sub(r'"[^"\n]*"', "q", text[:200_000]).split("\n")
    lines = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    for mark in "\t;|":
        if _is_in_most(mark, lines) and not _is_punctuation(mark, lines):
            return mark
    if _is_in_most(",", lines):
        if _spaces_separate_decimal_commas(lines):
            return " "
        return "," if _commas_separate(lines, point) else _NO_DELIMITER
    return " " if _is_in_most(" ", lines) else _NO_DELIMITER


def _is_in_most(mark: str, lines: list[str]) -> bool:
    return 2 * sum(mark in line.strip(" ") for line in lines) > len(lines)


def _is_punctuation(mark: str, lines: list[str]) -> bool:
    """Whether a mark only punctuates a column of notes, in a table of commas whose header lacks it."""
    commas = {line.count(",") for line in lines[:-1]}
    is_spaced = all(line.count(mark) == line.count(f"{mark} ") for line in lines[:-1])
    return mark not in lines[0] and is_spaced and len(commas) == 1 and min(commas) > 1


def _spaces_separate_decimal_commas(lines: list[str]) -> bool:
    """Whether the lines are such as `1,5 2,5`, which is two numbers with decimal commas."""
    single_words = sum(len(line.split()) == 1 for line in lines)
    is_spaced = single_words <= len(lines) / 2 and not any(re.search(r",\s|\s,", line) for line in lines[-20:])
    # A header such as quarter,sales shows that the comma in Q1 2020,30 is no decimal mark.
    has_header = any(re.search(r"[^\d\s],\S", line) and line.count(",") == lines[-1].count(",") for line in lines[:5])
    has_decimal_commas = all(re.search(r"\d,\d+ +[-+]?\d|\d +[-+]?\d+,\d", line) for line in lines[-3:])
    return is_spaced and has_decimal_commas and not has_header


def _commas_separate(lines: list[str], point: str | None) -> bool:
    """Whether lines such as `1,5` are two columns rather than one number with a decimal comma."""
    lines = [without_sign(line.strip())[0] for line in lines]
    if "," not in lines[0] and is_word(lines[0]) and all(is_number(line) for line in lines[1:]):
        return False
    numbers = [line for line in lines if re.fullmatch(r"[-+\u2212]?[\d.]+(,\d+([eE][-+]?\d+)?)?", line)]
    if sum("," in line for line in numbers) <= len(lines) / 2:
        return True
    above = lines[: lines.index(numbers[0])]
    has_decimal_points = any(re.search(r"\.(?!\d{3}[.,])", line) for line in numbers)
    if has_decimal_points or (above and "," in above[-1]):
        return True
    if above or not all("," in line for line in numbers):
        return False
    if point:
        return point == "."
    raise InputError(
        f"{numbers[0].strip()!r} may be two columns or one number with a decimal comma; "
        "add a header, or set `delimiter` to ',' for two columns or `decimal` to ',' for one"
    )
