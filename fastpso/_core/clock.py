"""One monotonic clock, in seconds, that Python and compiled code both read."""

import ctypes
import sys
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_C_INT, _WORD, _DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_COUNTER = ("QueryPerformanceCounter", "QueryPerformanceFrequency")


def read_clock() -> float:
    """What `now` would give."""
    if sys.platform == "win32":
        ticks, per_second = ctypes.c_int64(), ctypes.c_int64()
        for name, answer in zip(_COUNTER, (ticks, per_second), strict=True):
            getattr(ctypes.windll.kernel32, name)(ctypes.byref(answer))
        return ticks.value / per_second.value
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def _ask(builder: Any, name: str, count: int, *args: Any) -> list[Any]:
    """The words, as reals, that a C function writes through a pointer after `args`."""
    words = cgutils.alloca_once(builder, ir.ArrayType(_WORD, count), zfill=True)
    prototype = ir.FunctionType(_C_INT, [*(arg.type for arg in args), words.type])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), [*args, words])
    return [builder.sitofp(word, _DOUBLE) for word in cgutils.unpack_tuple(builder, builder.load(words), count)]


@intrinsic
def now(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if sys.platform == "win32":
            return builder.fdiv(*(_ask(builder, name, 1)[0] for name in _COUNTER))
        seconds, nanoseconds = _ask(builder, "clock_gettime", 2, _C_INT(time.CLOCK_MONOTONIC))
        return builder.fadd(seconds, builder.fmul(nanoseconds, _DOUBLE(1e-9)))

    return types.float64(), generate
