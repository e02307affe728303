"""Builds the core's `State`, and the memories of a program's steps, from checked settings."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._core import engine, stopping
from .._core.batch import Batch
from .._core.goals import read_goals
from .._core.memory import MOST_MEMORIES, Memory, Setup, memories_of
from .._core.parts.boundary import Boundary
from .._core.parts.limits import VelocityLimit
from .._core.simd import Shapes, address_if_loaded, address_of, holding, padded, words_of
from .._core.state import Constraints, Rules, State
from .._machine import TooLargeError, refuse_if_too_large
from . import refinement
from .goals import ONE_TO_MINIMISE
from .method import Method, parts_of
from .program import SUBROUTINES, Program, add_plain_swarm, add_repeat_filter
from .settings import UNLIMITED, Settings
from .tolerance import equality_tolerances
from .variables import Array, Variables

_FAR = 1e306
_DEFAULT_PATIENCE = 100
_Kept = TypeVar("_Kept", bound=Memory)


class Machine(NamedTuple):
    """A run's program, and all the memory that it works on."""

    setup: Setup
    program: Program
    state: State
    memories: dict[type[Memory], Any]
    first_steps: Any
    """The table from which every run of this setup takes its `steps`."""

    def memory(self, kind: type[_Kept]) -> _Kept:
        memory: _Kept = self.memories[kind]
        return memory


class _Blueprint(NamedTuple):
    """What all runs of one setup share: for each memory, the state first, its fixed numbers and its shapes."""

    setup: Setup
    program: Program
    patterns: list[tuple[Memory, Shapes]]
    steps: Any
    """The state's `steps`, with each memory as its index in `patterns`."""


def add_search(program: Program, setup: Setup) -> None:
    if setup.noisy:
        from .noise import add_noisy_search

        add_noisy_search(program, setup)
    else:
        (refinement.add_refined_swarm if setup.method.refine else add_plain_swarm)(program, setup)


@functools.lru_cache(maxsize=256)
def _blueprint(lay_out: Callable[[Program, Setup], None], setup: Setup) -> _Blueprint:
    if setup.equalities and setup.method.descent and not setup.method.refine and setup.dim:
        # A swarm alone comes near an equality but seldom onto it, so a descent follows it.
        method = dataclasses.replace(setup.method, refine=True, sweep=False, covariance=False, restarts=False)
        setup = setup._replace(method=method)
    lay_out(program := Program(), setup)
    if setup.avoids_repeats and "skip_repeats" not in program.labels:
        add_repeat_filter(program, setup)
    if setup.aims and "reader" not in program.labels:
        program.add("reader", read_goals)
    kinds: list[type[Memory]] = [State, *program.memories]
    setup = setup._replace(rows=max(setup.rows, *(kind.rows_needed(setup) for kind in kinds)))
    shapes = [kind.shapes(setup) for kind in kinds]
    shapes[0]["p"] = ((2 if program.has_stand_ins else 1) * setup.n + 2, setup.dim)
    shapes[0]["steps"] = (len(program.steps), engine.MEMORIES + MOST_MEMORIES)
    words = sum(words_of(shape) for own in shapes for shape in own.values()) + setup.rows * setup.n_outputs
    refuse_if_too_large(f"a run with n_particles={setup.n} in {setup.dim:,} dimensions", 8 * words)

    steps = np.zeros(shapes[0]["steps"], np.int64)
    called = {program.labels.get(label) for label in SUBROUTINES}
    for place, step in enumerate(program.steps):
        target = program.labels[program.jumps[place]] if place in program.jumps else 0
        can_wait = setup.method.refine and place not in called  # a plain swarm needs all its steps at once
        row = [(address_if_loaded if can_wait else address_of)(step), target, *map(kinds.index, memories_of(step))]
        steps[place, : len(row)] = row
    patterns = [(_pattern(kind, setup, program), own) for kind, own in zip(kinds, shapes, strict=True)]
    return _Blueprint(setup, program, patterns, steps)


def _pattern(kind: type[Memory], setup: Setup, program: Program) -> Memory:
    pattern = kind()
    for name, tag in kind.tags.items():
        if tag == "label" and name not in program.labels:
            raise LookupError(f"{kind.__name__}.{name} is a Label that the program lacks; it has {[*program.labels]}")
        setattr(pattern, name, setup.option(name) if tag == "option" else program.labels.get(name, 0))
    return pattern


def _instance(pattern: Memory, shapes: Shapes, setup: Setup) -> Any:
    memory = pattern.with_same_numbers()
    if shapes:
        memory.allocate(shapes)
    memory.prime(setup)
    return memory


