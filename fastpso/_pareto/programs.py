"""The programs of the methods for several goals."""

from .._core import engine, stopping, swarm
from .._core.front import archive, moves, progress, smpso, tours, worth
from .._core.memory import Setup, Step
from .._core.parts.mutation import polynomial
from .._core.refine.descent import DESCENT
from .._core.refine.resolution import RESOLUTION
from .._core.refine.sqp import SQP
from .._core.refine.stage import Stage
from .._core.refine.sweep import SWEEP
from .._setup.program import Program, add_repeat_filter
from .._setup.refinement import add_stage

_ADMIT = (worth.admit_by_worth, progress.watch)


def add_front_search(program: Program, setup: Setup) -> None:
    (_add_smpso if setup.method.name == "smpso" else _add_default)(program, setup)
    add_repeat_filter(program, setup, archive.admit_and_put_back)


def _add_smpso(program: Program, setup: Setup) -> None:
    program.add(swarm.scatter, swarm.ask_scattered, "admit", smpso.admit_by_crowding, smpso.remember_unless_dominated)
    program.add(progress.watch, *stopping.ENDING, swarm.open_iteration, smpso.fly, polynomial, swarm.ask_moved)
    program.branch(engine.go_to, "admit")
    program.add("reader", archive.read_first_goal)


def _add_default(program: Program, setup: Setup) -> None:
    settle, move, learn = _swarm_steps(setup)
    program.add(swarm.scatter, swarm.ask_scattered, "admit", *_ADMIT, settle, *stopping.ENDING)
    program.add("plan", worth.measure_unknown, tours.plan)
    program.add("iteration", swarm.open_iteration, move, swarm.ask_moved)
    program.add(*_ADMIT, learn, *stopping.ENDING)
    program.branch(engine.go_to, "plan")
    program.add("reader", tours.read_sum)
    if setup.n_discrete < setup.dim:
        add_stage(program, _feeding_the_archive(DESCENT), setup)
        add_stage(program, _feeding_the_archive(SQP), setup)
        add_stage(program, _feeding_the_archive(RESOLUTION), setup)
    if not setup.orders:
        add_stage(program, _feeding_the_archive(SWEEP, tours.size_sweep), setup)


def _swarm_steps(setup: Setup) -> tuple[Step, Step, Step]:
    """Those that follow the first points, make the moves, and learn from them."""
    if not setup.orders:
        return moves.settle, moves.move_all, moves.learn
    from .._core.front import orders

    return swarm.remember, orders.move_orders, orders.credit_moves


def _feeding_the_archive(stage: Stage, *opening: Step) -> Stage:
    steps: list[Step | str] = [*opening]
    for step in stage.steps:
        steps += (*_ADMIT, step) if step is stopping.close_iteration else (step,)
    return stage._replace(steps=tuple(steps))
