"""Running a program whose steps are compiled when the run first reaches them."""

import contextlib
from collections.abc import Callable

from .._core import engine as core
from .._core.simd import address_of, entry_point
from .._core.state import State
from .allocation import Machine
from .compilers import CompileJob, compiling_ahead

Advance = Callable[[State, int, int], int]


def advance_for(machine: Machine) -> Advance:
    """The core's `advance`, which never returns for want of a step. It may use less than its allowance."""
    advance = entry_point(core.advance)
    if 0 not in machine.first_steps[:, core.ADDRESS].tolist():
        return advance

    def loading_advance(s: State, evaluated: int, allowance: int) -> int:
        noise = advance(s, evaluated, allowance)
        while s.paused == core.NOT_LOADED:
            address = address_of(machine.program.steps[s.pc])
            s.steps[s.pc, core.ADDRESS] = machine.first_steps[s.pc, core.ADDRESS] = address
            noise = advance(s, 0, 0)
        return noise

    return loading_advance


def compiling_steps_ahead(machine: Machine) -> contextlib.ExitStack:
    """A block in which the other cores help, should the cache lack a kernel."""

    def jobs() -> list[CompileJob]:
        rows = zip(machine.program.steps, machine.first_steps[:, core.ADDRESS], strict=True)
        return list(dict.fromkeys(CompileJob(step.__module__, step.__name__) for step, address in rows if not address))

    return compiling_ahead(jobs)
