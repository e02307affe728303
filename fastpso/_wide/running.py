"""The batch kernel of a widened function. It finds by trial which width is fastest for each number of points.

A trial also compares the widths' values, and the first use of a width is always a trial.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .._core.adapters import Adapted, pause_if_late, run_singly
from .._core.clock import now
from .._core.simd import LANES, Indices, Lanes, Matrix, Struct, block_at, inline, invoke, kernel, reader_of
from .._core.simd.lanes import lanes_type
from .._core.simd.views import ViewType

NARROW, BROAD = LANES, 2 * LANES
SCRATCH_BYTES = 2**14
_ALIGNMENT = 8 * BROAD
_MOST_PATIENCE = 256  # in the end trials take one part in this many of the time
_CLEARLY_LESS = 0.9  # the share of the time in which another width must run to take over
# A trial repeats its points, so the processor learns the branches that a library takes for them. Later it cannot.
_LIBRARY_HANDICAP = 1.5
_STEADY_SECONDS = 1e-4  # a shorter timing is repeated
_malloc = types.ExternalFunction("malloc", types.int64(types.int64))
_free = types.ExternalFunction("free", types.none(types.int64))


class WidthPlan(Struct):
    """What all batches of one function share. Threads write to it unlocked, as any choice of width is right."""

    forms: Indices
    """The address of the function's code at each width."""
    widths: Indices
    """The width to use for each number of points, or 0 before a trial has told."""
    turns_to_trial: Indices
    patience: Indices
    """Two of each: for as many points as the narrow width holds, and for more."""
    is_wrong: bool
    calls_library: bool


_plan_at = reader_of(WidthPlan)


@intrinsic
def _matrix_at(typing_context: Any, address: Any, rows: Any, columns: Any) -> Any:
    matrix = ViewType(types.float64, 2)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_helper(builder, matrix)
        view.data = builder.inttoptr(args[0], view.data.type)
        view.rows, view.columns, view.stride = args[1], args[2], args[2]
        return view._getvalue()

    return matrix(types.int64, types.int64, types.int64), generate


