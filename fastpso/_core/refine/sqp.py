"""The descent under constraints: sequential quadratic programming (Powell 1978).

SciPy's solvers own their loop, so they could be neither driven by ask/tell nor resumed.
"""

import math

from ..memory import Setup
from ..numerics.constrained_step import ConstrainedStep, aim, multiplier_of, penalty, set_bounds, set_constraint
from ..numerics.quadratic import solve_quadratic
from ..rows import add_scaled, copy, dot, fill
from ..simd import Shapes, Vector, blocks, inline, kernel
from ..state import State
from ..stopping import ENDING
from .differences import FIRST_STEP, GRADIENT, Descent, end_descent, give_up_or_sharpen, measure_first, move_base, place
from .stage import Search, Stage, ask_rounds, is_spent, note

_NOISE_MARGIN = 2.0
"""The descent aims inside a limit by so many standard deviations of the constraint's error."""
_MOST_ITERATIONS = 100
_SHORT_STEP = 0.02
"""If only this share of a step gains, the slopes may be wrong."""
_MOST_LENGTHS = 8
"""How many step lengths a round tries at once, each half of the last."""
_MOST_VARIABLES = 200
"""A step has a cubic cost, so with more variables the stage is left out."""


class Sqp(ConstrainedStep):
    multipliers: Vector
    predicted: Vector
    base_penalty: float
    was_cut_short: bool
    """Whether its budget ended at a point that breaks a constraint."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {**ConstrainedStep.shapes(setup), **dict.fromkeys(("multipliers", "predicted"), (setup.n_constraints,))}


@kernel
def _lagrangian_gradient(d: Descent, q: Sqp, out: Vector) -> None:
    copy(d.gradient, out)
    for m in range(len(q.multipliers)):
        add_scaled(out, q.multipliers[m], d.jacobian[m])


@kernel
def _update_hessian(s: State, d: Descent, q: Sqp) -> None:
    """BFGS with Powell's damping, which keeps the matrix definite."""
    change, product = s.work[0], s.work[1]
    _lagrangian_gradient(d, q, change)
    add_scaled(change, -1.0, d.old_gradient)
    for k in range(s.dim):
        product[k] = dot(q.hessian[k], d.step)
    expected, found = dot(d.step, product), dot(d.step, change)
    if not (expected > 0.0 and dot(d.step, d.step) > 1e-16):
        return
    trust = 1.0 if found >= 0.2 * expected else 0.8 * expected / (expected - found)
    for j in blocks(s.dim):
        change[j] = trust * change[j] + (1.0 - trust) * product[j]
    found = dot(d.step, change)
    for k in range(s.dim):
        add_scaled(q.hessian[k], change[k] / found, change)
        add_scaled(q.hessian[k], -product[k] / expected, product)


@kernel
def _aim_inside(s: State, d: Descent, q: Sqp) -> None:
    for m in range(len(q.multipliers)):
        aim(s, q, m, d.jacobian[m], d.base_measures[m], _NOISE_MARGIN * d.noise[m])


@kernel
def linearise(s: State, d: Descent, q: Sqp) -> None:
    """Set the rows of the quadratic program, for the present aims."""
    for m in range(len(q.multipliers)):
        set_constraint(q, m, d.jacobian[m], d.base_measures[m], 2.0 * s.dim)
    for k in range(s.dim):
        down, up = d.base[k] - s.space.low[k], s.space.high[k] - d.base[k]
        set_bounds(q, k, down / d.width[k], up / d.width[k], d.width[k] > 0.0)


@kernel
def choose_direction(s: State, search: Search, d: Descent, q: Sqp) -> None:
    if d.iteration == 1:
        fill(q.penalties, 0.0)
        for k in range(s.dim):
            fill(q.hessian[k], 0.0)
            q.hessian[k, k] = 0.3 / FIRST_STEP
    else:
        _update_hessian(s, d, q)
    _aim_inside(s, d, q)
    linearise(s, d, q)
    solve_quadratic(q, d.gradient, d.direction, s.work[0])
    predicted = q.predicted
    for m in range(len(q.multipliers)):
        multiplier = q.multipliers[m] = multiplier_of(q, m)
        q.penalties[m] = max(1.5 * abs(multiplier), 0.5 * (q.penalties[m] + abs(multiplier)))
        predicted[m] = d.base_measures[m] + dot(d.jacobian[m], d.direction)
    _lagrangian_gradient(d, q, d.old_gradient)
    q.base_penalty = penalty(q, d.base_measures)
    d.slope = dot(d.gradient, d.direction) + penalty(q, predicted) - q.base_penalty
    d.t, d.n_trials = 1.0, 0
    if not (1e-26 < dot(d.direction, d.direction) < 1e10 and math.isfinite(d.base_f + q.base_penalty)):
        # An overflow leaves NaN in the padding too, where it would spoil every later dot product.
        fill(d.direction, 0.0)
        fill(d.old_gradient, 0.0)
        fill(s.work[0], 0.0)
        fill(s.work[1], 0.0)
        end_descent(s, search, d, True)


@kernel
def ask_trials(s: State, search: Search, d: Descent) -> None:
    count = min(search.batch, _MOST_LENGTHS)
    for row in range(count):
        place(s, d, d.t / (1 << row), s.x[row])
    ask_rounds(s, search, count)


@inline
def _accept(s: State, search: Search, d: Descent, q: Sqp, row: int, rise: float, length: float) -> None:
    move_base(s, d, d.t)
    d.base_f, d.gain = s.f[row], abs(rise) * d.scale
    copy(s.measures[row], d.base_measures)
    d.failures = d.failures + 1 if length < 1e-9 else 0
    q.was_cut_short, s.pc = is_spent(s) and s.cv[row] > 0.0, d.differences
    if is_spent(s) or d.failures >= 2 or d.iteration >= _MOST_ITERATIONS + 10 * s.dim:
        end_descent(s, search, d, not is_spent(s))
    elif d.t < _SHORT_STEP and not d.is_coarse:
        measure_first(s, search, d)


@kernel
def judge_trials(s: State, search: Search, d: Descent, q: Sqp) -> None:
    """Backtrack until the value plus the weighted violation falls."""
    rise = 0.0
    _aim_inside(s, d, q)  # an older checkpoint lacks the aims
    for row in range(min(search.batch, _MOST_LENGTHS)):
        note(s, search, row)
        d.t *= 0.5 if row > 0 else 1.0
        excess, length = penalty(q, s.measures[row]), d.t * math.sqrt(dot(d.direction, d.direction))
        rise = (s.f[row] - d.base_f) / d.scale + excess - q.base_penalty
        # The last step onto the constraints is too short for the value to judge.
        if rise <= 1e-4 * d.t * d.slope or (length < 1e-7 and excess < 0.5 * q.base_penalty and math.isfinite(rise)):
            _accept(s, search, d, q, row, rise, length)
            return
    if d.n_trials < 6:
        shorter = -0.5 * d.slope * d.t / (rise - d.slope * d.t)
        d.t *= min(shorter, 0.5) if shorter > 0.1 else 0.1
        d.n_trials, s.pc = d.n_trials + min(search.batch, _MOST_LENGTHS), d.trial
    else:
        give_up_or_sharpen(s, search, d)


SQP = Stage(
    "descent",
    (*GRADIENT, choose_direction, "trial", ask_trials, *ENDING, judge_trials),
    lambda setup: setup.method.descent and setup.n_constraints > 0 and setup.dim <= _MOST_VARIABLES,
)
