"""Read a spec file into lists, mappings and text, remembering the line of every key.

Scalars stay as typed. YAML's own guesses (`no` is false, `010` is eight, `1e4` is text) are never made: the
option that receives a value decides what it means.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from bootstudy.data_files.formats.text import decode, read_bytes
from bootstudy.errors import InputError, Location

MAX_BYTES = 1_000_000
MAX_DEPTH = 30
MAX_VALUES = 50_000

# Under these keys, `null` and `~` are text like any other.
_TEXT_KEYS = ("label", "title", "description", "column", "sheet")
_HARMLESS_TAGS = (":str", ":int", ":float", ":bool", ":seq", ":map")
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Mapping(dict[str, Any]):
    """A mapping that knows the line of each key."""

    lines: dict[str, int]


class _List(list[Any]):
    """A list that knows the line of each position."""

    lines: dict[int, int]


class _Anchored(NamedTuple):
    """A value with an anchor, and what each alias of it adds to the document."""

    value: Any
    size: int  # the number of values in it
    height: int  # the levels of nesting below it


class _Refusal(Exception):
    """Valid YAML that a spec may not hold."""

    def __init__(self, event: Any, problem: str) -> None:
        self.line = _line(event)
        self.problem = problem


def read_yaml(path: Path) -> dict[str, Any]:
    """The spec in a file. `line_of` finds the line of any part of it."""
    raw = read_bytes(path, MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: a spec is limited to {MAX_BYTES:,} bytes; put data in a file of their own")
    try:
        text = decode(raw)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # Text pasted from a web page or a word processor is indented with no-break spaces.
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    try:
        data = _Builder(yaml.parse(text, _PARSER)).document()
    except _Refusal as refusal:
        raise InputError(f"{path}, line {refusal.line}: {refusal.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}, {_explain(error, text)}") from None
    if not data:
        raise InputError(f"{path}: the spec is empty; `bootstudy new FILE` writes one to start from")
    return data


def read_option(text: str) -> Any:
    """A command-line value: a name as it stands, or a mapping or list written as in a spec."""
    if not text.lstrip().startswith(("{", "[")):
        return text
    try:
        return _Builder(yaml.parse(f"value: {text}", _PARSER)).document()["value"]
    except (_Refusal, yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{text!r} is not valid YAML ({getattr(error, 'problem', error)})") from None


def line_of(data: Any, location: Location) -> int:
    """The line of the deepest part of `location` that is in the file."""
    line = 1
    for part in location:
        if part in getattr(data, "lines", ()):
            line = data.lines[part]
            data = data[part]
    return line


class _Builder:
    """Builds from the parser's events, so that limits apply before the work that they guard against."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, _Anchored] = {}
        self.size = 0  # the values so far
        self.deepest = 0  # the greatest depth so far within the value that is being built

    def document(self) -> dict[str, Any]:
        """The one document that is not empty, which must be a mapping."""
        data = None
        for event in self.events:
            if not isinstance(event, yaml.DocumentStartEvent):
                continue
            value = self.value(next(self.events), 0)
            if not value:
                continue
            if data is not None:
                raise _Refusal(event, "a second document starts here; keep one study per file")
            if not isinstance(value, dict):
                raise _Refusal(event, "a spec is a mapping of keys such as `n:`; `bootstudy new FILE` writes one")
            data = value
        return data or {}

    def value(self, event: Any, depth: int, key: str = "") -> Any:
        """The value that starts with `event`. `key` is the one under which it stands, if it is in a mapping."""
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        if event.tag and not event.tag.endswith(_HARMLESS_TAGS):
            raise _Refusal(event, f"the tag {event.tag} has no meaning in a spec; quote text that starts with !")
        size_before = self.size
        deepest_before = self.deepest
        self.deepest = 0
        self.count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event, key)
        elif isinstance(event, yaml.MappingStartEvent):
            value = self.mapping(depth)
        else:
            value = self.sequence(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = _Anchored(value, size=self.size - size_before, height=self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise _Refusal(event, f"*{event.anchor} refers to no finished &{event.anchor} above it")
        anchored = self.anchors[event.anchor]
        self.count(event, anchored.size, depth + anchored.height)
        return anchored.value

    def count(self, event: Any, size: int, depth: int) -> None:
        """Note `size` more values that reach down to `depth`, and refuse them if they pass a limit."""
        self.size += size
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise _Refusal(event, f"nesting is limited to {MAX_DEPTH} levels")
        if self.size > MAX_VALUES:
            raise _Refusal(event, f"a spec is limited to {MAX_VALUES:,} values, counting each use of an alias")

    def events_until(self, end: type) -> Iterator[Any]:
        """The event that starts each part of a list or mapping. The caller builds each part before the next."""
        for event in self.events:
            if isinstance(event, end):
                return
            yield event

    def sequence(self, start: Any, depth: int) -> _List:
        items = _List()
        items.lines = {}
        previous = start
        for event in self.events_until(yaml.SequenceEndEvent):
            if start.flow_style and _is_split_number(previous, event):
                raise _Refusal(
                    event,
                    f"{previous.value},{event.value} is two values to YAML; write {previous.value}{event.value} for "
                    "one number, or put a space after the comma for two",
                )
            items.lines[len(items)] = _line(event)
            items.append(self.value(event, depth + 1))
            previous = event
        return items

    def mapping(self, depth: int) -> _Mapping:
        written = _Mapping()
        written.lines = {}
        merged: list[_Mapping] = []
        for event in self.events_until(yaml.MappingEndEvent):
            key = self.value(event, depth + 1)
            if not isinstance(key, str):
                raise _Refusal(event, "a key must be plain text; quote a label that starts with { or [")
            value = self.value(next(self.events), depth + 1, key)
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
                if not all(isinstance(part, dict) for part in merged):
                    raise _Refusal(event, "<< merges mappings only")
            elif key in written:
                raise _Refusal(event, f"the key {key!r} is repeated from line {written.lines[key]}; remove one")
            else:
                written[key] = value
                written.lines[key] = _line(event)
        # A key that is written out comes before a merged one, and an earlier merge before a later one.
        result = _Mapping()
        result.lines = {}
        for part in (*reversed(merged), written):
            result.update(part)
            result.lines.update(part.lines)
        return result


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(event: Any, key: str) -> Any:
    """The text of a scalar, or None for an unquoted `null` or `~` as the value of a key."""
    is_null = not event.style and event.value in ("~", "null")
    if is_null and key and key not in _TEXT_KEYS:
        return None
    return event.value


def _is_split_number(left: Any, right: Any) -> bool:
    """Whether two items of a list look like one number with a thousands separator, such as 1,500."""
    if not all(isinstance(event, yaml.ScalarEvent) for event in (left, right)):
        return False
    if right.start_mark.index != left.end_mark.index + 1 or not (left.value + right.value).isdecimal():
        return False
    return len(right.value) == 3 and (right.value[0] == "0" or len(left.value) == 1)


def _explain(error: yaml.YAMLError, text: str) -> str:
    """The line and the message for an error of the parser in `text`."""
    if isinstance(error, yaml.reader.ReaderError):
        line = text.encode(errors="replace")[: error.position].count(b"\n") + 1
        return f"line {line}: a control character is not allowed; is this a text file?"
    mark = getattr(error, "problem_mark", None)
    line = mark.line + 1 if mark else 1
    if "nesting depth" in str(error):
        return f"line {line}: nesting is limited to {MAX_DEPTH} levels"
    lines = text.split("\n")
    if line <= len(lines) and "\t" in lines[line - 1]:
        return f"line {line}: this line has a tab, which YAML does not allow here; use spaces"
    problem = f"{getattr(error, 'problem', error)}"
    if "unknown escape character" in problem:
        return f"line {line}: YAML cannot read this backslash between double quotes; use single quotes"
    context = getattr(error, "context_mark", None)
    if context and context.line + 1 != line:
        problem += f" in what starts on line {context.line + 1}"
    return (
        f"line {line}: this is not valid YAML ({problem}). Check the "
        "indentation and the brackets, and quote text that has a colon or starts with {, [, * or &"
    )
