"""Arrays as kernels see them: borrowed, without reference counts, with rows padded to whole blocks.

With integers `i`, `k` and a block `j` from `blocks(n)`:

    vector[k], matrix[i, k]   one number        matrix[i]   a row, as a vector
    vector[j], matrix[i, j]   eight numbers     j + k       the block k columns further on
    len(view), view.shape     as in NumPy       j < n       the mask of columns below n

Negative indices do not wrap. `NUMBA_BOUNDSCHECK=1` checks every index.
"""

import ctypes
import math
import operator
from typing import Annotated, Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, lower_builtin, lower_getattr, models, register_model
from numpy.typing import NDArray

from .lanes import LANES, as_packed, lanes_type, mask_type, splat, words_type

_INT = ir.IntType(64)
_DATA, _ROWS, _COLUMNS, _STRIDE = range(4)


class ViewType(types.Type):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"View({dtype}, {ndim})")


@register_model(ViewType)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: ViewType) -> None:
        sizes = [(name, types.int64) for name in ("rows", "columns", "stride")]
        super().__init__(manager, view, [("data", types.CPointer(view.dtype)), *sizes])


Vector: TypeAlias = Annotated[NDArray[np.float64], ViewType(types.float64, 1)]
Matrix: TypeAlias = Annotated[NDArray[np.float64], ViewType(types.float64, 2)]
Indices: TypeAlias = Annotated[NDArray[np.int64], ViewType(types.int64, 1)]
IndexMatrix: TypeAlias = Annotated[NDArray[np.int64], ViewType(types.int64, 2)]
Block: TypeAlias = Any


def stride_of(width: int) -> int:
    return -(-width // LANES) * LANES


def words_of(shape: tuple[int, ...]) -> int:
    """The 8-byte words that a padded array takes: whole blocks per row, and one block of slack."""
    return math.prod(shape[:-1]) * stride_of(shape[-1]) + LANES


def aligned_zeros(words: int) -> tuple[NDArray[np.int64], int]:
    """Memory that starts on a cache line, and its address."""
    memory = np.zeros(words + LANES, np.int64)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))
    skipped = -address // 8 % LANES
    return memory[skipped:], address + 8 * skipped


def strides_of(shape: tuple[int, ...]) -> tuple[int, ...]:
    """In bytes, as NumPy has them."""
    return (8 * stride_of(shape[-1]), 8)[-len(shape) :]


def padded(*shape: int, dtype: type = np.float64) -> NDArray[Any]:
    """Zeros that kernels may address by blocks."""
    return np.ndarray(shape, dtype, aligned_zeros(words_of(shape))[0], 0, strides_of(shape))


def holding(values: Any, dtype: type = np.float64) -> NDArray[Any]:
    """A padded copy of `values`."""
    array = padded(*np.shape(values), dtype=dtype)
    array[...] = values
    return array


class _BlockType(types.Type):
    pass


class _BlocksType(types.SimpleIteratorType):
    pass


_block = _BlockType("Block")
_blocks = _BlocksType("Blocks", _block)
register_model(_BlockType)(lambda manager, block: models.PrimitiveModel(manager, block, _INT))


@register_model(_BlocksType)
class _BlocksModel(models.StructModel):
    def __init__(self, manager: Any, iterator: _BlocksType) -> None:
        super().__init__(manager, iterator, [("next", types.EphemeralPointer(types.int64)), ("stop", types.int64)])


@intrinsic
def blocks(typing_context: Any, stop: Any) -> Any:
    """The blocks that cover columns 0 to `stop`. The last may reach into the padding."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        iterator = context.make_helper(builder, _blocks)
        iterator.next, iterator.stop = cgutils.alloca_once_value(builder, _INT(0)), args[0]
        return iterator._getvalue()

    return _blocks(types.int64), generate


@intrinsic
def last_block(typing_context: Any, stop: Any) -> Any:
    """The last of `blocks(stop)`, for a `stop` of 1 or more. `blocks(stop - LANES)` are the others."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.and_(builder.sub(args[0], _INT(1)), _INT(-LANES))

    return _block(types.int64), generate


@intrinsic
def block_at(typing_context: Any, start: Any) -> Any:
    """The block whose first column is `start`."""
    return _block(types.int64), lambda context, builder, signature, args: args[0]


