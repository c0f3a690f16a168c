"""Sixteen numbers worked on at once, so that a formula written for one serves many runs or systems.

In compiled code a `Lanes` has + - * / += and ** 2, comparisons and `math.sqrt`, rounded in each
lane as for a float, and mixes with plain numbers. Indices and truth values are held as floats too.
Code cannot branch on one (it fails to compile), and says `where` instead. LLVM splits the vector to
suit the processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    overload,
    register_model,
    type_callable,
)

LANES = 16
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
INLINE = {"forceinline": True, "_nrt": False}


class Lanes(types.Type):
    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number | types.Boolean) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number | types.Boolean) else None


lanes = Lanes("lanes")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))


def repeated(builder: Any, number: Any, times: int) -> Any:
    """An LLVM vector with this number in every place."""
    empty = ir.VectorType(number.type, times)(ir.Undefined)
    first = builder.insert_element(empty, number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, times)(None))


@lower_cast(types.Number, Lanes)
@lower_cast(types.Boolean, Lanes)
def _in_every_lane(context: Any, builder: Any, kind: Any, to: Any, value: Any) -> Any:
    return repeated(builder, context.cast(builder, value, kind, types.float64), LANES)


def where(condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b`, for numbers or in each lane."""
    return a if condition else b


@overload(where, jit_options=INLINE)
def _where_for_numbers(condition: Any, a: Any, b: Any) -> Any:
    return None if condition == lanes else where


@overload(operator.pow, prefer_literal=True, jit_options=INLINE, strict=False)
def _square(a: Any, b: Any) -> Any:
    return (lambda a, b: a * a) if a == lanes and getattr(b, "literal_value", 0) == 2 else None


def _extend(function: Any, arity: int, emit: Callable[..., Any]) -> None:
    """Where any argument is a Lanes, make them all so, and `emit` the LLVM instructions."""

    def typer(a: Any, b: Any = None, c: Any = None) -> Any:
        return lanes(*[lanes] * arity) if lanes in (a, b, c) else None

    type_callable(function)(lambda context: typer)
    lower_builtin(function, *[Lanes] * arity)(lambda _, builder, __, args: emit(builder, *args))


def _comparison(sign: str) -> Callable[..., Any]:
    compare = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: builder.uitofp(compare(builder, sign, a, b), VECTOR)


def _select(builder: Any, condition: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_unordered("!=", condition, VECTOR(None)), a, b)


def _root(builder: Any, a: Any) -> Any:
    kind, name = ir.FunctionType(VECTOR, [VECTOR]), f"llvm.sqrt.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])


_extend(operator.add, 2, ir.IRBuilder.fadd)
_extend(operator.iadd, 2, ir.IRBuilder.fadd)
_extend(operator.sub, 2, ir.IRBuilder.fsub)
_extend(operator.mul, 2, ir.IRBuilder.fmul)
_extend(operator.truediv, 2, ir.IRBuilder.fdiv)
_extend(operator.lt, 2, _comparison("<"))
_extend(operator.le, 2, _comparison("<="))
_extend(operator.eq, 2, _comparison("=="))
_extend(operator.gt, 2, _comparison(">"))
_extend(operator.ge, 2, _comparison(">="))
_extend(operator.ne, 2, _comparison("!="))
_extend(where, 3, _select)
_extend(math.sqrt, 1, _root)


def _across_lanes(combine: Callable[..., Any]) -> Any:
    """A function that folds all lanes into one float, half against half."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, half = args[0], LANES // 2
        while half:
            picks = [ir.VectorType(cgutils.int32_t, half)([*range(j, j + half)]) for j in (0, half)]
            vector = combine(builder, *(builder.shuffle_vector(vector, vector, p) for p in picks))
            half //= 2
        return builder.extract_element(vector, cgutils.int32_t(0))

    return intrinsic(lambda _, values: (types.float64(lanes), build))


sum_of = _across_lanes(ir.IRBuilder.fadd)
least_of = _across_lanes(
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
)
most_of = _across_lanes(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def bits_of(_: Any, condition: Any) -> Any:
    """Bit j is whether the condition holds in lane j."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        holds = builder.fcmp_unordered("!=", args[0], VECTOR(None))
        return builder.zext(builder.bitcast(holds, ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(lanes), build
