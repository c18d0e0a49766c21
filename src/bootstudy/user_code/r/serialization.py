"""Values in the binary format of R's `serialize`, so that nothing reaches R as text to parse.

This is version 2 of the format, in the byte order of this machine, and only the part of it that vectors and lists
need. The manual R Internals describes it under "Serialization Formats". Libraries that read the whole format take
longer over one result than R takes to fit a linear model.
"""

import struct
import sys
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bootstudy.numerics.arrays import Array
from bootstudy.user_code.r.values import Factor, Frame

# R's numbers for its types.
_SYMBOL, _PAIRLIST, _STRING, _LOGICAL, _INTEGER, _DOUBLE, _CHARACTER, _LIST = 1, 2, 9, 10, 13, 14, 16, 19
_NULL, _REFERENCE = 254, 255
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _IS_UTF8 = 1 << 8, 1 << 9, 1 << 10, 1 << 15
_NA_INTEGER = -(2**31)
_NA_DOUBLE = np.frombuffer((0x7FF0_0000_0000_07A2).to_bytes(8, sys.byteorder), np.float64)[0]

_one_integer = struct.Struct("=i")
_two_integers = struct.Struct("=ii")
_one_double = struct.Struct("=iid")
# The format, its version, the version of R that is said to have written it, and the oldest that can read it.
_HEADER = b"B\n" + struct.pack("=iii", 2, 0x04_00_00, 0x02_03_00)
_END = _one_integer.pack(_NULL)


class Integers(NamedTuple):
    """Whole numbers that R must get as integers. Any others become doubles, which do not overflow."""

    values: Sequence[int] | Array


class Vector(NamedTuple):
    """A vector or a list that has attributes, as R wrote it."""

    values: Any  # an array of numbers, or a list of texts or of other values
    attributes: dict[str, Any]
    is_list: bool


def serialize(value: Any) -> bytes:
    """The bytes from which R's `unserialize` makes this value. `TypeError` if R has no such value."""
    return _HEADER + _written(value)


def _written(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, bool | np.bool):
        return _two_integers.pack(_LOGICAL, 1) + _one_integer.pack(int(value))
    if isinstance(value, float | int | np.number):
        return _one_double.pack(_DOUBLE, 1, value)
    if isinstance(value, str):
        return _texts((value,))
    if value is None:
        return _END
    if isinstance(value, Factor):
        codes = np.where(value.codes < 0, _NA_INTEGER, value.codes + 1).astype(np.int32)
        attributes = _factor_attributes(value.levels, value.is_ordinal)
        return _vector(_INTEGER | _IS_OBJECT, len(codes), codes.tobytes(), attributes)
    if isinstance(value, Frame):
        columns = b"".join(map(_written, value.values()))
        return _vector(_LIST | _IS_OBJECT, len(value), columns, _frame_attributes(tuple(value), value.row_count))
    if isinstance(value, Mapping):
        entries = b"".join(map(_written, value.values()))
        return _vector(_LIST, len(value), entries, _names_attribute(tuple(map(str, value))) if value else b"")
    if isinstance(value, Integers):
        return _vector(_INTEGER, len(value.values), np.asarray(value.values, np.int32).tobytes())
    if isinstance(value, list | tuple):
        return _vector(_LIST, len(value), b"".join(map(_written, value)))
    raise TypeError(f"a {type(value).__name__} cannot be given to R")


def _vector(flags: int, length: int, contents: bytes, attributes: bytes = b"") -> bytes:
    if attributes:
        flags |= _HAS_ATTRIBUTES
    return b"".join([_two_integers.pack(flags, length), contents, attributes])


def _array(array: Array) -> bytes:
    """A vector, or a matrix with the same rows and columns. NaN, which marks a missing value, becomes NA."""
    attributes = _attributes(dim=Integers(array.shape)) if array.ndim > 1 else b""
    values = array.ravel(order="F")
    if array.dtype.kind in "UO":
        return _vector(_CHARACTER, values.size, b"".join(map(_string, values.tolist())), attributes)
    if array.dtype.kind == "b":
        return _vector(_LOGICAL, values.size, values.astype(np.int32).tobytes(), attributes)
    values = values.astype(np.float64, copy=False)
    is_missing = np.isnan(values)
    if is_missing.any():
        values = np.where(is_missing, _NA_DOUBLE, values)
    return _vector(_DOUBLE, values.size, values.tobytes(), attributes)


def _string(text: str | None) -> bytes:
    if text is None:
        return _two_integers.pack(_STRING, -1)
    if not isinstance(text, str) or "\0" in text:
        raise TypeError(f"{text!r} cannot be given to R as text")
    encoded = text.encode(errors="replace")
    return _two_integers.pack(_STRING | _IS_UTF8, len(encoded)) + encoded


