"""The arrays in a kernel. Each item of an array holds eight replicates, so there is no replicate axis.

An index is one or more integers, and its bounds are not checked. A negative index does not count from
the end.
"""

import operator
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from mse.numerics.lanes import BITS, BYTES, DOUBLES, LANES, MASK, VECTOR

Class = TypeVar("Class", bound=type)

SHARED: set[type] = set()


def shared(cls: Class) -> Class:
    """Mark a NamedTuple whose arrays have no replicate axis. Arrays of integers never have one."""
    SHARED.add(cls)
    return cls


class _Block(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any, axes: int) -> None:
        super().__init__(f"block({item}, {axes})")
        self.item, self.axes = item, axes

    def indexed(self, index: Any) -> Any:
        parts = index if isinstance(index, types.BaseTuple) else [index]
        if len(parts) > self.axes or not all(isinstance(part, types.Integer) for part in parts):
            return None
        return self.item if len(parts) == self.axes else _Block(self.item, self.axes - len(parts))


@register_model(_Block)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Block) -> None:
        sizes = types.Tuple([types.intp] * kind.axes)
        super().__init__(manager, kind, [("data", types.voidptr), ("shape", sizes), ("strides", sizes)])


make_attribute_wrapper(_Block, "shape", "shape")


def _make_block(
    context: Any, builder: Any, kind: _Block, data: Any, shape: list[Any], strides: list[Any]
) -> Any:
    block, sizes = cgutils.create_struct_proxy(kind)(context, builder), types.Tuple([types.intp] * kind.axes)
    block.data = data
    block.shape = context.make_tuple(builder, sizes, shape)
    block.strides = context.make_tuple(builder, sizes, strides)
    return block._getvalue()


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, list[Any], list[Any]]:
    """Return the address that an index points to, and the shape and strides of the remaining axes."""
    (kind, index_kind), (value, index) = signature.args[:2], values[:2]
    block = cgutils.create_struct_proxy(kind)(context, builder, value)
    shape, strides = (cgutils.unpack_tuple(builder, x, kind.axes) for x in (block.shape, block.strides))
    several = isinstance(index_kind, types.BaseTuple)
    kinds = list(index_kind) if several else [index_kind]
    parts, data = cgutils.unpack_tuple(builder, index, len(kinds)) if several else [index], block.data
    for part, part_kind, stride in zip(parts, kinds, strides, strict=False):
        data = builder.gep(data, [builder.mul(context.cast(builder, part, part_kind, types.intp), stride)])
    return data, shape[len(parts) :], strides[len(parts) :]


def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, shape, strides = _locate(context, builder, signature, values)
    if shape:
        return _make_block(context, builder, signature.return_type, data, shape, strides)
    if signature.return_type == VECTOR:
        return builder.load(builder.bitcast(data, DOUBLES.as_pointer()), align=8)
    return builder.trunc(builder.load(builder.bitcast(data, BYTES.as_pointer()), align=1), BITS)


def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, item = _locate(context, builder, signature, values)[0], signature.args[0].item
    value = context.cast(builder, values[2], signature.args[2], item)
    value = value if item == VECTOR else builder.zext(value, BYTES)
    builder.store(value, builder.bitcast(data, value.type.as_pointer()), align=8 if item == VECTOR else 1)
    return context.get_dummy_value()


def _setitem_type(block: Any, index: Any, value: Any) -> Any:
    fits = isinstance(block, _Block) and block.indexed(index) == block.item and block.item.takes(value)
    return types.none if fits else None


type_callable(operator.getitem)(
    lambda _: lambda x, index: x.indexed(index) if isinstance(x, _Block) else None
)
type_callable(operator.setitem)(lambda _: _setitem_type)
type_callable(len)(lambda _: lambda x: types.intp if isinstance(x, _Block) else None)
for _index in types.Integer, types.BaseTuple:
    lower_builtin(operator.getitem, _Block, _index)(_get)
    lower_builtin(operator.setitem, _Block, _index, types.Any)(_set)
lower_builtin(len, _Block)(
    lambda _context, builder, _signature, values: builder.extract_value(values[0], [1, 0])
)


def _row(_context: Any, length: Any) -> Any:
    """Make an uninitialised row. Never call this in a loop: rows stay on the stack until the return."""
    kind = _Block(VECTOR, 1)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data = builder.bitcast(builder.alloca(DOUBLES, size=values[0]), cgutils.voidptr_t)
        return _make_block(context, builder, kind, data, [values[0]], [cgutils.intp_t(8 * LANES)])

    return kind(types.intp), emit


def _block_type(kind: Any) -> Any:
    if isinstance(kind, types.Array) and not isinstance(kind.dtype, types.Integer):
        return _Block(MASK if kind.dtype == types.boolean else VECTOR, kind.ndim - 1)
    named = getattr(kind, "instance_class", None)
    if isinstance(kind, types.BaseTuple) and named not in SHARED:
        return types.BaseTuple.from_types([_block_type(member) for member in kind], named)
    return kind


def _blocks(_context: Any, arguments: Any, first: Any) -> Any:
    """Give each array as a block that starts at replicate `first`. An array one vector wide is shared."""

    def cut(context: Any, builder: Any, kind: Any, value: Any, start: Any) -> Any:
        if (block_kind := _block_type(kind)) == kind:
            return value
        if isinstance(kind, types.BaseTuple):
            parts = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
            members = [cut(context, builder, *part, start) for part in parts]
            return context.make_tuple(builder, block_kind, members)
        array = context.make_array(kind)(context, builder, value)
        shape, strides = (cgutils.unpack_tuple(builder, x) for x in (array.shape, array.strides))
        start = builder.select(builder.icmp_signed(">", shape[-1], start), start, start.type(0))
        data = builder.bitcast(builder.gep(array.data, [start]), ir.IntType(8).as_pointer())
        return _make_block(context, builder, block_kind, data, shape[:-1], strides[:-1])

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return cut(context, builder, arguments, *values)

    return _block_type(arguments)(arguments, types.intp), emit


row: Any = intrinsic(_row)
blocks: Any = intrinsic(_blocks)
