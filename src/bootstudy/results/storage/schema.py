"""Outcomes as Arrow tables, with the columns that their methods declare."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from bootstudy.methods.columns import OTHERS, Columns
from bootstudy.numerics.arrays import Array
from bootstudy.results.storage.manifest import KEY_COLUMNS, MethodRecord

_TYPES = {"real": pa.float64(), "count": pa.int32(), "flag": pa.bool_(), "per_model": pa.list_(pa.float64())}
_TYPES["named"] = pa.map_(pa.string(), pa.float64())
LABELS = pa.schema(zip(KEY_COLUMNS, (pa.string(), pa.string(), pa.int64(), pa.string()), strict=True))


def schema_of(methods: Iterable[MethodRecord]) -> pa.Schema:
    """The columns of all these methods, between the number of the replication and what went wrong in it."""
    declared = {name: kind for method in methods for name, kind in method.columns.items()}
    own = [(name, arrow) for kind, arrow in _TYPES.items() for name in declared if declared[name] == kind]
    return pa.schema([("replication", pa.int64()), *own, ("warning", pa.string()), ("failure", pa.string())])


def conform(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The table with just these columns. One that it lacks is null."""
    columns = [table[f.name] if f.name in table.column_names else pa.nulls(len(table), f.type) for f in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def to_table(schema: pa.Schema, start: int, columns: Columns, failure: Array, warned: dict[int, set[str]]) -> pa.Table:
    """The outcomes of a block as rows. Whatever a method did not give is null."""
    count, failed = len(failure), np.not_equal(failure, None)  # type: ignore[call-overload]

    def convert(field: pa.Field) -> pa.Array:
        if field.name == "replication":
            return pa.array(np.arange(start, start + count))
        if field.name == "failure" and failed.any():
            return pa.array(failure, field.type)
        if field.name == "warning" and warned:
            return pa.array(["\n".join(sorted(warned.get(row, ()))) or None for row in range(count)], field.type)
        if field.name == OTHERS:
            return _packed(columns, count)
        if (values := columns.get(field.name)) is None:
            return pa.nulls(count, field.type)
        if values.ndim > 1:
            return pa.array([None if gone else row for gone, row in zip(failed, values, strict=True)], field.type)
        if not (absent := np.isnan(values)).any():
            return pa.array(values.astype(field.type.to_pandas_dtype(), copy=False))
        return pa.array(np.where(absent, 0, values).astype(field.type.to_pandas_dtype()), mask=absent)

    return pa.Table.from_arrays([convert(field) for field in schema], schema=schema)


def _packed(columns: Columns, count: int) -> pa.Array:
    names = [name for name in columns if name.startswith(f"{OTHERS}.")]
    if not names:
        return pa.nulls(count, _TYPES["named"])
    values = np.stack([columns[name] for name in names], axis=-1)
    given, keys = ~np.isnan(values), pa.array([name.partition(".")[2] for name in names])
    offsets = np.append(0, np.cumsum(given.sum(axis=-1))).astype(np.int32)
    return pa.MapArray.from_arrays(offsets, keys.take(np.nonzero(given)[1]), values[given])


def unpacked(table: pa.Table) -> pa.Table:
    """With a column `others.k` for each of an analysis's other numbers."""
    if OTHERS not in table.column_names:
        return table
    import pyarrow.compute as pc

    packed, table = table[OTHERS].combine_chunks(), table.drop_columns(OTHERS)
    for key in packed.keys.unique().to_pylist():
        table = table.append_column(f"{OTHERS}.{key}", pc.map_lookup(packed, key, "first"))
    return table
