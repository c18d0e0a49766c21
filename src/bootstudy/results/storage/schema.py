"""Outcomes as Arrow tables, with the columns that their methods declare."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from bootstudy.methods.columns import OTHERS, Columns
from bootstudy.numerics.arrays import Array
from bootstudy.results.storage.manifest import KEY_COLUMNS, MethodRecord

# The type of each kind of column, in the order in which the kinds stand in a file.
_TYPES = {
    "real": pa.float64(),
    "count": pa.int32(),
    "flag": pa.bool_(),
    "per_model": pa.list_(pa.float64()),
    "named": pa.map_(pa.string(), pa.float64()),
}
LABELS = pa.schema(zip(KEY_COLUMNS, (pa.string(), pa.string(), pa.int64(), pa.string()), strict=True))


def schema_of(methods: Iterable[MethodRecord]) -> pa.Schema:
    """The columns of all these methods, between the number of the replication and what went wrong in it."""
    declared = {name: kind for method in methods for name, kind in method.columns.items()}
    fields = [("replication", pa.int64())]
    for kind, arrow_type in _TYPES.items():
        fields += [(name, arrow_type) for name in declared if declared[name] == kind]
    return pa.schema([*fields, ("warning", pa.string()), ("failure", pa.string())])


def conform(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The table with just these columns. One that it lacks is null."""
    columns = [table[f.name] if f.name in table.column_names else pa.nulls(len(table), f.type) for f in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def filled_columns(table: pa.Table) -> list[str]:
    """The names of the columns that are not null throughout."""
    return [name for name in table.column_names if table[name].null_count < len(table)]


def to_table(schema: pa.Schema, start: int, columns: Columns, failure: Array, warned: dict[int, set[str]]) -> pa.Table:
    """The outcomes of a block as rows. Whatever a method did not give is null."""
    count = len(failure)
    failed = np.not_equal(failure, None)  # type: ignore[call-overload]

    def convert(field: pa.Field) -> pa.Array:
        if field.name == "replication":
            return pa.array(np.arange(start, start + count))
        if field.name == "failure" and failed.any():
            return pa.array(failure, field.type)
        if field.name == "warning" and warned:
            return pa.array(["\n".join(sorted(warned.get(row, ()))) or None for row in range(count)], field.type)
        if field.name == OTHERS:
            return _packed(columns, count)
        if field.name in columns:
            return _to_arrow(columns[field.name], field.type, failed)
        return pa.nulls(count, field.type)

    return pa.Table.from_arrays([convert(field) for field in schema], schema=schema)


def _to_arrow(values: Array, arrow_type: pa.DataType, failed: Array) -> pa.Array:
    """A column of shape (count,) with null for NaN, or one of shape (count, models) with null for a failed row."""
    if values.ndim > 1:
        return pa.array(
            [None if has_failed else row for has_failed, row in zip(failed, values, strict=True)], arrow_type
        )
    dtype = arrow_type.to_pandas_dtype()
    is_absent = np.isnan(values)
    if is_absent.any():
        return pa.array(np.where(is_absent, 0, values).astype(dtype), mask=is_absent)
    return pa.array(values.astype(dtype, copy=False))


def _packed(columns: Columns, count: int) -> pa.Array:
    """The columns `others.k` as one column of maps from k to the number. A NaN has no entry."""
    names = [name for name in columns if name.startswith(f"{OTHERS}.")]
    if not names:
        return pa.nulls(count, _TYPES["named"])
    keys = pa.array([name.partition(".")[2] for name in names])
    values = np.stack([columns[name] for name in names], axis=-1)
    is_present = ~np.isnan(values)
    offsets = np.append(0, np.cumsum(is_present.sum(axis=-1))).astype(np.int32)
    return pa.MapArray.from_arrays(offsets, keys.take(np.nonzero(is_present)[1]), values[is_present])


def unpacked(table: pa.Table) -> pa.Table:
    """The table with a column `others.k` for each of an analysis's other numbers, in place of the column of maps."""
    if OTHERS not in table.column_names:
        return table
    import pyarrow.compute as pc

    packed = table[OTHERS].combine_chunks()
    table = table.drop_columns(OTHERS)
    for key in packed.keys.unique().to_pylist():
        table = table.append_column(f"{OTHERS}.{key}", pc.map_lookup(packed, key, "first"))
    return table
