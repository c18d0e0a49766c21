"""Files that are compressed with gzip, or with bzip2 or xz, which R may use instead."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any

from bootstudy.errors import InputError

MAX_BYTES = 10**9
_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)


def _opener_of(raw: bytes) -> Callable[[io.BytesIO], Any] | None:
    return next((opener for start, opener in _OPENERS.items() if re.match(start, raw)), None)


def first_bytes(start: bytes) -> bytes:
    """Enough of what a file holds to tell its format, from the `start` of that file. Nothing if it is damaged."""
    open_file = _opener_of(start)
    try:
        return start if open_file is None else bytes(open_file(io.BytesIO(start)).read(64))
    except _DAMAGE:
        return b""


def uncompressed(raw: bytes) -> bytes:
    """What a compressed file holds. Any other file holds its own bytes."""
    open_file = _opener_of(raw)
    if open_file is None:
        return raw
    contents = io.BytesIO()
    try:
        with open_file(io.BytesIO(raw)) as file:
            while piece := file.read(2**24):
                contents.write(piece)
                if contents.tell() > MAX_BYTES:
                    raise InputError("a compressed file may hold 1 GB; unpack this one, or save it as Parquet")
    except _DAMAGE as error:
        raise InputError(f"the compressed file is damaged or incomplete ({error})") from None
    return contents.getvalue()
