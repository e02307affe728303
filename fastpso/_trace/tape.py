"""The tape: the list of operations that a call has made, on *raw* values, which are floats and float64 arrays.

A raw number is a constant or a reference to an entry; `replay/operations.py` has the format.
"""

import array
import contextlib
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.simd import LANES, address_of, entry_point, holding, padded
from .refusals import OverBudget, TooWide
from .replay.batch import run
from .replay.interpreter import WIDEST, Replay, TapeProgram, replay
from .replay.operations import FAILED, FIRST_INPUT, NUMBER_BITS, TAG, TAG_SHIFT, Op
from .replay.schedule import Schedule, schedule

Raw: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]

N_SAMPLES = 2 * LANES
LONGEST = 2_000_000
"""Entries. They take about 250 MB while they are put in order, and two seconds to trace."""
_MOST_FROM_ARRAYS, _LARGEST_ARRAY = 1_000_000, 40_000
_CACHE_WORDS = 48_000
_REFERENCE = TAG << TAG_SHIFT
_SCRATCH = bytearray(8)
_BITS, _FLOAT = memoryview(_SCRATCH).cast("q"), memoryview(_SCRATCH).cast("d")


def is_reference(raw: Raw) -> Any:
    """For a number, or for each number of an array."""
    if type(raw) is not np.ndarray and raw == raw:
        return False
    return np.asarray(raw).view(np.int64) >> TAG_SHIFT == TAG


def is_constant(raw: Raw) -> bool:
    return not is_reference(raw).any() if type(raw) is np.ndarray else raw == raw or not is_reference(raw)


def numbers_of(references: Raw) -> Any:
    return np.asarray(references).view(np.int64) & NUMBER_BITS


def references_to(numbers: Any) -> Floats:
    return np.asarray(numbers + _REFERENCE).view(np.float64)


def refuse_if_wide(size: int) -> None:
    if size > _LARGEST_ARRAY:
        raise TooWide(f"works on arrays of {size:,} numbers, on which NumPy is as fast")


