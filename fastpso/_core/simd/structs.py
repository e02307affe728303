"""Records that Python and kernels share by address."""

import ctypes
import functools
import typing
from collections.abc import Mapping
from struct import pack_into
from typing import Annotated, Any, ClassVar, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from .views import ViewType, aligned_zeros, stride_of, strides_of, words_of

Address: TypeAlias = Annotated[int, types.int64]
Unsaved: TypeAlias = Address
"""Integers that mean something in this process only. They are left out of `Struct.numbers`."""

Shapes: TypeAlias = dict[str, tuple[int, ...]]

_Record = TypeVar("_Record", bound="Struct")
_SCALARS = {int: types.int64, bool: types.int64, float: types.float64}
_VIEW_SLOTS = 4


class StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, tuple[int, Any]]) -> None:
        self.fields = fields
        super().__init__(name)


class _Parts(dict[str, Any]):
    """A record's arrays and records. Python never looks at most allocated arrays, so their views are made on demand."""

    memory: Any = None
    places: Mapping[str, Any] = {}

    def __missing__(self, name: str) -> Any:
        shape, dtype, offset, strides = self.places[name]
        view = self[name] = np.ndarray(shape, dtype, self.memory, offset, strides)
        return view


class Struct:
    """A record of numbers, padded arrays and other records, declared by annotations.

    Python and kernels read and write the same memory under the same names. Numbers start at zero and
    arrays empty. Only Python may `allocate` arrays, or bind a `padded` one or a record to a field. A
    subclass adds fields after its parent's, so it can stand wherever the parent is expected.
    """

    _numba_type_: ClassVar[StructType] = StructType("Struct", {})
    _slots: ClassVar[int] = 0
    numbers: ClassVar[tuple[str, ...]] = ()
    tags: ClassVar[dict[str, str]] = {}
    """The text with which a field is annotated, if any."""

    def __init_subclass__(cls) -> None:
        fields = dict(cls._numba_type_.fields)
        for name, hint in typing.get_type_hints(cls, include_extras=True).items():
            if name in fields or typing.get_origin(hint) is ClassVar:
                continue
            if typing.get_origin(hint) is Annotated:
                kind, *tag = hint.__metadata__
                cls.tags = cls.tags | dict(zip([name], tag, strict=False))
            elif hint in _SCALARS:
                kind, cls.numbers = _SCALARS[hint], (*cls.numbers, name)
            else:
                kind = hint._numba_type_
            if hasattr(cls, name):
                raise TypeError(f"the field {name!r} would hide an attribute of {cls.__name__}")
            fields[name] = (cls._slots, kind)
            setattr(cls, name, _accessor(name, cls._slots, kind))
            cls._slots += _VIEW_SLOTS if isinstance(kind, ViewType) else 1
        cls._numba_type_ = StructType(f"{cls.__module__}.{cls.__qualname__}", fields)

    def __init__(self, **fields: Any) -> None:
        memory = bytearray(8 * self._slots)
        self.address: int = ctypes.addressof(ctypes.c_char.from_buffer(memory))
        self._integers, self._floats = memoryview(memory).cast("q"), memoryview(memory).cast("d")
        self._bound = _Parts()
        if fields and not fields.keys() <= self._numba_type_.fields.keys():
            name = min(fields.keys() - self._numba_type_.fields.keys())
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")
        for name, value in fields.items():
            setattr(self, name, value)

    def with_same_numbers(self: _Record) -> _Record:
        """A copy of a record that holds only numbers."""
        twin = type(self)()
        twin._integers[:] = self._integers
        return twin

    def allocate(self, shapes: Shapes) -> None:
        """Give the named array fields zeros, all from one block. Call this once, before binding any of them."""
        words, self._bound.places, slots, descriptions, is_address = _layout(self._numba_type_, tuple(shapes.items()))
        self._bound.memory, address = aligned_zeros(words)
        np.asarray(self._integers)[slots] = descriptions + address * is_address

    def own_parts(self) -> dict[str, Any]:
        """The arrays that this record has allocated, and the records that it has been given."""
        records = {name: value for name, value in self._bound.items() if isinstance(value, Struct)}
        return {name: self._bound[name] for name in self._bound.places} | records


@functools.lru_cache(maxsize=256)
def _layout(record: StructType, shapes: tuple[tuple[str, tuple[int, ...]], ...]) -> tuple[Any, ...]:
    words, places, slots, descriptions = 0, {}, list[int](), list[int]()
    for name, shape in shapes:
        slot, kind = record.fields[name]
        places[name] = shape, np.dtype(kind.dtype.name), 8 * words, strides_of(shape)
        slots += range(slot, slot + _VIEW_SLOTS)
        descriptions += 8 * words, shape[0], shape[-1], stride_of(shape[-1])
        words += words_of(shape)
    return words, places, np.array(slots, int), np.array(descriptions), np.resize([1, 0, 0, 0], len(slots))


def _accessor(name: str, slot: int, kind: Any) -> property:
    if kind == types.float64:
        return property(lambda self: self._floats[slot], lambda self, x: self._floats.__setitem__(slot, x))
    if kind == types.int64:
        return property(lambda self: self._integers[slot], lambda self, n: self._integers.__setitem__(slot, n))

    def bind_record(self: Struct, record: Struct) -> None:
        self._integers[slot], self._bound[name] = record.address, record

    if not isinstance(kind, ViewType):
        return property(lambda self: self._bound[name], bind_record)
    dtype, ndim = np.dtype(kind.dtype.name), kind.ndim

    def bind_array(self: Struct, array: Any) -> None:
        shape, strides = array.shape, array.strides
        if array.dtype != dtype or len(shape) != ndim or (strides[-1] != 8 and array.size > 1):
            raise TypeError(f"{name} must be a padded {ndim}-dimensional array of {dtype}")
        pack_into("4q", self._integers, 8 * slot, array.ctypes.data, shape[0], shape[-1], strides[0] // 8)
        self._bound[name] = array

    return property(lambda self: self._bound[name], bind_array)


register_model(StructType)(lambda manager, struct: models.PrimitiveModel(manager, struct, ir.IntType(64).as_pointer()))


@unbox(StructType)
def _unbox(struct: StructType, python_object: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(python_object, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), c.context.get_value_type(struct))
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields[name][1] if name in struct.fields else None


def _slot(builder: Any, record: Any, slot: int, item: Any) -> Any:
    return builder.bitcast(builder.gep(record, [ir.IntType(64)(slot)], inbounds=True), item.as_pointer())


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, record: Any, name: str) -> Any:
    slot, kind = struct.fields[name]
    item = context.get_value_type(kind)
    if isinstance(kind, types.Number):
        return builder.load(_slot(builder, record, slot, item), typ=item)

    def load_constant(offset: int, word: Any) -> Any:
        # Kernels cannot rebind these fields, so LLVM may move the loads out of loops.
        value = builder.load(_slot(builder, record, slot + offset, word), typ=word)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, StructType):
        return load_constant(0, item)
    view = ir.Constant(item, ir.Undefined)
    for offset, word in enumerate(item.elements):
        view = builder.insert_value(view, load_constant(offset, word), offset)
    return view


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    slot, kind = signature.args[0].fields[name]
    if not isinstance(kind, types.Number):
        raise TypeError(f"a kernel cannot rebind the field {name!r}")
    value = context.cast(builder, args[1], signature.args[1], kind)
    builder.store(value, _slot(builder, args[0], slot, value.type))


def reader_of(record: type[Struct]) -> Any:
    """A function for kernels that gives the `record` at an address."""

    @intrinsic
    def record_at(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

        return record._numba_type_(types.int64), generate

    return record_at
