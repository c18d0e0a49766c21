"""Adding up to eight sums in one instruction. Numba has no vector type of its own, so this is one."""

from typing import Any

import numba
from llvmlite import ir
from numba import extending
from numba.core import cgutils

from bootstudy.numerics.arrays import Array
from bootstudy.numerics.jit import inline, intrinsic


class _Lanes(numba.types.Type):  # type: ignore[misc]
    """The Numba type of a vector of `count` real numbers."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes{count}")


@extending.register_model(_Lanes)
class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    """Tells Numba to hold that type as an LLVM vector."""

    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.DoubleType(), lanes.count))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of `table[row]` as that of a vector, for an intrinsic whose arguments are (sums, table, row)."""
    sums, table, row = arguments
    data = context.make_array(signature.args[1])(context, builder, table).data
    offset = builder.mul(row, row.type(signature.args[0].count))
    return builder.bitcast(builder.gep(data, [offset]), sums.type.as_pointer())


@intrinsic
def _zeros(_: Any, template: Any) -> Any:
    """A vector of as many zeros as the tuple `template` has entries."""
    lanes = _Lanes(len(template))
    return lanes(template), lambda context, *_: ir.Constant(context.get_value_type(lanes), None)


@intrinsic
def _plus_row(_: Any, sums: Any, table: Any, row: Any) -> Any:
    """`sums + table[row]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _row_pointer(context, builder, signature, arguments)
        return builder.fadd(arguments[0], builder.load(pointer, align=8))

    return sums(sums, table, numba.uint64), emit


@intrinsic
def _set_row(_: Any, sums: Any, table: Any, row: Any) -> Any:
    """`table[row] = sums`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[0], _row_pointer(context, builder, signature, arguments), align=8)

    return numba.void(sums, table, numba.uint64), emit


@intrinsic
def _counted_row(_: Any, template: Any, counts: Any, row: Any) -> Any:
    """`counts[row]`, of 32-bit integers, as real numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(ir.IntType(32), template.count)
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        pointer = builder.gep(data, [builder.mul(arguments[2], arguments[2].type(template.count))])
        return builder.sitofp(builder.load(builder.bitcast(pointer, integers.as_pointer()), align=4), arguments[0].type)

    return template(template, counts, numba.uint64), emit


@intrinsic
def _plus_times(_: Any, sums: Any, row: Any, factor: Any) -> Any:
    """`sums + row * factor`, in one instruction where there is one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0].type
        first = builder.insert_element(ir.Constant(vector, None), arguments[2], ir.IntType(32)(0))
        broadcast = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), sums.count), None))
        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{sums.count}f64"
        )
        return builder.call(fused, [arguments[1], broadcast, arguments[0]])

    return sums(sums, row, numba.float64), emit


@intrinsic
def take_four(_: Any, table: Any, indices: Any, out: Any, b: Any, c: Any, j: Any) -> Any:
    """`out[:, c, j : j + 4] = table[c, indices[b, j : j + 4]].T`, in four loads and four stores."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word, (b, c, j) = ir.IntType(64), arguments[3:]

        def address(position: int, *place: Any) -> Any:
            array = context.make_array(signature.args[position])(context, builder, arguments[position])
            return cgutils.get_item_pointer(context, builder, signature.args[position], array, place)

        def shuffled(first: Any, second: Any, places: range) -> Any:
            order = ir.Constant(ir.VectorType(ir.IntType(32), len(places)), [*places])
            return builder.shuffle_vector(first, second, order)

        vector_pointer = ir.VectorType(ir.DoubleType(), 4).as_pointer()
        drawn = (builder.zext(builder.load(address(1, b, builder.add(j, word(k)))), word) for k in range(4))
        rows = [builder.load(builder.bitcast(address(0, c, i, word(0)), vector_pointer), align=8) for i in drawn]
        halves = shuffled(rows[0], rows[1], range(8)), shuffled(rows[2], rows[3], range(8))
        for k in range(4):
            builder.store(
                shuffled(*halves, range(k, 16, 4)), builder.bitcast(address(2, word(k), c, j), vector_pointer), align=8
            )

    return numba.void(table, indices, out, numba.uint64, numba.uint64, numba.uint64), emit


@inline
def counted_sums(counts: Array, terms: Array, rows: Array, sums: Array) -> None:
    """`sums[k] = terms[rows[k]] @ counts`, for (n, 8) counts and rows in fours. No sum depends on its neighbours."""
    zeros = _zeros((0, 0, 0, 0, 0, 0, 0, 0))
    for k in range(0, len(rows), 4):
        r0, r1, r2, r3 = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        s0 = s1 = s2 = s3 = zeros
        for i in range(len(counts)):
            times = _counted_row(zeros, counts, i)
            s0, s1 = _plus_times(s0, times, terms[r0, i]), _plus_times(s1, times, terms[r1, i])
            s2, s3 = _plus_times(s2, times, terms[r2, i]), _plus_times(s3, times, terms[r3, i])
        _set_row(s0, sums, k)
        _set_row(s1, sums, k + 1)
        _set_row(s2, sums, k + 2)
        _set_row(s3, sums, k + 3)


@inline
def sum_rows(table: Array, indices: Array, rows: int, size: int, width: int, lanes: Any, sums: Array) -> None:
    """`sums[b] = table[indices of resample b].sum(axis=0)`, four resamples abreast to keep the adders busy."""
    for b in range(0, rows, 4):
        i0, i1 = indices[b * width :], indices[(b + 1) * width :]
        i2, i3 = indices[(b + 2) * width :], indices[(b + 3) * width :]
        s0 = s1 = s2 = s3 = _zeros(lanes)
        for j in range(size):
            s0, s1 = _plus_row(s0, table, i0[j]), _plus_row(s1, table, i1[j])
            s2, s3 = _plus_row(s2, table, i2[j]), _plus_row(s3, table, i3[j])
        _set_row(s0, sums, b)
        _set_row(s1, sums, b + 1)
        _set_row(s2, sums, b + 2)
        _set_row(s3, sums, b + 3)
