"""The product of a vector and a tile, 64 columns of 16-bit integers, held in vector registers.

numba would keep the running sums in memory, and then test them one by one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rslib._core.lanes import repeated

WIDTH = 64
_WORD = cgutils.int32_t
_FLOATS, _SUMS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(_WORD, WIDTH)
_TWO_ROWS = ir.VectorType(ir.IntType(16), 2 * WIDTH)


def _at(builder: Any, array: Any, kind: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(array.data, kind.as_pointer()), [index])


def _product(builder: Any, vector: Any, tile: Any) -> Any:
    """Two rows at a time, in a form that many processors have as one instruction."""
    total, wide = cgutils.alloca_once_value(builder, _SUMS(None)), ir.VectorType(_WORD, 2 * WIDTH)
    with cgutils.for_range(builder, builder.lshr(vector.nitems, cgutils.intp_t(1))) as loop:
        two = builder.load(_at(builder, vector, _WORD, loop.index), align=2)
        weights = builder.bitcast(repeated(builder, two, WIDTH), _TWO_ROWS)
        rows = builder.load(_at(builder, tile, _TWO_ROWS, loop.index), align=2)
        terms = builder.mul(builder.sext(weights, wide), builder.sext(rows, wide))
        even, odd = (
            builder.shuffle_vector(terms, terms, _SUMS([*range(j, 2 * WIDTH, 2)])) for j in (0, 1)
        )
        builder.store(builder.add(builder.load(total), builder.add(even, odd)), total)
    return builder.load(total)


@intrinsic
def product_below(
    _: Any, vector: Any, tile: Any, line: Any, out: Any, factor: Any, limit: Any
) -> Any:
    """out = line[0] + line[1] * factor * (vector @ tile). Bit j is whether out[j] < limit.

    The tile is [pair of rows, column, row of the pair], and products must fit 32 bits. `line` and
    `out` are in single precision. All are contiguous.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, rows, terms, into = (
            context.make_helper(builder, *each)
            for each in zip(signature.args[:4], args[:4], strict=True)
        )
        start, slope = (
            builder.load(_at(builder, terms, _FLOATS, _WORD(j)), align=4) for j in (0, 1)
        )
        slope = builder.fmul(slope, repeated(builder, args[4], WIDTH))
        product = builder.sitofp(_product(builder, x, rows), _FLOATS)
        result = builder.fadd(start, builder.fmul(slope, product))
        builder.store(result, _at(builder, into, _FLOATS, _WORD(0)), align=4)
        below = builder.fcmp_ordered("<", result, repeated(builder, args[5], WIDTH))
        return builder.bitcast(below, ir.IntType(WIDTH))

    return types.uint64(vector, tile, line, out, types.float32, types.float32), build
