"""The states of several runs side by side, and two ways for compiled code to see them.

`side_by_side` gives every array of a state a last axis, with a lane for each run. `one_lane` of
that is an ordinary state again. In `all_lanes` of it, every entry is a `Lanes`. Neither copies.
`all_lanes` also takes a flat array, of whole rows of lanes.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, make_attribute_wrapper, models, overload, register_model
from numba.np.arrayobj import populate_array

from rslib._fast.lanes import INLINE, LANES, VECTOR, lanes


def side_by_side(state: Any) -> Any:
    """A copy for each lane of an array, or of the arrays in nested tuples. Numbers are shared."""
    if isinstance(state, tuple):
        return getattr(state, "_make", tuple)(map(side_by_side, state))
    return np.repeat(state[..., None], LANES, -1) if isinstance(state, np.ndarray) else state


class Rows(types.Type):
    """An array [entry, lane] of doubles or counts. Indexed by a Lanes, each lane takes its own."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Rows({dtype})")


@register_model(Rows)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Rows) -> None:
        super().__init__(
            manager, kind, [("data", types.CPointer(kind.dtype)), ("size", types.intp)]
        )


make_attribute_wrapper(Rows, "size", "size")


def _type_of_view(kind: Any, of_array: Callable[[Any], Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        parts = [_type_of_view(part, of_array) for part in kind]
        return types.BaseTuple.from_types(parts, getattr(kind, "instance_class", None))
    return of_array(kind) if isinstance(kind, types.Array) else kind


def _view(context: Any, builder: Any, value: Any, kind: Any, to: Any, lane: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, value), kind, to, strict=True)
        return context.make_tuple(builder, to, [_view(context, builder, *p, lane) for p in parts])
    if not isinstance(kind, types.Array):
        return value
    whole, view = context.make_helper(builder, kind, value), context.make_helper(builder, to)
    if isinstance(to, Rows):
        view.data, view.size = whole.data, builder.udiv(whole.nitems, whole.nitems.type(LANES))
    else:  # The innermost stride is spelt out, so that the compiler knows it.
        shape = cgutils.unpack_tuple(builder, whole.shape)[:-1]
        size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
        strides = [*cgutils.unpack_tuple(builder, whole.strides)[:-2], lane.type(size * LANES)]
        populate_array(view, builder.gep(whole.data, [lane]), shape, strides, size, None)
    return view._getvalue()


@intrinsic
def one_lane(_: Any, state: Any, lane: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _view(context, builder, args[0], state, signature.return_type, args[1])

    to = _type_of_view(state, lambda array: array.copy(ndim=array.ndim - 1, layout="A"))
    return to(state, types.intp), build


@intrinsic
def all_lanes(_: Any, state: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _view(context, builder, args[0], state, signature.return_type, None)

    return _type_of_view(state, lambda array: Rows(array.dtype))(state), build


def _row(builder: Any, data: Any, i: Any, row_type: Any) -> Any:
    start = builder.gep(data, [builder.mul(i, i.type(LANES))])
    return builder.bitcast(start, row_type.as_pointer())


def _cells(builder: Any, data: Any, indices: Any) -> Iterator[tuple[Any, Any]]:
    """Each lane, and the address of the entry that it names."""
    indices = builder.fptoui(indices, ir.VectorType(cgutils.int32_t, LANES))
    for lane in map(cgutils.intp_t, range(LANES)):
        i = builder.zext(builder.extract_element(indices, lane), lane.type)
        yield lane, builder.gep(data, [builder.add(builder.mul(i, i.type(LANES)), lane)])


@intrinsic
def _get(_: Any, rows: Any, i: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_helper(builder, rows, args[0]).data
        row = ir.VectorType(context.get_data_type(rows.dtype), LANES)(ir.Undefined)
        if i == lanes:
            for lane, cell in _cells(builder, data, args[1]):
                row = builder.insert_element(row, builder.load(cell), lane)
        else:
            row = builder.load(_row(builder, data, args[1], row.type), align=1)
        return row if row.type == VECTOR else builder.uitofp(row, VECTOR)

    return lanes(rows, i if i == lanes else types.intp), build


@intrinsic
def _set(_: Any, rows: Any, i: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_helper(builder, rows, args[0]).data
        row_type = ir.VectorType(context.get_data_type(rows.dtype), LANES)
        row = args[2] if row_type == VECTOR else builder.fptoui(args[2], row_type)
        if i == lanes:
            for lane, cell in _cells(builder, data, args[1]):
                builder.store(builder.extract_element(row, lane), cell)
        else:
            builder.store(row, _row(builder, data, args[1], row_type), align=1)

    return types.none(rows, i if i == lanes else types.intp, lanes), build


@overload(operator.getitem, jit_options=INLINE, strict=False)
def _getitem(rows: Any, i: Any) -> Any:
    return (lambda rows, i: _get(rows, i)) if isinstance(rows, Rows) else None


@overload(operator.setitem, jit_options=INLINE, strict=False)
def _setitem(rows: Any, i: Any, value: Any) -> Any:
    return (lambda rows, i, value: _set(rows, i, value)) if isinstance(rows, Rows) else None
