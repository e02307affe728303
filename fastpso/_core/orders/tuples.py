"""Hands an order to a user's compiled function as a tuple."""

import functools
from typing import Any

from numba import types
from numba.extending import intrinsic


@functools.cache
def tuple_reader(kind: Any, size: int) -> Any:
    """A function for compiled code that gives `x[start : start + size]` as a tuple of numbers of this `kind`.

    Numba would build a long tuple that is written out by joining one item at a time, which is slow to compile.
    """
    result = types.UniTuple(kind, size)

    @intrinsic
    def read(typing_context: Any, x: Any, start: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first = builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])
            numbers = (builder.load(builder.gep(first, [args[1].type(k)])) for k in range(size))
            return context.make_tuple(builder, result, [context.cast(builder, n, types.float64, kind) for n in numbers])

        return result(x, types.int64), generate

    return read
