"""Compiler flags, and calls between separately compiled kernels."""

import contextlib
import functools
import gc
import sys
import time
import typing
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from numba import config, types
from numba.core import caching, cgutils, codegen, compiler, registry
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin

from ..versions import using_internals
from .cache import KernelCache
from .pipeline import KernelCompiler

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: objectives do return NaN and infinity. Set, not left out, since Numba would inherit it.
_FLAGS = {"nopython": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Code that only ever becomes part of its callers. Optimising and emitting it alone would be wasted."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _register(function: F, *, always_inline: bool) -> F:
    @functools.cache
    def compiled(argument_types: tuple[Any, ...]) -> Any:
        target, flags = registry.cpu_target, compiler.Flags()
        target.options.parse_as_flags(flags, {**_FLAGS, "no_cpython_wrapper": True, "forceinline": always_inline})
        flags.no_compile = True
        library = _LinkOnlyLibrary(target.target_context.codegen(), function.__qualname__)
        contexts = target.typing_context, target.target_context
        return compiler.compile_extra(*contexts, function, argument_types, None, flags, {}, library, KernelCompiler)

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
            return None if kws else compiled(tuple(map(types.unliteral, args))).signature

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, args)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function


def kernel(function: F) -> F:
    """Mark `function` as njit code. It is compiled when first needed; arguments go by position."""
    return _register(function, always_inline=False)


def inline(function: F) -> F:
    """A `kernel` that is always inlined: for the few lines inside a hot loop."""
    return _register(function, always_inline=True)


def _numba_type(annotation: Any) -> Any:
    return {int: types.int64, float: types.float64}.get(annotation) or annotation._numba_type_


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Kernels cannot run as Python, so NUMBA_DISABLE_JIT switches off the user's functions alone."""
    was_disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
    try:
        yield
    finally:
        config.DISABLE_JIT = was_disabled


_loaded: dict[tuple[Callable[..., Any], bool], Any] = {}
_listeners: list[Callable[[], None]] = []


def on_compiling(listener: Callable[[], None]) -> contextlib.ExitStack:
    """Call `listener` whenever, within the block, a kernel is about to be compiled because the cache lacks it."""
    _listeners.append(listener)
    block = contextlib.ExitStack()  # not a generator, which would assign to a user's frozen exception
    block.callback(_listeners.remove, listener)
    return block


def _tell_listeners() -> None:
    for listener in tuple(_listeners):
        listener()


@functools.cache
def _announce() -> None:
    from tqdm import tqdm  # which steps round a progress bar

    tqdm.write("fastpso: compiling the engine; later runs load it from a cache", file=sys.stderr)


def announcing_compilation() -> contextlib.ExitStack:
    """Say on stderr, once, if a kernel has to be compiled within the block."""
    if _announce not in _listeners:
        _announce.cache_clear()
    return on_compiling(_announce)


@contextlib.contextmanager
def without_collections() -> Iterator[None]:
    """Compiling and importing make many lasting objects, which the garbage collector would visit again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Stopwatch:
    """Only the holder of the compiler's lock starts it, but any thread may read it."""

    def __init__(self) -> None:
        self.reading: tuple[float, float | None] = 0.0, None
        """The seconds until it was last started, and when that was if it is running."""

    def seconds(self) -> float:
        earlier, started = self.reading
        return earlier if started is None else earlier + time.perf_counter() - started

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self.reading = self.seconds(), time.perf_counter()
        try:
            yield
        finally:
            self.reading = self.seconds(), None


_stopwatch = _Stopwatch()


def loading_seconds() -> float:
    """How long this process has spent compiling kernels, or reading them from the cache."""
    return _stopwatch.seconds()


def _load(function: Callable[..., Any], from_python: bool, cache: bool = True) -> Any:
    """Compile `function` for its annotated arguments, or read it from the cache."""
    with global_compiler_lock, _stopwatch.running(), _jit_enabled(), without_collections(), using_internals():
        if (function, from_python) in _loaded:
            return _loaded[function, from_python]
        hints = typing.get_type_hints(function)
        signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
        options = {**_FLAGS, "no_cpython_wrapper": not from_python, "nogil": from_python}
        dispatcher = registry.CPUDispatcher(function, targetoptions=options, pipeline_class=KernelCompiler)
        if cache:
            del dispatcher._cache  # fails if Numba has renamed it, which would else only switch the cache off
            try:
                dispatcher._cache = KernelCache(function, from_python, on_miss=_tell_listeners)
            except (RuntimeError, OSError):  # no writable folder
                dispatcher._cache = caching.NullCache()
                _tell_listeners()
        dispatcher.compile(signature)
        result = _loaded[function, from_python] = dispatcher.overloads[signature]
        return result


@functools.cache
def address_of(function: Callable[..., None], cache: bool = True) -> int:
    """The machine address of a kernel that takes only `Struct`s, for `invoke`.

    A closure must pass `cache=False`: Numba's cache cannot tell two closures of one function apart.
    """
    result = _load(function, False, cache)
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def address_if_loaded(function: Callable[..., None]) -> int:
    """`address_of` a kernel that this process has compiled or read from the cache, and zero for any other."""
    return address_of(function) if (function, False) in _loaded else 0


@functools.cache
def entry_point(function: F, cache: bool = True) -> F:
    """`function` compiled, to be called from Python; it releases the GIL.

    Its arguments are annotated `int`, `float` or a `Struct`.
    """
    return typing.cast(F, _load(function, True, cache).entry_point)


def _call_address(context: Any, builder: Any, address: Any, argument_types: Any, arguments: Any) -> Any:
    function_type = context.call_conv.get_function_type(types.none, argument_types)
    function = builder.inttoptr(address, function_type.as_pointer())
    status, _ = context.call_conv.call_function(builder, function, types.none, argument_types, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return context.get_dummy_value()


@intrinsic
def invoke(typing_context: Any, address: Any, struct: Any) -> Any:
    """Call the kernel at `address` on `struct`. Its exceptions pass through to the caller."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call_address(context, builder, args[0], (struct,), args[1:])

    return types.none(types.int64, struct), generate


@intrinsic
def invoke_with(typing_context: Any, address: Any, struct: Any, others: Any) -> Any:
    """`invoke`, with a tuple of further structs' addresses. As in C, a kernel ignores those that it does not take."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = [builder.inttoptr(other, args[1].type) for other in cgutils.unpack_tuple(builder, args[2])]
        return _call_address(context, builder, args[0], (struct,) * (1 + len(others)), [args[1], *pointers])

    return types.none(types.int64, struct, others), generate
