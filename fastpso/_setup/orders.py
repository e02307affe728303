"""The program of a method with `refine` where a variable is an `Order`."""

from .._core import swarm
from .._core.memory import Setup
from .._core.orders import cycles
from .._core.orders.annealing import ANNEALING
from .._core.stopping import ENDING
from .program import Program, add_swarm


def add_order_search(program: Program, setup: Setup, has_own_swarm: bool) -> None:
    """A descent, if there are real variables, and the filter of repeats must follow."""
    if has_own_swarm:
        add_swarm(program, setup)
        program.branch(cycles.stay_in_swarm, "iteration")
    else:
        program.add(swarm.scatter, swarm.ask_scattered, swarm.remember, *ENDING)
    program.add("plan", cycles.take_turns)
    program.stage = ANNEALING.name
    program.add(ANNEALING.name, *ANNEALING.steps)