def _texts(texts: tuple[str, ...]) -> bytes:
    return _vector(_CHARACTER, len(texts), b"".join(map(_string, texts)))


def _attributes(**attributes: Any) -> bytes:
    cell = _one_integer.pack(_PAIRLIST | _HAS_TAG) + _one_integer.pack(_SYMBOL)
    return b"".join(cell + _string(name) + _written(value) for name, value in attributes.items()) + _END


@lru_cache(maxsize=256)
def _names_attribute(names: tuple[str, ...]) -> bytes:
    return _attributes(names=np.array(names, dtype=object))


@lru_cache(maxsize=256)
def _factor_attributes(levels: tuple[str, ...], is_ordinal: bool) -> bytes:
    classes = np.array(["ordered", "factor"] if is_ordinal else ["factor"])
    return _attributes(**{"levels": np.array(levels, dtype=object), "class": classes})


@lru_cache(maxsize=256)
def _frame_attributes(names: tuple[str, ...], rows: int) -> bytes:
    counted_rows = Integers([_NA_INTEGER, -rows])  # R's short form of 1, 2, ..., rows
    return _attributes(**{"names": np.array(names, dtype=object), "class": "data.frame", "row.names": counted_rows})


def unserialize(message: bytes | bytearray) -> Any:
    """The value in these bytes: None, or a `Vector`."""
    return _Reader(message).value()


class _Attributes(NamedTuple):
    """The attributes of a value, which must not be changed."""

    written: bytes
    by_name: dict[str, Any]
    symbols: tuple[str, ...]  # all those of the message up to their end


# The attributes that last came after these symbols. Most replies have the names of the reply before them, and to read
# those again would take a tenth as long as a linear model.
_LAST_ATTRIBUTES: dict[tuple[str, ...], _Attributes] = {}


class _Reader:
    def __init__(self, message: bytes | bytearray) -> None:
        self._message = message
        self._position = len(_HEADER)
        self._symbols: tuple[str, ...] = ()  # R writes each once, and then its number

    def _integer(self) -> int:
        (number,) = _one_integer.unpack_from(self._message, self._position)
        self._position += 4
        return int(number)

    def value(self) -> Vector | None:
        flags = self._integer()
        kind = flags & 0xFF
        if kind == _NULL:
            return None
        length = self._integer()
        values: Any
        if kind == _DOUBLE:
            values = self._numbers(np.float64, length)
        elif kind == _CHARACTER:
            values = [self._string() for _ in range(length)]
        elif kind == _LIST:
            values = [self.value() for _ in range(length)]
        elif kind in (_INTEGER, _LOGICAL):
            values = self._whole_numbers(length, np.int64 if kind == _INTEGER else np.bool)
        else:
            raise ValueError(f"R sent a value of its type {kind}")
        return Vector(values, self._attributes() if flags & _HAS_ATTRIBUTES else {}, is_list=kind == _LIST)

    def _numbers(self, dtype: type, length: int) -> Array:
        numbers: Array = np.frombuffer(self._message, dtype, length, self._position).copy()
        self._position += numbers.nbytes
        return numbers

    def _whole_numbers(self, length: int, dtype: type) -> Array:
        """Integers or logical values. With an NA among them they become floats, which have NaN for it."""
        numbers = self._numbers(np.int32, length)
        is_missing = numbers == _NA_INTEGER
        return np.where(is_missing, np.nan, numbers) if is_missing.any() else numbers.astype(dtype)

    def _string(self) -> str | None:
        _, length = _two_integers.unpack_from(self._message, self._position)
        start = self._position + 8
        self._position = start + max(length, 0)
        return None if length < 0 else self._message[start : self._position].decode(errors="replace")

    def _attributes(self) -> dict[str, Any]:
        start, symbols = self._position, self._symbols
        last = _LAST_ATTRIBUTES.get(symbols)
        if last and self._message.startswith(last.written, start):
            self._position += len(last.written)
            self._symbols = last.symbols
            return last.by_name
        by_name = self._new_attributes()
        _LAST_ATTRIBUTES[symbols] = _Attributes(bytes(self._message[start : self._position]), by_name, self._symbols)
        return by_name

    def _new_attributes(self) -> dict[str, Any]:
        attributes = {}
        while self._integer() & 0xFF != _NULL:
            name = self._symbol()
            attribute = self.value()
            assert attribute is not None
            attributes[name] = attribute.values
        return attributes

    def _symbol(self) -> str:
        flags = self._integer()
        if flags & 0xFF == _REFERENCE:
            return self._symbols[(flags >> 8) - 1]
        self._symbols += (self._string() or "",)
        return self._symbols[-1]
