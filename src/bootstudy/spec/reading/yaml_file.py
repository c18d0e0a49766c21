"""Read a spec file into lists, mappings and text, remembering the line of every key.

Scalars stay as typed. YAML's own guesses (`no` is false, `010` is eight, `1e4` is text) are never made: the
option that receives a value decides what it means.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from bootstudy.data_files.formats.text import decode, read_bytes
from bootstudy.errors import InputError, Location

MAX_BYTES = 1_000_000
MAX_DEPTH = 30
MAX_VALUES = 50_000

_TEXT_KEYS = ("label", "title", "description", "column", "sheet")
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Mapping(dict[str, Any]):
    lines: dict[str, int]


class _List(list[Any]):
    lines: dict[int, int]


class _Refusal(Exception):
    def __init__(self, event: Any, problem: str) -> None:
        self.line, self.problem = event.start_mark.line + 1, problem


def read_yaml(path: Path) -> dict[str, Any]:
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
            line, data = data.lines[part], data[part]
    return line


class _Builder:
    """Builds from the parser's events, so that limits apply before the work that they guard against."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its depth
        self.size = self.deepest = 0

    def document(self) -> dict[str, Any]:
        data = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent) and (value := self.value(next(self.events), 0)):
                if data is not None:
                    raise _Refusal(event, "a second document starts here; keep one study per file")
                if not isinstance(value, dict):
                    raise _Refusal(event, "a spec is a mapping of keys such as `n:`; `bootstudy new FILE` writes one")
                data = value
        return data or {}

    def value(self, event: Any, depth: int, key: str = "") -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise _Refusal(event, f"*{event.anchor} refers to no finished &{event.anchor} above it")
            value, size, height = self.anchors[event.anchor]
            self.count(event, size, depth + height)
            return value
        if event.tag and not event.tag.endswith((":str", ":int", ":float", ":bool", ":seq", ":map")):
            raise _Refusal(event, f"the tag {event.tag} has no meaning in a spec; quote text that starts with !")
        size, deepest, self.deepest = self.size, self.deepest, 0
        self.count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in ("~", "null") and key and key not in _TEXT_KEYS
            value = None if is_null else event.value
        else:
            value = self.mapping(depth) if isinstance(event, yaml.MappingStartEvent) else self.sequence(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - size, self.deepest - depth
        self.deepest = max(self.deepest, deepest)
        return value

    def count(self, event: Any, size: int, depth: int) -> None:
        self.size, self.deepest = self.size + size, max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise _Refusal(event, f"nesting is limited to {MAX_DEPTH} levels")
        if self.size > MAX_VALUES:
            raise _Refusal(event, f"a spec is limited to {MAX_VALUES:,} values, counting each use of an alias")

    def sequence(self, start: Any, depth: int) -> _List:
        items, previous = _List(), start
        items.lines = {}
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            if start.flow_style and _split_number(previous, event):
                raise _Refusal(
                    event,
                    f"{previous.value},{event.value} is two values to YAML; write {previous.value}{event.value} for "
                    "one number, or put a space after the comma for two",
                )
            items.lines[len(items)], previous = event.start_mark.line + 1, event
            items.append(self.value(event, depth + 1))
        return items

    def mapping(self, depth: int) -> _Mapping:
        own, merged = _Mapping(), list[_Mapping]()
        own.lines = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.value(event, depth + 1)
            if not isinstance(key, str):
                raise _Refusal(event, "a key must be plain text; quote a label that starts with { or [")
            value = self.value(next(self.events), depth + 1, key)
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
                if not all(isinstance(part, dict) for part in merged):
                    raise _Refusal(event, "<< merges mappings only")
            elif key in own:
                raise _Refusal(event, f"the key {key!r} is repeated from line {own.lines[key]}; remove one")
            else:
                own[key], own.lines[key] = value, event.start_mark.line + 1
        result = _Mapping()
        result.lines = {}
        for part in (*reversed(merged), own):
            result.update(part)
            result.lines.update(part.lines)
        return result


def _split_number(left: Any, right: Any) -> bool:
    """Whether two items of a list look like one number with a thousands separator, such as 1,500."""
    if not all(isinstance(event, yaml.ScalarEvent) for event in (left, right)):
        return False
    if right.start_mark.index != left.end_mark.index + 1 or not (left.value + right.value).isdecimal():
        return False
    return len(right.value) == 3 and (right.value[0] == "0" or len(left.value) == 1)


def _explain(error: yaml.YAMLError, text: str) -> str:
    if isinstance(error, yaml.reader.ReaderError):
        line = text.encode(errors="replace")[: error.position].count(b"\n") + 1
        return f"line {line}: a control character is not allowed; is this a text file?"
    mark = getattr(error, "problem_mark", None)
    index, lines = (mark.line if mark else 0), [*text.split("\n"), "", ""]
    if "nesting depth" in str(error):
        return f"line {index + 1}: nesting is limited to {MAX_DEPTH} levels"
    if "\t" in lines[min(index, len(lines) - 1)]:
        return f"line {index + 1}: this line has a tab, which YAML does not allow here; use spaces"
    context = getattr(error, "context_mark", None)
    began = f" in what starts on line {context.line + 1}" if context and context.line != index else ""
    return (
        f"line {index + 1}: this is not valid YAML ({getattr(error, 'problem', error)}{began}). Check the "
        "indentation and the brackets, and quote text that has a colon or starts with {, [, * or &"
    )