@intrinsic
def _call(typing_context: Any, address: Any, x: Any, dim: Any, held: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, held, out = (context.make_helper(builder, signature.args[k], args[k]) for k in (1, 3, 4))
        operands = [x.data, args[2], held.data, out.data, out.rows]
        prototype = ir.FunctionType(args[0].type, [operand.type for operand in operands])
        return builder.call(builder.inttoptr(args[0], prototype.as_pointer()), operands)

    return types.int64(types.int64, x, types.int64, held, out), generate


@intrinsic
def _transposed(typing_context: Any, rows: Any) -> Any:
    """Eight by eight numbers, in 24 shuffles: neighbours trade single numbers, then pairs, then halves."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lines, indices = cgutils.unpack_tuple(builder, args[0]), ir.VectorType(ir.IntType(32), LANES)
        for step in 1, 2, 4:
            low = [k + LANES - step if k & step else k for k in range(LANES)]
            orders = ir.Constant(indices, low), ir.Constant(indices, [k + step for k in low])
            lines = [builder.shuffle_vector(lines[k & ~step], lines[k | step], orders[k & step > 0]) for k in range(8)]
        return cgutils.pack_array(builder, lines)

    return types.UniTuple(lanes_type, LANES)(rows), generate


@intrinsic
def _bits(typing_context: Any, number: Any) -> Any:
    return types.int64(types.float64), lambda context, builder, _, args: builder.bitcast(args[0], ir.IntType(64))


@inline
def _square(source: Matrix, i: int, last: int, column: int) -> tuple[Lanes, ...]:
    """The transpose of the square that starts at `source[i, column]`. Row `last` stands for any beyond it."""
    j = block_at(column)
    return _transposed((  # type: ignore[no-any-return]
        source[min(i, last), j], source[min(i + 1, last), j], source[min(i + 2, last), j], source[min(i + 3, last), j],
        source[min(i + 4, last), j], source[min(i + 5, last), j], source[min(i + 6, last), j],
        source[min(i + 7, last), j],
    ))  # fmt: skip


@inline
def _take_memory(batch: Adapted) -> int:
    """For a group's points and values; zero if there is none. With short rows, `malloc` would take as long as they."""
    size = 8 * BROAD * (batch.points.shape[1] + LANES + batch.size) + 2 * _ALIGNMENT
    return batch.scratch if size <= SCRATCH_BYTES else _malloc(size)


@inline
def _give_back(batch: Adapted, memory: int) -> None:
    if memory != batch.scratch:
        _free(memory)


@inline
def _interleave(points: Matrix, first: int, last: int, x: Matrix) -> None:
    dim, width = points.shape[1], x.shape[1]
    if width == 1:
        for k in range(dim):
            x[k, 0] = points[first, k]
    for lane in range(0, width - 1, LANES):
        for k in range(0, dim, LANES):
            square = _square(points, first + lane, last, k)
            for row in range(LANES):
                x[k + row, block_at(lane)] = square[row]


@inline
def _hand_out(out: Matrix, batch: Adapted, first: int, count: int) -> None:
    """Write nothing beyond these rows and columns: the others may be another thread's or function's."""
    size = out.shape[0]
    if batch.to_values:
        for lane in range(0, count - LANES + 1, LANES):
            batch.values[block_at(first + lane)] = out[0, block_at(lane)]
        for lane in range(count & -LANES, count):
            batch.values[first + lane] = out[0, lane]
        return
    in_squares = 0 if out.shape[1] == 1 else size & -LANES
    for k in range(0, in_squares, LANES):
        for lane in range(0, count, LANES):
            square = _square(out, k, size, lane)
            for row in range(LANES):  # the lanes that fill the vector hold the last point's values
                batch.measures[first + min(lane + row, count - 1), block_at(batch.column + k)] = square[row]
    for k in range(in_squares, size):
        for lane in range(count):
            batch.measures[first + lane, batch.column + k] = out[k, lane]


@kernel
def _run_group(batch: Adapted, memory: int, first: int, count: int, width: int) -> bool:
    """Evaluate `count` rows at once. Copies of the last fill the vector. False if any would raise."""
    dim, start = batch.points.shape[1], (memory + _ALIGNMENT) & -_ALIGNMENT
    x = _matrix_at(start, dim + LANES, width)
    out = _matrix_at((start + 8 * width * (dim + LANES) + _ALIGNMENT - 1) & -_ALIGNMENT, batch.size, width)
    _interleave(batch.points, first, first + count - 1, x)
    if not _call(_plan_at(batch.plan).forms[width], x, dim, batch.arguments, out):
        return False
    _hand_out(out, batch, first, count)
    return True


@kernel
def _seconds(batch: Adapted, memory: int, count: int, width: int) -> float:
    """The least of a few timings of the next `count` rows, or infinity if any would raise."""
    first, last, least = batch.first, batch.last, math.inf
    for attempt in range(3):
        start = now()
        if width == 1:
            batch.last = first + count
            invoke(batch.adapter, batch)
            batch.first, batch.last = first, last
        else:
            for row in range(0, count, width):
                if not _run_group(batch, memory, first + row, min(width, count - row), width):
                    return math.inf
        least = min(least, now() - start)
        if least > _STEADY_SECONDS and (width == 1 or attempt):  # a wide form's first call may meet cold memory
            break
    return least


@kernel
def _digest(batch: Adapted, count: int) -> int:
    """Of the next `count` rows' values. All NaNs are alike, since the compiler keeps no promise about their signs."""
    digest = 0
    for i in range(batch.first, batch.first + count):
        for k in range(batch.size):
            value = batch.values[i] if batch.to_values else batch.measures[i, batch.column + k]
            digest = (digest ^ (digest >> 29) ^ (1 if math.isnan(value) else _bits(value))) * 0x2545F4914F6CDD1D
    return digest


@inline
def _choose_widths(plan: WidthPlan, tried: int, single: float, narrow: float, broad: float) -> None:
    """For all counts with as many narrow groups as the `tried` one. Lanes cost nothing, unless they call a library."""
    groups = -(-tried // NARROW)
    for count in range((groups - 1) * NARROW + 1, groups * NARROW + 1):
        wide = _LIBRARY_HANDICAP * max(count / tried, 1.0) if plan.calls_library else 1.0
        before, least = plan.widths[count], math.inf
        for width, seconds in ((1, single * count / tried), (NARROW, wide * narrow), (BROAD, wide * broad)):
            seconds *= _CLEARLY_LESS if width == before else 1.0
            if seconds < least:
                plan.widths[count], least = width, seconds


@kernel
def _try_widths(batch: Adapted, plan: WidthPlan, memory: int, count: int) -> bool:
    """Evaluate `count` rows at each width, and choose among the widths. False if any row would raise."""
    start, before, is_broad = now(), plan.widths[count], int(count > NARROW)
    patience = plan.patience[is_broad] = min(4 * plan.patience[is_broad] + 1, _MOST_PATIENCE)
    narrow = _seconds(batch, memory, count, NARROW)
    if narrow == math.inf:
        _choose_widths(plan, count, 0.0, math.inf, math.inf)
        plan.turns_to_trial[is_broad] = patience
        return False
    digest = _digest(batch, count)
    broad = _seconds(batch, memory, count, BROAD) if is_broad else math.inf
    agree = digest == _digest(batch, count)
    single = _seconds(batch, memory, count, 1)
    if not agree or digest != _digest(batch, count):
        plan.is_wrong = True
    _choose_widths(plan, count, single, narrow, broad)
    if before and plan.widths[count] != before:  # the timing may have been disturbed, so look again soon
        patience = plan.patience[is_broad] = min(patience, 4)
    plan.turns_to_trial[is_broad] = int(patience * (now() - start) / (min(single, narrow, broad) + 1e-8))
    return True


@kernel
def run_wide(batch: Adapted) -> None:
    plan, first, memory = _plan_at(batch.plan), batch.first, 0
    while batch.last - batch.first > 1 and not plan.is_wrong:
        count = min(batch.last - batch.first, BROAD)
        width, is_broad = plan.widths[count], int(count > NARROW)
        plan.turns_to_trial[is_broad] -= 1
        is_trial = width == 0 or plan.turns_to_trial[is_broad] < 0
        if width == 1 and not is_trial:
            break
        memory = memory or _take_memory(batch)
        if not memory or (is_trial and not _try_widths(batch, plan, memory, count)):
            break
        if not is_trial and not _run_group(batch, memory, batch.first, min(count, width), width):
            plan.turns_to_trial[is_broad] = 0
            break
        batch.first += count if is_trial else min(count, width)
    if memory:
        _give_back(batch, memory)
        pause_if_late(batch, batch.first - first)
    if batch.first < batch.last:
        run_singly(batch)


@kernel
def run_fast_singly(batch: Adapted) -> None:
    """The adapter under `jit="fast"`, where a lone point must be rounded just as it would be among others."""
    last = batch.last
    if _plan_at(batch.plan).is_wrong:
        invoke(batch.plain_adapter, batch)
    while batch.first < last:
        memory = _take_memory(batch)
        while memory and batch.first < last and _run_group(batch, memory, batch.first, 1, 1):
            batch.first += 1
        _give_back(batch, memory)
        if batch.first < last:
            batch.last = batch.first + 1
            invoke(batch.plain_adapter, batch)
            batch.last = last
