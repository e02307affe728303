"""The way back inside the limits, for a descent whose budget has ended outside them.

A descent nears a curved limit from the wrong side, so until it converges none of its points is feasible. These steps
mend its last slopes as they go, cost one evaluation each, and aim inside by a share of the violation.
"""

import math

from ..engine import jump
from ..memory import Label, Memory
from ..numerics.constrained_step import aim
from ..numerics.quadratic import solve_quadratic
from ..rows import add_scaled, copy, dot, fill
from ..simd import kernel
from ..state import State
from ..stopping import ENDING
from .differences import Descent, move_base, place
from .sqp import SQP, Sqp, linearise
from .stage import Search, Stage, ask_rounds, leave, note, remaining

_OVERSHOOT, _LAST_OVERSHOOT = 0.2, 1.0
"""Shares of the violation. The second is for the last chances."""
_MOST_STEPS = 8


class Restoration(Memory):
    restoration: Label
    n_steps: int


@kernel
def restore_when_cut_short(s: State, q: Sqp, way: Restoration) -> None:
    if q.was_cut_short:
        q.was_cut_short, way.n_steps = False, 0
        jump(s)


@kernel
def ask_inside(s: State, search: Search, d: Descent, q: Sqp) -> None:
    """The shortest step, as the descent's curvature measures it."""
    overshoot = _OVERSHOOT if remaining(s) > 2 * search.batch else _LAST_OVERSHOOT
    for m in range(len(d.base_measures)):
        value = d.base_measures[m]
        violation = max(max(s.constraints.low[m] - value, value - s.constraints.high[m]), 0.0)
        aim(s, q, m, d.jacobian[m], value, overshoot * violation + 2.0 * d.noise[m])
    linearise(s, d, q)
    fill(d.gradient, 0.0)
    solve_quadratic(q, d.gradient, d.direction, s.work[0])
    if not 0.0 < dot(d.direction, d.direction) < 1e10:
        fill(d.direction, 0.0)
        fill(s.work[0], 0.0)
        leave(s, search)
        return
    place(s, d, 1.0, s.x[0])
    ask_rounds(s, search, 1)


@kernel
def take_inside(s: State, search: Search, d: Descent, way: Restoration) -> None:
    note(s, search, 0)
    move_base(s, d, 1.0)
    for m in range(len(d.base_measures)):  # Broyden's update
        surprise = (s.measures[0, m] - d.base_measures[m] - dot(d.jacobian[m], d.step)) / dot(d.step, d.step)
        add_scaled(d.jacobian[m], surprise if math.isfinite(surprise) else 0.0, d.step)
    copy(s.measures[0], d.base_measures)
    way.n_steps += 1
    s.pc = way.restoration if 0.0 < s.cv[0] < 1e300 and way.n_steps < _MOST_STEPS else search.plan


RESTORATION = Stage("restoration", (ask_inside, *ENDING, take_inside), SQP.applies)
