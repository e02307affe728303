"""The steps from a user's compiled function to machine code for a vector of points."""

import re
from collections.abc import Callable
from typing import Any

from llvmlite.binding import llvm_version_info
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from .._core.adapters import reader_of_arguments, store
from .._core.simd import Indices, Vector
from .._core.simd.views import ViewType
from . import calls, memory, native, runtime, substitutes, undefined
from .emit import wide_function
from .flatten import flatten
from .flow import Flow
from .syntax import CLOSING, OPENING, Module, Refusal

_MOST_INSTRUCTIONS = 40_000  # LLVM would take about a minute over more
_OLDEST_LLVM = 20


class TooLong(Refusal):
    def __init__(self) -> None:
        super().__init__("is too long to compile again")


@global_compiler_lock
def source_of(call: Any, argument_types: Any) -> str:
    """The LLVM text of `call(x, *args)` as the function `@point`. This step is quick, and the later ones are not."""
    vector, indices = ViewType(types.float64, 1), ViewType(types.int64, 1)
    symbol, text = native.code_of(_on_one_point(call, argument_types), (vector, indices, vector))
    return text + OPENING + runtime.ENTRY.format(name=symbol) + CLOSING


def checked_length(source: str) -> int:
    if llvm_version_info[0] < _OLDEST_LLVM:
        raise Refusal("needs Numba 0.62 or later to be widened")
    if (length := native.inlined_length(source)) > _MOST_INSTRUCTIONS:
        raise TooLong
    return length


class WideProgram:
    """A `source_of` a function, analysed and ready to be compiled for any width. Raises `Refusal` if it cannot be."""

    @global_compiler_lock
    def __init__(self, source: str, fast: bool) -> None:
        checked_length(source)
        self._text, self.libraries = source, list[Any]()
        try:
            self._module = self._simplified(fast)
            undefined.require_defined(self._module.blocks)
            memory.interleave(self._module.blocks)
            self._flow = Flow(self._module.blocks)
            self.library_calls = calls.library_calls(self._module.blocks, self._flow.varying)
            self.slow_calls = [] if fast else substitutes.replaceable(self.library_calls)
        except Refusal as refusal:
            refusal.line = native.line_at(self._text, refusal.place) if refusal.place else None
            raise

    def _read(self, text: str) -> Module:
        self._text = text
        module = Module.read(text)
        if sum(map(len, module.blocks.values())) > _MOST_INSTRUCTIONS:  # loops have been unrolled
            raise TooLong
        return module

    def _simplified(self, fast: bool) -> Module:
        """A single function on single numbers, whose only calls are pure."""
        module = self._read(native.inlined(self._text))
        if not fast:
            calls.check_arithmetic(module.blocks)
        flatten(module)
        substitutes.drop_float_flags(module.blocks)
        declarations, *libraries = substitutes.substitute(module.blocks, fast)
        if libraries:
            module = self._read(native.inlined(str(module) + declarations, *libraries))
            flatten(module)
            substitutes.drop_float_flags(module.blocks)
        if memory.has_lists(module.blocks):  # the rows of a matrix written out are free only once its list is gone
            memory.replace_allocations(module.blocks, small_only=True)
            module = self._read(native.optimised(str(module)))
        memory.replace_allocations(module.blocks, small_only=False)
        text = native.optimised(str(module) + runtime.ALLOCATE)
        text = re.sub(r"(call void @)llvm(\.mem(?:set|cpy|move))\.[\w.]*", r"\1own\2", text)
        module = self._read(native.in_canonical_form(text + runtime.BLOCK_MOVES))
        calls.check_calls(module.blocks)
        if fast:
            substitutes.fuse(module.blocks)
        return module

    @global_compiler_lock
    def compile(self, width: int) -> int:
        """The address of a C function `(x, dim, held, out, size)`, which returns whether all points came through."""
        address, library = native.load(self._module.rest + runtime.HEAP + wide_function(self._flow, width))
        self.libraries.append(library)
        return address


@intrinsic
def _as_array(typing_context: Any, vector: Any) -> Any:
    array_type = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view, array = context.make_helper(builder, vector, args[0]), context.make_array(array_type)(context, builder)
        word = view.columns.type(8)
        context.populate_array(array, data=view.data, shape=[view.columns], strides=[word], itemsize=word, meminfo=None)
        return array._getvalue()

    return array_type(vector), generate


def _on_one_point(call: Any, argument_types: Any) -> Callable[..., int]:
    arguments_in = reader_of_arguments(argument_types)

    def point(x: Vector, held: Indices, out: Vector) -> int:
        return store(call(_as_array(x), *arguments_in(held)), out, 0, len(out))

    return point
