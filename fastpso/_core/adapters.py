"""Batch kernels made to measure around a user's compiled function."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import literal_unroll, njit, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, overload

from .batch import Batch
from .clock import now
from .rows import copy
from .simd import LANES, Address, Indices, Struct, Vector, borrow, inline, invoke, kernel, reader_of
from .state import State

_ROWS_PER_CLOCK_READING = 64
_ROWS_PER_TIMING = 509  # a prime, so that the timed batches do not keep step with a method's cycle
_ALWAYS_TIMED_SECONDS = 2e-5  # two readings of the clock are a quarter per cent of this


class Tally(Struct):
    """What one function has cost, point by point, in all runs. Threads add to it unlocked: it is an estimate."""

    seconds: float


class Adapted(Batch):
    arguments: Indices
    """The user's `args`, in Numba's own layout."""
    size: int
    """How many numbers the function must return for a point."""
    to_values: bool
    adapter: Address
    plain_adapter: Address
    """The same, unless `jit="fast"` has replaced that."""
    plan: Address
    """The record that a kernel for many points at once needs, when there is one."""
    scratch: Address
    """That kernel's working memory."""
    tally: Tally
    untimed_rows: int
    rows_between_timings: int
    watcher: Address
    state: Address
    deadline: float
    """Past this value of `now` the run at `state`, if any, is paused: an objective may turn slow in mid-slice."""
    unclocked_rows: int


