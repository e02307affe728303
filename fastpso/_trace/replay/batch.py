"""The batch kernel of a traced function. Each point takes the first program that it does not leave, or else Python."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..._core.adapters import Adapted, pause_if_late
from ..._core.simd import LANES, Address, Indices, Vector, blocks, inline, invoke, kernel
from .interpreter import Replay, TapeProgram, program_at
from .operations import DRIFT, FAILED, FIRST_INPUT, SLACK


class Replayed(Adapted):
    programs: Indices
    job: Replay
    outputs: Indices
    """Which of a program's outputs goes into each column."""
    waiting: Indices
    """Scratch space for the numbers of the rows that no program has served. Its length limits a round."""
    in_python: Address
    """The `id` of a function that fills in one row."""
    drifts: Vector
    slacks: Vector
    """For each row, or empty for zeros."""
    n_replayed: int
    n_in_python: int


@intrinsic
def _call_python(typing_context: Any, function: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        number = python.long_from_longlong(args[1])
        result = python.call_function_objargs(builder.inttoptr(args[0], python.pyobj), [number])
        python.decref(number)
        python.decref(result)
        python.gil_release(gil)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), generate


@inline
def _load(batch: Replayed, start: int, count: int) -> None:
    cells, width = batch.job.cells, batch.job.width
    for j in blocks(FIRST_INPUT * width):
        cells[j] = 0.0
    for lane in range(width):
        i = batch.waiting[start + min(lane, count - 1)]
        for k in range(batch.points.shape[1]):
            cells[(FIRST_INPUT + k) * width + lane] = batch.points[i, k]
        if len(batch.drifts):
            cells[DRIFT * width + lane], cells[SLACK * width + lane] = batch.drifts[i], batch.slacks[i]


@inline
def _unload(batch: Replayed, program: TapeProgram, lane: int, i: int) -> None:
    cells, width = batch.job.cells, batch.job.width
    if batch.to_values:
        batch.values[i] = cells[(program.first_output + batch.outputs[0]) * width + lane]
    else:
        for k in range(batch.size):
            batch.measures[i, batch.column + k] = cells[(program.first_output + batch.outputs[k]) * width + lane]


@kernel
def _serve(batch: Replayed, address: int, n_waiting: int) -> int:
    """Replay one program for the waiting rows. The result is the number that still wait."""
    job, program, n_left = batch.job, program_at(address), 0
    job.program, job.first, job.last = address, 0, len(program.code) // 4
    for start in range(0, n_waiting, program.widest):
        count = min(program.widest, n_waiting - start)
        job.width = (count + LANES - 1) & -LANES
        _load(batch, start, count)
        invoke(job.kernel, job)
        for lane in range(count):
            if job.cells[FAILED * job.width + lane] == 0.0:
                _unload(batch, program, lane, batch.waiting[start + lane])
            else:
                batch.waiting[n_left] = batch.waiting[start + lane]
                n_left += 1
    return n_left


@kernel
def run_replayed(batch: Replayed) -> None:
    rows = batch.last - batch.first
    while batch.first < batch.last:
        stop = min(batch.last, batch.first + len(batch.waiting))
        n_waiting = count = stop - batch.first
        for k in range(count):
            batch.waiting[k] = batch.first + k
        for k in range(len(batch.programs)):
            if n_waiting:
                n_waiting = _serve(batch, batch.programs[k], n_waiting)
        batch.n_replayed += count - n_waiting
        batch.n_in_python += n_waiting
        for k in range(n_waiting):
            batch.first = batch.waiting[k]  # if it raises, the rows before it are complete
            _call_python(batch.in_python, batch.first)
        batch.first = stop
    pause_if_late(batch, rows)


@kernel
def run(job: Replay) -> None:
    invoke(job.kernel, job)
