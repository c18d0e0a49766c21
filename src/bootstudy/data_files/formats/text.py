"""The bytes of a file, and its text in whatever encoding."""

import codecs
import difflib
import re
import warnings
from pathlib import Path

from bootstudy.errors import InputError, StudyWarning

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, limit: int = -1) -> bytes:
    """The bytes of a file, or the first `limit` of them. A file that cannot be read is an `InputError`."""
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except FileNotFoundError:
        problem = f"{path}: no such file"
        if similar := _similar_files(path):
            problem += f"; did you mean {similar[0]!r}?"
        raise InputError(problem) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)})") from None


def _similar_files(path: Path) -> list[str]:
    """The names in the folder that only add an extension to the file's, or else those spelt much like it."""
    candidates = [
        other.name for other in path.parent.glob("*") if other.suffix == path.suffix or other.stem == path.name
    ]
    with_extension = [name for name in candidates if Path(name).stem == path.name]
    return with_extension or difflib.get_close_matches(path.name, candidates)


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Text from bytes: by the byte-order mark, else as UTF-16 or UTF-8, else as Windows' Western code page."""
    encoding = encoding or _evident_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or cp1250") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"the file is not text in {encoding}; save it as UTF-8") from None
        text = _decode_legacy(raw)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if text.count("\r") == text.count("\r\n"):  # as in nearly every file, for which the pattern is slow
        return text.replace("\r", "")
    return re.sub(r"\r+\n?", "\n", text)


def _evident_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark names, or the UTF-16 that many zero bytes show."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    if 4 * raw[:200].count(0) > len(raw[:200]):
        return "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    return None


def _decode_legacy(raw: bytes) -> str:
    """Whatever is not UTF-8 is taken to be Western. That cannot harm a number, but it can garble a name."""
    escaped = raw.decode(errors="surrogateescape")
    stray = "[\udc80-\udcff]"  # a byte that is no part of a UTF-8 character
    if re.search(f"({stray}.?){{4}}", escaped):
        warnings.warn("a file is neither UTF-8 nor Western, so its text is garbled; save it as UTF-8", StudyWarning, 2)
    return re.sub(stray, lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), escaped)
