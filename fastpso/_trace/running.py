"""Batches that replay programs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._core.batch import evaluate
from .._core.simd import address_of, entry_point, holding, padded
from .replay.batch import Replayed, run_replayed
from .replay.interpreter import Replay, TapeProgram, replay
from .tape import Floats

_ROUND = 1024


def new_batch(programs: Sequence[TapeProgram], outputs: ArrayLike) -> Replayed:
    """It lacks its arrays, and a function `in_python`."""
    job = Replay(kernel=address_of(replay))
    job.rows = padded(max((program.n_rows * program.widest for program in programs), default=0))
    job.cells = padded(max((program.n_cells * program.widest for program in programs), default=0))
    batch = Replayed(kernel=address_of(run_replayed), job=job, outputs=holding(outputs, np.int64))
    batch.programs, batch.size = holding([program.address for program in programs], np.int64), len(batch.outputs)
    batch.waiting = padded(_ROUND, dtype=np.int64)
    vars(batch)["in_use"] = list(programs)
    return batch


def replayed(
    programs: Sequence[TapeProgram], size: int, points: Floats, drifts: ArrayLike = 0.0, slacks: ArrayLike = 0.0
) -> tuple[Floats, np.ndarray]:
    """All `size` outputs at each point, and whether a program has served it."""
    batch, left = new_batch(programs, np.arange(size)), list[int]()
    batch.points, batch.measures, batch.last = holding(points), padded(len(points), size), len(points)
    batch.drifts, batch.slacks = (holding(np.broadcast_to(x, len(points))) for x in (drifts, slacks))
    batch.in_python = id(leave := left.append)
    entry_point(evaluate)(batch)
    del leave
    is_served = np.ones(len(points), bool)
    is_served[left] = False
    return np.array(batch.measures), is_served
