"""Constraints: the step that meets them as linearised, and the penalties by which a trial is judged (Powell 1978)."""

import math

from ..numerics.constrained_step import aim, multiplier_of, penalty, set_bounds, set_constraint
from ..numerics.quadratic import LIMIT, solve_quadratic
from ..rows import INFINITY, NAN, dot
from ..simd import blocks, kernel
from ..state import State
from .model import ANCHOR, Linearisation
from .step import Step

_OUT_OF_REACH = 1e4
_LEAST_DAMPING = 1e-8
"""Over the radius squared. It gives a unit to a variable that the residuals do not feel."""


@kernel
def predicted_penalty(m: Linearisation, t: Step) -> float:
    """The penalty that the model expects after the step."""
    for c in range(len(t.measures)):
        t.limited.predicted[c] = t.measures[c] + dot(m.slopes[c], t.step)
    return penalty(t.limited, t.limited.predicted)


@kernel
def _set_rows(s: State, m: Linearisation, t: Step) -> float:
    """Gives the largest violation, in the program's units."""
    q, slope, worst = t.limited, s.work[0], 0.0
    for c in range(len(m.slopes)):
        here, value = s.measures[ANCHOR, c], t.measures[c] + dot(m.slopes[c], t.step)
        aim(s, q, c, m.slopes[c], here if math.isfinite(here) else 0.0, 0.0)
        for j in blocks(s.dim):
            slope[j] = m.slopes[c, j] * q.units[j]
        set_constraint(q, c, slope, value if math.isfinite(value) else NAN, INFINITY)
        worst = max(worst, -min(q.rows[2 * c, LIMIT], q.rows[2 * c + 1, LIMIT]))
    for k in range(s.dim):
        reach, unit = t.radius / math.sqrt(m.metric[k, k]), q.units[k]
        set_bounds(q, k, min(-t.least[k], reach) / unit, min(t.most[k], reach) / unit, unit > 0.0)
    return worst


@kernel
def limit_step(s: State, m: Linearisation, t: Step) -> None:
    """Replace the step by one with the same damping that meets the constraints, as far as the radius lets it."""
    q, damping = t.limited, max(t.damping, _LEAST_DAMPING / t.radius**2)
    for k in range(s.dim):
        is_free = t.least[k] < t.most[k]
        q.units[k] = 1.0 / math.sqrt(m.hessian[k, k] + damping * m.metric[k, k]) if is_free else 0.0
        t.step[k] = 0.0 if is_free else t.least[k]
    size = max(_set_rows(s, m, t), 1.0)  # far from feasible, the multipliers would else pass the price
    for i in range(len(q.rows)):
        q.rows[i, LIMIT] = min(q.rows[i, LIMIT] / size, _OUT_OF_REACH)
    for k in range(s.dim):
        q.gradient[k] = (t.gradient[k] + dot(m.hessian[k], t.step)) * q.units[k] / size
        for i in range(s.dim):
            q.hessian[k, i] = 1.0 if i == k else m.hessian[k, i] * q.units[k] * q.units[i]
    solve_quadratic(q, q.gradient, q.solution, s.work[0])
    for k in range(s.dim):
        moved = t.step[k] + size * q.units[k] * q.solution[k]
        t.step[k] = min(moved, t.most[k]) if moved > t.least[k] else t.least[k]
    for c in range(len(m.slopes) if t.corrections == 0 else 0):
        multiplier = abs(multiplier_of(q, c)) * size
        if q.steepness[c] > 0.0 and math.isfinite(multiplier):
            q.penalties[c] = max(2.0 * m.unit * multiplier, 0.5 * q.penalties[c])