class Tape:
    """Its entries can be evaluated at any time at a few sample points, for what must be known while tracing."""

    def __init__(self, samples: Floats) -> None:
        self.entries, self.table = array.array("d"), array.array("d", [0.0])
        self.n_cells, self.n_from_arrays = FIRST_INPUT + samples.shape[1], 0
        self._tabled: dict[bytes, int] = {}
        self._samples = samples
        self._trial: tuple[Schedule, TapeProgram, Replay] | None = None

    def __len__(self) -> int:
        return len(self.entries) >> 2

    @property
    def was_sampled(self) -> bool:
        return self._trial is not None

    def note(self, op: int, a: Raw = 0.0, b: Raw = 0.0, c: Raw = 0.0) -> Raw:
        """Add an entry, or one for each element if operands are arrays."""
        entries = self.entries
        if type(a) is not np.ndarray and type(b) is not np.ndarray and type(c) is not np.ndarray:
            _BITS[0] = _REFERENCE + (len(entries) >> 2)
            entries.extend((op, a, b, c))
            return _FLOAT[0]
        operands = np.broadcast(a, b, c)
        refuse_if_wide(operands.size)
        block = np.empty((*operands.shape, 4))
        block[..., 0], block[..., 1], block[..., 2], block[..., 3] = op, a, b, c
        return self.extend(block)

    def extend(self, block: Floats, is_array: bool = True) -> Floats:
        start = _REFERENCE + len(self)
        self.entries.frombytes(block.tobytes())
        if is_array and block.size > 4 * WIDEST:
            self.n_from_arrays += block.size >> 2
            if self.n_from_arrays > _MOST_FROM_ARRAYS:
                raise TooWide("spends its time on whole arrays, on which NumPy is as fast")
        return np.arange(start, start + (block.size >> 2)).view(np.float64).reshape(block.shape[:-1])

    def refuse_if_long(self, to_come: float = 0.0) -> None:
        if len(self) + to_come > LONGEST:
            raise OverBudget(f"makes more than {LONGEST:,} operations in a call")

    def inputs(self) -> Floats:
        return self.note(Op.LOAD, FIRST_INPUT + np.arange(self._samples.shape[1], dtype=float))  # type: ignore[no-any-return]

    def reserve(self, count: int) -> int:
        """The first of so many new cells."""
        self.n_cells += count
        return self.n_cells - count

    def tabulate(self, constants: Floats) -> int:
        """Where these stand in the table."""
        if (data := constants.tobytes()) not in self._tabled:
            self._tabled[data] = len(self.table)
            self.table.frombytes(data)
        return self._tabled[data]

    @contextlib.contextmanager
    def loop(self) -> Iterator[Any]:
        """Repeat the block's entries while the condition, given once to the function yielded, holds for any point.

        Only cells carry values from one turn to the next, and out of the loop.
        """
        ends = [len(self)]
        self.note(Op.LOOP)

        def keep_on_while(condition: Raw) -> None:
            ends.append(len(self))
            self.note(Op.WHILE, condition)

        yield keep_on_while
        for entry in ends:
            self.entries[4 * entry + 3] = len(self)
        self.note(Op.REPEAT, c=float(ends[0]))

    def at_samples(self, raw: Raw) -> tuple[Floats, NDArray[np.bool_]]:
        """The values of `raw`, with the samples along a new last axis, and which samples are still on the tape."""
        job = self._run_trial()
        rows, raw = job.rows.reshape(-1, N_SAMPLES), np.asarray(raw)
        is_traced = is_reference(raw)
        values = np.where(is_traced[..., None], rows[numbers_of(raw) * is_traced], raw[..., None])
        return values, job.cells[FAILED * N_SAMPLES :][:N_SAMPLES] == 0.0

    def _run_trial(self) -> Replay:
        """Replay the entries that are new, each into a row of its own."""
        if self._trial is None:
            job = Replay(kernel=address_of(replay), width=N_SAMPLES, rows=padded(N_SAMPLES))
            points = np.resize(self._samples, (N_SAMPLES, self._samples.shape[1]))
            job.cells = holding(np.append(np.zeros(FIRST_INPUT * N_SAMPLES), points.T))
            self._trial = Schedule(code=padded(1, dtype=np.int64)), TapeProgram(table=padded(0)), job
        plan, program, job = self._trial
        if len(job.rows) < len(self) * N_SAMPLES or not job.program:
            job.rows = _grown(job.rows, 2 * len(self) * N_SAMPLES)
            plan.code = program.code = _grown(plan.code, 8 * len(self))
        if len(job.cells) <= self.n_cells * N_SAMPLES:
            job.cells = _grown(job.cells, 2 * self.n_cells * N_SAMPLES)
        if len(program.table) < len(self.table):
            program.table = holding(self.table)
        program.n_cells, job.program = self.n_cells + 1, program.address
        job.first, job.last = plan.n_instructions, len(self)
        self._schedule(plan)
        entry_point(run)(job)
        return job

    def _schedule(self, plan: Schedule) -> None:
        plan.floats, plan.length = np.frombuffer(self.entries), len(self)
        plan.words = plan.floats.view(np.int64)
        entry_point(schedule)(plan)
        plan.floats, plan.words = _NO_NUMBERS, _NO_WORDS  # an array that lends its memory cannot grow

    def program(self, outputs: Floats) -> TapeProgram:
        """What gives these `outputs`. The tape is used up."""
        self._trial = None
        first_output = self.reserve(len(outputs))
        for start in range(0, len(outputs), _LARGEST_ARRAY):
            self.n_from_arrays, part = 0, outputs[start : start + _LARGEST_ARRAY]
            self.note(Op.STORE, first_output + start + np.arange(len(part), dtype=float), part, 1.0)
        plan, size = Schedule(), len(self)
        scratch = dict.fromkeys(("row", "uses", "needs", "order", "place", "stack"), (size,))
        plan.allocate({"hashed": (2 << size.bit_length(),), **scratch})
        plan.code = np.empty(4 * size, np.int64)
        self._schedule(plan)
        program = TapeProgram(code=plan.code[: 4 * plan.n_instructions].copy(), table=holding(self.table))
        program.n_rows, program.n_cells, program.first_output = plan.n_rows, self.n_cells + 1, first_output
        program.widest = min(max(_CACHE_WORDS // plan.n_rows & -LANES, 2 * LANES), WIDEST)
        return program


_NO_NUMBERS, _NO_WORDS = padded(0), padded(0, dtype=np.int64)


def _grown(old: NDArray[Any], size: int) -> NDArray[Any]:
    new = padded(max(size, len(old)), dtype=old.dtype.type)
    new[: len(old)] = old
    return new