@lower_builtin("iternext", _BlocksType)
@iternext_impl(RefType.UNTRACKED)
def _next_block(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    iterator = context.make_helper(builder, _blocks, args[0])
    start = builder.load(iterator.next)
    result.set_valid(builder.icmp_signed("<", start, iterator.stop))
    result.yield_(start)
    # With no promise against overflow LLVM cannot count the turns, so it does not unroll these short loops.
    builder.store(builder.add(start, _INT(LANES)), iterator.next)


def _indices(builder: Any, start: Any) -> Any:
    return builder.add(splat(builder, start), ir.Constant(ir.VectorType(_INT, LANES), list(range(LANES))))


@intrinsic
def counters(typing_context: Any, block: Any) -> Any:
    """The column numbers of `block`, as words."""
    return words_type(_block), lambda context, builder, signature, args: _indices(builder, args[0])


@intrinsic
def columns(typing_context: Any, block: Any) -> Any:
    """The column numbers of `block`, as floats."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        offsets = ir.Constant(context.get_value_type(lanes_type), [float(k) for k in range(LANES)])
        return builder.fadd(splat(builder, builder.sitofp(args[0], ir.DoubleType())), offsets)

    return lanes_type(_block), generate


def _define_on_block(function: Any, result: Any, emit: Any) -> None:
    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            fits = len(args) == 2 and args[0] == _block and isinstance(args[1], types.Integer)
            return result(_block, types.int64) if fits else None

    infer_global(function)(Template)
    lower_builtin(function, _BlockType, types.int64)(lambda context, builder, _, args: emit(builder, *args))


_define_on_block(operator.add, _block, ir.IRBuilder.add)
_define_on_block(operator.lt, mask_type, lambda b, j, n: b.icmp_signed("<", _indices(b, j), splat(b, n)))


def _item_type(view: Any, index: Any) -> Any:
    if not isinstance(view, ViewType):
        return None
    item: Any
    parts = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    if len(parts) == view.ndim and parts[-1] == _block and view.dtype == types.float64:
        parts, item = parts[:-1], lanes_type
    else:
        item = {view.ndim: view.dtype, view.ndim - 1: ViewType(view.dtype, 1)}.get(len(parts))
    return item if all(isinstance(part, types.Integer) for part in parts) else None


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        item = _item_type(*args)
        return None if item is None else item(*args)


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        item = _item_type(*args[:2])
        if item is None or isinstance(item, ViewType):
            return None
        return types.none(*args[:2], args[2] if item == lanes_type else item)


def _locate(context: Any, builder: Any, view_type: ViewType, value: Any, index_type: Any, index: Any) -> Any:
    if isinstance(index_type, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, index), index_type, strict=True))
    else:
        parts = [(index, index_type)]
    pointer = builder.extract_value(value, _DATA)
    for (part, kind), axis in zip(parts, (_ROWS, _COLUMNS)[-view_type.ndim :], strict=False):
        position = part if kind == _block else context.cast(builder, part, kind, types.int64)
        if context.enable_boundscheck:
            size = builder.extract_value(value, axis)
            limit = builder.add(size, _INT(1)) if kind == _block else size
            cgutils.do_boundscheck(context, builder, position, limit)
        if axis == _ROWS:
            position = builder.mul(position, builder.extract_value(value, _STRIDE), flags=["nsw"])
        pointer = builder.gep(pointer, [position], inbounds=True)
    return pointer


@lower_builtin(operator.getitem, ViewType, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _locate(context, builder, signature.args[0], args[0], signature.args[1], args[1])
    if isinstance(signature.return_type, ViewType):
        return builder.insert_value(args[0], pointer, _DATA)
    item = context.get_value_type(signature.return_type)
    return builder.load(builder.bitcast(pointer, item.as_pointer()), align=8, typ=item)


@lower_builtin(operator.setitem, ViewType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer, value = (
        _locate(context, builder, signature.args[0], args[0], signature.args[1], args[1]),
        args[2],
    )
    if _item_type(*signature.args[:2]) == lanes_type:
        value = as_packed(context, builder, value, signature.args[2], lanes_type)
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=8)
    return context.get_dummy_value()


def _sizes(builder: Any, view_type: ViewType, view: Any) -> list[Any]:
    return [builder.extract_value(view, field) for field in (_ROWS, _COLUMNS)[-view_type.ndim :]]


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return types.int64(*args) if isinstance(args[0], ViewType) else None


@lower_builtin(len, ViewType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _sizes(builder, signature.args[0], args[0])[0]


@infer_getattr
class _ViewAttributes(AttributeTemplate):
    key = ViewType

    def resolve_shape(self, view: ViewType) -> Any:
        return types.UniTuple(types.int64, view.ndim)


@lower_getattr(ViewType, "shape")
def _shape(context: Any, builder: Any, view_type: ViewType, view: Any) -> Any:
    return cgutils.pack_array(builder, _sizes(builder, view_type, view))


@intrinsic
def borrow(typing_context: Any, array: Any) -> Any:
    """A contiguous one-dimensional NumPy array as a vector. The caller keeps the array alive."""
    vector = ViewType(array.dtype, 1)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source = context.make_array(array)(context, builder, args[0])
        view = context.make_helper(builder, vector)
        view.data, view.columns = source.data, source.nitems
        return view._getvalue()

    return vector(array), generate


@intrinsic
def gather(typing_context: Any, view: Any, rows: Any, cols: Any) -> Any:
    """`view[rows[k], cols[k]]` in lane k. The indices are lanes of whole numbers, all in range."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source = context.make_helper(builder, view, args[0])
        row, column = (as_packed(context, builder, args[k], signature.args[k], lanes_type) for k in (1, 2))
        stride = splat(builder, builder.sitofp(source.stride, ir.DoubleType()))
        offsets = builder.fptosi(builder.fadd(builder.fmul(row, stride), column), ir.VectorType(_INT, LANES))
        result = ir.Constant(context.get_value_type(lanes_type), ir.Undefined)
        for lane in map(ir.IntType(32), range(LANES)):
            item = builder.load(builder.gep(source.data, [builder.extract_element(offsets, lane)]))
            result = builder.insert_element(result, item, lane)
        return result

    return lanes_type(view, rows, cols), generate
