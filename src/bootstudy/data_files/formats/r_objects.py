"""The table in a file of R's `saveRDS` or `save`.

The library rdata parses the file. Only the table is then converted, since a workspace may hold functions and fitted
models too, on which a conversion of the whole would fail.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bootstudy.data_files.formats.text import decode
from bootstudy.data_files.rows import Sheet, in_words, with_factors
from bootstudy.errors import InputError, comma_list, unknown

_VECTORS = ("REAL", "INT", "LGL", "STR")
_IS_LATIN_1 = 1 << 2


class _Object:
    """One object as rdata has parsed it."""

    def __init__(self, parsed: Any) -> None:
        self._parsed = parsed.referenced_object or parsed
        self.type: str = self._parsed.info.type.name

    def pairs(self) -> Iterator[tuple[str, "_Object"]]:
        """The entries of a pairlist, such as the objects of a workspace, with their names."""
        cell = self
        while cell.type == "LIST":
            first, rest = cell._parsed.value
            yield _text(_Object(cell._parsed.tag)._parsed.value) or "", _Object(first)
            cell = _Object(rest)

    def attribute(self, name: str) -> "_Object | None":
        attributes = self._parsed.attributes
        return None if attributes is None else dict(_Object(attributes).pairs()).get(name)

    def listed(self, attribute: str) -> list[Any]:
        """The values of an attribute, of which there are none if the object lacks it."""
        vector = self.attribute(attribute)
        return [] if vector is None else vector.values().tolist()

    def entries(self) -> list["_Object"]:
        """The entries of a list."""
        return [_Object(entry) for entry in self._parsed.value]

    def values(self) -> Any:
        """The values of a vector: text, with None where it is missing, or else numbers, with NaN."""
        if self.type == "STR":
            return np.array([_text(entry) for entry in self._parsed.value], dtype=object)
        values = self._parsed.value
        if "integer64" in self.listed("class"):  # the bits of integers, kept in doubles
            values = np.ma.masked_equal(values.astype(np.float64).view(np.int64), -(2**63))
        return np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else np.asarray(values)

    @property
    def is_table(self) -> bool:
        return "data.frame" in self.listed("class") or (self.type in _VECTORS and len(self.listed("dim")) == 2)

    @property
    def is_column(self) -> bool:
        return self.type in _VECTORS and all(size == 1 for size in self.listed("dim")[1:])


def _text(string: Any) -> str | None:
    if string.value is None:
        return None
    if string.info.gp & _IS_LATIN_1:
        return str(string.value.decode("cp1252", errors="replace"))
    return str(string.value.decode()) if string.value.isascii() else decode(string.value)


def read_r_file(raw: bytes, name: str | None) -> Sheet:
    """The table in the file, or the one with this name."""
    from rdata.parser import parse_data

    whole = _Object(parse_data(raw).object)
    if raw.startswith(b"RD"):
        return _sheet_among(dict(whole.pairs()), name)
    if whole.type == "VEC" and not whole.is_table and not _is_list_of_columns(whole):
        return _sheet_among(_named_entries(whole), name)
    if name is not None:
        raise InputError("`sheet` chooses among several tables, and this file holds only one")
    return _sheet(whole)


def _named_entries(r_list: _Object) -> dict[str, _Object]:
    names = r_list.listed("names")
    if classes := r_list.listed("class"):
        raise InputError(f"this holds an object of the class {classes[0]}; in R, save a data frame")
    if not names or len(set(names)) < len(names) or not all(names):
        raise InputError("this holds a list; in R, make one data frame of it, as with do.call(rbind, x), and save that")
    return dict(zip(names, r_list.entries(), strict=True))


def _is_list_of_columns(r_list: _Object) -> bool:
    if r_list.type != "VEC" or not r_list.listed("names") or r_list.listed("class"):
        return False
    entries = r_list.entries()
    return all(entry.is_column for entry in entries) and len({len(entry.values()) for entry in entries}) == 1


def _sheet_among(objects: dict[str, _Object], name: str | None) -> Sheet:
    """The object with this name, or else the only table. Without any table, a vector will do."""
    if name is None:
        visible = {key: value for key, value in objects.items() if not key.startswith(".")}  # unlike .Random.seed
        tables = [key for key, value in visible.items() if value.is_table]
        candidates = tables or [key for key, value in visible.items() if value.is_column or _is_list_of_columns(value)]
        if not candidates:
            raise InputError(f"this holds no data frame, but only {comma_list(list(visible), 10) or 'nothing'}")
        if len(candidates) > 1:
            raise InputError(f"this holds several objects; set `sheet` to one of {comma_list(candidates, 20)}")
        (name,) = candidates
    if name not in objects:
        raise InputError(unknown("object", name, objects))
    return _sheet(objects[name], title=name)


def _sheet(table: _Object, title: str = "") -> Sheet:
    import pandas as pd

    if table.type == "VEC" and (table.is_table or _is_list_of_columns(table)):
        names = table.listed("names")
        entries = table.entries()
        rows = max((len(entry.values()) for entry in entries if entry.is_column), default=0)
        columns = [_column(entry) if entry.is_column else ["a list or a matrix"] * rows for entry in entries]
        frame = pd.DataFrame(dict(enumerate(columns)))
        labels = {j: entry.attribute("labels") for j, entry in enumerate(entries) if entry.is_column}
        words = {names[j]: in_words(frame[j], _value_labels(of_column)) for j, of_column in labels.items() if of_column}
    elif table.is_table:
        frame = pd.DataFrame(table.values().reshape(table.listed("dim"), order="F"))
        names, words = _column_names(table), {}
    elif table.is_column:
        frame = pd.DataFrame({0: _column(table)})
        names, words = [title], {}
    else:
        raise InputError(f"{title or 'this'} is no data frame, matrix or vector; in R, save a data frame")
    frame.columns = [name or "" for name in names] or [""] * frame.shape[1]
    return with_factors(frame, words, title)


def _column_names(matrix: _Object) -> list[str]:
    names = matrix.attribute("dimnames")
    if names is None or names.entries()[1].type != "STR":
        return []
    return list(names.entries()[1].values())


def _value_labels(labels: _Object) -> dict[Any, str]:
    """The labels of a column that the package haven has read from Stata or SPSS."""
    return dict(zip(labels.values().tolist(), labels.listed("names"), strict=False))


def _column(vector: _Object) -> Any:
    import pandas as pd

    values = vector.values()
    classes = vector.listed("class")
    if "factor" in classes:
        words = np.array([None, *vector.listed("levels")], dtype=object)
        levels = [level for level in dict.fromkeys(words) if level is not None]
        return pd.Categorical(words[np.nan_to_num(values).astype(int)], levels, ordered="ordered" in classes)
    if vector.type == "LGL":
        return pd.array(values, dtype="boolean")
    if "Date" in classes or "POSIXct" in classes:
        return pd.to_datetime(values.astype(float), unit="D" if "Date" in classes else "s")
    if "haven_labelled_spss" in classes:  # SPSS lets any value stand for a missing one
        is_missing = np.isin(values, vector.listed("na_values"))
        if limits := vector.listed("na_range"):
            is_missing |= (limits[0] <= values) & (values <= limits[1])
        return pd.Series(values).mask(is_missing)
    return values