class WrongCountError(ValueError):
    """Compiled code raises it with the pieces of the message, since joining them there is slow to compile."""

    @property
    def count(self) -> int:
        """How many numbers came back for a point."""
        return int(self.args[2] // max(1, self.args[3]))

    def __str__(self) -> str:
        who, size, count, rows = self.args
        batch = f" for a batch of {rows}" if rows else ""
        return f"{who} must return {size} number(s) for each point, got {count}{batch}"


@functools.lru_cache(maxsize=256)
def held_size(argument_types: Any) -> int:
    """The 8-byte words that `hold` needs."""
    context = cpu_target.target_context
    return int(context.get_abi_sizeof(context.get_value_type(argument_types))) // 8 + 1


@intrinsic
def _transfer(typing_context: Any, address: Any, arguments: Any, take: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.inttoptr(args[0], args[1].type.as_pointer())
        with builder.if_else(args[2]) as (taking, releasing):
            with taking:
                context.nrt.incref(builder, arguments, args[1])
                builder.store(args[1], pointer)
            with releasing:
                context.nrt.decref(builder, arguments, builder.load(pointer, typ=args[1].type))
        return context.get_dummy_value()

    return types.none(address, arguments, types.boolean), generate


@njit
def hold(memory: Indices, arguments: tuple[Any, ...], take: bool) -> None:
    """Store `arguments` in `memory` and keep them alive, or let go of those stored before."""
    _transfer(memory.ctypes.data, arguments, take)


@intrinsic
def _new_point(typing_context: Any, dim: Any) -> Any:
    """An array with a block of slack, on a cache line. `np.empty` and a slice take far longer to compile."""
    array_type = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word, array = args[0].type(8), context.make_array(array_type)(context, builder)
        size = builder.mul(builder.add(args[0], args[0].type(LANES)), word)
        memory = context.nrt.meminfo_alloc_aligned(builder, size, 64)
        data = builder.bitcast(context.nrt.meminfo_data(builder, memory), array.data.type)
        context.populate_array(array, data=data, shape=args, strides=[word], itemsize=word, meminfo=memory)
        return array._getvalue()

    return array_type(types.int64), generate


_state_at = reader_of(State)


@inline
def pause_if_late(batch: Adapted, rows: int) -> None:
    batch.unclocked_rows += rows
    if batch.unclocked_rows >= _ROWS_PER_CLOCK_READING and batch.state != 0:
        batch.unclocked_rows = 0
        if now() > batch.deadline:
            _state_at(batch.state).paused = 1


@kernel
def watch_clock(batch: Adapted) -> None:
    pause_if_late(batch, 0)


@kernel
def run_singly(batch: Adapted) -> None:
    """Run the adapter, and time a sample of its calls."""
    rows = batch.last - batch.first
    batch.untimed_rows += rows
    if batch.untimed_rows <= batch.rows_between_timings:
        invoke(batch.adapter, batch)
    else:
        start = now()
        invoke(batch.adapter, batch)
        seconds = now() - start
        # The untimed calls were quick, or they would have been timed; this one may have been interrupted.
        batch.tally.seconds += seconds + min(seconds, _ALWAYS_TIMED_SECONDS) * (batch.untimed_rows - rows) / rows
        batch.untimed_rows = 0
        batch.rows_between_timings = 0 if seconds > _ALWAYS_TIMED_SECONDS else _ROWS_PER_TIMING
    pause_if_late(batch, rows)


def store(value: Any, out: Vector, start: int, room: int) -> int:
    """Count the numbers in a number, array, tuple or list, and write up to `room` of them to `out[start:]`."""
    raise NotImplementedError("compiled code only")


@overload(store, strict=False)
def _choose_store(value: Any, out: Any, start: Any, room: Any) -> Callable[..., int]:
    def from_array(value: Any, out: Vector, start: int, room: int) -> int:
        if value.size <= room:
            for k, item in enumerate(value.flat):
                out[start + k] = item
        return value.size

    def from_tuple(value: Any, out: Vector, start: int, room: int) -> int:
        count = 0
        for item in literal_unroll(value):
            count += store(item, out, start + count, room - count)
        return count

    def from_list(value: Any, out: Vector, start: int, room: int) -> int:
        count = 0
        for item in value:
            count += store(item, out, start + count, room - count)
        return count

    def from_number(value: Any, out: Vector, start: int, room: int) -> int:
        if room > 0:
            out[start] = value
        return 1

    if isinstance(value, types.Array):
        return from_array
    if isinstance(value, types.BaseTuple):
        return from_tuple
    return from_list if isinstance(value, (types.List, types.ListType)) else from_number


def reader_of_arguments(argument_types: Any) -> Any:
    """A function for kernels that gives the `args` which `hold` has put in some memory."""

    @intrinsic
    def arguments_in(typing_context: Any, memory: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            if not len(argument_types):
                return context.get_constant_null(argument_types)
            kind = context.get_value_type(argument_types)
            held = builder.load(builder.bitcast(builder.extract_value(args[0], 0), kind.as_pointer()), typ=kind)
            context.nrt.incref(builder, argument_types, held)
            return held

        return argument_types(memory), generate

    return arguments_in


def make_adapter(
    fun: Any, argument_types: Any, returned: Any, layout: str, who: str, to_values: bool
) -> Callable[[Adapted], None]:
    """A kernel that calls `fun` on copies of the points, one by one or as rows or columns of a matrix."""
    is_plain = to_values and isinstance(returned, types.Number)
    arguments_in = reader_of_arguments(argument_types)

    def by_point(batch: Adapted) -> None:
        args, dim = arguments_in(batch.arguments), batch.points.shape[1]
        x = _new_point(dim)
        call = (x,) + args  # built once: each new tuple would count a reference to every array in it
        for i in range(batch.first, batch.last):
            copy(batch.points[i], borrow(x))
            if is_plain:  # the usual case, which compiles sooner without the check
                batch.values[i] = fun(*call)
            else:
                out, start = (batch.values, i) if to_values else (batch.measures[i], batch.column)
                count = store(fun(*call), out, start, batch.size)
                if count != batch.size:
                    raise WrongCountError(who, batch.size, count, 0)
            batch.first = i + 1  # if the next point raises, the caller still has these

    by_rows = layout == "rows"
    returns_rows = by_rows and not isinstance(returned, types.BaseTuple)  # a tuple has an array per output

    def by_batch(batch: Adapted) -> None:
        args, n, dim = arguments_in(batch.arguments), batch.last - batch.first, batch.points.shape[1]
        size = batch.size
        points, values = np.empty((n, dim) if by_rows else (dim, n)), np.empty(n * size)
        for i in range(n):
            for k in range(dim):
                points[(i, k) if by_rows else (k, i)] = batch.points[batch.first + i, k]
        count = store(fun(points, *args), borrow(values), 0, n * size)
        if count != n * size:
            raise WrongCountError(who, size, count, n)
        for i in range(n):
            if to_values:
                batch.values[batch.first + i] = values[i]
            else:
                for k in range(size):
                    place = i * size + k if returns_rows else k * n + i
                    batch.measures[batch.first + i, batch.column + k] = values[place]
        batch.first = batch.last

    return by_point if layout == "point" else by_batch
