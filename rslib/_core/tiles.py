"""The product of a vector and a tile, 64 columns of single precision, held in vector registers.

numba would keep the running sums in memory, and then test them one by one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 64
_ROW = ir.VectorType(ir.FloatType(), WIDTH)


def _in_every_column(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_ROW(ir.Undefined), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


@intrinsic
def product_below(_: Any, vector: Any, tile: Any, out: Any, limit: Any) -> Any:
    """out = vector @ tile, all contiguous. Bit j of the result is whether out[j] < limit.

    The last bits of `out` depend on the processor, so it may serve in bounds alone.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, rows, into = (
            context.make_helper(builder, *each)
            for each in zip(signature.args[:3], args[:3], strict=True)
        )
        kind, name = ir.FunctionType(_ROW, [_ROW] * 3), f"llvm.fmuladd.v{WIDTH}f32"
        multiply_add = cgutils.get_or_insert_function(builder.module, kind, name)
        first_row = builder.bitcast(rows.data, _ROW.as_pointer())
        total = cgutils.alloca_once_value(builder, _ROW(None))
        with cgutils.for_range(builder, x.nitems) as loop:
            weight = _in_every_column(builder, builder.load(builder.gep(x.data, [loop.index])))
            row = builder.load(builder.gep(first_row, [loop.index]), align=4)
            builder.store(builder.call(multiply_add, [weight, row, builder.load(total)]), total)
        result = builder.load(total)
        builder.store(result, builder.bitcast(into.data, _ROW.as_pointer()), align=4)
        below = builder.fcmp_ordered("<", result, _in_every_column(builder, args[3]))
        return builder.bitcast(below, ir.IntType(WIDTH))

    return types.uint64(vector, tile, out, types.float32), build
