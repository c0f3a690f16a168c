"""Helping the processor's caches."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

LINE = 64  # bytes


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Zeros that start at a cache line, so that rows and vectors straddle as few as they can."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + LINE, np.uint8)
    return raw[-raw.ctypes.data % LINE :][:size].view(dtype).reshape(shape)


@intrinsic
def prefetch(_: Any, array: Any) -> Any:
    """Start to bring a short contiguous array into the cache."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        view, word, size = (
            context.make_helper(builder, array, args[0]),
            cgutils.int32_t,
            cgutils.intp_t,
        )
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(view.data, cgutils.voidptr_t)
        end = builder.mul(view.nitems, size(array.dtype.bitwidth // 8))
        with cgutils.for_range_slice(builder, size(0), end, size(LINE)) as (offset, _):
            builder.call(fetch, [builder.gep(start, [offset]), word(0), word(3), word(1)])

    return types.none(array), build
