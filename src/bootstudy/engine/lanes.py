"""Adding up to eight sums in one instruction. Numba has no vector type of its own, so this is one."""

from typing import Any

import numba
from llvmlite import ir
from numba import extending

from bootstudy.engine.arrays import Array
from bootstudy.engine.jit import inline, intrinsic


class _Lanes(numba.types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes{count}")


@extending.register_model(_Lanes)
class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.DoubleType(), lanes.count))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    sums, table, row = arguments
    data = context.make_array(signature.args[1])(context, builder, table).data
    offset = builder.mul(row, row.type(signature.args[0].count))
    return builder.bitcast(builder.gep(data, [offset]), sums.type.as_pointer())


@intrinsic
def _zeros(_: Any, template: Any) -> Any:
    """As many zeros as the tuple `template` has entries."""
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