def build_machine(
    settings: Settings,
    low: Array,
    high: Array,
    lay_out: Callable[[Program, Setup], None] = add_search,
    sizes: Any = 0.0,
    **setup: Any,
) -> Machine:
    """`low` and `high` are the constraints' limits, `sizes` those of their values, and `setup` more of the `Setup`."""
    variables, goals = settings.variables, settings.goals
    if goals is not ONE_TO_MINIMISE and (goals.width or goals.sign < 0):
        setup = {"aims": goals.aims, "limited": tuple(goals.limits), "n_outputs": goals.width} | setup
        low, high = np.hstack([np.reshape(list(goals.limits.values()), (-1, 2)).T, [low, high]])
        sizes = np.append(np.zeros(len(goals.limits)), np.broadcast_to(sizes, len(low) - len(goals.limits)))
    m = len(low)
    setup.update(batch=settings.batch or 1, noisy=settings.noisy, orders=variables.keys)
    setup["avoids_repeats"] = settings.has_known or (settings.asynchronous and variables.n_discrete > 0)
    equalities = m > 0 and bool((low == high).any())
    wanted = Setup(settings.method, settings.n, len(variables.free), variables.n_discrete, m, equalities, **setup)
    blueprint = _blueprint(lay_out, wanted)
    try:
        memories = [_instance(*pattern, blueprint.setup) for pattern in blueprint.patterns]
    except MemoryError as error:  # under a cap, part of which is in use
        raise TooLargeError(
            f"a run with n_particles={wanted.n} in {wanted.dim:,} dimensions does not fit in memory: {error}"
        ) from None
    state, method = memories[0], blueprint.setup.method
    state.steps[:] = blueprint.steps
    addresses = np.array([memory.address for memory in memories])
    state.steps[:, engine.MEMORIES :] = addresses[blueprint.steps[:, engine.MEMORIES :]]

    state.rules, state.constraints = _rules(settings, method), Constraints(tolerance=method.equality_tol)
    if m:
        state.constraints.low, state.constraints.high = holding(low), holding(high)
        state.constraints.allowances = allowances = holding(equality_tolerances(method.equality_tol, low, high, sizes))
        if equalities:
            state.constraints.tolerance = allowances[low == high].min()
    state.status, state.seed, state.n, state.dim = stopping.Status.RUNNING, settings.seed, wanted.n, wanted.dim
    state.nit, state.best_f, state.best_cv, state.stage_evaluations = -1, math.inf, math.inf, UNLIMITED
    state.n_seeded, state.n_points = len(settings.starting_rows), variables.n_points
    if state.n_seeded:
        state.x[: state.n_seeded] = settings.starting_rows
    state.best_x[:] = state.x[0] if state.n_seeded else variables.low
    if method.c3:
        state.c3[:] = method.c3
    _set_limits(state, variables, method)

    state.space = variables.space_for(state.x)
    state.space.start_low[:], state.space.start_high[:] = variables.starting_box(method.start_bounds)
    points = state.space.measures if state.space.kernel else state.x
    state.objective = Batch(points=points, values=padded(len(state.f)) if state.reader else state.f)
    if wanted.n_outputs:
        state.outputs, state.best_outputs = padded(len(state.x), wanted.n_outputs), padded(wanted.n_outputs)
        state.best_outputs[:] = math.nan
    by_kind = {type(memory): memory for memory in memories[1:]}
    return Machine(blueprint.setup, blueprint.program, state, by_kind, blueprint.steps)


def _set_limits(state: State, variables: Variables, method: Method) -> None:
    state.low[:], state.high[:] = variables.low, variables.high
    state.v_low[:], state.v_high[:] = _velocity_limits(variables, method)
    if method.boundary is Boundary.CLIP:
        state.wall_low, state.wall_high = state.low, state.high
    else:
        state.wall_low, state.wall_high = holding(np.full(state.dim, -_FAR)), holding(np.full(state.dim, _FAR))


def _rules(settings: Settings, method: Method) -> Rules:
    limits = settings.limits
    has_tolerance = limits.tol is not None or limits.atol is not None
    tests_convergence = limits.self_stopping and not method.refine
    return Rules(
        maxfev=limits.evaluations(len(settings.variables.free)),
        maxiter=UNLIMITED if limits.maxiter is None else limits.maxiter,
        target=math.nan if limits.target is None else settings.goals.sign * limits.target,
        patience=limits.patience or (_DEFAULT_PATIENCE if has_tolerance else UNLIMITED),
        tol=1e-12 if limits.self_stopping and not has_tolerance else limits.tol or 0.0,
        atol=limits.atol or 0.0,
        self_stopping=limits.self_stopping,
        convergence_test=address_of(stopping.check_convergence) if tests_convergence else 0,
        iteration_size=settings.n if method.refine or settings.asynchronous else 0,
        milestone=math.nan,
    )


def _velocity_limits(variables: Variables, method: Method) -> tuple[Array, Array]:
    low, high = variables.low, variables.high
    if method.vmax is None or method.velocity_limit is VelocityLimit.RANGE:
        # With no limit, one a million boxes wide keeps a diverging swarm finite.
        limit = min(1e6 if method.vmax is None else method.vmax, 1e6) * (high - low)
        return -limit, limit
    fastest = min(method.vmax, 1e6) * high
    slowest = min(method.vmax, 1e6) * low if method.velocity_limit is VelocityLimit.BOUNDS else -fastest
    for index in variables.free[(slowest >= 0) | (fastest <= 0)]:
        raise ValueError(
            f"velocity_limit={parts_of(method)['velocity_limit']!r} would leave variable "
            f"{index}, with bounds {variables.bounds[index].tolist()}, unable to move both ways; use 'range'"
        )
    return slowest, fastest
